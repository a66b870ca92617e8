// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Taking a part in a pair, and giving it up. */
#include "../ioctl.h"

static void become(struct hf_core *core, const struct hf_standby *next)
{
	struct hf_standby old;

	hf_host_lock_memory(core);
	old = core->standby;
	core->standby = *next;
	hf_host_unlock_memory(core);
	if (!hf_mirror_follows(next)) {
		hf_host_lock_state(core);
		hf_supervisor_return_run(&core->supervisor);
		hf_host_unlock_state(core);
	}
	hf_host_free(old.ring.words);
	if (old.copy != next->copy)
		hf_host_free(old.copy);
}

bool hf_mirror_expect_commits(struct hf_core *core)
{
	struct hf_supervisor *sup = &core->supervisor;
	bool news;

	if (!hf_core_has_checkpoints(core))
		return false;
	hf_host_lock_state(core);
	news = !sup->borrowed;
	hf_supervisor_borrow_run(sup);
	news = news && sup->borrowed;
	hf_host_unlock_state(core);
	return news;
}

void hf_mirror_leave(struct hf_core *core)
{
	become(core, &(struct hf_standby){ .state = HF_MIRROR_ALONE });
}

static int lead(struct hf_core *core, u32 size)
{
	struct hf_standby next = {
		.state = HF_MIRROR_LEADING,
		/* So that no frame of an earlier stream fits into this one. */
		.serial = hf_host_random(),
		.ring = { .size = size / HF_WORD, .broken = true },
	};

	if (size < HF_MIN_RING || size > HF_MAX_RING || size & (size - 1))
		return -EINVAL;
	next.ring.words = hf_host_alloc(size);
	if (!next.ring.words)
		return -ENOMEM;
	become(core, &next);
	hf_host_wake_reader(core);
	return 0;
}

static int follow(struct hf_core *core)
{
	struct hf_standby next = { .state = HF_MIRROR_WAITING };
	enum hf_mirror_state state = core->standby.state;

	if (hf_call_is_live(core) || core->change)
		return -EBUSY;
	if (state == HF_MIRROR_COPIED || state == HF_MIRROR_FOLLOWING)
		next = core->standby;
	next.in_stream = false;
	become(core, &next);
	return 0;
}

u64 *hf_mirror_replaced(struct hf_core *core, bool by_copy)
{
	struct hf_standby *standby = &core->standby;
	u64 *copy = standby->copy;

	if (standby->state == HF_MIRROR_LEADING) {
		standby->ring.broken = true;
		hf_host_wake_reader(core);
	} else if (hf_mirror_follows(standby)) {
		standby->state = by_copy ? HF_MIRROR_FOLLOWING : HF_MIRROR_WAITING;
		standby->in_stream &= by_copy;
		standby->copy = NULL;
	}
	return copy;
}

static int change_part(struct hf_core *core, const struct hf_mirror_args *args)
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

int hf_call_mirror(struct hf_core *core, struct hf_mirror_args *args)
{
	const struct hf_standby *standby = &core->standby;
	int err;

	if (args->op > HF_MIRROR_FOLLOW || !hf_is_zero(args->reserved, sizeof(args->reserved)))
		return -EINVAL;
	err = args->op == HF_MIRROR_ASK ? 0 : change_part(core, args);
	if (err)
		return err;

	hf_host_lock_memory(core);
	args->state = standby->state;
	args->backlog = hf_ring_backlog(&standby->ring) * HF_WORD;
	args->copy = standby->copy_serial;
	args->tag = standby->tag;
	args->commits = standby->commits;
	args->clock = core->memory ? core->memory->clock : 0;
	args->overflows = standby->ring.overflows;
	hf_host_unlock_memory(core);
	return 0;
}
