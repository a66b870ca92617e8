/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A task's thread, from a start of the controller to the next stop, and the group of tasks that
 * were started together.
 *
 * The main thread makes and ends the threads. A task holds its scan lock through each scan, so
 * whoever else holds that lock has the task between two scans. A member that both threads use is
 * atomic, or says what guards it.
 */
#ifndef HF_RUNTIME_TASK_TASK_H
#define HF_RUNTIME_TASK_TASK_H

#include <semaphore.h>

#include "app/exec/runner.h"
#include "runtime/task/executor.h"

#define HF_OVERRUN_RECORDS 16

struct hf_task {
	struct hf_task_group *group;
	uint32_t slot;
	struct hf_task_view *view;
	int64_t origin; /* when its first period begins; set before @started */
	atomic_bool started;
	atomic_bool quit;

	/* An online change replaces these two under the scan lock, and adds one to @changes. */
	const struct hf_task_plan *plan; /* NULL in a slot that is empty */
	struct hf_runner runner;
	atomic_uint changes;
	/* Set when a scan on trial has failed, at runner.fault, and the task waits for the undo. */
	atomic_bool parked;

	/* The thread uses these in turn, since a tracer takes a new address for a new program. */
	struct hf_beacon beacons[2];
	unsigned int beacon;

	pthread_t thread;
	bool joinable;
	atomic_int id; /* the kernel's id for the thread */
	sem_t wake;
	atomic_uint events; /* rising edges of SINGLE that have not been served yet */
	_Atomic int64_t event_at; /* the time of the first of those */
	pthread_mutex_t scan_lock;

	/*
	 * A ring of the scans that overran and were retried. The task writes, the main thread
	 * reads.
	 */
	struct hf_scan_fault overruns[HF_OVERRUN_RECORDS];
	atomic_uint overruns_written;
	atomic_uint overruns_read;

	/* The main thread reads these once the thread has exited or is held up. */
	int result;
	_Atomic int64_t last_clock;
	bool has_fault; /* the last scan was cut short, at runner.fault */
};

struct hf_task_group {
	struct hf_task_group *next; /* in the executor's list of ended groups */
	struct hf_executor *executor;
	struct hf_program *program; /* a reference that keeps the tasks' plans and code */
	struct hf_forced *forced; /* a reference or NULL; replaced with every scan lock held */
	uint32_t epoch; /* names this group to the process image */
	sem_t ready; /* each thread posts this once it could scan */
	atomic_bool on_trial; /* a task whose scan fails parks, instead of causing a FAULT */
	int64_t origin; /* when the tasks started */
	int64_t clock; /* what the controller's clock showed then */
	int64_t removed_clock; /* the latest clock of any task that an online change has removed */
	_Atomic int64_t heartbeat; /* how often a task that waits tells the device it is alive */
	struct hf_task tasks[HF_MAX_TASKS]; /* by slot */
};

/* NOLINTBEGIN(bugprone-macro-parentheses): @task is a declarator */
#define for_each_task(task, group)                                                                \
	for (struct hf_task *task = (group)->tasks; task < (group)->tasks + HF_MAX_TASKS; task++) \
		if (!task->plan) {                                                                \
		} else
/* NOLINTEND(bugprone-macro-parentheses) */

/* Installs the handler of the signal by which the device abandons a scan. Call it once. */
int hf_task_install_signal(void);

/* Opens the view for @plan's slot of the loaded data memory, and builds its page tables. */
int hf_task_open_view(const struct hf_executor *executor, const struct hf_program *program,
		      const struct hf_task_plan *plan, struct hf_task_view **view);
/* Builds the page tables for the pages that @plan needs. The task may be scanning meanwhile. */
void hf_task_prefault(const struct hf_task_view *view, const struct hf_program *program,
		      const struct hf_task_plan *plan);
/*
 * With memory locked, makes the next @count threads start sooner. @count is HF_MAX_TASKS at most.
 */
void hf_task_prefault_stacks(uint32_t count);

/* Makes the thread for @plan in its slot of @group. The thread waits for hf_task_release(). */
int hf_task_create(struct hf_task_group *group, const struct hf_program *program,
		   const struct hf_task_plan *plan, struct hf_error *error);
/* Lets the task scan, with its first period beginning at @origin. */
void hf_task_release(struct hf_task *task, int64_t origin);
/* Returns the SCHED_FIFO priority of the task, or 0 without real-time scheduling. */
int hf_task_priority(const struct hf_task *task);

/* Tells the thread to exit after the scan that it is in, if any. */
void hf_task_quit(struct hf_task *task);
/* Waits for the thread until the time @until at most. Returns whether it has exited. */
bool hf_task_join(struct hf_task *task, int64_t until);
/* Ends the thread of a task that is not in a scan and will begin none, and empties its slot. */
void hf_task_destroy(struct hf_task *task);

/* Takes the oldest overrun record. Returns false if there is none. */
bool hf_task_next_overrun(struct hf_task *task, struct hf_scan_fault *fault);

/* scan.c has the rest. The task's own thread runs this until it is to quit or is stopped. */
int hf_scan_loop(struct hf_task *task);
/* Releases the event tasks that have a bit in @triggered. Any thread may, on the scan path too. */
void hf_task_group_trigger(void *group, uint32_t triggered);

#endif
