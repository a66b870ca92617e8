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
#ifndef HF_APP_LAYOUT_H
#define HF_APP_LAYOUT_H

#include "app/ranges.h"
#include "app/tables.h"

#define HF_AREA_ALIGN	     (64u << 10)
#define HF_EXTENSION_DEFAULT (256u << 10)

struct hf_area {
	uint32_t start; /* a multiple of HF_AREA_ALIGN, as is the size */
	uint32_t size;
	uint32_t used; /* from the start */
};

struct hf_layout {
	uint32_t *at; /* each root's offset */
	struct hf_area globals;
	struct hf_area tasks[HF_TASKS_MAX];
	struct hf_area extension;
	uint32_t size; /* of the data memory; a multiple of HF_AREA_ALIGN, as is the end */
	uint32_t end;
};

/* The same tables and @extension (bytes, usually HF_EXTENSION_DEFAULT) give the same layout. */
int hf_layout_make(struct hf_layout *layout, const struct hf_tables *tables, uint32_t extension,
		   struct hf_error *error);
void hf_layout_free(struct hf_layout *layout);

/*
 * Fills the empty @ranges with what @task works on, sorted and merged: its programs and what they
 * use. A root takes whole 8-byte words, but a located one just its own bytes.
 */
int hf_layout_task_ranges(const struct hf_layout *layout, const struct hf_tables *tables,
			  uint32_t task, struct hf_ranges *ranges);

/* A table for hf_scan.reach that allows @ranges and the stack, or NULL. The caller frees it. */
uint8_t *hf_layout_reach(const struct hf_layout *layout, const struct hf_ranges *ranges);

#endif
