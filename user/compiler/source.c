// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads a source file, in whichever encoding it was saved, as UTF-8 with plain line ends. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/text/encoding.h"
#include "compiler/unit.h"

#define BYTE_ORDER_MARK 0xfeff
#define DOS_END_OF_FILE 0x1a

static void append_utf8(struct unit *u, struct buffer *b, uint32_t code)
{
	uint8_t bytes[4];

	hf_st_append(u, b, bytes, hf_utf8_encode(code, bytes));
}

/* How many bytes of printable ASCII come first. */
static size_t plain_run(const uint8_t *s, size_t size)
{
	size_t length = 0;

	while (length < size && s[length] >= ' ' && s[length] < 0x80)
		length++;
	return length;
}

struct source *hf_st_add_source(struct unit *u, const char *path, const char *text)
{
	struct source *source = NEW(u, struct source, path, text, (uint32_t)u->sources.count);

	PUSH(u, u->sources, source);
	return source;
}

static struct source *decode_source(struct unit *u, const char *path, const uint8_t *bytes,
				    size_t size)
{
	enum hf_encoding encoding = hf_encoding_detect(bytes, size);
	struct buffer text = { .text = hf_st_alloc(u, size + 1), .capacity = size + 1 };
	struct pos pos = { (uint32_t)u->sources.count, 1, 1 };
	uint32_t code = 0, previous = 0;

	for (size_t i = 0, length; i < size; i += length, previous = code) {
		length = encoding < HF_UTF16_LITTLE ? plain_run(bytes + i, size - i) : 0;
		if (length) {
			hf_st_append(u, &text, bytes + i, length);
			pos.column += (uint32_t)length;
			code = ' ';
			continue;
		}
		length = hf_encoding_decode(encoding, bytes + i, size - i, &code);
		if (!length || !code) {
			hf_st_add_source(u, path, text.text);
			hf_st_error(u, pos, "%s",
				    length ? "this is not a text file: it holds a zero byte" :
				    encoding == HF_UTF8 ?
					     "the file is marked as UTF-8, but this is not UTF-8" :
					     "the file starts as UTF-16, but this is not UTF-16");
			return NULL;
		}
		if ((code == '\n' && previous == '\r') ||
		    (code == BYTE_ORDER_MARK && pos.column == 1) ||
		    (code == DOS_END_OF_FILE && i + length == size))
			continue;
		append_utf8(u, &text, code == '\r' ? '\n' : code);
		pos.column++;
		if (code == '\r' || code == '\n')
			pos = (struct pos){ pos.file, pos.line + 1, 1 };
	}
	return hf_st_add_source(u, path, text.text);
}

struct source *hf_st_read_source(struct unit *u, const char *path)
{
	struct source *source;
	struct hf_error problem;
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
	source = decode_source(u, path, u->file, size);
	free(u->file);
	u->file = NULL;
	return source;
}
