/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A volume is a disk that holds a store. This header gives its label, the places of its parts, and
 * reads and writes that measure how fast the disk is.
 *
 * One thread at a time uses a volume, with no lock; in a device that is the store's thread. The
 * caller owns the structure, which borrows its disk.
 */
#ifndef HF_CORE_VOLUME_H
#define HF_CORE_VOLUME_H

#include "format.h"

/* A step of a longer job returns this if it was not the last. */
#define HF_MORE 1

#define HF_MAX_BACKLOG_BLOCKS 64u

struct hf_volume {
	struct hf_disk *disk;
	union hf_store_label label;
	u32 unflushed; /* blocks written since the last flush */
	/* While this is set, a scan of the objects ends with -ECANCELED. Any thread may set it. */
	bool cancel_scan;

	u64 unit_ns; /* the longest time that a write of several blocks has taken */
	u64 block_ns; /* the same for a write of one block */
	u64 flush_ns; /* the same for a flush */
	u64 mean_block_ns; /* a moving average of the time for each block, in writes of any size */
};

/* Reads the label, and repairs a bad copy of it. Returns an enum hf_store_state, or -EIO. */
int hf_volume_open(struct hf_volume *volume, struct hf_disk *disk);

/* Writes a new label to an opened volume, whatever it held. Returns 0, -ENOSPC or -EIO. */
int hf_volume_format(struct hf_volume *volume, bool with_lanes);

/* Reads and writes go through volume->disk->buffer. These return 0 or -EIO. */
int hf_volume_read(struct hf_volume *volume, u32 block, u32 count);
int hf_volume_write(struct hf_volume *volume, u32 block, u32 count);
int hf_volume_flush(struct hf_volume *volume);
/* Writes one block: @words, then zeros. */
int hf_volume_put_block(struct hf_volume *volume, u32 block, const u64 *words, u32 count);

/*
 * Whether it is time to flush. The save after a power failure ends with a flush, which would take
 * too long if much were waiting in the disk's own cache.
 */
static inline bool hf_volume_has_backlog(const struct hf_volume *volume)
{
	return volume->unflushed >= HF_MAX_BACKLOG_BLOCKS;
}

static inline bool hf_volume_scan_cancelled(const struct hf_volume *volume)
{
	return __atomic_load_n(&volume->cancel_scan, __ATOMIC_RELAXED);
}

static inline u32 hf_volume_slots(const struct hf_volume *volume)
{
	return volume->label.slots[HF_REGION_ORDINARY] + volume->label.slots[HF_REGION_PRIORITY];
}

static inline enum hf_region hf_slot_region(const struct hf_volume *volume, u32 slot)
{
	return slot < volume->label.slots[HF_REGION_ORDINARY] ? HF_REGION_ORDINARY :
								HF_REGION_PRIORITY;
}

static inline u32 hf_slot_block(u32 slot)
{
	return HF_LABEL_BLOCKS + slot * HF_SLOT_BLOCKS;
}

static inline u32 hf_unit_block(const struct hf_volume *volume, enum hf_region region, u32 unit)
{
	if (region == HF_REGION_PRIORITY)
		unit += volume->label.units[HF_REGION_ORDINARY];
	return hf_slot_block(hf_volume_slots(volume)) + unit * HF_UNIT_BLOCKS;
}

static inline u32 hf_lane_block(const struct hf_volume *volume, u32 lane)
{
	return hf_unit_block(volume, HF_REGION_PRIORITY, volume->label.units[HF_REGION_PRIORITY]) +
	       lane * volume->label.lane_blocks;
}

#endif
