// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Putting the core, the store and mirroring together, and dispatching each ioctl to the one that
 * handles it. This is also where the caller's right to an ioctl is checked, and its argument copied
 * in and out.
 */
#include "../ioctl.h"
#include "api.h"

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

int hf_core_init(struct hf_core *core, const struct hf_board *board)
{
	int err = hf_core_setup(core, board);

	if (!err)
		err = hf_store_create(core);
	return err ? err : hf_mirror_create(core);
}

void hf_core_destroy(struct hf_core *core)
{
	HF_ASSERT(!core->memory && !core->change);
	hf_mirror_destroy(core);
	hf_store_destroy(core);
	hf_retained_free(&core->retained);
}

/* The journal is read again for each owner, so that none gets data that the medium has lost. */
int hf_core_start_open(struct hf_core *core)
{
	int err;

	hf_host_lock_admin(core);
	err = hf_core_read_journal(core);
	if (!err)
		hf_store_start_open(core);
	hf_host_unlock_admin(core);
	return err;
}

int hf_core_open(struct hf_core *core)
{
	int err = hf_core_start_open(core);

	return err ? err : hf_store_finish_open(core);
}

void hf_core_release(struct hf_core *core)
{
	hf_core_fault(core, HF_CAUSE_OWNER_GONE);
	hf_store_orphan_requests(core);

	hf_host_lock_admin(core);
	hf_mirror_leave(core);
	hf_ioctl_finish(core);
	hf_store_unload(core);
	hf_core_unload(core);
	hf_host_unlock_admin(core);
}

static int dispatch_locked(struct hf_core *core, u32 command, union argument *args)
{
	switch (command) {
	case HF_IOC_RECOVER:
		return hf_ioctl_recover(core, &args->recover);
	case HF_IOC_LOAD:
		return hf_ioctl_load(core, &args->load);
	case HF_IOC_ATTACH:
		return hf_ioctl_attach(core, &args->attach);
	case HF_IOC_PREPARE:
		return hf_ioctl_prepare(core, &args->load);
	case HF_IOC_CATCH_UP:
		return hf_ioctl_catch_up(core);
	case HF_IOC_SWITCH:
		return hf_ioctl_switch(core, &args->change);
	case HF_IOC_FINISH:
		return hf_ioctl_finish(core);
	case HF_IOC_CONFIRM:
		return hf_ioctl_confirm(core);
	default:
		return hf_ioctl_control(core, &args->control);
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
	/*
	 * A stop or a sign of life must not wait for the admin lock, which a long read may hold. A
	 * start needs that lock, so that no load is in progress.
	 */
	if (command == HF_IOC_CONTROL && args->control.op != HF_CONTROL_START)
		return hf_ioctl_control(core, &args->control);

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
	/* A call whose result could not be copied out must fail before it has any effect. */
	if (has_output && hf_host_copy_out(argument, &args, size))
		return -EFAULT;

	err = dispatch(core, command, &args);
	if (has_output && (!err || err == -ENOSPC) && hf_host_copy_out(argument, &args, size))
		return -EFAULT;
	return err;
}

/* The scan path copies its argument back only when there is a trigger to report. */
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

static int ioctl_outside_scan(struct hf_core *core, bool owner, u32 command, u64 argument)
{
	int err = owner ? hf_store_finish_open(core) : 0;

	if (err)
		return err;
	switch (command) {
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
		return hf_ioctl_info(core, argument);
	case HF_IOC_STORE_INFO:
		return hf_store_ioctl_info(core, argument);
	case HF_IOC_STATUS:
		return hf_ioctl_status(core, argument);
	default:
		return -ENOTTY;
	}
}

int hf_core_ioctl(struct hf_core *core, bool owner, u32 command, u64 argument)
{
	switch (command) {
	case HF_IOC_BEGIN:
	case HF_IOC_COMMIT:
	case HF_IOC_END:
	case HF_IOC_ROLLBACK:
		return owner ? scan(core, command, argument) : -EPERM;
	default:
		return ioctl_outside_scan(core, owner, command, argument);
	}
}
