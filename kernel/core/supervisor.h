/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The supervisor's state machine: the watchdog, the orderly stop and the power line. It only
 * decides, from the times it is given; hf_core_supervise() carries out its orders. Every function
 * needs the state lock.
 */
#ifndef HF_CORE_SUPERVISOR_H
#define HF_CORE_SUPERVISOR_H

#include "base.h"

#define HF_EVENT_SLOTS 64

enum hf_phase {
	HF_PHASE_IDLE,
	HF_PHASE_PROGRAM,
	HF_PHASE_ABANDON, /* told to roll back, and has not yet */
	HF_PHASE_COMMIT,
	HF_PHASE_OUTPUT,
};

struct hf_task_watchdog {
	char name[HF_NAME_SIZE];
	u64 program_ns;
	u64 commit_ns;
	u32 retry_limit;
	u32 scan_overruns; /* times that T1 has passed in this scan */
	enum hf_phase phase;
	u64 deadline;
	struct hf_task_counters counters;
};

struct hf_event {
	u64 serial;
	s64 date;
	u32 kind;
	u32 state;
	u32 cause;
	u32 task;
};

struct hf_supervisor {
	enum hf_state state;
	enum hf_cause cause;
	u32 fault_task;
	u32 generation;
	u32 task_count;
	u32 to_abandon; /* tasks that have yet to be told */

	bool on_trial; /* each task has one more retry */
	u64 silence_ns;
	u64 alive_at;
	u64 shortest_limit_ns;

	u64 stop_ns;
	u64 stop_deadline;
	bool ends_a_run; /* this stop found the tasks running */
	bool outputs_may_finish; /* it still waits for them, and nothing has failed */
	bool rebooting;
	bool finishing; /* it is decided, and waits for its record to be stored */

	u64 settle_ns; /* how long power must be good before the controller resumes */
	bool power_bad;
	u64 power_failed_at;
	u64 power_good_at;

	struct hf_run_record record;
	bool record_changed;
	bool start_recorded; /* it speaks of a run that is about to start */
	bool following; /* it speaks of a leader's run, whose commits this device takes */

	u64 commits;
	u64 power_failures;
	u64 power_save_ns;
	u64 reaction_ns;

	struct hf_task_watchdog tasks[HF_MAX_TASKS];
	u64 events_emitted;
	u64 events_taken;
	struct hf_event events[HF_EVENT_SLOTS];
};

/* What the host has seen of the power-fail line. */
struct hf_power {
	bool bad;
	u64 edge_at; /* the first interrupt since the last look, or 0 */
};

/* To be carried out in this order. */
struct hf_supervisor_actions {
	bool outputs;
	u32 abandon;
	u64 limit_passed_at; /* or HF_NEVER */
	bool store_record;
	struct hf_run_record record;
	bool decided; /* the stop has just stopped waiting for the tasks */
	bool finish; /* call hf_supervisor_finish() */
	u64 next; /* poll again by then */
};

static inline bool hf_supervisor_is_live(const struct hf_supervisor *sup)
{
	return sup->state == HF_STATE_RUN || sup->state == HF_STATE_STOPPING;
}

/* supervisor.c */
void hf_supervisor_init(struct hf_supervisor *sup, u64 stop_ns, u64 hold_up_ns);
void hf_supervisor_configure(struct hf_supervisor *sup, u32 generation,
			     const struct hf_task_config *tasks, u32 count);
/* May the tasks be changed now? Returns 0, -EBUSY or -ESHUTDOWN. */
int hf_supervisor_may_switch(const struct hf_supervisor *sup);
/* For an online change. Returns whether a limit may now pass before the supervisor would wake. */
bool hf_supervisor_switch(struct hf_supervisor *sup, const struct hf_task_config *tasks, u32 count,
			  u64 silence_ns);
/* Has the record say already what a start will. */
void hf_supervisor_record_start(struct hf_supervisor *sup);
/* Has the record say that commits are coming in from a leader, and that they no longer are. */
void hf_supervisor_record_following(struct hf_supervisor *sup);
void hf_supervisor_record_following_ended(struct hf_supervisor *sup);
int hf_supervisor_start(struct hf_supervisor *sup, u64 now, u64 silence_ns);
void hf_supervisor_stop(struct hf_supervisor *sup, u64 now, enum hf_cause cause);
void hf_supervisor_fault(struct hf_supervisor *sup, enum hf_cause cause, u32 task);
void hf_supervisor_acknowledge(struct hf_supervisor *sup);
void hf_supervisor_poll(struct hf_supervisor *sup, u64 now, const struct hf_power *power,
			struct hf_supervisor_actions *actions);
void hf_supervisor_finish(struct hf_supervisor *sup);
/* Is the stop, under way or over, one for a power failure or a reboot? */
bool hf_supervisor_is_going_down(const struct hf_supervisor *sup);
/* May a task that the stop is waiting for still change the saved image? */
bool hf_supervisor_awaits_commit(const struct hf_supervisor *sup);
bool hf_supervisor_holds_power(const struct hf_supervisor *sup);
void hf_supervisor_emit(struct hf_supervisor *sup, enum hf_event_kind kind, u32 task);
bool hf_supervisor_next_event(struct hf_supervisor *sup, struct hf_event *event);

/* watchdog.c: a task's way through its scan. The results are those of the ioctls. */
int hf_watchdog_begin(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now);
int hf_watchdog_commit(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now);
int hf_watchdog_committed(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now,
			  int result);
int hf_watchdog_end(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now);
int hf_watchdog_rollback(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now);
/* Acts on the limits that have passed, and sets orders->next. Only in HF_STATE_RUN. */
void hf_watchdog_poll(struct hf_supervisor *sup, u64 now, struct hf_supervisor_actions *actions);

#endif
