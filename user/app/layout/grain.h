/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The units in which the writes of several tasks to the same memory are merged. */
#ifndef HF_APP_LAYOUT_GRAIN_H
#define HF_APP_LAYOUT_GRAIN_H

#include <linux/holdfast.h>

#include "app/layout/layout.h"

/*
 * Sets one enum hf_grain in @grain for each of the @size bytes at offset @start. A cell of the
 * process image that nothing declares counts as a leaf.
 */
void hf_grain_fill(const struct hf_tables *tables, const struct hf_layout *layout, uint32_t start,
		   uint32_t size, uint8_t *grain);

#endif
