/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Retained data on a disk.
 *
 * A lane holds one full checkpoint, and after it checkpoints of only the words that changed. Each
 * is written once and flushed, and nothing is written over until every other lane has had its turn.
 * A lane is given up while it still has room for the largest possible change, so the power-fail
 * save never has to wait for room to be made. Objects cannot use the lanes, however full the store
 * is.
 */
#ifndef HF_CORE_CHECKPOINT_H
#define HF_CORE_CHECKPOINT_H

#include "../journal.h"
#include "volume.h"

/* Retained data, and which words of it the lane does not have yet. */
struct hf_shadow {
	struct hf_retained retained;
	u64 *pending; /* a bit for each word of the image */
	bool changed; /* any is set */
};

struct hf_lanes {
	struct hf_volume *volume;
	u64 highest; /* generation, whole or not */
	u32 lane; /* the one that recovery would use, which is never written over */
	u32 spare; /* the one that the last full checkpoint went to, whole or not */
	/* Nothing may be added to it: it is from before a restart, or a write has failed. */
	bool closed;
	u32 next_block; /* within it */
	union hf_checkpoint_header last;
};

/* A checkpoint in progress. The mirror must not change meanwhile. */
struct hf_checkpoint {
	struct hf_shadow *shadow;
	union hf_checkpoint_header header;
	u32 lane;
	u32 block; /* within the lane */
	u32 words; /* written, the header's included */
	u64 sum;
	u32 next; /* in the image */
	u32 run_left;
	bool urgent;
};

/* What the newest checkpoint says, beside the data. */
struct hf_checkpoint_info {
	s64 date;
	struct hf_run_record record;
};

/* In words, for the description and the image together. */
u32 hf_lanes_capacity(const struct hf_volume *volume);

/* Damage is no error: it shows in retained->state. Writes nothing. Returns 0, -ENOMEM or -EIO. */
int hf_lanes_recover(struct hf_lanes *lanes, struct hf_volume *volume, struct hf_retained *retained,
		     struct hf_checkpoint_info *info);

enum hf_checkpoint_kind {
	HF_CHECKPOINT_ROUTINE, /* takes the next lane if it would leave too little of this one */
	HF_CHECKPOINT_URGENT, /* may use the room that was kept for it */
	HF_CHECKPOINT_FULL, /* for a mirror that the lane has never seen */
};

/* The mirror fits the capacity. Writes nothing yet. */
void hf_checkpoint_begin(struct hf_lanes *lanes, struct hf_checkpoint *checkpoint,
			 struct hf_shadow *shadow, const struct hf_run_record *record,
			 enum hf_checkpoint_kind kind);

/*
 * Writes one record unit, or flushes. Returns HF_MORE, 0 once the checkpoint is durable, or an
 * error. After HF_MORE it may simply be dropped: the mirror's words stay pending.
 */
int hf_checkpoint_step(struct hf_lanes *lanes, struct hf_checkpoint *checkpoint);

/* With its sizes set. Returns 0 or -ENOMEM. */
int hf_shadow_alloc(struct hf_shadow *shadow);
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
