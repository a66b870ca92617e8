// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The way in for every ioctl: who may call it, and moving its argument in and out. */
#include "../ioctl.h"

union argument {
	struct hf_recover recover;
	struct hf_load load;
	struct hf_control control;
	struct hf_access access;
	struct hf_attach attach;
	struct hf_switch change;
	struct hf_mirror_args mirror;
	struct hf_store_request request;
	struct hf_store_result result;
};

static int info(struct hf_core *core, u64 to)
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

static int store_info(struct hf_core *core, u64 to)
{
	struct hf_store_info out;

	hf_host_lock_state(core);
	out = core->store.info;
	hf_host_unlock_state(core);
	return hf_host_copy_out(to, &out, sizeof(out));
}

static int status(struct hf_core *core, u64 to)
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
 * With only checkpoints, the store must say that a run has begun before its first scan. Otherwise a
 * cut could lose scans, and the last checkpoint would still claim to miss nothing.
 */
static int start(struct hf_core *core, const struct hf_control *args)
{
	struct hf_supervisor *sup = &core->supervisor;
	struct hf_run_record before;
	bool record_first;
	int err;

	if (hf_mirror_follows(&core->mirror))
		return -EROFS;
	hf_host_lock_state(core);
	before = sup->record;
	record_first = hf_core_has_checkpoints(core) && core->memory && sup->state == HF_STATE_STOP;
	if (record_first)
		hf_supervisor_record_start(sup);
	hf_host_unlock_state(core);
	/* A checkpoint that fails is reported as such, and keeps no machine from running. */
	if (record_first)
		hf_store_sync(core);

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

static int attach(struct hf_core *core, const struct hf_attach *args)
{
	if (!core->memory || args->generation != core->memory->generation)
		return -ESTALE;
	if (args->task >= core->memory->task_count || args->reserved)
		return -EINVAL;
	return hf_host_attach(core, args->task, args->signal);
}

static int confirm(struct hf_core *core)
{
	hf_host_lock_state(core);
	core->supervisor.on_trial = false;
	hf_host_unlock_state(core);
	return 0;
}

static int dispatch_locked(struct hf_core *core, u32 command, union argument *args)
{
	switch (command) {
	case HF_IOC_RECOVER:
		return hf_ioctl_recover(core, &args->recover);
	case HF_IOC_LOAD:
		return hf_ioctl_load(core, &args->load);
	case HF_IOC_ATTACH:
		return attach(core, &args->attach);
	case HF_IOC_PREPARE:
		return hf_ioctl_prepare(core, &args->load);
	case HF_IOC_CATCH_UP:
		return hf_ioctl_catch_up(core);
	case HF_IOC_SWITCH:
		return hf_ioctl_switch(core, &args->change);
	case HF_IOC_FINISH:
		return hf_ioctl_finish(core);
	case HF_IOC_CONFIRM:
		return confirm(core);
	default:
		return start(core, &args->control);
	}
}

static int dispatch(struct hf_core *core, u32 command, union argument *args)
{
	int err;

	if (command == HF_IOC_READ)
		return hf_ioctl_read(core, &args->access);
	if (command == HF_IOC_WRITE)
		return hf_ioctl_write(core, &args->access);
	if (command == HF_IOC_MIRROR)
		return hf_mirror_ioctl(core, &args->mirror);
	if (command == HF_IOC_STORE_SUBMIT)
		return hf_store_ioctl_submit(core, &args->request);
	if (command == HF_IOC_STORE_COLLECT)
		return hf_store_ioctl_collect(core, &args->result);
	/* A stop or a sign of life must not queue behind a long read; a start must, for a load. */
	if (command == HF_IOC_CONTROL && args->control.op != HF_CONTROL_START)
		return control(core, &args->control);

	hf_host_lock_admin(core);
	err = dispatch_locked(core, command, args);
	hf_host_unlock_admin(core);
	return err;
}

static int copy_and_dispatch(struct hf_core *core, u32 command, u64 argument)
{
	bool has_output = _IOC_DIR(command) & _IOC_READ;
	size_t size = _IOC_SIZE(command);
	union argument args;
	int err;

	if (size > sizeof(args) || hf_host_copy_in(&args, argument, size))
		return -EFAULT;
	/* Find out beforehand if the answer has nowhere to go. */
	if (has_output && hf_host_copy_out(argument, &args, size))
		return -EFAULT;

	err = dispatch(core, command, &args);
	if (has_output && (!err || err == -ENOSPC) && hf_host_copy_out(argument, &args, size))
		return -EFAULT;
	return err;
}

static int scan(struct hf_core *core, u32 command, u64 argument)
{
	struct hf_scan_args args;
	u32 before;
	int err;

	if (hf_host_copy_in(&args, argument, sizeof(args)))
		return -EFAULT;
	before = args.triggered;
	err = hf_ioctl_scan(core, command, &args);
	if (!err && args.triggered != before)
		err = hf_host_copy_out(argument, &args, sizeof(args));
	return err;
}

int hf_core_ioctl(struct hf_core *core, bool owner, u32 command, u64 argument)
{
	switch (command) {
	case HF_IOC_BEGIN:
	case HF_IOC_COMMIT:
	case HF_IOC_END:
	case HF_IOC_ROLLBACK:
		return owner ? scan(core, command, argument) : -EPERM;
	case HF_IOC_RECOVER:
	case HF_IOC_LOAD:
	case HF_IOC_CONTROL:
	case HF_IOC_READ:
	case HF_IOC_WRITE:
	case HF_IOC_ATTACH:
	case HF_IOC_PREPARE:
	case HF_IOC_CATCH_UP:
	case HF_IOC_SWITCH:
	case HF_IOC_FINISH:
	case HF_IOC_CONFIRM:
	case HF_IOC_MIRROR:
	case HF_IOC_STORE_SUBMIT:
	case HF_IOC_STORE_COLLECT:
		return owner ? copy_and_dispatch(core, command, argument) : -EPERM;
	case HF_IOC_INFO:
		return info(core, argument);
	case HF_IOC_STORE_INFO:
		return store_info(core, argument);
	case HF_IOC_STATUS:
		return status(core, argument);
	default:
		return -ENOTTY;
	}
}
