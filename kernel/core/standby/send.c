// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The leader's side of mirroring: the owner's read(), which takes frames from the ring.
 *
 * A stream starts with a full copy of the memory, which needs no snapshot. Each page enters the
 * ring as it stands between two commits, and in order with them. Whoever applies all the frames in
 * turn thus ends with the leader's state. The reader makes the copy, a little with each read, so
 * the copy goes no faster than the link takes it.
 */
#include "internal.h"
#include "standby.h"

/*
 * For a full copy, one read examines at most COPY_BUDGET bytes of the memory, and adds no more
 * pages once COPY_BACKLOG words are waiting in the ring.
 */
#define COPY_BUDGET  (1u << 20)
#define COPY_BACKLOG ((16u << 10) / HF_WORD)

static void begin_copy(struct hf_mirror *mirror, const struct hf_memory *memory)
{
	struct hf_ring *ring = &mirror->ring;

	hf_ring_reset(ring);
	hf_ring_open_frame(ring);
	hf_ring_put_word(ring, memory->tag);
	hf_ring_put_word(ring, memory->size);
	hf_ring_close_frame(ring, HF_FRAME_BEGIN, memory->commits, memory->clock);
	mirror->copy_serial = mirror->serial;
	mirror->next_page = 0;
}

/* Puts the page's non-zero words into the ring. A page of zeros needs no frame. */
static void copy_page(struct hf_ring *ring, const struct hf_memory *memory, u32 page)
{
	u32 first = page * hf_page_words(memory), end = first + hf_page_words(memory);

	hf_ring_open_frame(ring);
	for (; first < end; first += HF_CHUNK_WORDS) {
		u64 mask = 0;

		for (u32 bit = 0; bit < HF_CHUNK_WORDS; bit++)
			mask |= (u64)(memory->saved[first + bit] != 0) << bit;
		if (mask)
			hf_ring_put_records(ring, first, mask, memory->saved + first);
	}
	if (ring->next != ~0u)
		hf_ring_close_frame(ring, HF_FRAME_PAGE, memory->commits, memory->clock);
}

static bool is_leading(const struct hf_core *core)
{
	return core->mirror->state == HF_MIRROR_LEADING && core->memory;
}

/* Advances the full copy. Returns the bytes examined, or 0 if this read is to do no more. */
static u32 copy_step(struct hf_core *core, bool first)
{
	struct hf_mirror *mirror = core->mirror;
	const struct hf_memory *memory = core->memory;
	struct hf_ring *ring = &mirror->ring;

	hf_assert_held(core, HF_LOCK_MEMORY);
	if (!is_leading(core))
		return 0;
	if (ring->needs_resync)
		begin_copy(mirror, memory);
	/* A read's first page has a higher limit, so that commits cannot starve the copy. */
	if (mirror->next_page == HF_NO_PAGE ||
	    hf_ring_backlog(ring) > (first ? ring->size / 4 : COPY_BACKLOG))
		return 0;
	if (mirror->next_page < memory->page_count) {
		copy_page(ring, memory, mirror->next_page++);
		return hf_page_size(memory);
	}
	hf_ring_open_frame(ring);
	hf_ring_close_frame(ring, HF_FRAME_END, memory->commits, memory->clock);
	mirror->next_page = HF_NO_PAGE;
	return 0;
}

static bool has_frames(const struct hf_core *core)
{
	const struct hf_mirror *mirror = core->mirror;

	return is_leading(core) && (mirror->ring.needs_resync || mirror->next_page != HF_NO_PAGE ||
				    hf_ring_backlog(&mirror->ring));
}

bool hf_mirror_has_frames(struct hf_core *core)
{
	bool has;

	hf_host_lock_memory(core);
	has = has_frames(core);
	hf_host_unlock_memory(core);
	return has;
}

/* Returns how many words a read with @room can take, or a negative errno that says why none. */
static long readable_words(struct hf_core *core, u32 room)
{
	const struct hf_ring *ring = &core->mirror->ring;
	u32 count;

	hf_assert_held(core, HF_LOCK_MEMORY);
	if (core->mirror->state != HF_MIRROR_LEADING)
		return -EPROTO;
	if (ring->needs_resync || !hf_ring_backlog(ring))
		return -EAGAIN;
	count = hf_ring_peek(ring, room);
	return count ? (long)count : -EMSGSIZE;
}

/* Advances the full copy, with the lock held for a page at a time, and returns readable_words(). */
static long prepare(struct hf_core *core, u32 room)
{
	u32 examined = 0, step;
	long count = 0;

	do {
		hf_host_lock_memory(core);
		step = examined < COPY_BUDGET ? copy_step(core, !examined) : 0;
		if (!step)
			count = readable_words(core, room);
		hf_host_unlock_memory(core);
		examined += step;
	} while (step);
	return count;
}

/*
 * Takes frames out of the ring, and numbers them. It measures again, since the lock was dropped to
 * allocate @frames.
 */
static long take(struct hf_core *core, u64 *frames, u32 room)
{
	struct hf_mirror *mirror = core->mirror;
	long count;

	hf_host_lock_memory(core);
	count = readable_words(core, room);
	if (count > 0)
		hf_ring_take(&mirror->ring, frames, (u32)count);
	for (long at = 0; at < count;) {
		const union hf_frame_head head = { .raw = { frames[at] } };

		frames[at + offsetof(struct hf_frame, serial) / HF_WORD] = mirror->serial++;
		at += head.frame.words;
	}
	hf_host_unlock_memory(core);
	return count == -EMSGSIZE ? -EAGAIN : count;
}

long hf_mirror_read(struct hf_core *core, u64 to, size_t size)
{
	long count = prepare(core, (u32)hf_min(size, HF_MAX_RING) / HF_WORD);
	u64 *frames;

	if (count < 0)
		return count;
	frames = hf_host_alloc((size_t)count * HF_WORD);
	count = frames ? take(core, frames, (u32)count) : -ENOMEM;
	for (long at = 0; at < count;)
		at += hf_frame_seal(frames + at);
	if (count > 0 && hf_host_copy_out(to, frames, (size_t)count * HF_WORD))
		count = -EFAULT;
	hf_host_free(frames);
	return count < 0 ? count : count * (long)HF_WORD;
}
