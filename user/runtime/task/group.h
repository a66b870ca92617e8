/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A run: the tasks' threads from a start to the next stop. For the main thread. */
#ifndef HF_RUNTIME_TASK_GROUP_H
#define HF_RUNTIME_TASK_GROUP_H

#include "runtime/task/task.h"

struct hf_run {
	struct hf_run *next; /* for its owner's list of runs that have not ended yet */
	struct hf_program *program;
	struct hf_crew crew;
	int priority;
	struct hf_task tasks[HF_MAX_TASKS]; /* by slot */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): @task is a declarator */
#define for_each_task(task, run)                                                                 \
	for (__typeof__(&*(run)->tasks) task = (run)->tasks; task < (run)->tasks + HF_MAX_TASKS; \
	     task++)                                                                             \
		if (!task->plan) {                                                               \
		} else
/* NOLINTEND(bugprone-macro-parentheses) */

/* What the outputs are until each task has scanned. */
enum hf_onset {
	HF_ONSET_SAFE,
	HF_ONSET_BUMPLESS, /* as in the memory, which is how the field has them now */
	HF_ONSET_TAKEOVER, /* likewise, and the tasks begin at once */
};

/* The tasks' views with their page tables built, ahead of a start that must be quick. */
struct hf_views {
	struct hf_task_view *slots[HF_MAX_TASKS];
};

struct hf_run_options {
	struct hf_dev *dev;
	struct hf_io *io;
	const struct hf_load *load;
	struct hf_views *views; /* of that load; the run takes any that there are */
	struct hf_task_times *times;
	struct hf_taps *taps;
	struct hf_forces *forces;
	int64_t clock;
	int priority; /* of the most urgent task; 0 for none */
	int event_fd;
	enum hf_onset onset;
	bool on_trial;
};

/* @views must be empty, as it is after closing. */
void hf_views_open(struct hf_views *views, struct hf_dev *dev, const struct hf_program *program,
		   const struct hf_load *load);
void hf_views_close(struct hf_views *views);

/* Creates the threads, has the device start, and lets them go. */
int hf_run_start(struct hf_program *program, const struct hf_run_options *options,
		 struct hf_run **run, struct hf_error *error);

/*
 * Once the device has left HF_STATE_RUN: waits a moment for the threads. One that is still held up
 * loses its view of the data memory, and is left to end when it can.
 */
void hf_run_end(struct hf_run *run);
/* Frees an ended run and returns true, unless one of its threads is still there. */
bool hf_run_try_free(struct hf_run *run);

/* The latest clock that a task saw. For an ended run. */
int64_t hf_run_clock(const struct hf_run *run);

/* Where the task in @slot was when it was stopped, as far as that is known. For an ended run. */
struct hf_scan_fault hf_run_fault(const struct hf_run *run, uint32_t slot);

/* Makes the thread of a task that the run does not have yet. It waits for hf_run_release(). */
int hf_run_add(struct hf_run *run, const struct hf_program *program,
	       const struct hf_task_plan *plan, const struct hf_load *load, struct hf_error *error);
void hf_run_release(struct hf_task *task, int64_t origin);
/* For a task that is not in a scan, and will begin none. */
void hf_run_remove(struct hf_task *task);

/* The SCHED_FIFO priority of such a task, or 0. */
int hf_run_priority(const struct hf_run *run, const struct hf_task_plan *plan);
/* How long the device may hear nothing of @program, and how often its tasks then have to speak. */
int64_t hf_run_silence_limit(const struct hf_program *program);
int64_t hf_run_heartbeat(const struct hf_program *program);

#endif
