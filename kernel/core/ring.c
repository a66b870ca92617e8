// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writing frames into the ring buffer, and taking them out. ring.h describes the ring. */
#include "host.h"
#include "ring.h"

/* Commits wait while the reader copies frames, so it takes only about this much at a time. */
#define BATCH_WORDS ((64u << 10) / HF_WORD)

static u64 *word_at(const struct hf_ring *ring, u32 at)
{
	return &ring->words[at & (ring->size - 1)];
}

/* Returns whether @words more fit into the open frame. If they do not, the ring has overflowed. */
static bool make_room(struct hf_ring *ring, u32 words)
{
	if (!ring->needs_resync &&
	    ring->end + words + HF_FRAME_TAIL_WORDS - ring->sent > ring->size) {
		ring->needs_resync = true;
		ring->overflows++;
	}
	return !ring->needs_resync;
}

void hf_ring_reset(struct hf_ring *ring)
{
	/* Going back to the start keeps a ring that is seldom full within a few cache lines. */
	ring->sent = 0;
	ring->written = 0;
	ring->needs_resync = false;
}

void hf_ring_open_frame(struct hf_ring *ring)
{
	ring->end = ring->written + HF_FRAME_HEAD_WORDS;
	ring->next = ~0u;
	make_room(ring, 0);
}

void hf_ring_put_word(struct hf_ring *ring, u64 word)
{
	if (make_room(ring, 1))
		*word_at(ring, ring->end++) = word;
}

void hf_ring_put_records(struct hf_ring *ring, u32 first, u64 mask, const u64 *values)
{
	/* Each word that does not follow its neighbour starts a record, and so needs a head. */
	u64 starts = mask & ~(mask << 1 | (ring->next == first));

	if (!make_room(ring, hweight64(mask) + hweight64(starts)))
		return;
	hf_for_each_bit(bit, mask) {
		u32 index = first + (u32)bit;

		if (index != ring->next) {
			ring->record = ring->end++;
			*word_at(ring, ring->record) = index;
		}
		*word_at(ring, ring->record) += HF_RUN_ONE;
		*word_at(ring, ring->end++) = values[bit];
		ring->next = index + 1;
	}
}

void hf_ring_close_frame(struct hf_ring *ring, enum hf_frame_kind kind, u64 commits, s64 clock)
{
	const union hf_frame_head head = { {
		.magic = HF_FRAME_MAGIC,
		.version = HF_FRAME_VERSION,
		.kind = (u8)kind,
		.words = ring->end + HF_FRAME_TAIL_WORDS - ring->written,
		.commits = commits,
		.clock = clock,
	} };

	if (ring->needs_resync)
		return;
	for (u32 i = 0; i < HF_FRAME_HEAD_WORDS; i++)
		*word_at(ring, ring->written + i) = head.raw[i];
	ring->written += head.frame.words;
}

u32 hf_ring_peek(const struct hf_ring *ring, u32 room)
{
	u32 count = 0;

	while (count < hf_ring_backlog(ring) && count < BATCH_WORDS) {
		const union hf_frame_head head = { .raw = { *word_at(ring, ring->sent + count) } };

		if (head.frame.words > room - count)
			break;
		count += head.frame.words;
	}
	return count;
}

void hf_ring_take(struct hf_ring *ring, u64 *to, u32 count)
{
	u32 first = (u32)hf_min(count, ring->size - (ring->sent & (ring->size - 1)));

	HF_ASSERT(count <= hf_ring_backlog(ring));
	memcpy(to, word_at(ring, ring->sent), first * sizeof(*to));
	memcpy(to + first, ring->words, (count - first) * sizeof(*to));
	ring->sent += count;
	if (ring->sent == ring->written)
		hf_ring_reset(ring);
}
