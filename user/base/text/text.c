// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Growing text buffers, lists of lines, and the encoding and decoding of UTF-8 characters. */
#include "base/text/text.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"

void hf_text_append(struct hf_text *text, const void *bytes, size_t size)
{
	if (text->failed || !size)
		return;
	if (!text->data || size >= text->capacity - text->length) {
		size_t capacity = MAX(text->capacity * 2, text->length + size + 64);
		char *data = realloc(text->data, capacity);

		if (!data) {
			text->failed = true;
			return;
		}
		text->data = data;
		text->capacity = capacity;
	}
	memcpy(text->data + text->length, bytes, size);
	text->length += size;
	text->data[text->length] = '\0';
}

void hf_text_printf(struct hf_text *text, const char *format, ...)
{
	va_list arguments;
	char *piece;
	int length;

	va_start(arguments, format);
	length = vasprintf(&piece, format, arguments);
	va_end(arguments);
	if (length < 0) {
		text->failed = true;
		return;
	}
	hf_text_append(text, piece, length);
	free(piece);
}

void hf_text_put_utf8(struct hf_text *text, uint32_t code_point)
{
	static const uint8_t lead[] = { 0x00, 0xc0, 0xe0, 0xf0 };
	size_t more = (code_point >= 0x80) + (code_point >= 0x800) + (code_point >= 0x10000);
	uint8_t bytes[4];

	for (size_t i = more; i; i--, code_point >>= 6)
		bytes[i] = 0x80 | (code_point & 0x3f);
	bytes[0] = lead[more] | code_point;
	hf_text_append(text, bytes, more + 1);
}

void hf_text_truncate(struct hf_text *text, size_t length)
{
	if (length < text->length) {
		text->length = length;
		text->data[length] = '\0';
	}
}

const char *hf_text_get(const struct hf_text *text)
{
	return text->data ? text->data : "";
}

char *hf_text_take(struct hf_text *text)
{
	char *data = NULL;

	if (!text->failed) {
		data = text->data ? text->data : strdup("");
		text->data = NULL;
	}
	hf_text_free(text);
	return data;
}

void hf_text_free(struct hf_text *text)
{
	free(text->data);
	*text = (struct hf_text){ NULL };
}

int hf_lines_add(struct hf_lines *lines, const char *format, ...)
{
	va_list arguments;
	int length;

	if (!HF_GROW(lines->items, lines->count))
		return -ENOMEM;
	va_start(arguments, format);
	length = vasprintf(&lines->items[lines->count], format, arguments);
	va_end(arguments);
	if (length < 0)
		return -ENOMEM;
	lines->count++;
	return 0;
}

void hf_lines_free(struct hf_lines *lines)
{
	for (size_t i = 0; i < lines->count; i++)
		free(lines->items[i]);
	free(lines->items);
	*lines = (struct hf_lines){ NULL };
}

size_t hf_utf8_decode(const void *bytes, size_t size, uint32_t *code_point)
{
	static const uint32_t least[] = { 0, 0x80, 0x800, 0x10000 };
	const uint8_t *in = bytes;
	uint32_t value;
	size_t more;

	if (!size || (in[0] >= 0x80 && in[0] < 0xc0) || in[0] >= 0xf8)
		return 0;
	more = (in[0] >= 0xc0) + (in[0] >= 0xe0) + (in[0] >= 0xf0);
	if (more >= size)
		return 0;
	value = more ? in[0] & (0x3f >> more) : in[0];
	for (size_t i = 1; i <= more; i++) {
		if ((in[i] & 0xc0) != 0x80)
			return 0;
		value = value << 6 | (in[i] & 0x3f);
	}
	if (value < least[more] || value > 0x10ffff || (value >= 0xd800 && value < 0xe000))
		return 0;
	*code_point = value;
	return more + 1;
}
