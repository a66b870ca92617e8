/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* For generated code: the checks that stand between a program and memory. */
#ifndef HF_SUPPORT_ACCESS_H
#define HF_SUPPORT_ACCESS_H

#include "holdfast/code.h"

/* Returns how far @index is from the lower bound. */
static inline uintptr_t hf_checked_index(struct hf_scan *scan, uint32_t site, int64_t index,
					 int64_t low, uint64_t count)
{
	uint64_t distance = (uint64_t)index - (uint64_t)low;

	if (distance >= count)
		hf_scan_trap(scan, HF_TRAP_INDEX, site, index);
	return (uintptr_t)distance;
}

static inline int64_t hf_checked_range(struct hf_scan *scan, uint32_t site, int64_t value,
				       int64_t min, int64_t max)
{
	if (value < min || value > max)
		hf_scan_trap(scan, HF_TRAP_RANGE, site, value);
	return value;
}

/* Keeps a ULINT from passing for a negative number. */
static inline int64_t hf_saturated(uint64_t value)
{
	return value > INT64_MAX ? INT64_MAX : (int64_t)value;
}

/* No index may turn a pointer to nowhere into one to somewhere. */
static inline uint64_t hf_checked_pointer(struct hf_scan *scan, uint32_t site, uint32_t pointer)
{
	if (!pointer)
		hf_scan_trap(scan, HF_TRAP_POINTER, site, 0);
	return pointer;
}

/* Where p[index] is, or nowhere if that is beyond what an offset can name. */
static inline uint32_t hf_advance(uint32_t pointer, int64_t index, uint32_t size)
{
	int64_t offset = pointer + (int64_t)(int32_t)index * size;

	return !pointer || index != (int32_t)index || offset != (uint32_t)offset ? 0 :
										   (uint32_t)offset;
}

/* For code that takes the alignment of its data for granted: blocks, and a VAR_IN_OUT. */
static inline void *hf_deref_aligned(struct hf_scan *scan, uint64_t offset, uint32_t size,
				     uint32_t align, uint32_t site)
{
	if (offset % align)
		hf_scan_trap(scan, HF_TRAP_POINTER, site, (int64_t)offset);
	return hf_scan_deref(scan, offset, size, site);
}

/* Through a pointer, a value may lie at any offset. */
#define HF_UNALIGNED(type) typedef type hf_unaligned_##type __attribute__((aligned(1), may_alias))

HF_UNALIGNED(int8_t);
HF_UNALIGNED(int16_t);
HF_UNALIGNED(int32_t);
HF_UNALIGNED(int64_t);
HF_UNALIGNED(uint8_t);
HF_UNALIGNED(uint16_t);
HF_UNALIGNED(uint32_t);
HF_UNALIGNED(uint64_t);
HF_UNALIGNED(float);
HF_UNALIGNED(double);

#endif
