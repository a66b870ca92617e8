/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A set of page numbers that is walked in ascending order, at a cost that follows its members. */
#ifndef HF_CORE_PAGESET_H
#define HF_CORE_PAGESET_H

#include "base.h"

#define HF_MAX_PAGES (HF_MAX_MEMORY / 4096)
#define HF_NO_PAGE   0xffffffffu

/* Each bit of a level says whether a word of the level below has any bit set. */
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

/* The lowest member above @page, which need not be a member any more. */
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
