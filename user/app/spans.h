/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Sets of bytes of the data memory. A span is one run of bytes, and a set is a list of spans. A set
 * is merged if its spans are sorted and do not overlap.
 *
 * A set owns its array and has no lock. Adding to a set allocates, so that must not be done during
 * a scan. Any number of threads may search a set that is not changing.
 */
#ifndef HF_APP_SPANS_H
#define HF_APP_SPANS_H

#include <linux/holdfast.h>
#include <stddef.h>
#include <stdint.h>

struct hf_span {
	uint32_t start;
	uint32_t end; /* the first byte after the span */
};

/* A set starts as all zeros. */
struct hf_spans {
	struct hf_span *items;
	size_t count;
};

/* Appends a span, unless it is empty. The set may need merging afterwards. */
int hf_spans_add(struct hf_spans *spans, uint32_t start, uint32_t end);

/* Sorts the spans, and joins those that overlap or have at most @gap bytes between them. */
void hf_spans_merge(struct hf_spans *spans, uint32_t gap);

/* Returns the index of the first span that ends after @offset, or the count. @spans is merged. */
size_t hf_spans_find(const struct hf_spans *spans, uint32_t offset);

/* Appends to @out the bytes of @from that are not in @less, which must be merged. */
int hf_spans_subtract(struct hf_spans *out, const struct hf_spans *from,
		      const struct hf_spans *less);

/* Converts the spans to the ranges that the device takes, one for each. */
void hf_spans_to_ranges(const struct hf_spans *spans, struct hf_range *ranges);
/* Does the same into a new array, which the caller frees. Returns NULL if memory ran out. */
struct hf_range *hf_spans_new_ranges(const struct hf_spans *spans);

/* Copies the spans of @memory one after another into @packed, which has hf_spans_bytes() bytes. */
void hf_spans_pack(const struct hf_spans *spans, const uint8_t *memory, void *packed);

size_t hf_spans_bytes(const struct hf_spans *spans);
void hf_spans_free(struct hf_spans *spans);

#endif
