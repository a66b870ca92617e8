/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The ring buffer that takes a frame for each commit, on its way to the standby. Commits write
 * frames at one position and the reader takes them at another. The reader adds the serial numbers
 * and the checksums, so a scan pays only for one more store of each word that it changed.
 *
 * No commit ever waits for room. When a frame does not fit, nothing more goes in until the reader
 * has reset the ring and started the stream again with a full copy.
 *
 * A committing thread writes and the owner's read() reads, each with the memory lock held. No
 * function allocates. Whoever set up the ring owns its words.
 */
#ifndef HF_CORE_RING_H
#define HF_CORE_RING_H

#include "frame.h"

/* The positions count words. They run on past the ring's size, and are masked when used. */
struct hf_ring {
	u64 *words;
	u32 size; /* in words; a power of two */
	u32 sent; /* where the reader takes the next frame */
	u32 written; /* the end of the last whole frame */
	bool needs_resync; /* frames are missing, so none goes in until the ring is reset */
	u64 overflows; /* how often a frame did not fit */

	/* These describe the frame that is being written. */
	u32 end; /* where its next word goes */
	u32 record; /* where the head of its last record is */
	u32 next; /* the index of the word that would continue that record */
};

/* Returns how many words of whole frames are waiting for the reader. */
static inline u32 hf_ring_backlog(const struct hf_ring *ring)
{
	return ring->written - ring->sent;
}

/* Empties the ring, and lets frames go in again. */
void hf_ring_reset(struct hf_ring *ring);

/* The reader sees nothing of a frame until it is closed. One that is never closed is dropped. */
void hf_ring_open_frame(struct hf_ring *ring);
void hf_ring_put_word(struct hf_ring *ring, u64 word);
/* Adds each word of @values that has a bit in @mask. values[0] is word @first of the memory. */
void hf_ring_put_records(struct hf_ring *ring, u32 first, u64 mask, const u64 *values);
void hf_ring_close_frame(struct hf_ring *ring, enum hf_frame_kind kind, u64 commits, s64 clock);

/* Returns the length in words of the next few whole frames, which is at most @room. */
u32 hf_ring_peek(const struct hf_ring *ring, u32 room);
/* Moves @count words, as hf_ring_peek() gave it, out of the ring. */
void hf_ring_take(struct hf_ring *ring, u64 *to, u32 count);

#endif
