/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The supervisor's state machine: the controller's state, the watchdog, the orderly stop and the
 * handling of a power failure. It only makes decisions, from the times that it is given, and
 * hf_core_supervise() carries out the resulting actions.
 *
 * T1 is the time limit of a scan's program, T2 that of its commit and outputs, and Tmax that of a
 * stop. Times are monotonic, in ns.
 *
 * Any thread may call these with the state lock held, and none sleeps or allocates. The caller owns
 * all memory.
 */
#ifndef HF_CORE_SUPERVISOR_H
#define HF_CORE_SUPERVISOR_H

#include "base.h"

#define HF_EVENT_SLOTS 64

/* Where a task is in its scan. */
enum hf_phase {
	HF_PHASE_IDLE, /* between scans */
	HF_PHASE_PROGRAM, /* running its program, under T1 */
	HF_PHASE_ABANDON, /* it has to roll back, and has not done so yet */
	HF_PHASE_COMMIT, /* committing, under T2 */
	HF_PHASE_OUTPUT, /* writing its outputs, still under T2 */
};

struct hf_task_watchdog {
	char name[HF_NAME_SIZE];
	u64 program_ns; /* T1 */
	u64 commit_ns; /* T2 */
	u32 retry_limit;
	u32 scan_overruns; /* how often T1 has passed in this scan */
	enum hf_phase phase;
	u64 deadline; /* when the limit of the present phase passes */
	struct hf_task_counters counters;
};

/* An event for the owner. <linux/holdfast_netlink.h> describes the members. */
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
	enum hf_cause cause; /* why the controller is in that state */
	u32 fault_task; /* the task at fault, or HF_NO_TASK */
	u32 generation; /* the number of the load, or 0 if nothing is loaded */
	u32 task_count;
	u32 to_abandon; /* a bit for each task that has yet to be told to abandon its scan */

	bool on_trial; /* an online change is unconfirmed, so each task has one more retry */
	u64 silence_ns; /* it is a fault if the owner shows no sign of life for this long */
	u64 alive_at; /* when the owner last showed one */
	u64 shortest_limit_ns; /* the least of silence_ns and every task's T1 and T2 */

	u64 stop_ns; /* Tmax */
	u64 stop_deadline; /* when Tmax passes for the stop in progress */
	bool ends_a_run; /* the controller was in RUN when this stop began */
	bool outputs_may_finish; /* outputs stay on while this stop waits, unless something fails */
	bool rebooting; /* a reboot was requested, so returning power restarts nothing */
	bool finishing; /* the stop has done waiting for the tasks, and now waits for its save */

	u64 settle_ns; /* how long power must be good before the controller resumes */
	bool power_bad; /* the power has failed, and has not yet been good for settle_ns */
	u64 power_failed_at;
	u64 power_good_at; /* when it will have been; HF_NEVER while the line says it is bad */

	struct hf_run_record record; /* how the last run ended, or that one is in progress */
	bool record_changed; /* the record has to be stored */
	bool start_recorded; /* the record already tells of the run that is about to start */
	bool following; /* the record tells of a leader's run, whose commits arrive here */

	/* These four are only reported; struct hf_status describes them. */
	u64 commits;
	u64 power_failures;
	u64 power_save_ns;
	u64 reaction_ns;

	struct hf_task_watchdog tasks[HF_MAX_TASKS];
	u64 events_emitted;
	u64 events_taken;
	struct hf_event events[HF_EVENT_SLOTS]; /* a ring, which the two counters index */
};

/* What the host has seen of the power-fail line. */
struct hf_power {
	bool bad; /* the line says that the power is failing */
	u64 edge_at; /* the time of the first interrupt since the last sample, or 0 for none */
};

/* What hf_supervisor_poll() asks its caller to do, in this order. */
struct hf_supervisor_actions {
	u32 abandon; /* a bit for each task to signal */
	bool outputs; /* the level for the output-enable line */
	u64 limit_passed_at; /* when the limit passed that these actions answer, or HF_NEVER */
	bool store_record; /* @record has to be stored */
	struct hf_run_record record;
	bool decided; /* the stop has only now done waiting for the tasks */
	bool finish; /* hf_supervisor_finish() has to be called, once all is saved */
	u64 next; /* the latest time for the next poll, or HF_NEVER */
};

/* Whether tasks may be in their scans: the controller runs, or is still stopping. */
static inline bool hf_supervisor_is_live(const struct hf_supervisor *sup)
{
	return sup->state == HF_STATE_RUN || sup->state == HF_STATE_STOPPING;
}

/* supervisor.c. @hold_up_ns is 0 if the board's hold-up time is unknown. */
void hf_supervisor_init(struct hf_supervisor *sup, u64 stop_ns, u64 hold_up_ns);
/* Takes the tasks of a new load, which also ends a fault. Generation 0 means no load. */
void hf_supervisor_configure(struct hf_supervisor *sup, u32 generation,
			     const struct hf_task_config *tasks, u32 count);
/* Returns 0 if an online change may switch now, or else -EBUSY or -ESHUTDOWN. */
int hf_supervisor_may_switch(const struct hf_supervisor *sup);
/*
 * Takes the tasks of an online change. Returns whether the supervisor must be woken, because a
 * limit may now pass before its next poll.
 */
bool hf_supervisor_switch(struct hf_supervisor *sup, const struct hf_task_config *tasks, u32 count,
			  u64 silence_ns);
/* Makes the record say that a run has begun, so that it can be saved ahead of the start. */
void hf_supervisor_record_start(struct hf_supervisor *sup);
/* These make the record say that a leader's commits are arriving, and that they have ended. */
void hf_supervisor_record_following(struct hf_supervisor *sup);
void hf_supervisor_record_following_ended(struct hf_supervisor *sup);
int hf_supervisor_start(struct hf_supervisor *sup, u64 now, u64 silence_ns);
void hf_supervisor_stop(struct hf_supervisor *sup, u64 now, enum hf_cause cause);
void hf_supervisor_fault(struct hf_supervisor *sup, enum hf_cause cause, u32 task);
/* Clears a forced stop from the record. */
void hf_supervisor_acknowledge(struct hf_supervisor *sup);
void hf_supervisor_poll(struct hf_supervisor *sup, u64 now, const struct hf_power *power,
			struct hf_supervisor_actions *actions);
/* Ends the stop in progress, when actions->finish has asked for that. */
void hf_supervisor_finish(struct hf_supervisor *sup);
/* Whether the controller is stopping, or has stopped, for a power failure or a reboot. */
bool hf_supervisor_is_going_down(const struct hf_supervisor *sup);
/* Whether a stop is waiting for a task that is in its commit, and may change the saved image. */
bool hf_supervisor_awaits_commit(const struct hf_supervisor *sup);
/* Returns the level for the power-hold line. */
bool hf_supervisor_holds_power(const struct hf_supervisor *sup);
void hf_supervisor_emit(struct hf_supervisor *sup, enum hf_event_kind kind, u32 task);
bool hf_supervisor_next_event(struct hf_supervisor *sup, struct hf_event *event);

/*
 * watchdog.c. A task's thread calls these at each step of its scan. They return what the ioctl of
 * that step returns. @result is the journal's, for the commit that has just been made.
 */
int hf_watchdog_begin(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now);
int hf_watchdog_commit(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now);
int hf_watchdog_committed(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now,
			  int result);
int hf_watchdog_end(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now);
int hf_watchdog_rollback(struct hf_supervisor *sup, const struct hf_scan_args *args, u64 now);

#endif
