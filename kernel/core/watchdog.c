// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The time limits of a scan.
 *
 * A scan only notes its deadline and programs no timer. The supervisor never sleeps longer than the
 * shortest limit, so it sees every deadline before that passes, and then sleeps exactly until it.
 *
 * A task that has been told to abandon its scan may be unable to run, for the very reason that made
 * it late. Each further T1 without an answer uses up a retry, so the outputs go off at most
 * (retries + 1) * T1 after the start of a scan that makes no progress.
 */
#include "host.h"
#include "supervisor.h"
#include "tracepoints.h"

#define PHASE(name) (1u << HF_PHASE_##name)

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

	/* A rollback that nobody asked for wins no more time. */
	if (watchdog->phase == HF_PHASE_ABANDON) {
		watchdog->phase = HF_PHASE_PROGRAM;
		watchdog->deadline = now + watchdog->program_ns;
		watchdog->counters.retries++;
		sup->to_abandon &= ~(1u << args->task);
	}
	return 0;
}

static void limit_passed(struct hf_supervisor *sup, u32 task, u64 now)
{
	struct hf_task_watchdog *watchdog = &sup->tasks[task];
	bool committing = watchdog->phase >= HF_PHASE_COMMIT;

	watchdog->counters.overruns++;
	trace_holdfast_overrun(task, committing, watchdog->deadline);
	if (committing) {
		hf_supervisor_fault(sup, HF_CAUSE_COMMIT_OVERRUN, task);
	} else if (watchdog->scan_overruns++ >= watchdog->retry_limit + sup->on_trial) {
		hf_supervisor_fault(sup, HF_CAUSE_OVERRUN, task);
	} else {
		if (watchdog->phase == HF_PHASE_PROGRAM)
			sup->to_abandon |= 1u << task;
		watchdog->phase = HF_PHASE_ABANDON;
		watchdog->deadline = now + watchdog->program_ns;
		hf_supervisor_emit(sup, HF_EVENT_OVERRUN, task);
	}
}

void hf_watchdog_poll(struct hf_supervisor *sup, u64 now, struct hf_supervisor_actions *actions)
{
	u64 silent_at = sup->alive_at + sup->silence_ns;

	actions->next = now + sup->shortest_limit_ns;
	for (u32 task = 0; task < sup->task_count && sup->state == HF_STATE_RUN; task++) {
		struct hf_task_watchdog *watchdog = &sup->tasks[task];

		if (watchdog->phase == HF_PHASE_IDLE)
			continue;
		silent_at = HF_NEVER;
		if (now >= watchdog->deadline) {
			actions->limit_passed_at =
				hf_min(actions->limit_passed_at, watchdog->deadline);
			limit_passed(sup, task, now);
		}
		actions->next = hf_min(actions->next, watchdog->deadline);
	}
	if (now >= silent_at) {
		actions->limit_passed_at = silent_at;
		hf_supervisor_fault(sup, HF_CAUSE_SILENCE, HF_NO_TASK);
	}
	actions->next = sup->state == HF_STATE_RUN ? hf_min(actions->next, silent_at) : HF_NEVER;
}
