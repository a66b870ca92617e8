// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Computes the merge granularity for a window of the data memory, from the types that lie there. */
#include "app/layout/grain.h"

#include <string.h>

#include "base/macros.h"

struct window {
	uint32_t start;
	uint32_t end;
	uint8_t *grain;
};

static void fill(const struct window *window, uint32_t start, uint32_t size, enum hf_grain kind)
{
	uint32_t from = MAX(start, window->start), to = MIN(start + size, window->end);

	if (from < to)
		memset(window->grain + (from - window->start), kind, to - from);
}

static void mark(const struct window *window, const struct hf_type *type, uint32_t offset,
		 bool bitwise)
{
	uint32_t end = MIN(offset + type->size, window->end);

	if (MAX(offset, window->start) >= end)
		return;
	if (bitwise && hf_type_is_integer(type)) {
		fill(window, offset, type->size, HF_GRAIN_BITS);
	} else if (hf_type_is_leaf(type)) {
		fill(window, offset, 1, HF_GRAIN_START);
		fill(window, offset + 1, type->size - 1, HF_GRAIN_CONTINUE);
	} else if (type->kind == HF_KIND_ARRAY) {
		uint32_t stride = type->element->size;

		if (offset < window->start)
			offset += (window->start - offset) / stride * stride;
		for (; offset < end; offset += stride)
			mark(window, type->element, offset, bitwise);
	} else {
		for (uint32_t i = 0; i < type->count; i++)
			mark(window, type->fields[i].type, offset + type->fields[i].offset,
			     bitwise);
	}
}

static void mark_cells(const struct window *window, enum hf_zone zone, enum hf_kind kind)
{
	const struct hf_type *cell = hf_type_plain(kind);
	struct hf_type table = { .kind = HF_KIND_ARRAY,
				 .size = cell->size * HF_IMAGE_CELLS,
				 .element = cell };

	mark(window, &table, hf_image_offset(zone, cell->size, 0), false);
}

void hf_grain_fill(const struct hf_tables *tables, const struct hf_layout *layout, uint32_t start,
		   uint32_t size, uint8_t *grain)
{
	struct window window = { start, start + size, grain };

	fill(&window, start, size, HF_GRAIN_START);
	for (enum hf_zone zone = HF_ZONE_I; zone <= HF_ZONE_M; zone++)
		for (enum hf_kind kind = HF_KIND_WORD; kind <= HF_KIND_LWORD; kind++)
			mark_cells(&window, zone, kind);
	/* Bitwise roots are marked last, so that they win where two roots share an address. */
	for (int bitwise = false; bitwise <= true; bitwise++)
		for (uint32_t i = 0; i < tables->root_count; i++)
			if (tables->roots[i].bitwise == bitwise)
				mark(&window, tables->roots[i].type, layout->at[i], bitwise);
}
