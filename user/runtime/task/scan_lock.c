// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Orders the tasks' scan locks, takes them with a time limit, and releases them. */
#include "base/assert.h"
#include "base/clock.h"
#include "runtime/task/scan_lock.h"

/* Returns whether the scans of @a are likely to take longer than those of @b. */
static bool is_slower(const struct hf_task *a, const struct hf_task *b)
{
	if (a->plan->rank != b->plan->rank)
		return a->plan->rank > b->plan->rank;
	return a->plan->info->interval > b->plan->info->interval;
}

void hf_scan_locks_add(struct hf_scan_locks *locks, struct hf_task *task)
{
	size_t i = locks->count++;

	HF_ASSERT(!locks->taken);
	for (; i && is_slower(task, locks->tasks[i - 1]); i--)
		locks->tasks[i] = locks->tasks[i - 1];
	locks->tasks[i] = task;
}

void hf_scan_locks_add_all(struct hf_scan_locks *locks, struct hf_task_group *group)
{
	for (uint32_t slot = 0; group && slot < HF_MAX_TASKS; slot++)
		if (group->tasks[slot].started)
			hf_scan_locks_add(locks, &group->tasks[slot]);
}

/*
 * Waits for as long as a scan can last without a fault. Before Linux 5.14 a lock that inherits
 * priority can time out only by the date, so the wait is repeated if the date is set meanwhile.
 */
static bool take(struct hf_task *task)
{
	const struct hf_task_settings *limits = &task->plan->settings;
	int64_t left = (limits->retries + 1) * limits->watchdog + limits->commit_watchdog;

	for (int64_t until = hf_now() + left; left > 0; left = until - hf_now()) {
		struct timespec date = hf_timespec(hf_date() + left);

		if (!pthread_mutex_timedlock(&task->scan_lock, &date))
			return true;
	}
	return false;
}

int hf_scan_locks_take(struct hf_scan_locks *locks, size_t count)
{
	HF_ASSERT_MAIN_THREAD();
	for (; locks->taken < count; locks->taken++)
		if (!take(locks->tasks[locks->taken]))
			return -EBUSY;
	return 0;
}

void hf_scan_locks_release(struct hf_scan_locks *locks)
{
	while (locks->taken)
		pthread_mutex_unlock(&locks->tasks[--locks->taken]->scan_lock);
}
