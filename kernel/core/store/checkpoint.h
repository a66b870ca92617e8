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
struct hf_mirror {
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
struct hf_saving {
	struct hf_mirror *mirror;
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
struct hf_checkpoint_facts {
	s64 date;
	struct hf_run_record record;
};

/* In words, for the description and the image together. */
u32 hf_lanes_capacity(const struct hf_volume *volume);

/* Damage is no error: it shows in retained->state. Writes nothing. Returns 0, -ENOMEM or -EIO. */
int hf_lanes_recover(struct hf_lanes *lanes, struct hf_volume *volume, struct hf_retained *retained,
		     struct hf_checkpoint_facts *facts);

enum hf_saving_kind {
	HF_SAVING_ROUTINE, /* takes the next lane if it would leave too little of this one */
	HF_SAVING_URGENT, /* may use the room that was kept for it */
	HF_SAVING_FULL, /* for a mirror that the lane has never seen */
};

/* The mirror fits the capacity. Writes nothing yet. */
void hf_saving_begin(struct hf_lanes *lanes, struct hf_saving *saving, struct hf_mirror *mirror,
		     const struct hf_run_record *record, enum hf_saving_kind kind);

/*
 * Writes one record unit, or flushes. Returns HF_MORE, 0 once the checkpoint is durable, or an
 * error. After HF_MORE it may simply be dropped: the mirror's words stay pending.
 */
int hf_saving_step(struct hf_lanes *lanes, struct hf_saving *saving);

/* With its sizes set. Returns 0 or -ENOMEM. */
int hf_mirror_alloc(struct hf_mirror *mirror);
void hf_mirror_free(struct hf_mirror *mirror);

static inline void hf_mirror_set(struct hf_mirror *mirror, u32 index, u64 value)
{
	if (mirror->retained.image[index] == value)
		return;
	mirror->retained.image[index] = value;
	mirror->pending[index / 64] |= 1ull << index % 64;
	mirror->changed = true;
}

#endif
