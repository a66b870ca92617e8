// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The supervisor, which moves the device between these states and enforces its time limits. Only
 * RUN can lead to FAULT.
 *
 *	STOP --start--> RUN --request--> STOPPING --all stopped, or Tmax--> STOP
 *	 ^               |                  ^  |
 *	 +----load---- FAULT    (any) --power--+  +--for power or a reboot--> DOWN
 *	 +----------------------------------- power good for a hold-up time ---+
 *
 * A task that sleeps between scans counts as stopped, since its next BEGIN is refused. So a stop
 * needs nothing from an owner that hangs, unless it hangs in the middle of a scan. The time limit
 * Tmax then ends the wait, and the run record says that the stop was forced.
 */
#include "host.h"
#include "supervisor.h"
#include "tracepoints.h"

#define DEFAULT_SETTLE_NS 100000000ull

void hf_supervisor_init(struct hf_supervisor *sup, u64 stop_ns, u64 hold_up_ns)
{
	memset(sup, 0, sizeof(*sup));
	sup->fault_task = HF_NO_TASK;
	sup->record.task = HF_NO_TASK;
	sup->stop_ns = stop_ns;
	sup->settle_ns = hold_up_ns ? hold_up_ns : DEFAULT_SETTLE_NS;
}

/* A full ring of events drops the oldest, since the newest tell the present state. */
void hf_supervisor_emit(struct hf_supervisor *sup, enum hf_event_kind kind, u32 task)
{
	if (sup->events_emitted - sup->events_taken == HF_EVENT_SLOTS)
		sup->events_taken++;
	sup->events[sup->events_emitted % HF_EVENT_SLOTS] = (struct hf_event){
		.serial = sup->events_emitted + 1,
		.date = hf_host_date(),
		.kind = kind,
		.state = sup->state,
		.cause = sup->cause,
		.task = task,
	};
	sup->events_emitted++;
}

bool hf_supervisor_next_event(struct hf_supervisor *sup, struct hf_event *event)
{
	if (sup->events_taken == sup->events_emitted)
		return false;
	*event = sup->events[sup->events_taken++ % HF_EVENT_SLOTS];
	return true;
}

#define STATE(name) (1u << HF_STATE_##name)

/* For each state, the states from which the controller may enter it. */
static const u32 predecessors[] = {
	[HF_STATE_STOP] = STATE(STOPPING) | STATE(FAULT) | STATE(DOWN),
	[HF_STATE_RUN] = STATE(STOP),
	[HF_STATE_STOPPING] = STATE(STOP) | STATE(RUN) | STATE(STOPPING) | STATE(FAULT),
	[HF_STATE_FAULT] = STATE(RUN),
	[HF_STATE_DOWN] = STATE(STOPPING) | STATE(DOWN),
};

static void enter(struct hf_supervisor *sup, enum hf_state state, enum hf_cause cause, u32 task)
{
	HF_ASSERT(predecessors[state] & 1u << sup->state);
	sup->state = state;
	sup->cause = cause;
	sup->fault_task = task;
	trace_holdfast_state(state, cause, task);
	hf_supervisor_emit(sup, HF_EVENT_STATE, task);
}

static void set_record(struct hf_supervisor *sup, enum hf_cause cause, u32 task)
{
	sup->record.date = hf_host_date();
	sup->record.cause = cause;
	sup->record.task = task;
	sup->following = false;
}

static void record_cause(struct hf_supervisor *sup)
{
	set_record(sup, sup->cause, sup->fault_task);
	sup->record_changed = true;
}

static void abandon_scans(struct hf_supervisor *sup)
{
	for (u32 task = 0; task < sup->task_count; task++) {
		if (sup->tasks[task].phase == HF_PHASE_PROGRAM) {
			sup->tasks[task].phase = HF_PHASE_ABANDON;
			sup->to_abandon |= 1u << task;
		}
	}
}

static void set_tasks(struct hf_supervisor *sup, const struct hf_task_config *tasks, u32 count)
{
	sup->task_count = count;
	for (u32 task = 0; task < count; task++) {
		struct hf_task_watchdog *watchdog = &sup->tasks[task];

		if (memcmp(watchdog->name, tasks[task].name, sizeof(watchdog->name)) != 0)
			memset(&watchdog->counters, 0, sizeof(watchdog->counters));
		memcpy(watchdog->name, tasks[task].name, sizeof(watchdog->name));
		watchdog->program_ns = tasks[task].program_ns;
		watchdog->commit_ns = tasks[task].commit_ns;
		watchdog->retry_limit = tasks[task].retries;
	}
}

static void set_silence(struct hf_supervisor *sup, u64 silence_ns)
{
	u64 shortest = silence_ns;

	for (u32 task = 0; task < sup->task_count; task++)
		shortest = hf_min(shortest,
				  hf_min(sup->tasks[task].program_ns, sup->tasks[task].commit_ns));
	sup->shortest_limit_ns = shortest;
	sup->silence_ns = silence_ns;
}

static bool all_idle(const struct hf_supervisor *sup)
{
	for (u32 task = 0; task < sup->task_count; task++)
		if (sup->tasks[task].phase != HF_PHASE_IDLE)
			return false;
	return true;
}

void hf_supervisor_configure(struct hf_supervisor *sup, u32 generation,
			     const struct hf_task_config *tasks, u32 count)
{
	sup->generation = generation;
	sup->to_abandon = 0;
	sup->on_trial = false;
	memset(sup->tasks, 0, sizeof(sup->tasks));
	set_tasks(sup, tasks, count);
	if (generation && sup->state == HF_STATE_FAULT)
		enter(sup, HF_STATE_STOP, HF_CAUSE_RESET, HF_NO_TASK);
}

int hf_supervisor_may_switch(const struct hf_supervisor *sup)
{
	if (hf_supervisor_is_going_down(sup))
		return -ESHUTDOWN;
	return sup->state != HF_STATE_STOPPING && all_idle(sup) ? 0 : -EBUSY;
}

bool hf_supervisor_switch(struct hf_supervisor *sup, const struct hf_task_config *tasks, u32 count,
			  u64 silence_ns)
{
	u64 before = sup->shortest_limit_ns;

	set_tasks(sup, tasks, count);
	set_silence(sup, silence_ns);
	sup->alive_at = hf_host_now();
	return sup->shortest_limit_ns < before;
}

void hf_supervisor_record_start(struct hf_supervisor *sup)
{
	set_record(sup, HF_CAUSE_RUNNING, HF_NO_TASK);
	sup->start_recorded = true;
}

void hf_supervisor_record_following(struct hf_supervisor *sup)
{
	if (sup->following || hf_supervisor_is_going_down(sup))
		return;
	set_record(sup, HF_CAUSE_RUNNING, HF_NO_TASK);
	sup->following = true;
}

/*
 * The record is not marked as changed. It is saved with the next checkpoint, so that a takeover
 * does not have to wait for an extra one.
 */
void hf_supervisor_record_following_ended(struct hf_supervisor *sup)
{
	if (sup->following)
		set_record(sup, HF_CAUSE_STANDBY, HF_NO_TASK);
}

int hf_supervisor_start(struct hf_supervisor *sup, u64 now, u64 silence_ns)
{
	if (sup->state != HF_STATE_STOP)
		return sup->state == HF_STATE_DOWN ? -ESHUTDOWN : -EBUSY;
	if (!sup->generation)
		return -ENODATA;
	/* A task that a forced stop gave up on may still be in its scan. */
	if (!all_idle(sup))
		return -EBUSY;

	set_silence(sup, silence_ns);
	sup->alive_at = now;
	enter(sup, HF_STATE_RUN, HF_CAUSE_RUNNING, HF_NO_TASK);
	if (!sup->start_recorded)
		record_cause(sup);
	sup->start_recorded = false;
	return 0;
}

/*
 * Of two stop requests, the more severe decides how the stop ends. A cause of severity 0 leads to
 * STOP, and the others to DOWN.
 */
static u32 severity(enum hf_cause cause)
{
	return cause == HF_CAUSE_POWER_FAIL ? 2 : cause == HF_CAUSE_REBOOT;
}

void hf_supervisor_stop(struct hf_supervisor *sup, u64 now, enum hf_cause cause)
{
	if (cause == HF_CAUSE_REBOOT)
		sup->rebooting = true;

	switch (sup->state) {
	case HF_STATE_RUN:
		sup->ends_a_run = true;
		sup->outputs_may_finish = true;
		sup->stop_deadline = now + sup->stop_ns;
		break;
	case HF_STATE_STOPPING:
		if (severity(cause) <= severity(sup->cause))
			return;
		break;
	case HF_STATE_DOWN:
		if (severity(cause) > severity(sup->cause))
			enter(sup, HF_STATE_DOWN, cause, HF_NO_TASK);
		return;
	default:
		if (!severity(cause))
			return;
		sup->ends_a_run = false;
		sup->outputs_may_finish = false;
		sup->stop_deadline = now;
		break;
	}
	sup->finishing = false;
	enter(sup, HF_STATE_STOPPING, cause, HF_NO_TASK);
	if (sup->ends_a_run || sup->following)
		record_cause(sup);
	abandon_scans(sup);
}

void hf_supervisor_fault(struct hf_supervisor *sup, enum hf_cause cause, u32 task)
{
	/* A stop that is under way goes on, but with the outputs off. */
	sup->outputs_may_finish = false;
	if (sup->state != HF_STATE_RUN)
		return;
	enter(sup, HF_STATE_FAULT, cause, task);
	record_cause(sup);
	abandon_scans(sup);
}

void hf_supervisor_acknowledge(struct hf_supervisor *sup)
{
	struct hf_run_record *record = &sup->record;

	if (!record->forced_tasks)
		return;
	*record = (struct hf_run_record){
		.date = record->date,
		.cause = record->cause,
		.task = record->task,
	};
	sup->record_changed = true;
}

static void append(struct hf_run_record *record, size_t *used, const char *text)
{
	while (*text && *used < sizeof(record->forced_names) - 1)
		record->forced_names[(*used)++] = *text++;
}

static void record_forced_stop(struct hf_supervisor *sup, u32 tasks)
{
	struct hf_run_record *record = &sup->record;
	size_t used = 0;

	record->forced_date = hf_host_date();
	record->forced_cause = sup->cause;
	record->forced_tasks = tasks;
	memset(record->forced_names, 0, sizeof(record->forced_names));
	hf_for_each_bit(task, tasks) {
		append(record, &used, used ? ", " : "");
		append(record, &used, sup->tasks[task].name);
		hf_supervisor_emit(sup, HF_EVENT_FORCED_STOP, (u32)task);
	}
	sup->record_changed = true;
}

/* When T1 passes, the scan is abandoned and retried. T2, or T1 with no retry left, is a fault. */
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

/* Acts on the time limits that have passed, and sets actions->next. The state is RUN. */
static void poll_limits(struct hf_supervisor *sup, u64 now, struct hf_supervisor_actions *actions)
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

/* A stop waits until every task has left its scan, or until Tmax has passed. */
static void poll_stop(struct hf_supervisor *sup, u64 now, struct hf_supervisor_actions *actions)
{
	u32 busy = 0;

	actions->finish = sup->finishing;
	if (sup->finishing)
		return;
	for (u32 task = 0; sup->ends_a_run && task < sup->task_count; task++)
		if (sup->tasks[task].phase != HF_PHASE_IDLE)
			busy |= 1u << task;
	if (busy && now < sup->stop_deadline) {
		actions->next = sup->stop_deadline;
		return;
	}
	if (busy) {
		record_forced_stop(sup, busy);
		actions->limit_passed_at = sup->stop_deadline;
	}
	sup->outputs_may_finish = false;
	sup->finishing = true;
	actions->decided = true;
	actions->finish = true;
}

void hf_supervisor_finish(struct hf_supervisor *sup)
{
	if (!sup->finishing)
		return;
	sup->finishing = false;
	enter(sup, severity(sup->cause) ? HF_STATE_DOWN : HF_STATE_STOP, sup->cause, HF_NO_TASK);
}

bool hf_supervisor_is_going_down(const struct hf_supervisor *sup)
{
	return (sup->state == HF_STATE_STOPPING || sup->state == HF_STATE_DOWN) &&
	       severity(sup->cause);
}

bool hf_supervisor_awaits_commit(const struct hf_supervisor *sup)
{
	if (sup->state != HF_STATE_STOPPING || sup->finishing)
		return false;
	for (u32 task = 0; task < sup->task_count; task++)
		if (sup->tasks[task].phase == HF_PHASE_COMMIT)
			return true;
	return false;
}

bool hf_supervisor_holds_power(const struct hf_supervisor *sup)
{
	return sup->state != HF_STATE_DOWN || sup->cause != HF_CAUSE_POWER_FAIL;
}

/*
 * An interrupt counts as a power failure even if the line is good again by now, since such a supply
 * cannot be trusted.
 */
static void poll_power(struct hf_supervisor *sup, u64 now, const struct hf_power *power)
{
	if (!sup->power_bad && (power->bad || power->edge_at)) {
		sup->power_bad = true;
		sup->power_good_at = HF_NEVER;
		sup->power_failed_at = power->edge_at ? power->edge_at : now;
		sup->power_failures++;
		hf_supervisor_stop(sup, sup->power_failed_at, HF_CAUSE_POWER_FAIL);
	}
	if (!sup->power_bad)
		return;

	if (power->bad)
		sup->power_good_at = HF_NEVER;
	else if (power->edge_at || sup->power_good_at == HF_NEVER)
		sup->power_good_at = now + sup->settle_ns;
	if (now >= sup->power_good_at && !hf_supervisor_holds_power(sup)) {
		sup->power_bad = false;
		/* Power that returns must not restart a system that is going down anyway. */
		if (sup->rebooting)
			enter(sup, HF_STATE_DOWN, HF_CAUSE_REBOOT, HF_NO_TASK);
		else
			enter(sup, HF_STATE_STOP, HF_CAUSE_POWER_RETURN, HF_NO_TASK);
	}
}

void hf_supervisor_poll(struct hf_supervisor *sup, u64 now, const struct hf_power *power,
			struct hf_supervisor_actions *actions)
{
	actions->limit_passed_at = HF_NEVER;
	actions->decided = false;
	actions->finish = false;
	actions->next = HF_NEVER;

	poll_power(sup, now, power);
	if (sup->state == HF_STATE_RUN)
		poll_limits(sup, now, actions);
	else if (sup->state == HF_STATE_STOPPING)
		poll_stop(sup, now, actions);
	if (sup->power_bad && (actions->finish || !hf_supervisor_holds_power(sup)))
		actions->next = hf_min(actions->next, sup->power_good_at);

	actions->outputs = sup->state == HF_STATE_RUN || sup->outputs_may_finish;
	actions->abandon = sup->to_abandon;
	sup->to_abandon = 0;
	actions->store_record = sup->record_changed;
	if (sup->record_changed)
		actions->record = sup->record;
	sup->record_changed = false;
}
