/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A model of a disk with a volatile cache, and a store that is mounted on one. It is for a single
 * thread. The caller owns each drive and each mount.
 */
#ifndef HF_DISK_DRIVE_H
#define HF_DISK_DRIVE_H

#include "../unit/storage.h"
#include "core/store/checkpoint.h"
#include "core/store/objects.h"

#define DRIVE_PENDING 2048

/* The core's random numbers and date come from here, so that a seed always gives the same run. */
struct environment {
	u64 seed;
	s64 date;
};

extern struct environment environment;

/* A block's contents. They never change, so drives share them. */
struct page {
	u32 users;
	u8 bytes[HF_BLOCK_SIZE];
};

struct drive_block {
	struct page *visible; /* NULL for zeros */
	struct page *durable;
	u32 writes;
};

struct drive {
	struct hf_disk disk;
	struct drive_block *blocks;
	u64 seed;
	u32 error_odds; /* one call in so many fails; a failed write is torn */
	u32 errors;
	u32 lifetime; /* if set, the write that counts it down to 0 is the last call that works */
	bool dead;

	void (*after_write)(struct drive *drive);
	void *context;
	u32 writes;
	u32 last_block; /* of the last write */

	u32 pending_count;
	struct {
		u32 block;
		struct page *page;
	} * pending;
};

struct drive *drive_new(u32 blocks, u64 seed);
void drive_free(struct drive *drive);

/* A new drive, with what a cut might leave: each unflushed block is kept, dropped or torn. */
struct drive *drive_cut(struct drive *drive, u64 seed);

const u8 *drive_peek(const struct drive *drive, u32 block);
/* Changes a block durably, without the store's knowledge. */
void drive_poke(struct drive *drive, u32 block, const void *bytes);

struct mount {
	struct hf_volume volume;
	struct hf_objects objects;
	struct hf_lanes lanes;
	struct hf_retained retained;
	struct hf_checkpoint_info facts;
};

/* Both take a zeroed or a used @mount, and return enum hf_store_state or an error. */
int mount_open(struct mount *mount, struct drive *drive);
int mount_format(struct mount *mount, struct drive *drive);
void mount_close(struct mount *mount);

/* Each of these does all the steps of its job. */
int mount_put(struct mount *mount, enum hf_region region, const char *name, void *data, u32 size);
int mount_get(struct mount *mount, const char *name, void *data, u32 *size);
int mount_save(struct mount *mount, struct hf_shadow *shadow, enum hf_checkpoint_kind kind);

static inline u32 random_below(u64 *seed, u32 limit)
{
	return (u32)(random_next(seed) >> 16) % limit;
}

#endif
