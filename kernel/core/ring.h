/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The leader's ring. Commits write frames at one pointer and the reader takes them at the other,
 * both under the memory lock. Serial numbers and checksums are the reader's work, so a scan pays
 * only for one more store of each word that it changed.
 *
 * A frame that finds no room *breaks* the ring: nothing more goes in until the reader has started
 * the stream again. No commit ever waits for room.
 */
#ifndef HF_CORE_RING_H
#define HF_CORE_RING_H

#include "frame.h"

/* The pointers count words, and run on past the ring's size. */
struct hf_ring {
	u64 *words;
	u32 size; /* in words; a power of two */
	u32 sent;
	u32 written; /* the end of the last whole frame */
	bool needs_resync;
	u64 overflows;

	/* The frame that is being written. */
	u32 end;
	u32 record; /* where the head of its last record is */
	u32 next; /* the index that would continue that */
};

static inline u32 hf_ring_backlog(const struct hf_ring *ring)
{
	return ring->written - ring->sent;
}

/* Empties it, and mends it. */
void hf_ring_reset(struct hf_ring *ring);

void hf_ring_open_frame(struct hf_ring *ring);
void hf_ring_put_word(struct hf_ring *ring, u64 word);
/* Records the words of @values, which start at index @first, that have a bit in @mask. */
void hf_ring_put_records(struct hf_ring *ring, u32 first, u64 mask, const u64 *values);
void hf_ring_close_frame(struct hf_ring *ring, enum hf_frame_kind kind, u64 commits, s64 clock);

/* How many words the next whole frames have that fit into @room. It may leave some. */
u32 hf_ring_peek(const struct hf_ring *ring, u32 room);
void hf_ring_take(struct hf_ring *ring, u64 *to, u32 count);

#endif
