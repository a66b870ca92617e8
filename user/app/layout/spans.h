/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Sets of bytes of the data memory. */
#ifndef HF_APP_LAYOUT_SPANS_H
#define HF_APP_LAYOUT_SPANS_H

#include <linux/holdfast.h>
#include <stddef.h>
#include <stdint.h>

struct hf_span {
	uint32_t start;
	uint32_t end; /* the first byte after it */
};

/* Starts as all zeros. */
struct hf_spans {
	struct hf_span *items;
	size_t count;
	size_t capacity;
};

/* Appends, unless the range is empty. */
int hf_spans_add(struct hf_spans *ranges, uint32_t start, uint32_t end);

/* Sorts, and joins ranges that overlap or have at most @gap bytes between them. */
void hf_spans_merge(struct hf_spans *ranges, uint32_t gap);

/* In merged ranges, the index of the first that ends after @offset; their count if none does. */
size_t hf_spans_find(const struct hf_spans *ranges, uint32_t offset);

/* Appends the bytes of @from that are not in @less, which is merged. */
int hf_spans_subtract(struct hf_spans *out, const struct hf_spans *from,
		      const struct hf_spans *less);

/* Converts the spans to the ranges that the device takes, one for each. */
void hf_spans_to_ranges(const struct hf_spans *spans, struct hf_range *ranges);
/* Does the same into a new array, which the caller frees. Returns NULL if memory ran out. */
struct hf_range *hf_spans_new_ranges(const struct hf_spans *spans);

size_t hf_spans_bytes(const struct hf_spans *ranges);
void hf_spans_free(struct hf_spans *ranges);

#endif
