/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A set of page numbers, as a bitmap of three levels. Walking it in ascending order costs time for
 * each member, not for each page of the memory.
 *
 * All zeros is the empty set. A set has no lock of its own, and allocates nothing. Any thread may
 * use it under the lock of the structure that holds it.
 */
#ifndef HF_CORE_PAGESET_H
#define HF_CORE_PAGESET_H

#include "base.h"

#define HF_MAX_PAGES (HF_MAX_MEMORY / 4096)
#define HF_NO_PAGE   0xffffffffu

/* @bottom has a bit for each page. A bit of another level is set if a word below it is not 0. */
struct hf_pageset {
	u64 top;
	u64 middle[HF_MAX_PAGES / 64 / 64];
	u64 bottom[HF_MAX_PAGES / 64];
};

static inline bool hf_pageset_has(const struct hf_pageset *set, u32 page)
{
	return set->bottom[page / 64] >> page % 64 & 1;
}

static inline void hf_pageset_add(struct hf_pageset *set, u32 page)
{
	set->bottom[page / 64] |= 1ull << page % 64;
	set->middle[page / 4096] |= 1ull << page / 64 % 64;
	set->top |= 1ull << page / 4096;
}

static inline void hf_pageset_remove(struct hf_pageset *set, u32 page)
{
	set->bottom[page / 64] &= ~(1ull << page % 64);
	if (!set->bottom[page / 64])
		set->middle[page / 4096] &= ~(1ull << page / 64 % 64);
	if (!set->middle[page / 4096])
		set->top &= ~(1ull << page / 4096);
}

/* Returns the lowest member below the bits of @top, or HF_NO_PAGE. */
static inline u32 hf_pageset_descend(const struct hf_pageset *set, u64 top)
{
	u32 middle, bottom;

	if (!top)
		return HF_NO_PAGE;
	middle = __ffs64(top);
	bottom = middle * 64 + __ffs64(set->middle[middle]);
	return bottom * 64 + __ffs64(set->bottom[bottom]);
}

static inline u32 hf_pageset_first(const struct hf_pageset *set)
{
	return hf_pageset_descend(set, set->top);
}

/* Returns the lowest member above @page, or HF_NO_PAGE. @page itself need not be a member. */
static inline u32 hf_pageset_next(const struct hf_pageset *set, u32 page)
{
	u64 rest = set->bottom[page / 64] & ~1ull << page % 64;
	u32 bottom;

	if (rest)
		return page / 64 * 64 + __ffs64(rest);
	rest = set->middle[page / 4096] & ~1ull << page / 64 % 64;
	if (!rest)
		return hf_pageset_descend(set, set->top & ~1ull << page / 4096);
	bottom = page / 4096 * 64 + __ffs64(rest);
	return bottom * 64 + __ffs64(set->bottom[bottom]);
}

#endif
