// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The tasks' side of the watchdog: the phases of a scan, and their deadlines. T1 limits the
 * program, and T2 the commit and the outputs. poll_limits() in supervisor.c acts when a deadline
 * passes.
 *
 * A scan only notes its deadline, and programs no timer. The supervisor never sleeps longer than
 * the shortest limit, so it sees every deadline in advance, and then sleeps exactly until it.
 *
 * A task that has been told to abandon its scan may be unable to run, for the very reason that made
 * it late. Each further T1 without a rollback uses up a retry, so the outputs go off at most
 * (retries + 1) * T1 after the start of a scan that makes no progress.
 */
#include "host.h"
#include "supervisor.h"
#include "tracepoints.h"

#define PHASE(name) (1u << HF_PHASE_##name)

/* Checks that the task exists in this load, and that its phase is in the mask @phases. */
static int check(const struct hf_supervisor *sup, const struct hf_scan_args *args, u32 phases)
{
	if (!sup->generation || args->generation != sup->generation)
		return -ESTALE;
	if (args->task >= sup->task_count)
		return -EINVAL;
	return phases >> sup->tasks[args->task].phase & 1 ? 0 : -EPROTO;
}

static void leave_scan(struct hf_supervisor *sup, u32 task, u64 now)
{
	sup->tasks[task].phase = HF_PHASE_IDLE;
	sup->to_abandon &= ~(1u << task);
	sup->alive_at = now;
	trace_holdfast_scan_end(task);
}

int hf_watchdog_begin(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now)
{
	int err = check(sup, args, PHASE(IDLE));
	struct hf_task_watchdog *watchdog;

	if (err)
		return err;
	if (sup->state != HF_STATE_RUN)
		return -ECANCELED;
	watchdog = &sup->tasks[args->task];
	watchdog->phase = HF_PHASE_PROGRAM;
	watchdog->deadline = now + watchdog->program_ns;
	watchdog->scan_overruns = 0;
	watchdog->counters.missed += args->missed;
	trace_holdfast_scan_begin(args->task, watchdog->counters.scans, args->due, args->missed,
				  args->beacon);
	return 0;
}

int hf_watchdog_commit(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now)
{
	int err = check(sup, args, PHASE(PROGRAM) | PHASE(ABANDON));
	struct hf_task_watchdog *watchdog;

	if (err)
		return err;
	watchdog = &sup->tasks[args->task];
	if (watchdog->phase == HF_PHASE_ABANDON)
		return -ETIME;
	watchdog->phase = HF_PHASE_COMMIT;
	watchdog->deadline = now + watchdog->commit_ns;
	trace_holdfast_scan_commit(args->task);
	return 0;
}

int hf_watchdog_committed(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now,
			  int result)
{
	struct hf_task_watchdog *watchdog = &sup->tasks[args->task];

	watchdog->counters.scans++;
	if (result)
		hf_supervisor_fault(sup, HF_CAUSE_STORAGE, args->task);
	else if (!hf_supervisor_is_live(sup))
		result = -ECANCELED;

	if (result || args->flags & HF_COMMIT_END)
		leave_scan(sup, args->task, now);
	else
		watchdog->phase = HF_PHASE_OUTPUT;
	return result;
}

int hf_watchdog_end(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now)
{
	int err = check(sup, args, PHASE(OUTPUT));

	if (!err)
		leave_scan(sup, args->task, now);
	return err;
}

int hf_watchdog_rollback(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now)
{
	int err = check(sup, args, PHASE(PROGRAM) | PHASE(ABANDON));
	bool retry = args->flags & HF_ROLLBACK_RETRY;
	struct hf_task_watchdog *watchdog;

	if (err)
		return err;
	watchdog = &sup->tasks[args->task];
	if (args->flags & HF_ROLLBACK_TRAP)
		hf_supervisor_fault(sup, HF_CAUSE_TRAP, args->task);
	trace_holdfast_rollback(args->task, retry && sup->state == HF_STATE_RUN);
	if (!retry || sup->state != HF_STATE_RUN) {
		leave_scan(sup, args->task, now);
		return retry ? -ECANCELED : 0;
	}

	/* Only a rollback that the watchdog asked for starts T1 again. */
	if (watchdog->phase == HF_PHASE_ABANDON) {
		watchdog->phase = HF_PHASE_PROGRAM;
		watchdog->deadline = now + watchdog->program_ns;
		watchdog->counters.retries++;
		sup->to_abandon &= ~(1u << args->task);
	}
	return 0;
}
