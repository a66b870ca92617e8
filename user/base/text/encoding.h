/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Decodes text files in the encodings that editors save: UTF-8, UTF-16 and Windows-1252. The
 * compiler, the settings and backups all use this decoder. It keeps no state, so any thread may
 * call it.
 */
#ifndef HF_BASE_TEXT_ENCODING_H
#define HF_BASE_TEXT_ENCODING_H

#include "base/error.h"
#include "base/text/text.h"

#define HF_BYTE_ORDER_MARK "\xef\xbb\xbf" /* in UTF-8 */

enum hf_encoding {
	HF_UTF8,
	HF_WINDOWS_1252,
	HF_UTF16_LITTLE,
	HF_UTF16_BIG
};

/*
 * Decodes the first character of @s, which is not empty. Returns its length in bytes, or 0 if it is
 * invalid.
 */
size_t hf_encoding_decode(enum hf_encoding encoding, const uint8_t *s, size_t size, uint32_t *code);

/*
 * Detects the encoding of the file @data, and appends its text to @out as UTF-8, including any
 * byte-order mark. Returns NULL, or stops at the first invalid or zero character and returns a
 * static message that explains it.
 */
const char *hf_text_append_decoded(struct hf_text *out, const void *data, size_t size);

/*
 * Decodes a whole file into *@text, which the caller frees, and removes any byte-order mark.
 * Returns -EILSEQ if the file holds an invalid or zero character.
 */
int hf_text_decode(const void *data, size_t size, char **text, struct hf_error *error);

#endif
