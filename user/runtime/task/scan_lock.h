/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Lets the main thread get between the scans of running tasks, by taking their scan locks. The
 * locks inherit priority, so a task that waits for its own lock soon gets it back.
 *
 * The scan locks are taken before the process image's lock on the inputs, and never after it.
 */
#ifndef HF_RUNTIME_TASK_SCAN_LOCK_H
#define HF_RUNTIME_TASK_SCAN_LOCK_H

#include "runtime/task/task.h"

/*
 * A set of tasks, the slowest first. It starts as all zeros. Because the locks are taken in that
 * order, a slow task waits for at most one scan of each faster one, which would have preempted it
 * anyway, and the fastest task waits only for the main thread's work itself.
 */
struct hf_scan_locks {
	struct hf_task *tasks[HF_MAX_TASKS];
	size_t count;
	size_t taken;
};

void hf_scan_locks_add(struct hf_scan_locks *locks, struct hf_task *task);
/* Adds every task that has been released. @group may be NULL. */
void hf_scan_locks_add_all(struct hf_scan_locks *locks, struct hf_task_group *group);

/*
 * Takes locks until the first @count are held. Returns -EBUSY if a scan outlasts all its limits.
 * The caller releases the locks after a failure too.
 */
int hf_scan_locks_take(struct hf_scan_locks *locks, size_t count);
void hf_scan_locks_release(struct hf_scan_locks *locks);

#endif
