/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The layout says where an application's roots (its globals, located variables and program
 * instances) lie in the data memory. From these offsets on, the memory holds:
 *
 *   0              the controller's own data, which no pointer can reach
 *   HF_IMAGE_BASE  the process image
 *   HF_IMAGE_END   the globals' area, an instance area for each task, and the extension area
 *   size           the stack for function locals, which is not tracked or committed
 *   end            nothing: the memory ends here
 *
 * A layout owns its array of offsets and does not change once it is made, so any thread may read it
 * without a lock. It is always used with the tables that it was made for.
 */
#ifndef HF_APP_LAYOUT_LAYOUT_H
#define HF_APP_LAYOUT_LAYOUT_H

#include "app/spans.h"
#include "app/types/tables.h"

#define HF_AREA_ALIGN (64u << 10)
#define HF_ROOT_ALIGN 8u
#define HF_AREAS_MAX  (HF_TASKS_MAX + 2)

/* This is beyond the end of any layout, and low enough that adding a size cannot overflow. */
#define HF_OFFSET_MAX (8 * HF_DATA_MAX)

/* Marks a task that has no area. Area 0 is the globals' area, so it is never a task's. */
#define HF_NO_AREA 0

/* The spare space that a load leaves for online changes. Sizes are rounded up to HF_ROOT_ALIGN. */
struct hf_spare {
	uint32_t percent; /* spare space in each area, as a percentage of what the area holds */
	uint32_t minimum; /* the least spare space in each area, in bytes */
	uint32_t extension; /* the size of the extension area, in bytes */
};

#define HF_SPARE_PERCENT     25
#define HF_SPARE_MINIMUM     (4u << 10)
#define HF_SPARE_EXTENSION   (256u << 10)
#define HF_SPARE_PERCENT_MAX 400
#define HF_SPARE_MINIMUM_MAX (4u << 20)

struct hf_area {
	uint32_t start; /* a multiple of HF_AREA_ALIGN */
	uint32_t size;
};

/* An online change moves roots, but never changes the areas or the size. */
struct hf_layout {
	uint32_t *at; /* each root's offset */
	struct hf_area areas[HF_AREAS_MAX];
	uint32_t area_count;
	uint32_t task_areas[HF_TASKS_MAX]; /* for each task, the index of its area or HF_NO_AREA */
	uint32_t size; /* where the areas end; this and @end are multiples of HF_AREA_ALIGN */
	uint32_t end;
	int64_t version; /* differs after every load and every change */
};

/*
 * Lays out the memory for a load. @spare is NULL for the defaults. The same arguments always give
 * the same offsets.
 */
int hf_layout_make(struct hf_layout *layout, const struct hf_tables *tables,
		   const struct hf_spare *spare, struct hf_error *error);
void hf_layout_free(struct hf_layout *layout);

/* Returns the bytes that @root occupies: its size, in whole 8-byte words unless it is located. */
uint32_t hf_root_footprint(const struct hf_root *root);

/* Returns the index of the area that holds @offset, or area_count if none does. */
uint32_t hf_layout_area_at(const struct hf_layout *layout, uint32_t offset);

/*
 * Returns the roots' indexes sorted by offset, for the caller to free, or NULL if memory ran out.
 */
uint32_t *hf_layout_order(const struct hf_layout *layout, const struct hf_tables *tables);

/*
 * Fills the empty set @spans with the memory that @task accesses: its program instances and the
 * roots that they use. The result is merged, and the caller frees it.
 */
int hf_layout_task_spans(const struct hf_layout *layout, const struct hf_tables *tables,
			 uint32_t task, struct hf_spans *spans);

/*
 * Returns the table against which generated code checks pointers (hf_scan.reach), allowing @spans
 * and the stack. The caller frees it. It is NULL if memory ran out.
 */
uint8_t *hf_layout_reach(const struct hf_layout *layout, const struct hf_spans *spans);

/*
 * Writes the merge granularity of the @size bytes at offset @start to @units, as one enum hf_grain
 * for each byte. That is the unit in which the device merges the writes of several tasks: a whole
 * elementary value, or a single bit. A cell of the process image that nothing declares is one unit.
 */
void hf_layout_granularity(const struct hf_tables *tables, const struct hf_layout *layout,
			   uint32_t start, uint32_t size, uint8_t *units);

#endif
