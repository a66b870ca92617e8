/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Where the four Modbus tables lie in the process image. The map is OpenPLC's. */
#ifndef HF_SERVICES_MODBUS_SERVER_MAP_H
#define HF_SERVICES_MODBUS_SERVER_MAP_H

#include "io/io.h"

enum hf_mbs_table {
	HF_MBS_DISCRETE_INPUTS,
	HF_MBS_COILS,
	HF_MBS_INPUT_REGISTERS,
	HF_MBS_HOLDING_REGISTERS,
};

/* No request is long enough to reach over a whole area into a third. */
#define HF_MBS_WINDOW_RANGES 2
/* A window is longer than its registers by at most the rest of a %ML at each end. */
#define HF_MBS_WINDOW_SLACK (2 * sizeof(uint64_t))

/* The whole cells of the process image that hold @count addresses. */
struct hf_mbs_window {
	uint32_t count;
	struct hf_range ranges[HF_MBS_WINDOW_RANGES];
	size_t range_count;
	struct {
		uint32_t count;
		uint32_t width; /* of a cell, in bytes */
		uint32_t skipped; /* registers of the first cell that come before the window */
	} parts[HF_MBS_WINDOW_RANGES];
};

/* -ERANGE if an address is not in @table. */
int hf_mbs_window_find(enum hf_mbs_table table, uint32_t address, uint32_t count,
		       struct hf_mbs_window *window);
/* Where the window's register @index is, within the data of its ranges. */
size_t hf_mbs_window_place(const struct hf_mbs_window *window, uint32_t index);

#endif
