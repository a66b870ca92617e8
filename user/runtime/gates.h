/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Getting between the scans of running tasks. For the main thread. */
#ifndef HF_RUNTIME_GATES_H
#define HF_RUNTIME_GATES_H

#include "runtime/run.h"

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
/* Goes on until @count are closed. -EBUSY if a scan does not end; open them after that too. */
int hf_gates_close(struct hf_gates *gates, size_t count);
void hf_gates_open(struct hf_gates *gates);

/* As hf_dev_write(), between the scans of the tasks concerned. */
int hf_run_write(struct hf_run *run, const struct hf_range *ranges, size_t count, const void *data,
		 uint32_t page_size);

#endif
