// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads a source file, in whichever encoding it was saved, as UTF-8 with plain line ends. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "compiler/unit.h"
#include "util/file.h"

#define BYTE_ORDER_MARK 0xfeff
#define DOS_END_OF_FILE 0x1a

enum encoding {
	UTF8,
	WINDOWS_1252,
	UTF16_LITTLE,
	UTF16_BIG
};

/* Where Windows-1252 differs from the first 256 code points: from 0x80 on. */
static const uint16_t windows_1252[32] = {
	0x20ac, 0x0081, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
	0x2039, 0x0152, 0x008d, 0x017d, 0x008f, 0x0090, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
	0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x009d, 0x017e, 0x0178,
};

size_t hf_st_decode_utf8(const uint8_t *s, size_t size, uint32_t *code)
{
	static const uint32_t lowest[] = { 0, 0, 0x80, 0x800, 0x10000 };
	size_t length = *s >= 0xf0 ? 4 : *s >= 0xe0 ? 3 : 2;

	*code = *s;
	if (*s < 0x80)
		return 1;
	if (*s < 0xc0 || *s > 0xf4 || length > size)
		return 0;
	*code &= 0x7fu >> length;
	for (size_t i = 1; i < length; i++) {
		if ((s[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (s[i] & 0x3f);
	}
	return *code < lowest[length] || *code > 0x10ffff || *code >> 11 == 0x1b ? 0 : length;
}

void hf_st_append_utf8(struct unit *u, struct buffer *b, uint32_t code)
{
	size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
	uint8_t bytes[4];

	for (size_t i = length - 1; i; i--, code >>= 6)
		bytes[i] = 0x80 | (code & 0x3f);
	bytes[0] = (uint8_t)(length == 1 ? code : 0xff00u >> length | code);
	hf_st_append(u, b, bytes, length);
}

static size_t decode_utf16(const uint8_t *s, size_t size, bool big, uint32_t *code)
{
	uint32_t low;

	if (size < 2)
		return 0;
	*code = (uint32_t)s[!big] << 8 | s[big];
	if (*code >> 11 != 0x1b)
		return 2;
	if (size < 4 || *code >= 0xdc00)
		return 0;
	low = (uint32_t)s[2 + !big] << 8 | s[2 + big];
	*code = 0x10000 + ((*code & 0x3ff) << 10 | (low & 0x3ff));
	return low >> 10 == 0x37 ? 4 : 0;
}

static size_t decode(enum encoding encoding, const uint8_t *s, size_t size, uint32_t *code)
{
	if (encoding == UTF8)
		return hf_st_decode_utf8(s, size, code);
	if (encoding != WINDOWS_1252)
		return decode_utf16(s, size, encoding == UTF16_BIG, code);
	*code = *s >= 0x80 && *s < 0xa0 ? windows_1252[*s - 0x80] : *s;
	return 1;
}

/* How many bytes of printable ASCII come first. */
static size_t plain_run(const uint8_t *s, size_t size)
{
	size_t length = 0;

	while (length < size && s[length] >= ' ' && s[length] < 0x80)
		length++;
	return length;
}

/* Source begins with an ASCII character, so a zero byte beside it gives UTF-16 away. */
static enum encoding detect(const uint8_t *s, size_t size)
{
	uint32_t code;

	if (size >= 2 && ((s[0] == 0xff && s[1] == 0xfe) || (s[0] && !s[1])))
		return UTF16_LITTLE;
	if (size >= 2 && ((s[0] == 0xfe && s[1] == 0xff) || (!s[0] && s[1])))
		return UTF16_BIG;
	if (size >= 3 && !memcmp(s, "\xef\xbb\xbf", 3))
		return UTF8;
	for (size_t i = 0, length; i < size; i += length) {
		length = s[i] < 0x80 ? 1 : hf_st_decode_utf8(s + i, size - i, &code);
		if (!length)
			return WINDOWS_1252;
	}
	return UTF8;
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
	enum encoding encoding = detect(bytes, size);
	struct buffer text = { .text = hf_st_alloc(u, size + 1), .capacity = size + 1 };
	struct pos pos = { (uint32_t)u->sources.count, 1, 1 };
	uint32_t code = 0, previous = 0;

	for (size_t i = 0, length; i < size; i += length, previous = code) {
		length = encoding < UTF16_LITTLE ? plain_run(bytes + i, size - i) : 0;
		if (length) {
			hf_st_append(u, &text, bytes + i, length);
			pos.column += (uint32_t)length;
			code = ' ';
			continue;
		}
		length = decode(encoding, bytes + i, size - i, &code);
		if (!length || !code) {
			hf_st_add_source(u, path, text.text);
			hf_st_error(u, pos, "%s",
				    length ? "this is not a text file: it holds a zero byte" :
				    encoding == UTF8 ?
					     "the file is marked as UTF-8, but this is not UTF-8" :
					     "the file starts as UTF-16, but this is not UTF-16");
			return NULL;
		}
		if ((code == '\n' && previous == '\r') ||
		    (code == BYTE_ORDER_MARK && pos.column == 1) ||
		    (code == DOS_END_OF_FILE && i + length == size))
			continue;
		hf_st_append_utf8(u, &text, code == '\r' ? '\n' : code);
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
