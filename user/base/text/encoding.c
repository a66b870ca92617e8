// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Detects a text file's encoding and converts the text to UTF-8. This does not use iconv, because a
 * small board may have none of its modules installed.
 */
#include <string.h>

#include "base/text/encoding.h"

/* The code points of the Windows-1252 bytes 0x80 to 0x9f. Every other byte is its code point. */
static const uint16_t windows_1252[32] = {
	0x20ac, 0x0081, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
	0x2039, 0x0152, 0x008d, 0x017d, 0x008f, 0x0090, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
	0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x009d, 0x017e, 0x0178,
};

static size_t decode_utf16(const uint8_t *s, size_t size, bool big, uint32_t *code)
{
	uint32_t low;

	if (size < 2)
		return 0;
	*code = (uint32_t)s[!big] << 8 | s[big];
	/* The surrogates are 0xd800 to 0xdfff: a high one, and then a low one from 0xdc00 on. */
	if (*code >> 11 != 0x1b)
		return 2;
	if (size < 4 || *code >= 0xdc00)
		return 0;
	low = (uint32_t)s[2 + !big] << 8 | s[2 + big];
	*code = 0x10000 + ((*code & 0x3ff) << 10 | (low & 0x3ff));
	return low >> 10 == 0x37 ? 4 : 0;
}

size_t hf_encoding_decode(enum hf_encoding encoding, const uint8_t *s, size_t size, uint32_t *code)
{
	if (encoding == HF_UTF8)
		return hf_utf8_decode(s, size, code);
	if (encoding != HF_WINDOWS_1252)
		return decode_utf16(s, size, encoding == HF_UTF16_BIG, code);
	*code = *s >= 0x80 && *s < 0xa0 ? windows_1252[*s - 0x80] : *s;
	return 1;
}

/*
 * Text starts with an ASCII character, so a zero in the first two bytes means UTF-16 even without a
 * byte-order mark.
 */
static enum hf_encoding detect(const uint8_t *s, size_t size)
{
	uint32_t code;

	if (size >= 2 && ((s[0] == 0xff && s[1] == 0xfe) || (s[0] && !s[1])))
		return HF_UTF16_LITTLE;
	if (size >= 2 && ((s[0] == 0xfe && s[1] == 0xff) || (!s[0] && s[1])))
		return HF_UTF16_BIG;
	if (size >= 3 && !memcmp(s, HF_BYTE_ORDER_MARK, 3))
		return HF_UTF8;
	for (size_t i = 0, length; i < size; i += length) {
		length = s[i] < 0x80 ? 1 : hf_utf8_decode(s + i, size - i, &code);
		if (!length)
			return HF_WINDOWS_1252;
	}
	return HF_UTF8;
}

const char *hf_text_append_decoded(struct hf_text *out, const void *data, size_t size)
{
	const uint8_t *bytes = data;
	enum hf_encoding encoding = detect(bytes, size);
	uint32_t code;

	for (size_t at = 0, length; at < size; at += length) {
		/* A run of ASCII is copied at once, except from UTF-16. */
		for (length = 0; encoding < HF_UTF16_LITTLE && at + length < size &&
				 bytes[at + length] && bytes[at + length] < 0x80;)
			length++;
		hf_text_append(out, bytes + at, length);
		if (length)
			continue;
		length = hf_encoding_decode(encoding, bytes + at, size - at, &code);
		if (!length)
			return encoding == HF_UTF8 ?
				       "the file is marked as UTF-8, but this is not UTF-8" :
				       "the file starts as UTF-16, but this is not UTF-16";
		if (!code)
			return "this is not a text file: it holds a zero byte";
		hf_text_put_utf8(out, code);
	}
	return NULL;
}

int hf_text_decode(const void *data, size_t size, char **text, struct hf_error *error)
{
	struct hf_text out = { 0 };

	*text = NULL;
	if (hf_text_append_decoded(&out, data, size)) {
		hf_text_free(&out);
		return hf_fail(error, -EILSEQ, "this is not text in UTF-8, UTF-16 or Windows-1252");
	}
	if (out.data && !strncmp(out.data, HF_BYTE_ORDER_MARK, 3))
		memmove(out.data, out.data + 3, out.length - 2);
	*text = hf_text_take(&out);
	return *text ? 0 : hf_fail_memory(error);
}
