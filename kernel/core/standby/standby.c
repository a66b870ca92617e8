// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Changing the device's role among alone, leading and following, and the hooks through which a load
 * reaches mirroring. send.c has the leader's work, and receive.c the follower's.
 */
#include "internal.h"
#include "standby.h"

/* Replaces the whole state with @next, and frees the buffers that it does not take over. */
static void set_role(struct hf_core *core, const struct hf_mirror *next)
{
	struct hf_mirror old;

	hf_assert_held(core, HF_LOCK_ADMIN);
	hf_host_lock_memory(core);
	old = *core->mirror;
	*core->mirror = *next;
	core->ring = next->state == HF_MIRROR_LEADING ? &core->mirror->ring : NULL;
	core->following = next->state >= HF_MIRROR_WAITING;
	hf_host_unlock_memory(core);
	if (!core->following) {
		hf_host_lock_state(core);
		hf_supervisor_record_following_ended(&core->supervisor);
		hf_host_unlock_state(core);
	}
	hf_host_free(old.ring.words);
	if (old.copy != next->copy)
		hf_host_free(old.copy);
}

void hf_mirror_leave(struct hf_core *core)
{
	set_role(core, &(struct hf_mirror){ .state = HF_MIRROR_ALONE });
}

static int lead(struct hf_core *core, u32 size)
{
	struct hf_mirror next = {
		.state = HF_MIRROR_LEADING,
		/* A random start keeps an earlier stream's frames from fitting this one. */
		.serial = hf_host_random(),
		.ring = { .size = size / HF_WORD, .needs_resync = true },
	};

	if (size < HF_MIN_RING || size > HF_MAX_RING || size & (size - 1))
		return -EINVAL;
	next.ring.words = hf_host_alloc(size);
	if (!next.ring.words)
		return -ENOMEM;
	set_role(core, &next);
	hf_host_wake_reader(core);
	return 0;
}

static int follow(struct hf_core *core)
{
	struct hf_mirror next = { .state = HF_MIRROR_WAITING };
	enum hf_mirror_state state = core->mirror->state;

	if (hf_core_is_live(core) || core->change)
		return -EBUSY;
	/* A complete copy stays usable until a new stream begins. */
	if (state == HF_MIRROR_COPIED || state == HF_MIRROR_FOLLOWING)
		next = *core->mirror;
	next.in_stream = false;
	set_role(core, &next);
	return 0;
}

u64 *hf_mirror_memory_replaced(struct hf_core *core, bool by_copy)
{
	struct hf_mirror *mirror = core->mirror;
	u64 *copy = mirror->copy;

	hf_assert_held(core, HF_LOCK_ADMIN);
	hf_assert_held(core, HF_LOCK_MEMORY);
	if (mirror->state == HF_MIRROR_LEADING) {
		mirror->ring.needs_resync = true;
		hf_host_wake_reader(core);
	} else if (core->following) {
		mirror->state = by_copy ? HF_MIRROR_FOLLOWING : HF_MIRROR_WAITING;
		mirror->in_stream &= by_copy;
		mirror->copy = NULL;
	}
	return copy;
}

static int change_role(struct hf_core *core, const struct hf_mirror_args *args)
{
	int err = 0;

	hf_host_lock_admin(core);
	if (args->op == HF_MIRROR_LEAD)
		err = lead(core, args->ring_size);
	else if (args->op == HF_MIRROR_FOLLOW)
		err = follow(core);
	else
		hf_mirror_leave(core);
	hf_host_unlock_admin(core);
	return err;
}

int hf_mirror_ioctl(struct hf_core *core, struct hf_mirror_args *args)
{
	const struct hf_mirror *mirror = core->mirror;
	int err;

	if (args->op > HF_MIRROR_FOLLOW || !hf_is_zero(args->reserved, sizeof(args->reserved)))
		return -EINVAL;
	err = args->op == HF_MIRROR_ASK ? 0 : change_role(core, args);
	if (err)
		return err;

	hf_host_lock_memory(core);
	args->state = mirror->state;
	args->backlog = hf_ring_backlog(&mirror->ring) * HF_WORD;
	args->copy = mirror->copy_serial;
	args->tag = mirror->tag;
	args->commits = mirror->commits;
	args->clock = core->memory ? core->memory->clock : 0;
	args->overflows = mirror->ring.overflows;
	hf_host_unlock_memory(core);
	return 0;
}

static const u64 *find_copy(struct hf_core *core, const struct hf_load *args, s64 *clock)
{
	const struct hf_mirror *mirror = core->mirror;

	hf_assert_held(core, HF_LOCK_ADMIN);
	if (mirror->state != HF_MIRROR_COPIED || mirror->size != args->size ||
	    mirror->tag != args->tag)
		return NULL;
	*clock = mirror->clock;
	return mirror->copy;
}

static const struct hf_mirror_ops mirror_ops = {
	.find_copy = find_copy,
	.memory_replaced = hf_mirror_memory_replaced,
};

int hf_mirror_create(struct hf_core *core)
{
	core->mirror = hf_host_alloc(sizeof(*core->mirror));
	core->mirror_ops = &mirror_ops;
	return core->mirror ? 0 : -ENOMEM;
}

void hf_mirror_destroy(struct hf_core *core)
{
	HF_ASSERT(!core->ring && !core->following);
	hf_host_free(core->mirror);
}
