/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Text files as people save them. */
#ifndef HF_BASE_TEXT_ENCODING_H
#define HF_BASE_TEXT_ENCODING_H

#include "base/error.h"
#include "base/text/text.h"

enum hf_encoding {
	HF_UTF8,
	HF_WINDOWS_1252,
	HF_UTF16_LITTLE,
	HF_UTF16_BIG
};

enum hf_encoding hf_encoding_detect(const uint8_t *s, size_t size);
/* Returns the length of the character that starts @s, which is not empty, or 0 if there is none. */
size_t hf_encoding_decode(enum hf_encoding encoding, const uint8_t *s, size_t size, uint32_t *code);

/*
 * Sets *@text, for the caller to free, to the UTF-8 form of a file in UTF-8, UTF-16 or
 * Windows-1252, less any byte-order mark. A file that holds a zero character is refused.
 */
int hf_text_decode(const void *data, size_t size, char **text, struct hf_error *error);

#endif
