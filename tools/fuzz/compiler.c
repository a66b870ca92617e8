// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A libFuzzer target for all that `holdfast check` does, from bytes to the text of the C. */
#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/macros.h"
#include "compiler/compiler.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned int seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);

static bool in_word(uint8_t c)
{
	return isalnum(c) || c == '_';
}

/* Returns the length of the word around *@start, and moves that to its beginning. */
static size_t find_word(const uint8_t *data, size_t size, size_t *start)
{
	size_t end = *start;

	while (*start && in_word(data[*start - 1]))
		--*start;
	while (end < size && in_word(data[end]))
		end++;
	return end - *start;
}

/* Changed bytes seldom get past the parser. One word in place of another mostly does. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned int seed)
{
	static const char *const words[] = {
		"BOOL",
		"SINT",
		"ULINT",
		"WORD",
		"REAL",
		"TIME",
		"DT",
		"CHAR",
		"STRING",
		"WSTRING(2)",
		"TON",
		"POINTER TO INT",
		"ARRAY[0..1] OF INT",
		"INT(1..2)",
		"0",
		"-1",
		"1.5",
		"'a'",
		"T#1s",
		"TRUE",
		"NULL",
		"16#FFFFFFFFFFFFFFFF",
		"%QW1",
		"VAR_TEMP",
		"VAR_IN_OUT",
		"VAR_INPUT",
		"VAR CONSTANT",
		"VAR_GLOBAL",
		"FUNCTION_BLOCK",
	};
	size_t at, from, old, length;
	char word[64];

	if (!size || rand_r(&seed) % 3 == 0)
		return LLVMFuzzerMutate(data, size, room);
	at = (size_t)rand_r(&seed) % size;
	from = (size_t)rand_r(&seed) % size;
	old = find_word(data, size, &at);
	length = find_word(data, size, &from);
	if (length && rand_r(&seed) % 2)
		snprintf(word, sizeof(word), "%.*s", (int)length, (const char *)data + from);
	else
		snprintf(word, sizeof(word), "%s", words[(size_t)rand_r(&seed) % HF_COUNT(words)]);
	length = strlen(word);
	if (!old || size - old + length > room)
		return LLVMFuzzerMutate(data, size, room);
	memmove(data + at + length, data + at + old, size - at - old);
	memcpy(data + at, word, length);
	return size - old + length;
}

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
