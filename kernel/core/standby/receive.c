// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The follower's side. Whatever can refuse a frame does so before a word of it is applied. */
#include "../ioctl.h"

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

/* Memory lock held. */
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

/* Memory lock held. */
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

/* Where the frame goes: into *@copy, which may be new, or with NULL into the data memory. */
static int find_target(struct hf_core *core, const struct hf_parsed_frame *frame, u64 **copy)
{
	const struct hf_mirror *mirror = &core->mirror;

	*copy = mirror->copy;
	if (frame->head.kind == HF_FRAME_BEGIN) {
		*copy = hf_host_alloc(frame->size);
		return *copy ? 0 : -ENOMEM;
	}
	if (frame->head.kind != HF_FRAME_SWITCH || *copy)
		return 0;
	/* Only frames change a follower's memory, so this needs no other lock. */
	*copy = hf_host_alloc(mirror->size);
	if (!*copy)
		return -ENOMEM;
	memcpy(*copy, core->memory->saved, mirror->size);
	return 0;
}

static int apply(struct hf_core *core, const struct hf_parsed_frame *frame)
{
	struct hf_mirror *mirror = &core->mirror;
	u64 *old = mirror->copy, *copy;
	int err = check_sequence(mirror, frame);

	if (!err)
		err = find_target(core, frame, &copy);
	if (err)
		return err;
	if (copy)
		put_into_copy(copy, frame);
	else if (hf_core_expect_frames(core))
		hf_store_sync(core); /* only when the power has failed and come back */

	hf_host_lock_memory(core);
	if (!copy)
		err = hf_core_is_going_down(core) ? -ESHUTDOWN : commit(core, frame);
	if (!err)
		advance(mirror, frame, copy);
	/* The memory has that commit and the journal may not, so it is nobody's copy any more. */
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

	if (!hf_mirror_follows(&core->mirror))
		return -EPROTO;
	do {
		err = hf_frame_parse(words + done, count - done, &frame);
		if (!err)
			err = apply(core, &frame);
		if (!err)
			done += frame.head.words;
	} while (!err && done < count);
	/* The next call would only say that the frame is out of turn. */
	return done && err != -EIO ? (long)done * (long)HF_WORD : err;
}

long hf_core_write(struct hf_core *core, u64 from, size_t size)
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
