// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads a source file, in whichever encoding it was saved, as UTF-8 with plain line ends. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/text/encoding.h"
#include "compiler/unit.h"

#define DOS_END_OF_FILE "\x1a"

struct source *hf_st_add_source(struct unit *u, const char *path, const char *text)
{
	struct source *source = NEW(u, struct source, path, text, (uint32_t)u->sources.count);

	PUSH(u, u->sources, source);
	return source;
}

/*
 * Copies the UTF-8 text @from into the unit, with "\n" for every kind of line end. A byte-order
 * mark is dropped at the start of any line, since files are sometimes concatenated. If @whole says
 * that @from is all of the file, a final Ctrl-Z is dropped too.
 */
static char *normalize(struct unit *u, const char *from, bool whole)
{
	char *text = hf_st_alloc(u, strlen(from) + 1), *to = text;

	for (;;) {
		size_t plain = strcspn(from, "\r\xef" DOS_END_OF_FILE);

		to = mempcpy(to, from, plain);
		from += plain;
		if (!*from || (whole && !strcmp(from, DOS_END_OF_FILE)))
			return text;
		if (*from == '\r') {
			*to++ = '\n';
			from += from[1] == '\n' ? 2 : 1;
		} else if ((to == text || to[-1] == '\n') &&
			   !strncmp(from, HF_BYTE_ORDER_MARK, 3)) {
			from += 3;
		} else {
			*to++ = *from++;
		}
	}
}

/* Returns the position just after the last character of @source. */
static struct pos end_of(const struct source *source)
{
	struct pos pos = { source->index, 1, 1 };

	for (const char *s = source->text; *s; s++) {
		pos.line += *s == '\n';
		pos.column = *s == '\n' ? 1 : pos.column + ((*s & 0xc0) != 0x80);
	}
	return pos;
}

struct source *hf_st_read_source(struct unit *u, const char *path)
{
	struct hf_text decoded = { NULL };
	struct source *source;
	struct hf_error problem;
	const char *invalid;
	size_t size;
	int error =
		hf_file_read(path, MAX_SOURCE_BYTES - u->source_bytes, &u->file, &size, &problem);

	if (error == -EFBIG)
		hf_st_abandon(u, hf_st_failure(u, error,
					       "%s: the source is larger than the limit of %u MiB",
					       path, MAX_SOURCE_BYTES >> 20));
	if (error)
		hf_st_abandon(u, hf_st_failure(u, error, "%s", problem.text));
	u->source_bytes += size;
	invalid = hf_text_append_decoded(&decoded, u->file, size);
	free(u->file);
	u->file = hf_text_take(&decoded);
	if (!u->file)
		hf_st_abandon(u, hf_st_failure(u, -ENOMEM, "out of memory"));
	source = hf_st_add_source(u, path, normalize(u, u->file, !invalid));
	free(u->file);
	u->file = NULL;
	if (invalid)
		hf_st_error(u, end_of(source), "%s", invalid);
	return invalid ? NULL : source;
}
