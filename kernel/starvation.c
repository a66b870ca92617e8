// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Keeps real-time programs from starving the I/O that safety depends on: the save after a power
 * failure, and a transfer to a GPIO expander.
 *
 * The module's threads outrank every task, but their I/O needs others that do not: interrupt
 * threads, ksoftirqd, kblockd's workers, a driver's own threads, and whoever holds a bus's mutex.
 * No interface tells which those are, so they cannot be raised. Instead, when such a wait has
 * lasted for HF_STARVED_NS, each real-time thread of userspace that wants a CPU is put in
 * SCHED_IDLE. It gets its priority back when the wait ends.
 *
 * This takes a thread of its own, because the supervisor's thread is the one that waits for a line.
 */
#include <linux/rcupdate.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>
#include <uapi/linux/sched/types.h>

#include "device.h"

/* This is longer than a transfer on I2C at 100 kHz. */
#define HF_STARVED_NS (2 * NSEC_PER_MSEC)

void hf_starvation_begin(struct hf_starvation *guard)
{
	if (!guard->thread || guard->waits++)
		return;
	atomic64_set(&guard->since, ktime_get_ns());
	atomic_set(&guard->kicked, 1);
	wake_up_process(guard->thread);
}

void hf_starvation_end(struct hf_starvation *guard)
{
	if (!guard->thread || WARN_ON_ONCE(!guard->waits) || --guard->waits)
		return;
	atomic64_set(&guard->since, 0);
	atomic_set(&guard->kicked, 1);
	wake_up_process(guard->thread);
}

static void hf_set_policy(const struct hf_lowered *lowered, u32 policy, u32 priority)
{
	const struct sched_attr attr = {
		.size = sizeof(attr),
		.sched_policy = policy,
		.sched_priority = priority,
		.sched_flags = lowered->thread->sched_reset_on_fork ? SCHED_FLAG_RESET_ON_FORK : 0,
	};

	sched_setattr_nocheck(lowered->thread, &attr);
}

/* Until Tmax, the tasks need their priority to finish their scans, so their process is spared. */
static const struct mm_struct *hf_spared_process(struct hf_device *hf)
{
	const struct hf_supervisor *sup = &hf->core.supervisor;
	bool spare;

	hf_host_lock_state(&hf->core);
	spare = sup->state == HF_STATE_STOPPING && ktime_get_ns() < sup->stop_deadline;
	hf_host_unlock_state(&hf->core);
	return spare ? READ_ONCE(hf->owner.mm) : NULL;
}

static void hf_lower_threads(struct hf_device *hf)
{
	const struct mm_struct *spared = hf_spared_process(hf);
	struct hf_starvation *guard = &hf->starvation;
	struct task_struct *process, *thread;
	u32 first = guard->lowered_count;

	rcu_read_lock();
	for_each_process_thread(process, thread)
	{
		u32 policy = READ_ONCE(thread->policy), priority = READ_ONCE(thread->rt_priority);

		if ((policy != SCHED_FIFO && policy != SCHED_RR) || !priority ||
		    thread->flags & PF_KTHREAD || !task_is_running(thread) ||
		    (spared && READ_ONCE(thread->mm) == spared) ||
		    guard->lowered_count == ARRAY_SIZE(guard->lowered))
			continue;
		guard->lowered[guard->lowered_count++] =
			(struct hf_lowered){ get_task_struct(thread), policy, priority };
	}
	rcu_read_unlock();

	for (u32 i = first; i < guard->lowered_count; i++)
		hf_set_policy(&guard->lowered[i], SCHED_IDLE, 0);
}

static void hf_restore_threads(struct hf_starvation *guard)
{
	while (guard->lowered_count) {
		struct hf_lowered *lowered = &guard->lowered[--guard->lowered_count];

		/* A policy that someone has set since is left alone. */
		if (READ_ONCE(lowered->thread->policy) == SCHED_IDLE)
			hf_set_policy(lowered, lowered->policy, lowered->priority);
		put_task_struct(lowered->thread);
	}
}

static int hf_starvation_thread(void *data)
{
	struct hf_device *hf = data;
	struct hf_starvation *guard = &hf->starvation;
	u64 watched = 0, next = HF_NEVER;

	while (!kthread_should_stop()) {
		u64 since;

		/* A full barrier: either the read below sees a change, or the flag stays set. */
		atomic_xchg(&guard->kicked, 0);
		since = atomic64_read(&guard->since);
		if (since != watched) {
			hf_restore_threads(guard);
			watched = since;
			next = since ? since + HF_STARVED_NS : HF_NEVER;
		} else if (ktime_get_ns() >= next) {
			hf_lower_threads(hf);
			next = ktime_get_ns() + HF_STARVED_NS;
		}
		hf_thread_sleep(&guard->kicked, next);
	}
	hf_restore_threads(guard);
	return 0;
}

int hf_starvation_start(struct hf_device *hf)
{
	struct task_struct *thread;

	if (!hf_lines_can_sleep(&hf->lines) && !hf_storage_is_disk())
		return 0;
	thread = hf_thread_create(hf_starvation_thread, hf, "holdfast-guard", MAX_RT_PRIO - 1);
	if (IS_ERR(thread))
		return PTR_ERR(thread);
	hf->starvation.thread = thread;
	wake_up_process(thread);
	return 0;
}

void hf_starvation_stop(struct hf_device *hf)
{
	if (hf->starvation.thread)
		kthread_stop(hf->starvation.thread);
	hf->starvation.thread = NULL;
}
