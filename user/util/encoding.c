// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The encodings are decoded here, since a small board may have none of iconv's modules. */
#include <stdlib.h>
#include <string.h>

#include "util/encoding.h"
#include "util/text.h"

/* Where Windows-1252 differs from Latin-1. */
static const uint16_t from_0x80[32] = {
	0x20ac, 0x0081, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
	0x2039, 0x0152, 0x008d, 0x017d, 0x008f, 0x0090, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
	0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0x009d, 0x017e, 0x0178,
};

static bool is_utf8(const uint8_t *bytes, size_t size)
{
	uint32_t code_point;

	for (size_t at = 0, length; at < size; at += length) {
		length = hf_utf8_decode(bytes + at, size - at, &code_point);
		if (!length)
			return false;
	}
	return true;
}

static bool decode_utf16(const uint8_t *bytes, size_t size, bool big, struct hf_text *out)
{
	uint32_t high = 0;

	for (size_t at = 0; at + 1 < size; at += 2) {
		uint32_t unit = (uint32_t)bytes[at + !big] << 8 | bytes[at + big];

		if (!high != ((unit & 0xfc00) != 0xdc00))
			return false;
		if (high)
			hf_text_put_utf8(out, 0x10000 + ((high & 0x3ff) << 10 | (unit & 0x3ff)));
		else if ((unit & 0xfc00) != 0xd800)
			hf_text_put_utf8(out, unit);
		high = (unit & 0xfc00) == 0xd800 ? unit : 0;
	}
	return !high && size % 2 == 0;
}

static bool decode(const uint8_t *bytes, size_t size, struct hf_text *out)
{
	/* Without a mark, UTF-16 shows by the zero half of its first character. */
	if (size >= 2 && (!bytes[0] || (bytes[0] == 0xfe && bytes[1] == 0xff)))
		return decode_utf16(bytes, size, true, out);
	if (size >= 2 && (!bytes[1] || (bytes[0] == 0xff && bytes[1] == 0xfe)))
		return decode_utf16(bytes, size, false, out);

	if (is_utf8(bytes, size)) {
		hf_text_append(out, bytes, size);
		return true;
	}
	for (size_t at = 0; at < size; at++)
		hf_text_put_utf8(out, bytes[at] >> 5 == 4 ? from_0x80[bytes[at] & 31] : bytes[at]);
	return true;
}

int hf_text_decode(const void *data, size_t size, char **text, struct hf_error *error)
{
	struct hf_text out = { 0 };
	bool valid = decode(data, size, &out);
	size_t length = out.length;

	*text = hf_text_take(&out);
	if (!*text)
		return hf_fail_memory(error);
	if (!valid || strlen(*text) != length) {
		free(*text);
		*text = NULL;
		return hf_fail(error, -EILSEQ, "this is not text in UTF-8, UTF-16 or Windows-1252");
	}
	if (!strncmp(*text, "\xef\xbb\xbf", 3))
		memmove(*text, *text + 3, length - 2);
	return 0;
}
