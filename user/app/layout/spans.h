/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Sets of bytes of the data memory. */
#ifndef HF_APP_LAYOUT_SPANS_H
#define HF_APP_LAYOUT_SPANS_H

#include <stddef.h>
#include <stdint.h>

struct hf_span {
	uint32_t start;
	uint32_t end; /* the first byte after it */
};

/* Starts as all zeros. */
struct hf_ranges {
	struct hf_span *items;
	size_t count;
	size_t capacity;
};

/* Appends, unless the range is empty. */
int hf_ranges_add(struct hf_ranges *ranges, uint32_t start, uint32_t end);

/* Sorts, and joins ranges that overlap or have at most @gap bytes between them. */
void hf_ranges_merge(struct hf_ranges *ranges, uint32_t gap);

/* In merged ranges, the index of the first that ends after @offset; their count if none does. */
size_t hf_ranges_find(const struct hf_ranges *ranges, uint32_t offset);

/* Appends the bytes of @from that are not in @less, which is merged. */
int hf_ranges_subtract(struct hf_ranges *out, const struct hf_ranges *from,
		       const struct hf_ranges *less);

size_t hf_ranges_bytes(const struct hf_ranges *ranges);
void hf_ranges_free(struct hf_ranges *ranges);

#endif
