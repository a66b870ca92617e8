// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Adds to, merges, searches and subtracts sets of byte spans. */
#include "app/spans.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "base/macros.h"

int hf_spans_add(struct hf_spans *spans, uint32_t start, uint32_t end)
{
	if (start == end || !HF_ASSERT(start < end))
		return 0;
	if (!HF_GROW(spans->items, spans->count))
		return -ENOMEM;
	spans->items[spans->count++] = (struct hf_span){ start, end };
	return 0;
}

static int compare_starts(const void *a, const void *b)
{
	const struct hf_span *left = a, *right = b;

	return (left->start > right->start) - (left->start < right->start);
}

void hf_spans_merge(struct hf_spans *spans, uint32_t gap)
{
	struct hf_span *items = spans->items;
	size_t sorted = 1, last = 0;

	if (!spans->count)
		return;
	/* A large array gives many spans that are already in order, and they need no sorting. */
	while (sorted < spans->count && items[sorted - 1].start <= items[sorted].start)
		sorted++;
	if (sorted < spans->count)
		qsort(items, spans->count, sizeof(*items), compare_starts);

	for (size_t i = 1; i < spans->count; i++) {
		if (items[i].start <= (uint64_t)items[last].end + gap)
			items[last].end = MAX(items[last].end, items[i].end);
		else
			items[++last] = items[i];
	}
	spans->count = last + 1;
}

size_t hf_spans_find(const struct hf_spans *spans, uint32_t offset)
{
	size_t low = 0, high = spans->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (spans->items[middle].end <= offset)
			low = middle + 1;
		else
			high = middle;
	}
	/* Checking that the whole set is merged would cost more than the search. */
	HF_ASSERT(low + 1 >= spans->count || spans->items[low].end <= spans->items[low + 1].start);
	return low;
}

int hf_spans_subtract(struct hf_spans *out, const struct hf_spans *from,
		      const struct hf_spans *less)
{
	int ret = 0;

	for (size_t i = 0; !ret && i < from->count; i++) {
		uint32_t start = from->items[i].start, end = from->items[i].end;
		size_t j = hf_spans_find(less, start);

		for (; !ret && j < less->count && less->items[j].start < end; j++) {
			ret = hf_spans_add(out, start, MAX(start, less->items[j].start));
			start = less->items[j].end;
		}
		if (!ret && start < end)
			ret = hf_spans_add(out, start, end);
	}
	return ret;
}

void hf_spans_to_ranges(const struct hf_spans *spans, struct hf_range *ranges)
{
	for (size_t i = 0; i < spans->count; i++)
		ranges[i] = (struct hf_range){ spans->items[i].start,
					       spans->items[i].end - spans->items[i].start };
}

struct hf_range *hf_spans_new_ranges(const struct hf_spans *spans)
{
	struct hf_range *ranges = calloc(spans->count + 1, sizeof(*ranges));

	if (ranges)
		hf_spans_to_ranges(spans, ranges);
	return ranges;
}

size_t hf_spans_bytes(const struct hf_spans *spans)
{
	size_t bytes = 0;

	for (size_t i = 0; i < spans->count; i++)
		bytes += spans->items[i].end - spans->items[i].start;
	return bytes;
}

void hf_spans_pack(const struct hf_spans *spans, const uint8_t *memory, void *packed)
{
	for (size_t i = 0; i < spans->count; i++)
		packed = mempcpy(packed, memory + spans->items[i].start,
				 spans->items[i].end - spans->items[i].start);
}

void hf_spans_free(struct hf_spans *spans)
{
	free(spans->items);
	*spans = (struct hf_spans){ NULL };
}
