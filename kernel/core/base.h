/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The basic types and helpers of the core, which is compiled both into the module and into the soft
 * device, the module's stand-in in userspace. This header makes them the same in both builds. All
 * else that the core needs from its surroundings is declared in host.h.
 *
 * The helpers keep no state, so any thread may use them under any lock.
 */
#ifndef HF_CORE_BASE_H
#define HF_CORE_BASE_H

#ifdef __KERNEL__
#include <linux/bitops.h>
#include <linux/bug.h>
#include <linux/compiler.h>
#include <linux/errno.h>
#include <linux/string.h>
#include <linux/types.h>
#else
#include <errno.h>
#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s64 s64;

#define noinline     __attribute_noinline__
#define barrier()    __atomic_signal_fence(__ATOMIC_SEQ_CST)
#define hweight64(x) ((u32)__builtin_popcountll(x))
#define __ffs64(x)   ((u32)__builtin_ctzll(x))
#endif

#include <linux/holdfast.h>
#include <linux/holdfast_change.h>
#include <linux/holdfast_netlink.h>
#include <linux/holdfast_standby.h>
#include <linux/holdfast_store.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "The stored formats are little-endian, and the core does not swap bytes"
#endif

/* The size of a word in bytes. Changes are found, journalled and sent in whole words. */
#define HF_WORD 8u

/* A time that never comes. */
#define HF_NEVER (~0ull)

/* Returns how many words it takes to hold @bytes. */
static inline u32 hf_words(u32 bytes)
{
	return bytes / HF_WORD + (bytes % HF_WORD != 0);
}

static inline u64 hf_min(u64 a, u64 b)
{
	return a < b ? a : b;
}

static inline bool hf_is_zero(const void *bytes, size_t size)
{
	const u8 *byte = bytes;
	u8 any = 0;

	while (size--)
		any |= *byte++;
	return !any;
}

/* Steps @bit through the set bits of @mask, lowest first. */
#define hf_for_each_bit(bit, mask) \
	for (u64 left_ = (mask), bit; left_ && ((bit) = __ffs64(left_), true); left_ &= left_ - 1)

#endif
