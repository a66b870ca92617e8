// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The follower's side of mirroring: the owner's write(), which applies the leader's frames. Every
 * check that can refuse a frame comes before any word of it is applied.
 */
#include "internal.h"
#include "standby.h"

/* Checks that the frame is the next of its stream, and that it fits the leader's memory. */
static int check_sequence(const struct hf_mirror *mirror, const struct hf_parsed_frame *frame)
{
	enum hf_frame_kind kind = frame->head.kind;

	if (mirror->in_stream ? frame->head.serial != mirror->serial : kind != HF_FRAME_BEGIN)
		return -EILSEQ;
	if (kind == HF_FRAME_BEGIN)
		return 0;
	if ((kind == HF_FRAME_PAGE || kind == HF_FRAME_END) && mirror->state != HF_MIRROR_COPYING)
		return -EILSEQ;
	return frame->end_index > mirror->size / HF_WORD ? -ERANGE : 0;
}

static void put_into_copy(u64 *copy, const struct hf_parsed_frame *frame)
{
	for (const u64 *at = frame->records; at < frame->end; at += 1 + hf_run_count(*at))
		memcpy(copy + hf_run_index(*at), at + 1, hf_run_count(*at) * sizeof(*at));
}

/* Commits a frame to the data memory and the journal. The memory lock is held. */
static int commit(struct hf_core *core, const struct hf_parsed_frame *frame)
{
	struct hf_memory *memory = core->memory;
	int err;

	hf_memory_write_records(memory, frame->records, frame->end);
	memory->clock = frame->head.clock;
	err = hf_core_journal_commit(core, memory);
	hf_memory_triggered(memory);
	hf_host_lock_state(core);
	core->supervisor.commits = memory->commits;
	hf_host_unlock_state(core);
	return err;
}

/* Records that a frame has been applied, to @copy if that is set. The memory lock is held. */
static void advance(struct hf_mirror *mirror, const struct hf_parsed_frame *frame, u64 *copy)
{
	enum hf_frame_kind kind = frame->head.kind;

	if (kind == HF_FRAME_BEGIN) {
		mirror->state = HF_MIRROR_COPYING;
		mirror->in_stream = true;
		mirror->copy_serial = frame->head.serial;
		mirror->size = frame->size;
	} else if (kind == HF_FRAME_END || (copy && mirror->state == HF_MIRROR_FOLLOWING)) {
		mirror->state = HF_MIRROR_COPIED;
	}
	if (kind == HF_FRAME_BEGIN || kind == HF_FRAME_SWITCH)
		mirror->tag = frame->tag;
	mirror->copy = copy;
	mirror->serial = frame->head.serial + 1;
	mirror->commits = frame->head.commits;
	mirror->clock = frame->head.clock;
}

/*
 * Sets *@copy to the copy that the frame goes into, or to NULL if it goes into the data memory. A
 * BEGIN frame starts an empty copy, and a SWITCH frame starts one from the data memory.
 */
static int find_target(struct hf_core *core, const struct hf_parsed_frame *frame, u64 **copy)
{
	const struct hf_mirror *mirror = core->mirror;

	*copy = mirror->copy;
	if (frame->head.kind == HF_FRAME_BEGIN) {
		*copy = hf_host_alloc(frame->size);
		return *copy ? 0 : -ENOMEM;
	}
	if (frame->head.kind != HF_FRAME_SWITCH || *copy)
		return 0;
	/* Only frames change a follower's memory, so the admin lock is enough to read it. */
	*copy = hf_host_alloc(mirror->size);
	if (!*copy)
		return -ENOMEM;
	memcpy(*copy, core->memory->saved, mirror->size);
	return 0;
}

static int apply(struct hf_core *core, const struct hf_parsed_frame *frame)
{
	struct hf_mirror *mirror = core->mirror;
	u64 *old = mirror->copy, *copy;
	int err = check_sequence(mirror, frame);

	if (!err)
		err = find_target(core, frame, &copy);
	if (err)
		return err;
	/* The run record changes here only after the power has failed and returned. */
	if (copy)
		put_into_copy(copy, frame);
	else if (hf_core_expect_frames(core))
		core->store_ops->sync(core);

	hf_host_lock_memory(core);
	if (!copy)
		err = hf_core_is_going_down(core) ? -ESHUTDOWN : commit(core, frame);
	if (!err)
		advance(mirror, frame, copy);
	/* The journal may lack this commit, so the memory no longer counts as the leader's copy. */
	if (err == -EIO)
		hf_mirror_memory_replaced(core, false);
	hf_host_unlock_memory(core);
	if (old != copy)
		hf_host_free(old);
	return err;
}

static long apply_all(struct hf_core *core, const u64 *words, u32 count)
{
	struct hf_parsed_frame frame;
	u32 done = 0;
	int err;

	hf_assert_held(core, HF_LOCK_ADMIN);
	if (!core->following)
		return -EPROTO;
	do {
		err = hf_frame_parse(words + done, count - done, &frame);
		if (!err)
			err = apply(core, &frame);
		if (!err)
			done += frame.head.words;
	} while (!err && done < count);
	/* A journal failure is reported at once, since a second write() would only get -EILSEQ. */
	return done && err != -EIO ? (long)done * (long)HF_WORD : err;
}

long hf_mirror_write(struct hf_core *core, u64 from, size_t size)
{
	u64 *words;
	long ret;

	if (size > HF_MAX_RING)
		return -EINVAL;
	words = hf_host_alloc(size + HF_WORD);
	if (!words)
		return -ENOMEM;
	ret = hf_host_copy_in(words, from, size);
	if (!ret) {
		hf_host_lock_admin(core);
		ret = apply_all(core, words, (u32)(size / HF_WORD));
		hf_host_unlock_admin(core);
	}
	hf_host_free(words);
	return ret;
}
