// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Builds, searches and applies overlays. The patches are sorted by their offsets. Only single-bit
 * patches can share a byte, so their ends are sorted too, which allows a binary search.
 */
#include "app/values/overlay.h"

#include <stdlib.h>

#include "base/macros.h"

int hf_overlay_add_patch(struct hf_overlay *overlay, struct hf_patch patch, const void *bytes)
{
	if (!HF_GROW(overlay->patches, overlay->count))
		return -ENOMEM;
	patch.at = (uint32_t)overlay->bytes.length;
	hf_text_append(&overlay->bytes, bytes, patch.size);
	if (overlay->bytes.failed)
		return -ENOMEM;
	overlay->patches[overlay->count++] = patch;
	return hf_spans_add(&overlay->spans, patch.offset, patch.offset + patch.size);
}

int hf_overlay_add(struct hf_overlay *overlay, const struct hf_assignment *assignment,
		   uint32_t owner)
{
	const uint8_t *mask = assignment->mask;
	int err = 0;

	for (uint32_t start = 0, end = 0; !err && start < assignment->size; start = end) {
		struct hf_patch patch = { assignment->offset + start, 0, 0, owner, mask[start] };

		while (end < assignment->size && mask[end] == patch.mask)
			end++;
		patch.size = end - start;
		if (patch.mask)
			err = hf_overlay_add_patch(overlay, patch, assignment->bytes + start);
	}
	return err;
}

static int by_offset(const void *left, const void *right)
{
	const struct hf_patch *a = left, *b = right;

	return (a->offset > b->offset) - (a->offset < b->offset);
}

void hf_overlay_finish(struct hf_overlay *overlay)
{
	if (overlay->count)
		qsort(overlay->patches, overlay->count, sizeof(*overlay->patches), by_offset);
	hf_spans_merge(&overlay->spans, 0);
}

void hf_overlay_free(struct hf_overlay *overlay)
{
	free(overlay->patches);
	hf_text_free(&overlay->bytes);
	hf_spans_free(&overlay->spans);
}

const struct hf_patch *hf_overlay_find_overlap(const struct hf_overlay *overlay,
					       const struct hf_assignment *assignment)
{
	for (size_t i = 0; i < overlay->count; i++) {
		const struct hf_patch *patch = &overlay->patches[i];
		uint32_t end =
			MIN(patch->offset + patch->size, assignment->offset + assignment->size);

		for (uint32_t at = MAX(patch->offset, assignment->offset); at < end; at++)
			if (assignment->mask[at - assignment->offset] & patch->mask)
				return patch;
	}
	return NULL;
}

/* Returns the index of the first patch that ends after @offset. */
static size_t search(const struct hf_overlay *overlay, uint32_t offset)
{
	size_t low = 0, high = overlay->count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (overlay->patches[middle].offset + overlay->patches[middle].size > offset)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

const struct hf_patch *hf_overlay_find(const struct hf_overlay *overlay,
				       const struct hf_variable *variable)
{
	uint32_t end = variable->offset + variable->type->size;

	for (size_t i = search(overlay, variable->offset);
	     i < overlay->count && overlay->patches[i].offset < end; i++)
		if (!variable->bit || variable->bit & overlay->patches[i].mask)
			return &overlay->patches[i];
	return NULL;
}

void hf_overlay_apply(const struct hf_overlay *overlay, uint32_t offset, uint32_t size,
		      uint8_t *data)
{
	for (size_t i = search(overlay, offset);
	     i < overlay->count && overlay->patches[i].offset < offset + size; i++) {
		const struct hf_patch patch = overlay->patches[i];
		const uint8_t *bytes = (const uint8_t *)overlay->bytes.data + patch.at;
		uint32_t end = MIN(patch.offset + patch.size, offset + size);

		for (uint32_t at = MAX(patch.offset, offset); at < end; at++) {
			uint8_t wrong = (data[at - offset] ^ bytes[at - patch.offset]) & patch.mask;

			if (wrong)
				data[at - offset] ^= wrong;
		}
	}
}

void hf_overlay_apply_ranges(const struct hf_overlay *overlay, const struct hf_range *ranges,
			     size_t count, uint8_t *data)
{
	for (size_t i = 0; i < count; data += ranges[i++].size)
		hf_overlay_apply(overlay, ranges[i].offset, ranges[i].size, data);
}
