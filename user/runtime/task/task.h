/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* One task's thread, from a start of the controller to the next stop. */
#ifndef HF_RUNTIME_TASK_TASK_H
#define HF_RUNTIME_TASK_TASK_H

#include <pthread.h>
#include <semaphore.h>

#include "app/exec/runner.h"
#include "base/histogram.h"
#include "io/image.h"
#include "runtime/force/set.h"
#include "runtime/task/tap.h"

#define HF_INCIDENT_SLOTS 16

struct hf_task_times {
	struct hf_histogram scan_time;
	struct hf_histogram wake_delay;
};

/* What the tasks of one run have in common. Arrays are by slot. */
struct hf_crew {
	struct hf_dev *dev;
	struct hf_io *io;
	uint32_t epoch; /* what the hub calls this run */
	struct hf_task *tasks;
	struct hf_task_times *times;
	struct hf_taps *taps;
	struct hf_forces *forces; /* or NULL; replaced with every gate closed */
	int event_fd; /* written when a task has an incident to report, parks, or ends */
	sem_t ready; /* posted by each task once it could scan */
	atomic_bool on_trial; /* a task that would fault parks instead */
	int64_t origin; /* when the run started */
	int64_t clock; /* what the controller's clock showed then */
	int64_t removed_clock; /* the latest that a task saw which is no longer there */
	_Atomic int64_t heartbeat; /* how often a task that waits shows a sign of life */
};

struct hf_task {
	struct hf_crew *crew;
	uint32_t slot;
	struct hf_task_view *view;
	int64_t origin; /* of its first period */
	atomic_bool started;
	atomic_bool quit;

	/* An online change replaces these two under the gate, and counts itself. */
	const struct hf_task_plan *plan; /* NULL in a slot that is empty */
	struct hf_runner runner;
	atomic_uint changes;
	atomic_bool parked; /* its scan failed, at runner.fault, and it waits for the next change */

	/* The thread's own. A tracer takes a new address for a new program. */
	struct hf_beacon beacons[2];
	unsigned int beacon;

	pthread_t thread;
	bool joinable;
	atomic_int id; /* the kernel's, for the thread */
	sem_t wake;
	atomic_uint events; /* rising edges of SINGLE not yet served */
	_Atomic int64_t event_at;
	/* Held through each scan. Whoever else holds it has the task between two scans. */
	pthread_mutex_t gate;

	/* Scans that were abandoned and tried again. The task writes, the main thread reads. */
	struct hf_scan_fault incidents[HF_INCIDENT_SLOTS];
	atomic_uint incidents_made;
	atomic_uint incidents_taken;

	/* For after the join. */
	int result;
	int64_t last_clock;
	bool has_fault; /* the last scan was cut short, at runner.fault */
};

/* Once in the process. */
int hf_task_install_signal(void);

int hf_task_open_view(struct hf_dev *dev, const struct hf_load *load, uint32_t slot,
		      struct hf_task_view **view);
/*
 * Opens the view, unless the task has been given one, and starts the thread, which waits for
 * task->started. @priority 0 is none.
 */
int hf_task_create(struct hf_task *task, const struct hf_program *program,
		   const struct hf_load *load, int priority, struct hf_error *error);
/* With memory locked, the next @count tasks then start sooner. At most HF_MAX_TASKS. */
void hf_task_warm_stacks(uint32_t count);
/* Makes the pages that @plan needs ready for a scan. Any thread may, also while the task scans. */
void hf_task_touch(const struct hf_task_view *view, const struct hf_task_plan *plan,
		   const struct hf_layout *layout);
/* For the task's own thread, under the gate. @origin is the start of one of its periods. */
void hf_task_light_beacon(struct hf_task *task, int64_t origin);
/* Waits until @until at most. Returns whether the thread is gone. */
bool hf_task_join(struct hf_task *task, int64_t until);
/* Empties the slot of a task whose thread is gone, or that was never created. */
void hf_task_destroy(struct hf_task *task);

/* Releases the event tasks that have a bit in @triggered. Safe on the scan path. */
void hf_crew_trigger(struct hf_crew *crew, uint32_t triggered);

bool hf_task_next_incident(struct hf_task *task, struct hf_scan_fault *fault);

#endif
