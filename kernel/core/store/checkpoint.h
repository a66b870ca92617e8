/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Checkpoints: the retained data on a disk, for a board with no persistent RAM.
 *
 * The disk has several *lanes*, which are areas of equal size that are used in rotation. A lane
 * holds one full checkpoint, followed by checkpoints of only the words that changed. Each is
 * written once and flushed, and no lane is written over until every other has had its turn. A lane
 * is left while it still has room for the largest possible change, so the save after a power
 * failure never has to wait for room. Objects cannot use the lanes, however full the store is.
 *
 * One thread at a time uses a volume and its lanes, with no lock; in a device that is the store's
 * thread. The caller owns the structures. The lanes borrow their volume, and a checkpoint borrows
 * its shadow copy.
 */
#ifndef HF_CORE_CHECKPOINT_H
#define HF_CORE_CHECKPOINT_H

#include "../journal.h"
#include "volume.h"

/* A shadow copy of the retained data, which knows what the last checkpoint lacks. */
struct hf_shadow {
	struct hf_retained retained;
	u64 *pending; /* a bit for each word of the image that has changed since then */
	bool changed; /* at least one of those bits is set */
};

struct hf_lanes {
	struct hf_volume *volume;
	u64 highest; /* the highest generation on the disk, whether or not its lane is complete */
	u32 lane; /* the lane that recovery would use, which is never written over */
	u32 spare; /* the lane that the last full checkpoint went to, even if that failed */
	/*
	 * Set if the next checkpoint must start a new lane: after a mount, a failed write or an
	 * online change.
	 */
	bool closed;
	u32 next_block; /* where the next checkpoint goes, within @lane */
	union hf_checkpoint_header last; /* the header of the last durable checkpoint */
};

/* A checkpoint in progress. Its shadow copy must not change until it has ended. */
struct hf_checkpoint {
	struct hf_shadow *shadow;
	union hf_checkpoint_header header;
	u32 lane;
	u32 block; /* the next block to write, within the lane */
	u32 words; /* how many words have been written, including the header */
	u64 sum; /* the checksum of those words */
	u32 next; /* the index in the image from which to look for the next changed word */
	u32 run_left; /* how many words of the present run are still to be written */
	bool urgent; /* the power is failing, so there is no flush before the last one */
};

/* What the newest checkpoint holds besides the retained data. */
struct hf_checkpoint_info {
	s64 date;
	struct hf_run_record record;
};

/* Returns how many words the description and the image may take together. */
u32 hf_lanes_capacity(const struct hf_volume *volume);

/*
 * Reads the newest checkpoint into @retained, which the caller frees, and writes nothing. Returns
 * 0, -ENOMEM or -EIO. Damage is not an error: it shows in retained->state.
 */
int hf_lanes_recover(struct hf_lanes *lanes, struct hf_volume *volume, struct hf_retained *retained,
		     struct hf_checkpoint_info *info);

enum hf_checkpoint_kind {
	HF_CHECKPOINT_ROUTINE, /* starts a new lane rather than use the room kept in reserve */
	HF_CHECKPOINT_URGENT, /* the save after a power failure, which may use that room */
	HF_CHECKPOINT_FULL, /* always starts a new lane, for the data of a new load */
};

/* Begins a checkpoint, and writes nothing yet. The data must fit hf_lanes_capacity(). */
void hf_checkpoint_begin(struct hf_lanes *lanes, struct hf_checkpoint *checkpoint,
			 struct hf_shadow *shadow, const struct hf_run_record *record,
			 enum hf_checkpoint_kind kind);

/*
 * Writes one record unit, or flushes. Returns HF_MORE, or 0 once the checkpoint is durable, or an
 * error. After HF_MORE the caller may drop the checkpoint, and its words then stay pending.
 */
int hf_checkpoint_step(struct hf_lanes *lanes, struct hf_checkpoint *checkpoint);

/*
 * These allocate a whole shadow copy, or only its bitmap, for the sizes that the caller has set in
 * shadow->retained. They return 0 or -ENOMEM.
 */
int hf_shadow_alloc(struct hf_shadow *shadow);
int hf_shadow_alloc_pending(struct hf_shadow *shadow);
void hf_shadow_free(struct hf_shadow *shadow);

static inline void hf_shadow_set(struct hf_shadow *shadow, u32 index, u64 value)
{
	if (shadow->retained.image[index] == value)
		return;
	shadow->retained.image[index] = value;
	shadow->pending[index / 64] |= 1ull << index % 64;
	shadow->changed = true;
}

#endif
