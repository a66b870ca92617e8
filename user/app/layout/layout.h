/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Where an application's roots lie in the data memory:
 *
 *   0              the controller's own; no pointer reaches it
 *   HF_IMAGE_BASE  the process image
 *   HF_IMAGE_END   the globals' area, an instance area for each task, the extension area
 *   size           the untracked stack
 *   end
 */
#ifndef HF_APP_LAYOUT_LAYOUT_H
#define HF_APP_LAYOUT_LAYOUT_H

#include "app/layout/spans.h"
#include "app/types/tables.h"

#define HF_AREA_ALIGN (64u << 10)
#define HF_ROOT_ALIGN 8u
#define HF_AREAS_MAX  (HF_TASKS_MAX + 2)

/* Beyond the end of any layout, and low enough that no offset overflows. */
#define HF_OFFSET_MAX (8 * HF_DATA_MAX)

/* The globals' area is the first and the extension area the last, so no task has this one. */
#define HF_NO_AREA 0

/* What a load leaves free for online changes. Sizes are rounded up to HF_ROOT_ALIGN. */
struct hf_room {
	uint32_t percent; /* of what an area holds */
	uint32_t minimum; /* bytes in each area */
	uint32_t extension; /* bytes */
};

#define HF_ROOM_PERCENT	    25
#define HF_ROOM_MINIMUM	    (4u << 10)
#define HF_ROOM_EXTENSION   (256u << 10)
#define HF_ROOM_PERCENT_MAX 400
#define HF_ROOM_MINIMUM_MAX (4u << 20)

struct hf_area {
	uint32_t start; /* a multiple of HF_AREA_ALIGN */
	uint32_t size;
};

/* The areas and the size stay as they are through online changes. */
struct hf_layout {
	uint32_t *at; /* each root's offset */
	struct hf_area areas[HF_AREAS_MAX];
	uint32_t area_count;
	uint32_t task_areas[HF_TASKS_MAX]; /* an index for each task, or HF_NO_AREA */
	uint32_t size; /* of the data memory; a multiple of HF_AREA_ALIGN, as is the end */
	uint32_t end;
	int64_t version; /* differs after every load and every change */
};

/* The same tables and @room, which is NULL for the defaults, give the same offsets. */
int hf_layout_make(struct hf_layout *layout, const struct hf_tables *tables,
		   const struct hf_room *room, struct hf_error *error);
void hf_layout_free(struct hf_layout *layout);

/* The bytes that @root takes: whole 8-byte words, but a located one just its own. */
uint32_t hf_root_footprint(const struct hf_root *root);

/* The area that holds @offset, or area_count if none does. */
uint32_t hf_layout_area_at(const struct hf_layout *layout, uint32_t offset);

/* The roots' indexes, by offset, for the caller to free; NULL for lack of memory. */
uint32_t *hf_layout_order(const struct hf_layout *layout, const struct hf_tables *tables);

/*
 * Fills the empty @ranges with what @task works on, sorted and merged: its programs and what they
 * use.
 */
int hf_layout_task_ranges(const struct hf_layout *layout, const struct hf_tables *tables,
			  uint32_t task, struct hf_spans *ranges);

/* A table for hf_scan.reach that allows @ranges and the stack, or NULL. The caller frees it. */
uint8_t *hf_layout_reach(const struct hf_layout *layout, const struct hf_spans *ranges);

#endif
