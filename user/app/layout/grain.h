/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The merge granularity of the data memory: the units in which the device merges the writes of
 * several tasks to shared memory. A unit is a whole elementary value or a single bit. The ABI calls
 * this the grain. Any thread may call, and the caller owns the buffer.
 */
#ifndef HF_APP_LAYOUT_GRAIN_H
#define HF_APP_LAYOUT_GRAIN_H

#include <linux/holdfast.h>

#include "app/layout/layout.h"

/*
 * Writes one enum hf_grain to @grain for each of the @size bytes at offset @start. A cell of the
 * process image that no variable declares is one unit.
 */
void hf_grain_fill(const struct hf_tables *tables, const struct hf_layout *layout, uint32_t start,
		   uint32_t size, uint8_t *grain);

#endif
