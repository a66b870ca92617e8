// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A libFuzzer target for all that `holdfast check` does, from bytes to the text of the C. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "compiler/compiler.h"
#include "util/file.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char path[64], *messages;
	const char *files[] = { path };
	size_t length;
	struct hf_compile_options options = {
		.files = files,
		.file_count = 1,
		.dialect = size % 2 ? HF_DIALECT_OPENPLC : HF_DIALECT_UNSTATED,
		.messages = open_memstream(&messages, &length),
	};
	int fd = hf_file_in_memory("source", data, size, NULL), error;

	if (fd < 0 || !options.messages)
		abort();
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	error = hf_compile_check(&options);
	close(fd);
	fclose(options.messages);
	/* A refusal must say why, and the fault is never the library's. */
	if (error &&
	    (!memmem(messages, length, "error: ", 7) || !strncmp(messages, "<library>", 9)))
		abort();
	free(messages);
	return 0;
}
