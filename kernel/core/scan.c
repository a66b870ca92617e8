// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The scan path: HF_IOC_BEGIN, _COMMIT, _END and _ROLLBACK, in the task's own thread. Each step
 * first asks the watchdog, under the state lock, and then moves the data, under the memory lock.
 * Nothing here may allocate or log.
 */
#include "ioctl.h"

/* Returns the task's memory, or NULL if a load has replaced it since the watchdog's check. */
static struct hf_memory *memory_of(struct hf_core *core, const struct hf_scan_args *args)
{
	struct hf_memory *memory = core->memory;

	hf_assert_held(core, HF_LOCK_MEMORY);
	return memory && memory->generation == args->generation ? memory : NULL;
}

/* Outside RUN, unlocking also wakes the supervisor, which may be waiting for this scan. */
static void unlock_state(struct hf_core *core)
{
	bool running = core->supervisor.state == HF_STATE_RUN;

	hf_assert_held(core, HF_LOCK_STATE);
	hf_host_unlock_state(core);
	if (!running)
		hf_host_kick(core);
}

static int begin(struct hf_core *core, const struct hf_scan_args *args)
{
	struct hf_memory *memory;
	int err;

	hf_host_lock_state(core);
	err = hf_watchdog_begin(&core->supervisor, args, hf_host_now());
	hf_host_unlock_state(core);
	if (err)
		return err;

	hf_host_lock_memory(core);
	memory = memory_of(core, args);
	if (memory)
		hf_memory_begin(memory, args->task);
	hf_host_unlock_memory(core);
	return memory ? 0 : -ESTALE;
}

static int commit_locked(struct hf_core *core, struct hf_memory *memory, struct hf_scan_args *args)
{
	struct hf_task_counters *counters = &core->supervisor.tasks[args->task].counters;
	struct hf_view *view = memory->views[args->task];
	int err;

	/* This happens only if two threads act for one task, and one is still in BEGIN. */
	if (!view->scanning)
		hf_memory_begin(memory, args->task);

	hf_core_open_frame(core);
	hf_memory_commit(core, memory, args->task);
	view->scanning = false;
	if (args->clock > memory->clock)
		memory->clock = args->clock;
	hf_core_close_frame(core, HF_FRAME_COMMIT);
	err = hf_core_journal_commit(core, memory);
	args->triggered = hf_memory_triggered(memory);

	hf_host_lock_state(core);
	core->supervisor.commits = memory->commits;
	counters->write_faults = view->write_faults;
	counters->pages_compared = view->pages_compared;
	counters->words_changed = view->words_changed;
	err = hf_watchdog_committed(&core->supervisor, args, hf_host_now(), err);
	unlock_state(core);
	return err;
}

static int commit(struct hf_core *core, struct hf_scan_args *args)
{
	struct hf_memory *memory;
	int err;

	hf_host_lock_state(core);
	err = hf_watchdog_commit(&core->supervisor, args, hf_host_now());
	hf_host_unlock_state(core);
	if (err)
		return err;

	hf_host_lock_memory(core);
	memory = memory_of(core, args);
	err = memory ? commit_locked(core, memory, args) : -ESTALE;
	hf_host_unlock_memory(core);
	return err;
}

static int end(struct hf_core *core, const struct hf_scan_args *args)
{
	int err;

	hf_host_lock_state(core);
	err = hf_watchdog_end(&core->supervisor, args, hf_host_now());
	unlock_state(core);
	return err;
}

/* The watchdog is told first, so that a stop does not wait for the view to be restored. */
static int rollback(struct hf_core *core, const struct hf_scan_args *args)
{
	struct hf_memory *memory;
	int err;

	hf_host_lock_state(core);
	err = hf_watchdog_rollback(&core->supervisor, args, hf_host_now());
	unlock_state(core);
	if (err && err != -ECANCELED)
		return err;

	hf_host_lock_memory(core);
	memory = memory_of(core, args);
	if (memory) {
		hf_memory_rollback(memory, args->task);
		memory->views[args->task]->scanning = !err && args->flags & HF_ROLLBACK_RETRY;
	}
	hf_host_unlock_memory(core);
	return memory ? err : -ESTALE;
}

int hf_ioctl_scan(struct hf_core *core, u32 command, struct hf_scan_args *args)
{
	u32 flags = args->flags;

	if (args->reserved[0] | args->reserved[1] | args->reserved[2])
		return -EINVAL;
	switch (command) {
	case HF_IOC_BEGIN:
		return flags ? -EINVAL : begin(core, args);
	case HF_IOC_COMMIT:
		return flags & ~HF_COMMIT_END ? -EINVAL : commit(core, args);
	case HF_IOC_END:
		return flags ? -EINVAL : end(core, args);
	default:
		if (flags && flags != HF_ROLLBACK_RETRY && flags != HF_ROLLBACK_TRAP)
			return -EINVAL;
		return rollback(core, args);
	}
}
