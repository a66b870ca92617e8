// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Places an application's roots in the data memory, each area packed from its start. */
#include "app/layout.h"

#include <stdlib.h>
#include <string.h>

#include "util/macros.h"

#define ROOT_ALIGN 8u
#define SPARE_MIN  4096u

/* A root of no size still gets an offset of its own, so that pointers tell roots apart. */
static uint32_t footprint(const struct hf_root *root)
{
	if (root->kind == HF_ROOT_LOCATED)
		return root->type->size;
	return roundup(MAX(root->type->size, 1), ROOT_ALIGN);
}

static struct hf_area *area_of(struct hf_layout *layout, const struct hf_root *root)
{
	return root->kind == HF_ROOT_PROGRAM ? &layout->tasks[root->task] : &layout->globals;
}

static void append_area(struct hf_layout *layout, struct hf_area *area, uint32_t spare)
{
	area->start = layout->size;
	area->size = roundup(area->used + spare, HF_AREA_ALIGN);
	layout->size += area->size;
}

int hf_layout_make(struct hf_layout *layout, const struct hf_tables *tables, uint32_t extension,
		   struct hf_error *error)
{
	*layout = (struct hf_layout){ .size = HF_IMAGE_END };
	if (extension > HF_DATA_MAX)
		return hf_fail(error, -EINVAL, "the extension area is limited to %u MiB",
			       HF_DATA_MAX >> 20);
	layout->at = calloc(tables->root_count + 1, sizeof(*layout->at));
	if (!layout->at)
		return hf_fail_memory(error);

	for (uint32_t i = 0; i < tables->root_count; i++) {
		const struct hf_root *root = &tables->roots[i];

		if (root->kind == HF_ROOT_LOCATED)
			continue;
		layout->at[i] = area_of(layout, root)->used;
		area_of(layout, root)->used += footprint(root);
	}

	append_area(layout, &layout->globals, MAX(layout->globals.used / 4, SPARE_MIN));
	for (uint32_t i = 0; i < tables->task_count; i++)
		append_area(layout, &layout->tasks[i], MAX(layout->tasks[i].used / 4, SPARE_MIN));
	append_area(layout, &layout->extension, extension);
	layout->end = layout->size + roundup(tables->stack, HF_AREA_ALIGN);

	for (uint32_t i = 0; i < tables->root_count; i++) {
		const struct hf_root *root = &tables->roots[i];

		layout->at[i] += root->kind == HF_ROOT_LOCATED ? root->image_offset :
								 area_of(layout, root)->start;
	}
	return 0;
}

void hf_layout_free(struct hf_layout *layout)
{
	free(layout->at);
	layout->at = NULL;
}

static int add_root(const struct hf_layout *layout, const struct hf_tables *tables, uint32_t root,
		    struct hf_ranges *ranges)
{
	uint32_t start = layout->at[root];

	return hf_ranges_add(ranges, start, start + footprint(&tables->roots[root]));
}

int hf_layout_task_ranges(const struct hf_layout *layout, const struct hf_tables *tables,
			  uint32_t task, struct hf_ranges *ranges)
{
	const struct hf_task_info *info = &tables->tasks[task];
	int ret = 0;

	for (uint32_t i = 0; !ret && i < info->program_count; i++) {
		const struct hf_root *program = &tables->roots[info->programs[i]];

		ret = add_root(layout, tables, info->programs[i], ranges);
		for (uint32_t j = 0; !ret && j < program->use_count; j++)
			ret = add_root(layout, tables, program->uses[j], ranges);
	}
	hf_ranges_merge(ranges, 0);
	if (ret)
		hf_ranges_free(ranges);
	return ret;
}

static void allow(uint8_t *reach, uint32_t start, uint32_t end)
{
	uint32_t first = start >> HF_REACH_SHIFT;

	if (start < end)
		memset(reach + first, 1, ((end - 1) >> HF_REACH_SHIFT) - first + 1);
}

uint8_t *hf_layout_reach(const struct hf_layout *layout, const struct hf_ranges *ranges)
{
	uint8_t *reach = calloc(layout->end >> HF_REACH_SHIFT, 1);

	if (!reach)
		return NULL;
	for (size_t i = 0; i < ranges->count; i++)
		allow(reach, ranges->items[i].start, ranges->items[i].end);
	allow(reach, layout->size, layout->end);
	return reach;
}
