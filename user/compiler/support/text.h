/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * For generated code: STRING and WSTRING.
 *
 * A value is a view of characters that lie elsewhere, so taking a part of it copies nothing.
 * Positions count from 1. What lies outside a string is left out, and what does not fit is cut off.
 */
#ifndef HF_SUPPORT_TEXT_H
#define HF_SUPPORT_TEXT_H

#include <stdbool.h>
#include <stdint.h>

struct hf_text {
	const uint8_t *at;
	uint32_t length;
	uint32_t unit; /* bytes for each character */
};

struct hf_writer {
	uint8_t *at;
	uint32_t capacity, unit, length;
};

static inline uint32_t hf_unit_at(struct hf_text text, uintptr_t index)
{
	return text.unit == 1 ? text.at[index] : text.at[2 * index] | text.at[2 * index + 1] << 8u;
}

/* The zero that ends a variable's text may have been overwritten. */
static inline struct hf_text hf_text_in(const void *variable, uint32_t capacity, uint32_t unit)
{
	struct hf_text text = { variable, 0, unit };

	if (unit == 1) {
		const uint8_t *end = __builtin_memchr(variable, 0, capacity);

		text.length = end ? (uint32_t)(end - text.at) : capacity;
		return text;
	}
	while (text.length < capacity && hf_unit_at(text, text.length))
		text.length++;
	return text;
}

static inline void hf_write(struct hf_writer *w, struct hf_text text)
{
	uintptr_t used = w->length, count = text.length;

	if (count <= w->capacity - used) {
		__builtin_memmove(w->at + used * w->unit, text.at, count * w->unit);
		w->length += text.length;
	} else {
		__builtin_memmove(w->at + used * w->unit, text.at, (w->capacity - used) * w->unit);
		w->length = w->capacity;
	}
}

static inline void hf_write_unit(struct hf_writer *w, uint32_t code)
{
	uint8_t *at = w->at + (uintptr_t)w->length * w->unit;

	if (w->length == w->capacity)
		return;
	at[w->unit - 1] = (uint8_t)(code >> 8);
	at[0] = (uint8_t)code;
	w->length++;
}

static inline struct hf_text hf_written(const struct hf_writer *w)
{
	return (struct hf_text){ w->at, w->length, w->unit };
}

static inline struct hf_text hf_put_text(void *variable, uint32_t capacity, struct hf_text text)
{
	struct hf_writer w = { variable, capacity, text.unit, 0 };

	hf_write(&w, text);
	w.at[(uintptr_t)w.length * w.unit] = 0;
	w.at[(uintptr_t)w.length * w.unit + w.unit - 1] = 0;
	return hf_written(&w);
}

static inline uint32_t hf_length(struct hf_text text)
{
	return text.length;
}

static inline struct hf_text hf_left(struct hf_text text, int64_t count)
{
	if (count < text.length)
		text.length = count > 0 ? (uint32_t)count : 0;
	return text;
}

/* What follows the first @count characters. */
static inline struct hf_text hf_after(struct hf_text text, int64_t count)
{
	uint32_t skipped = hf_left(text, count).length;

	return (struct hf_text){ text.at + (uintptr_t)skipped * text.unit, text.length - skipped,
				 text.unit };
}

static inline struct hf_text hf_right(struct hf_text text, int64_t count)
{
	return hf_after(text, text.length - hf_left(text, count).length);
}

static inline struct hf_text hf_mid(struct hf_text text, int64_t count, int64_t position)
{
	return position < 1 ? hf_left(text, 0) : hf_left(hf_after(text, position - 1), count);
}

static inline struct hf_text hf_splice(struct hf_writer w, struct hf_text text, struct hf_text part,
				       int64_t kept, int64_t dropped)
{
	hf_write(&w, hf_left(text, kept));
	hf_write(&w, part);
	hf_write(&w, hf_after(hf_after(text, kept), dropped));
	return hf_written(&w);
}

static inline struct hf_text hf_insert(struct hf_writer w, struct hf_text text, struct hf_text part,
				       int64_t position)
{
	return hf_splice(w, text, part, position, 0);
}

static inline struct hf_text hf_delete(struct hf_writer w, struct hf_text text, int64_t count,
				       int64_t position)
{
	return position < 1 ? text : hf_splice(w, text, hf_left(text, 0), position - 1, count);
}

static inline struct hf_text hf_replace(struct hf_writer w, struct hf_text text,
					struct hf_text part, int64_t count, int64_t position)
{
	return hf_splice(w, text, part, position < 1 ? 0 : position - 1, count);
}

static inline uint32_t hf_find(struct hf_text text, struct hf_text part)
{
	for (uintptr_t i = 0; part.length && i + part.length <= text.length; i++)
		if (text.at[i * text.unit] == part.at[0] &&
		    !__builtin_memcmp(text.at + i * text.unit, part.at,
				      (uintptr_t)part.length * part.unit))
			return (uint32_t)i + 1;
	return 0;
}

static inline int32_t hf_compare_text(struct hf_text a, struct hf_text b)
{
	for (uint32_t i = 0; i < a.length && i < b.length; i++)
		if (hf_unit_at(a, i) != hf_unit_at(b, i))
			return (int32_t)hf_unit_at(a, i) - (int32_t)hf_unit_at(b, i);
	return (int32_t)a.length - (int32_t)b.length;
}

static inline struct hf_text hf_min_text(struct hf_text a, struct hf_text b)
{
	return hf_compare_text(b, a) < 0 ? b : a;
}

static inline struct hf_text hf_max_text(struct hf_text a, struct hf_text b)
{
	return hf_compare_text(b, a) > 0 ? b : a;
}

/* UTF-8 to UTF-16. A byte that is not part of a UTF-8 character counts as Latin-1. */
static inline struct hf_text hf_widen(struct hf_writer w, struct hf_text text)
{
	for (uint32_t i = 0; i < text.length; i++) {
		uint32_t first = text.at[i], found = 0;
		uint32_t more =
			first > 0xf4 ? 0 : (first >= 0xc2) + (first >= 0xe0) + (first >= 0xf0);
		uint32_t code = first & 0x3fu >> more;

		while (found < more && i + found + 1 < text.length &&
		       text.at[i + found + 1] >> 6 == 2)
			code = code << 6 | (text.at[i + ++found] & 0x3f);
		if (more && found == more && code >= 0x80)
			i += more;
		else
			code = first;
		if (code > 0xffff)
			hf_write_unit(&w, 0xd7c0 + (code >> 10));
		hf_write_unit(&w, code > 0xffff ? 0xdc00 | (code & 0x3ff) : code);
	}
	return hf_written(&w);
}

static inline struct hf_text hf_narrow(struct hf_writer w, struct hf_text text)
{
	for (uint32_t i = 0; i < text.length; i++) {
		uint32_t code = hf_unit_at(text, i), more;

		if (code >> 10 == 0x36 && i + 1 < text.length &&
		    hf_unit_at(text, i + 1) >> 10 == 0x37)
			code = (code - 0xd7c0) << 10 | (hf_unit_at(text, ++i) & 0x3ff);
		more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
		hf_write_unit(&w, more ? 0xff80u >> more | code >> 6 * more : code);
		while (more--)
			hf_write_unit(&w, 0x80 | (code >> 6 * more & 0x3f));
	}
	return hf_written(&w);
}

#endif
