/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The checksum of the stored formats: the sum of a hash of each word and its position. Changing one
 * word updates it in constant time, which a CRC does not allow, and since the hash is a bijection
 * for each position, damage within one word is always detected.
 *
 * These functions keep no state, so any thread may use them under any lock.
 */
#ifndef HF_CORE_SUM_H
#define HF_CORE_SUM_H

#include "base.h"

static inline u64 hf_sum_term(u32 index, u64 value)
{
	u64 x = value + (index + 1ull) * 0x9e3779b97f4a7c15ull;

	x = (x ^ x >> 32) * 0xd6e8feb86659fd93ull;
	x = (x ^ x >> 32) * 0xd6e8feb86659fd93ull;
	return x ^ x >> 32;
}

static inline u64 hf_sum(const u64 *words, u32 count)
{
	u64 sum = 0;

	for (u32 i = 0; i < count; i++)
		sum += hf_sum_term(i, words[i]);
	return sum;
}

/* A *seal* is the last word of a block, which holds the checksum of the words before it. */
static inline void hf_seal(u64 *words, u32 count)
{
	words[count - 1] = hf_sum(words, count - 1);
}

static inline bool hf_is_sealed(const u64 *words, u32 count)
{
	return words[count - 1] == hf_sum(words, count - 1);
}

#endif
