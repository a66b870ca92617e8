// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Lays out the data memory for a load, with the roots packed from the start of each area. It also
 * works out which parts of the memory a task may access, and their merge granularity.
 */
#include "app/layout/layout.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/assert.h"
#include "base/macros.h"

/* An empty root still gets an offset of its own, so that pointers can tell roots apart. */
uint32_t hf_root_footprint(const struct hf_root *root)
{
	if (root->kind == HF_ROOT_LOCATED)
		return root->type->size;
	return roundup(MAX(root->type->size, 1), HF_ROOT_ALIGN);
}

uint32_t hf_layout_area_at(const struct hf_layout *layout, uint32_t offset)
{
	uint32_t i = 0;

	while (i < layout->area_count && offset - layout->areas[i].start >= layout->areas[i].size)
		i++;
	return i;
}

static struct hf_area *area_of(struct hf_layout *layout, const struct hf_root *root)
{
	return &layout->areas[root->kind == HF_ROOT_PROGRAM ? layout->task_areas[root->task] : 0];
}

static void append_area(struct hf_layout *layout, uint32_t spare_bytes)
{
	struct hf_area *area = &layout->areas[layout->area_count++];

	area->start = layout->size;
	area->size += roundup(spare_bytes, HF_ROOT_ALIGN);
	layout->size += roundup(area->size, HF_AREA_ALIGN);
}

static int check_spare_limits(const struct hf_spare *spare, struct hf_error *error)
{
	if (spare->extension > HF_DATA_MAX)
		return hf_fail(error, -EINVAL, "the extension area is limited to %u MiB",
			       HF_DATA_MAX >> 20);
	if (spare->percent > HF_SPARE_PERCENT_MAX || spare->minimum > HF_SPARE_MINIMUM_MAX)
		return hf_fail(error, -EINVAL,
			       "spare room is limited to %u percent, and its minimum to %u MiB",
			       HF_SPARE_PERCENT_MAX, HF_SPARE_MINIMUM_MAX >> 20);
	return 0;
}

/*
 * A load's version is the date in microseconds. Each online change adds one and takes longer than a
 * microsecond, so no later load can repeat a version.
 */
static int64_t first_version(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int hf_layout_make(struct hf_layout *layout, const struct hf_tables *tables,
		   const struct hf_spare *spare, struct hf_error *error)
{
	static const struct hf_spare defaults = { HF_SPARE_PERCENT, HF_SPARE_MINIMUM,
						  HF_SPARE_EXTENSION };

	*layout = (struct hf_layout){ .size = HF_IMAGE_END, .version = first_version() };
	if (!spare)
		spare = &defaults;
	if (check_spare_limits(spare, error))
		return -EINVAL;
	layout->at = calloc(tables->root_count + 1, sizeof(*layout->at));
	if (!layout->at)
		return hf_fail_memory(error);

	for (uint32_t i = 0; i < tables->task_count; i++)
		layout->task_areas[i] = i + 1;
	for (uint32_t i = 0; i < tables->root_count; i++) {
		const struct hf_root *root = &tables->roots[i];

		if (root->kind == HF_ROOT_LOCATED)
			continue;
		layout->at[i] = area_of(layout, root)->size;
		area_of(layout, root)->size += hf_root_footprint(root);
	}

	for (uint32_t i = 0; i <= tables->task_count; i++)
		append_area(layout, MAX((uint64_t)layout->areas[i].size * spare->percent / 100,
					spare->minimum));
	append_area(layout, spare->extension);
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

static int compare_offsets(const void *a, const void *b, void *context)
{
	const uint32_t *at = context;
	uint32_t left = at[*(const uint32_t *)a], right = at[*(const uint32_t *)b];

	return (left > right) - (left < right);
}

uint32_t *hf_layout_order(const struct hf_layout *layout, const struct hf_tables *tables)
{
	uint32_t *order = calloc(tables->root_count + 1, sizeof(*order));

	if (!order)
		return NULL;
	for (uint32_t i = 0; i < tables->root_count; i++)
		order[i] = i;
	qsort_r(order, tables->root_count, sizeof(*order), compare_offsets, layout->at);
	return order;
}

static int add_root(const struct hf_layout *layout, const struct hf_tables *tables, uint32_t root,
		    struct hf_spans *spans)
{
	uint32_t start = layout->at[root];

	return hf_spans_add(spans, start, start + hf_root_footprint(&tables->roots[root]));
}

int hf_layout_task_spans(const struct hf_layout *layout, const struct hf_tables *tables,
			 uint32_t task, struct hf_spans *spans)
{
	const struct hf_task_info *info = &tables->tasks[task];
	int ret = 0;

	HF_ASSERT(!spans->count && task < tables->task_count);
	for (uint32_t i = 0; !ret && i < info->program_count; i++) {
		const struct hf_root *program = &tables->roots[info->programs[i]];

		ret = add_root(layout, tables, info->programs[i], spans);
		for (uint32_t j = 0; !ret && j < program->use_count; j++)
			ret = add_root(layout, tables, program->uses[j], spans);
	}
	hf_spans_merge(spans, 0);
	if (ret)
		hf_spans_free(spans);
	return ret;
}

static void allow(uint8_t *reach, uint32_t start, uint32_t end)
{
	uint32_t first = start >> HF_REACH_SHIFT;

	if (start < end)
		memset(reach + first, 1, ((end - 1) >> HF_REACH_SHIFT) - first + 1);
}

uint8_t *hf_layout_reach(const struct hf_layout *layout, const struct hf_spans *spans)
{
	uint8_t *reach = calloc(layout->end >> HF_REACH_SHIFT, 1);

	if (!reach)
		return NULL;
	for (size_t i = 0; i < spans->count; i++)
		allow(reach, spans->items[i].start, spans->items[i].end);
	allow(reach, layout->size, layout->end);
	return reach;
}

/* The part of the data memory whose merge granularity is wanted. */
struct window {
	uint32_t start;
	uint32_t end;
	uint8_t *units; /* an enum hf_grain for each byte */
};

static void fill_window(const struct window *window, uint32_t start, uint32_t size,
			enum hf_grain kind)
{
	uint32_t from = MAX(start, window->start), to = MIN(start + size, window->end);

	if (from < to)
		memset(window->units + (from - window->start), kind, to - from);
}

static void mark_units(const struct window *window, const struct hf_type *type, uint32_t offset,
		       bool bitwise)
{
	uint32_t end = MIN(offset + type->size, window->end);

	if (MAX(offset, window->start) >= end)
		return;
	if (bitwise && hf_type_is_integer(type)) {
		fill_window(window, offset, type->size, HF_GRAIN_BITS);
	} else if (hf_type_is_leaf(type)) {
		fill_window(window, offset, 1, HF_GRAIN_START);
		fill_window(window, offset + 1, type->size - 1, HF_GRAIN_CONTINUE);
	} else if (type->kind == HF_KIND_ARRAY) {
		uint32_t stride = type->element->size;

		if (offset < window->start)
			offset += (window->start - offset) / stride * stride;
		for (; offset < end; offset += stride)
			mark_units(window, type->element, offset, bitwise);
	} else {
		for (uint32_t i = 0; i < type->count; i++)
			mark_units(window, type->fields[i].type, offset + type->fields[i].offset,
				   bitwise);
	}
}

static void mark_cells(const struct window *window, enum hf_zone zone, enum hf_kind kind)
{
	const struct hf_type *cell = hf_type_plain(kind);
	struct hf_type table = { .kind = HF_KIND_ARRAY,
				 .size = cell->size * HF_IMAGE_CELLS,
				 .element = cell };

	mark_units(window, &table, hf_image_offset(zone, cell->size, 0), false);
}

void hf_layout_granularity(const struct hf_tables *tables, const struct hf_layout *layout,
			   uint32_t start, uint32_t size, uint8_t *units)
{
	struct window window = { start, start + size, units };

	fill_window(&window, start, size, HF_GRAIN_START);
	for (enum hf_zone zone = HF_ZONE_I; zone <= HF_ZONE_M; zone++)
		for (enum hf_kind kind = HF_KIND_WORD; kind <= HF_KIND_LWORD; kind++)
			mark_cells(&window, zone, kind);
	/* Bitwise roots are marked last, so that they win where two roots share an address. */
	for (int bitwise = false; bitwise <= true; bitwise++)
		for (uint32_t i = 0; i < tables->root_count; i++)
			if (tables->roots[i].bitwise == bitwise)
				mark_units(&window, tables->roots[i].type, layout->at[i], bitwise);
}
