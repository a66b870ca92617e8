/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * An overlay is a set of fixed values, called patches, that replace whatever else is written to
 * their places in the data memory. Forces are applied in this way.
 *
 * One thread builds an overlay, which owns its memory. Once it is finished it does not change, and
 * any thread may search and apply it, also during a scan.
 */
#ifndef HF_APP_VALUES_OVERLAY_H
#define HF_APP_VALUES_OVERLAY_H

#include <linux/holdfast.h>

#include "app/values/value.h"

struct hf_patch {
	uint32_t offset;
	uint32_t size;
	uint32_t at; /* where its value starts in the overlay's @bytes */
	uint32_t owner; /* a number that the caller chooses, to tell whose patch it is */
	uint8_t mask; /* 0xff, or one bit of a single byte */
};

/* An overlay starts as all zeros. No two patches may cover the same bit. */
struct hf_overlay {
	struct hf_patch *patches;
	size_t count;
	struct hf_text bytes;
	struct hf_spans spans; /* every byte that a patch covers */
};

/* These add patches. Call hf_overlay_finish() after the last one. */
int hf_overlay_add(struct hf_overlay *overlay, const struct hf_assignment *assignment,
		   uint32_t owner);
int hf_overlay_add_patch(struct hf_overlay *overlay, struct hf_patch patch, const void *bytes);
void hf_overlay_finish(struct hf_overlay *overlay);
void hf_overlay_free(struct hf_overlay *overlay);

/* Returns a patch that overlaps what @assignment writes, or NULL. @overlay need not be finished. */
const struct hf_patch *hf_overlay_find_overlap(const struct hf_overlay *overlay,
					       const struct hf_assignment *assignment);
/* Returns a patch that overlaps @variable, or NULL. */
const struct hf_patch *hf_overlay_find(const struct hf_overlay *overlay,
				       const struct hf_variable *variable);

/*
 * Applies the patches to @data, which holds the @size bytes at @offset. Only bytes that differ are
 * stored, so that a write-protected page is not made dirty for nothing.
 */
void hf_overlay_apply(const struct hf_overlay *overlay, uint32_t offset, uint32_t size,
		      uint8_t *data);
/* Like hf_overlay_apply() for each of @ranges, whose contents follow one another in @data. */
void hf_overlay_apply_ranges(const struct hf_overlay *overlay, const struct hf_range *ranges,
			     size_t count, uint8_t *data);

#endif
