/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Storage that is read and written in blocks, such as an eMMC partition. One thread uses it. */
#ifndef HF_CORE_DISK_H
#define HF_CORE_DISK_H

#include "../medium.h"

#define HF_BLOCK_SIZE  4096u
#define HF_BLOCK_WORDS (HF_BLOCK_SIZE / HF_WORD)

/* A record unit: the most that is moved at once, and so the most that a power failure waits for. */
#define HF_UNIT_BLOCKS 4u
#define HF_UNIT_SIZE   (HF_UNIT_BLOCKS * HF_BLOCK_SIZE)
#define HF_UNIT_WORDS  (HF_UNIT_BLOCKS * HF_BLOCK_WORDS)

/*
 * Each call returns 0 or -EIO. A read sees the last write. A cut may drop, tear or reorder any
 * write that no successful flush has followed, but harms no other block.
 */
struct hf_disk {
	u32 blocks;
	u64 *buffer; /* one unit, through which everything moves */
	int (*read)(struct hf_disk *disk, u32 block, u32 count);
	int (*write)(struct hf_disk *disk, u32 block, u32 count);
	int (*flush)(struct hf_disk *disk);
};

/* A disk on a byte-addressable medium. */
struct hf_medium_disk {
	struct hf_disk disk;
	struct hf_medium *medium;
	u32 last; /* the word last written */
	u64 buffer[HF_UNIT_WORDS];
};

void hf_medium_disk_init(struct hf_medium_disk *disk, struct hf_medium *medium);

#endif
