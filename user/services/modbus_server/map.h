/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Where the four Modbus tables lie in the process image. The address map is the same as OpenPLC's.
 *
 * These functions keep no state, so any thread may call them. The caller owns the window, which is
 * the part of the data memory that one request names.
 */
#ifndef HF_SERVICES_MODBUS_SERVER_MAP_H
#define HF_SERVICES_MODBUS_SERVER_MAP_H

#include "io/io.h"

enum hf_mbs_table {
	HF_MBS_DISCRETE_INPUTS,
	HF_MBS_COILS,
	HF_MBS_INPUT_REGISTERS,
	HF_MBS_HOLDING_REGISTERS,
};

/* A table is made of areas, such as %QW and %MW. No request is long enough to touch three. */
#define HF_MBS_WINDOW_RANGES 2
/* A window exceeds its registers by at most the rest of one %ML cell at each end. */
#define HF_MBS_WINDOW_SLACK (2 * sizeof(uint64_t))

/*
 * A window is the part of the process image that a run of Modbus addresses covers, widened to whole
 * cells. A cell is one location, such as %MD7, and may span several registers.
 */
struct hf_mbs_window {
	uint32_t count; /* the number of addresses */
	struct hf_range ranges[HF_MBS_WINDOW_RANGES];
	size_t range_count;
	struct {
		uint32_t count; /* the number of addresses in the range of the same index */
		uint32_t width; /* the size of a cell in bytes, or 0 for a bit */
		uint32_t skipped; /* registers of the first cell that come before the window */
	} parts[HF_MBS_WINDOW_RANGES];
};

/* Fills @window for @count addresses from @address. Returns -ERANGE if one is not in @table. */
int hf_mbs_window_find(enum hf_mbs_table table, uint32_t address, uint32_t count,
		       struct hf_mbs_window *window);
/* Returns the offset of the window's register @index within the data of its ranges. */
size_t hf_mbs_window_offset(const struct hf_mbs_window *window, uint32_t index);

#endif
