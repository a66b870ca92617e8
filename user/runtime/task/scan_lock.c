// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Each task holds its gate through a scan. It inherits priority, so a task soon gets it back. */
#include "base/clock.h"
#include "runtime/task/scan_lock.h"

/* Whose scans are likely to take longest. */
static bool is_slower(const struct hf_task *a, const struct hf_task *b)
{
	if (a->plan->rank != b->plan->rank)
		return a->plan->rank > b->plan->rank;
	return a->plan->info->interval > b->plan->info->interval;
}

void hf_gates_add(struct hf_gates *gates, struct hf_task *task)
{
	size_t i = gates->count++;

	for (; i && is_slower(task, gates->tasks[i - 1]); i--)
		gates->tasks[i] = gates->tasks[i - 1];
	gates->tasks[i] = task;
}

void hf_gates_add_all(struct hf_gates *gates, struct hf_run *run)
{
	for (uint32_t slot = 0; run && slot < HF_MAX_TASKS; slot++)
		if (run->tasks[slot].started)
			hf_gates_add(gates, &run->tasks[slot]);
}

/* Before Linux 5.14 a lock that inherits priority can wait only for a date, which may be set. */
static bool close_gate(struct hf_task *task)
{
	int64_t left = hf_task_plan_longest(task->plan), until = hf_now() + left;

	for (; left > 0; left = until - hf_now()) {
		struct timespec date = hf_timespec(hf_date() + left);

		if (!pthread_mutex_timedlock(&task->gate, &date))
			return true;
	}
	return false;
}

int hf_gates_close(struct hf_gates *gates, size_t count)
{
	for (; gates->closed < count; gates->closed++)
		if (!close_gate(gates->tasks[gates->closed]))
			return -EBUSY;
	return 0;
}

void hf_gates_open(struct hf_gates *gates)
{
	while (gates->closed)
		pthread_mutex_unlock(&gates->tasks[--gates->closed]->gate);
}

void hf_gates_add_holders(struct hf_gates *gates, struct hf_run *run, const struct hf_range *ranges,
			  size_t count, uint32_t page_size)
{
	for_each_task(task, run) {
		size_t i = 0;

		while (i < count && !hf_task_plan_holds(task->plan, &ranges[i], page_size))
			i++;
		if (i < count)
			hf_gates_add(gates, task);
	}
}
