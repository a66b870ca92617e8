/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Values that are laid over whatever else is written to their places in the data memory. */
#ifndef HF_APP_VALUES_OVERLAY_H
#define HF_APP_VALUES_OVERLAY_H

#include <linux/holdfast.h>

#include "app/values/value.h"

struct hf_patch {
	uint32_t offset;
	uint32_t size;
	uint32_t at; /* in the overlay's bytes */
	uint32_t owner;
	uint8_t mask; /* 0xff, or one bit of a single byte */
};

/* Starts as all zeros. No two patches have a bit in common. */
struct hf_overlay {
	struct hf_patch *patches;
	size_t count;
	size_t capacity;
	struct hf_text bytes;
	struct hf_spans spans; /* all that the patches touch */
};

/* Adds what @assignment writes. hf_overlay_finish() must follow the last one. */
int hf_overlay_add(struct hf_overlay *overlay, const struct hf_assignment *assignment,
		   uint32_t owner);
int hf_overlay_add_patch(struct hf_overlay *overlay, struct hf_patch patch, const void *bytes);
void hf_overlay_finish(struct hf_overlay *overlay);
void hf_overlay_free(struct hf_overlay *overlay);

/* A patch that has a bit which @assignment writes, or NULL. It need not be finished. */
const struct hf_patch *hf_overlay_clash(const struct hf_overlay *overlay,
					const struct hf_assignment *assignment);
/* A patch that has a bit of @variable, or NULL. */
const struct hf_patch *hf_overlay_find(const struct hf_overlay *overlay,
				       const struct hf_variable *variable);

/*
 * @data is the @size bytes at @offset. Only those that differ are stored, so that a protected page
 * stays protected. Safe on the scan path.
 */
void hf_overlay_apply(const struct hf_overlay *overlay, uint32_t offset, uint32_t size,
		      uint8_t *data);
/* Likewise for @ranges, whose @data lies side by side. */
void hf_overlay_apply_ranges(const struct hf_overlay *overlay, const struct hf_range *ranges,
			     size_t count, uint8_t *data);

#endif
