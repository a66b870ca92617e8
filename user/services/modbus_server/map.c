// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Translates Modbus addresses into ranges of the data memory. */
#include "base/assert.h"
#include "base/macros.h"
#include "services/modbus_server/map.h"

struct area {
	enum hf_mbs_table table;
	uint32_t start, end; /* the Modbus addresses, of which @end is not included */
	enum hf_zone zone;
	uint32_t width; /* the size of a cell in bytes, or 0 for a bit */
};

/* The areas of one table ascend, both in their Modbus addresses and in the data memory. */
static const struct area areas[] = {
	{ HF_MBS_DISCRETE_INPUTS, 0, 8192, HF_ZONE_I, 0 },
	{ HF_MBS_COILS, 0, 8192, HF_ZONE_Q, 0 },
	{ HF_MBS_INPUT_REGISTERS, 0, 1024, HF_ZONE_I, 2 },
	{ HF_MBS_HOLDING_REGISTERS, 0, 1024, HF_ZONE_Q, 2 },
	{ HF_MBS_HOLDING_REGISTERS, 1024, 2048, HF_ZONE_M, 2 },
	{ HF_MBS_HOLDING_REGISTERS, 2048, 4096, HF_ZONE_M, 4 },
	{ HF_MBS_HOLDING_REGISTERS, 4096, 8192, HF_ZONE_M, 8 },
};

static void add_part(struct hf_mbs_window *window, const struct area *area, uint32_t first,
		     uint32_t count)
{
	uint32_t per_cell = MAX(area->width / 2, 1), skipped = first % per_cell;
	size_t i = window->range_count++;

	window->ranges[i] = (struct hf_range){
		.offset = hf_image_offset(area->zone, area->width, first / per_cell),
		.size = howmany(skipped + count, per_cell) * MAX(area->width, 1),
	};
	window->parts[i].count = count;
	window->parts[i].width = area->width;
	window->parts[i].skipped = skipped;
	window->count += count;
}

int hf_mbs_window_find(enum hf_mbs_table table, uint32_t address, uint32_t count,
		       struct hf_mbs_window *window)
{
	*window = (struct hf_mbs_window){ .count = 0 };
	for (size_t i = 0; i < HF_COUNT(areas) && window->range_count < HF_MBS_WINDOW_RANGES; i++) {
		const struct area *area = &areas[i];
		uint32_t start = MAX(address, area->start), end = MIN(address + count, area->end);

		if (area->table == table && start < end)
			add_part(window, area, start - area->start, end - start);
	}
	return window->count == count ? 0 : -ERANGE;
}

size_t hf_mbs_window_offset(const struct hf_mbs_window *window, uint32_t index)
{
	size_t part = 0, before = 0;

	HF_ASSERT(index < window->count);
	if (index >= window->parts[0].count) {
		index -= window->parts[0].count;
		before = window->ranges[part++].size;
	}
	/* A cell is little-endian in memory, but its high word has the lowest Modbus address. */
	return before +
	       (2 * (window->parts[part].skipped + index) ^ (window->parts[part].width - 2));
}
