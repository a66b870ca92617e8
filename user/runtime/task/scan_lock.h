/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Getting between the scans of running tasks. For the main thread. */
#ifndef HF_RUNTIME_TASK_SCAN_LOCK_H
#define HF_RUNTIME_TASK_SCAN_LOCK_H

#include "runtime/task/group.h"

/*
 * Some tasks, the slowest first. Closed in that order, it waits for at most one scan of each faster
 * one, which would have preempted it anyway, and the fastest waits only for the work itself.
 */
struct hf_gates {
	struct hf_task *tasks[HF_MAX_TASKS];
	size_t count;
	size_t closed;
};

void hf_gates_add(struct hf_gates *gates, struct hf_task *task);
/* Adds every task that has started. @run may be NULL. */
void hf_gates_add_all(struct hf_gates *gates, struct hf_run *run);
/* Goes on until @count are closed. -EBUSY if a scan does not end; open them after that too. */
int hf_gates_close(struct hf_gates *gates, size_t count);
void hf_gates_open(struct hf_gates *gates);

/* Adds the tasks that hold a page, of @page_size bytes, which one of @ranges touches. */
void hf_gates_add_holders(struct hf_gates *gates, struct hf_run *run, const struct hf_range *ranges,
			  size_t count, uint32_t page_size);

#endif
