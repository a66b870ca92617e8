// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The ioctls that report on the controller, and that start and stop it. */
#include "describe.h"
#include "ioctl.h"

int hf_ioctl_info(struct hf_core *core, u64 to)
{
	const struct hf_board *board = &core->board;
	struct hf_info out = {
		.abi_version = HF_ABI_VERSION,
		.page_size = 1u << board->page_shift,
		.features = board->features | (board->medium ? HF_FEATURE_JOURNAL : 0) |
			    (hf_core_has_checkpoints(core) ? HF_FEATURE_CHECKPOINTS : 0),
		.hold_up_ns = board->hold_up_ms * 1000000ull,
	};

	hf_host_lock_state(core);
	out.retain_capacity = core->retain_capacity;
	out.stop_ns = core->supervisor.stop_ns;
	hf_host_unlock_state(core);
	return hf_host_copy_out(to, &out, sizeof(out));
}

int hf_ioctl_status(struct hf_core *core, u64 to)
{
	struct hf_status *out = hf_host_alloc(sizeof(*out));
	int err;

	if (!out)
		return -ENOMEM;
	hf_core_status(core, out);
	err = hf_host_copy_out(to, out, sizeof(*out));
	hf_host_free(out);
	return err;
}

static int control_locked(struct hf_supervisor *sup, const struct hf_control *args)
{
	switch (args->op) {
	case HF_CONTROL_START:
		if (!hf_limit_is_valid(args->silence_ns))
			return -EINVAL;
		return hf_supervisor_start(sup, hf_host_now(), args->silence_ns);
	case HF_CONTROL_STOP:
		if (args->cause != HF_CAUSE_COMMAND && args->cause != HF_CAUSE_RESET &&
		    args->cause != HF_CAUSE_TERMINATE && args->cause != HF_CAUSE_STANDBY)
			return -EINVAL;
		hf_supervisor_stop(sup, hf_host_now(), args->cause);
		return 0;
	case HF_CONTROL_ALIVE:
		sup->alive_at = hf_host_now();
		return 0;
	case HF_CONTROL_ACKNOWLEDGE:
		hf_supervisor_acknowledge(sup);
		return 0;
	default:
		return -EINVAL;
	}
}

static int control(struct hf_core *core, const struct hf_control *args)
{
	int err;

	if (!hf_is_zero(args->reserved, sizeof(args->reserved)))
		return -EINVAL;
	hf_host_lock_state(core);
	err = control_locked(&core->supervisor, args);
	hf_host_unlock_state(core);
	if (!err && args->op != HF_CONTROL_ALIVE)
		hf_host_kick(core);
	return err;
}

/*
 * Without a journal, the store must say that a run has begun before the first scan. Otherwise a
 * power cut could lose scans, and the last checkpoint would still seem to hold the latest data.
 */
static int start(struct hf_core *core, const struct hf_control *args)
{
	struct hf_supervisor *sup = &core->supervisor;
	struct hf_run_record before;
	bool record_first;
	int err;

	hf_assert_held(core, HF_LOCK_ADMIN);
	if (core->following)
		return -EROFS;
	hf_host_lock_state(core);
	before = sup->record;
	record_first = hf_core_has_checkpoints(core) && core->memory && sup->state == HF_STATE_STOP;
	if (record_first)
		hf_supervisor_record_start(sup);
	hf_host_unlock_state(core);
	/* A failed checkpoint shows in the store's status, and does not prevent the start. */
	if (record_first)
		core->store_ops->sync(core);

	err = control(core, args);
	if (!err || !record_first)
		return err;
	hf_host_lock_state(core);
	sup->record.date = before.date;
	sup->record.cause = before.cause;
	sup->record.task = before.task;
	sup->record_changed = true;
	sup->start_recorded = false;
	hf_host_unlock_state(core);
	hf_host_kick(core);
	return err;
}

int hf_ioctl_control(struct hf_core *core, const struct hf_control *args)
{
	return args->op == HF_CONTROL_START ? start(core, args) : control(core, args);
}
