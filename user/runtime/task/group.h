/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Starts and ends all the tasks of the loaded program together. Only the main thread does so. */
#ifndef HF_RUNTIME_TASK_GROUP_H
#define HF_RUNTIME_TASK_GROUP_H

#include "runtime/task/task.h"

/* The start mode says what the outputs are until each task has scanned once. */
enum hf_start_mode {
	HF_START_SAFE, /* They have their safe values. */
	HF_START_BUMPLESS, /* They are as in the data memory, which is how the field has them. */
	HF_START_TAKEOVER, /* They are as in the data memory, and the first scans begin at once. */
};

/* Makes the threads, has the device start, and sets executor->group. */
int hf_task_group_start(struct hf_executor *executor, enum hf_start_mode mode, bool on_trial,
			struct hf_error *error);

/*
 * Once the device has left HF_STATE_RUN, moves executor->group to the list of ended groups and
 * returns it. A thread that has not exited after a moment loses its view of the data memory, and is
 * left to exit when it can.
 */
struct hf_task_group *hf_task_group_end(struct hf_executor *executor);
/* Frees the ended groups whose threads have all exited. */
void hf_task_groups_reap(struct hf_executor *executor);

/* Returns where a task of an ended group was when it stopped, as far as that is known. */
struct hf_scan_fault hf_task_last_fault(const struct hf_task *task);

/* Does ahead of time what would make the next start slow. hf_task_group_unprepare() undoes it. */
void hf_task_group_prepare(struct hf_executor *executor);
void hf_task_group_unprepare(struct hf_executor *executor);

#endif
