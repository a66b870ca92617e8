/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A medium is byte-addressable storage that outlives a power cut, such as battery-backed RAM or
 * FRAM. The host provides it and owns it. Its operations run in the thread that commits, loads or
 * saves, and may be called on the scan path.
 */
#ifndef HF_CORE_MEDIUM_H
#define HF_CORE_MEDIUM_H

#include "base.h"

#define HF_MEDIUM_MIN_SIZE 4096u
#define HF_MEDIUM_MAX_SIZE (1u << 30)

/*
 * Positions and counts are in words. A power cut may drop, tear or reorder any write that no fence
 * has followed. Two threads may use a medium at once, on different words. The operations are called
 * on the scan path, under the memory lock, and so must not allocate.
 */
struct hf_medium {
	u32 words;
	/*
	 * If the medium is mapped so that a plain store does what write() does, this is its
	 * address, which saves a call for each word. Otherwise it is NULL.
	 */
	u64 *mapped;
	void (*read)(struct hf_medium *medium, u32 at, u64 *to, u32 count);
	void (*write)(struct hf_medium *medium, u32 at, const u64 *from, u32 count);
	/*
	 * Returns once the caller's writes, and all that happened before them, are durable; or -EIO
	 * if any transfer has failed. @last is a word just written, which may be read back.
	 */
	int (*fence)(struct hf_medium *medium, u32 last);
};

#endif
