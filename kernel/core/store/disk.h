/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A disk is storage that is read and written in blocks, such as an eMMC partition. The host
 * provides it and owns it. Only one thread uses it, with no lock held, and its operations may
 * sleep.
 */
#ifndef HF_CORE_DISK_H
#define HF_CORE_DISK_H

#include "../medium.h"

#define HF_BLOCK_SIZE  4096u
#define HF_BLOCK_WORDS (HF_BLOCK_SIZE / HF_WORD)

/* A record unit is the most that one call moves, and that a power failure waits for. */
#define HF_UNIT_BLOCKS 4u
#define HF_UNIT_SIZE   (HF_UNIT_BLOCKS * HF_BLOCK_SIZE)
#define HF_UNIT_WORDS  (HF_UNIT_BLOCKS * HF_BLOCK_WORDS)

/*
 * Each call returns 0 or -EIO. A read sees the last write. A power cut may drop, tear or reorder
 * any write that no successful flush has followed, but harms no other block.
 */
struct hf_disk {
	u32 blocks;
	u64 *buffer; /* room for one record unit; every read fills it, and every write takes it */
	int (*read)(struct hf_disk *disk, u32 block, u32 count);
	int (*write)(struct hf_disk *disk, u32 block, u32 count);
	int (*flush)(struct hf_disk *disk);
};

/* A disk that is laid on a byte-addressable medium, which it borrows. */
struct hf_medium_disk {
	struct hf_disk disk;
	struct hf_medium *medium;
	u32 last; /* the position of the word last written, for the next fence */
	u64 buffer[HF_UNIT_WORDS];
};

void hf_medium_disk_init(struct hf_medium_disk *disk, struct hf_medium *medium);

#endif
