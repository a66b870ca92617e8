/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Growing text buffers, lists of lines, and the encoding and decoding of UTF-8 characters.
 *
 * A buffer or list owns its memory until the caller frees it. It has no lock, so one thread uses it
 * at a time. Adding to it allocates, so that must not be done during a scan.
 */
#ifndef HF_BASE_TEXT_TEXT_H
#define HF_BASE_TEXT_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * A buffer starts as all zeros, and its data always ends with a zero byte. Running out of memory
 * sets @failed and makes later appends do nothing, so one check at the end is enough.
 */
struct hf_text {
	char *data;
	size_t length;
	size_t capacity;
	bool failed;
};

void hf_text_append(struct hf_text *text, const void *bytes, size_t size);
__attribute__((format(printf, 2, 3))) void hf_text_printf(struct hf_text *text, const char *format,
							  ...);
void hf_text_put_utf8(struct hf_text *text, uint32_t code_point);
void hf_text_truncate(struct hf_text *text, size_t length);
/* Returns the contents, which are never NULL and are valid until @text next changes. */
const char *hf_text_get(const struct hf_text *text);
/* Empties @text and gives the caller its string to free, or NULL if memory ran out. */
char *hf_text_take(struct hf_text *text);
void hf_text_free(struct hf_text *text);

/* A list of allocated strings. It starts as all zeros. */
struct hf_lines {
	char **items;
	size_t count;
};

__attribute__((format(printf, 2, 3))) int hf_lines_add(struct hf_lines *lines, const char *format,
						       ...);
void hf_lines_free(struct hf_lines *lines);

/* Returns the length of the character that starts @bytes, or 0 if that is not valid UTF-8. */
size_t hf_utf8_decode(const void *bytes, size_t size, uint32_t *code_point);

#endif
