// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The static files of the web page. The assembler embeds them from page/, so the daemon needs no
 * files installed beside it.
 */
#include <string.h>

#include "base/macros.h"
#include "services/web/web.h"

/* clang-format off */
#define FILES(each)                                        \
	each(index, "html", "/", "text/html")              \
	each(page, "css", "/page.css", "text/css")         \
	each(icon, "svg", "/icon.svg", "image/svg+xml")    \
	SCRIPT(each, main) SCRIPT(each, api) SCRIPT(each, dom) SCRIPT(each, format) \
	SCRIPT(each, overview) SCRIPT(each, tasks) SCRIPT(each, tree) SCRIPT(each, trends)
/* clang-format on */
#define SCRIPT(each, name) each(name, "js", "/" #name ".js", "text/javascript")

/* Defines the string hf_web_file_NAME, which holds the file's contents. */
#define EMBED(name, extension, path, type)                                     \
	__asm__(".pushsection .rodata\n"                                       \
		"hf_web_file_" #name ":\n"                                     \
		".incbin \"user/services/web/page/" #name "." extension "\"\n" \
		".byte 0\n"                                                    \
		".popsection");                                                \
	extern const char hf_web_file_##name[] __attribute__((visibility("hidden")));
#define ENTRY(name, extension, path, type) { path, type "; charset=utf-8", hf_web_file_##name },

FILES(EMBED)

static const struct hf_web_file files[] = { FILES(ENTRY) };

const struct hf_web_file *hf_web_file_find(const char *path)
{
	for (size_t i = 0; i < HF_COUNT(files); i++)
		if (!strcmp(path, files[i].path))
			return &files[i];
	return NULL;
}
