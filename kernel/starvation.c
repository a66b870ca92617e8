// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Keeps real-time programs from starving the I/O that safety depends on: the save after a power
 * failure, and a transfer to a GPIO expander.
 *
 * The module's threads outrank every task, but their I/O needs others that do not: interrupt
 * threads, ksoftirqd, kblockd's workers, a driver's own threads, and whoever holds a bus's mutex.
 * No interface tells which those are, so they cannot be raised. Instead, when such a wait has
 * lasted for HF_STARVED_NS, each real-time thread of userspace that shares a CPU with a waiting
 * thread is put in SCHED_IDLE. It gets its priority back when the wait ends. With SCHED_NORMAL, it
 * could still delay each step of the I/O by a time slice.
 *
 * This takes a thread of its own, because the supervisor's thread is the one that waits for a line.
 */
#include <linux/ratelimit.h>
#include <linux/rcupdate.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>
#include <uapi/linux/sched/types.h>

#include "device.h"

/* This is longer than a transfer on I2C at 100 kHz. */
#define HF_STARVED_NS (2 * NSEC_PER_MSEC)
/*
 * A transfer that does not end this long after threads were lowered is stuck for another reason.
 * They then get their priority back, and keep it for a pause.
 */
#define HF_STUCK_NS (10 * NSEC_PER_MSEC)
#define HF_PAUSE_NS (100 * NSEC_PER_MSEC)

void hf_starvation_begin(struct hf_starvation *guard)
{
	if (!guard->thread || guard->waits++)
		return;
	atomic64_set(&guard->since, ktime_get_ns());
	hf_thread_wake(guard->thread, &guard->kicked);
}

void hf_starvation_end(struct hf_starvation *guard)
{
	if (!guard->thread || WARN_ON_ONCE(!guard->waits) || --guard->waits)
		return;
	atomic64_set(&guard->since, 0);
	hf_thread_wake(guard->thread, &guard->kicked);
}

static void hf_set_policy(const struct hf_lowered *lowered, u32 policy, u32 priority)
{
	const struct sched_attr attr = {
		.size = sizeof(attr),
		.sched_policy = policy,
		.sched_priority = priority,
		.sched_nice = task_nice(lowered->thread),
		.sched_flags = lowered->thread->sched_reset_on_fork ? SCHED_FLAG_RESET_ON_FORK : 0,
	};

	sched_setattr_nocheck(lowered->thread, &attr);
}

/* While a stop waits for the tasks, they need their priority, so their process is spared. */
static const struct mm_struct *hf_spared_process(struct hf_device *hf)
{
	const struct hf_supervisor *sup = &hf->core.supervisor;
	bool spare;

	hf_host_lock_state(&hf->core);
	spare = sup->state == HF_STATE_STOPPING && sup->outputs_may_finish &&
		ktime_get_ns() < sup->stop_deadline;
	hf_host_unlock_state(&hf->core);
	return spare ? READ_ONCE(hf->owner.mm) : NULL;
}

static bool hf_is_user_real_time(const struct task_struct *thread)
{
	u32 policy = READ_ONCE(thread->policy);

	return (policy == SCHED_FIFO || policy == SCHED_RR) && !(thread->flags & PF_KTHREAD);
}

/* Adds the threads that may be in the way to guard->lowered, with a reference to each. */
static void hf_find_threads(struct hf_starvation *guard, const struct mm_struct *spared)
{
	struct task_struct *process, *thread;

	cpumask_clear(&guard->contended);
	rcu_read_lock();
	for_each_process_thread(process, thread) {
		if (thread != current && task_is_running(thread) && !hf_is_user_real_time(thread))
			cpumask_set_cpu(task_cpu(thread), &guard->contended);
	}
	for_each_process_thread(process, thread) {
		if (!task_is_running(thread) || !hf_is_user_real_time(thread) ||
		    !cpumask_test_cpu(task_cpu(thread), &guard->contended) ||
		    (spared && READ_ONCE(thread->mm) == spared) ||
		    guard->lowered_count == ARRAY_SIZE(guard->lowered))
			continue;
		guard->lowered[guard->lowered_count++].thread = get_task_struct(thread);
	}
	rcu_read_unlock();
}

/* A console may be slow, so this is ordinary work and not part of the guard's thread. */
static void hf_report(struct work_struct *work)
{
	static DEFINE_RATELIMIT_STATE(limit, 60 * HZ, 1);

	if (__ratelimit(&limit))
		pr_notice(
			"threads lost real-time priority while they held up the disk or a line\n");
}

static void hf_lower_threads(struct hf_device *hf)
{
	struct hf_starvation *guard = &hf->starvation;
	u32 first = guard->lowered_count;

	hf_find_threads(guard, hf_spared_process(hf));
	for (u32 i = first; i < guard->lowered_count; i++) {
		struct hf_lowered *lowered = &guard->lowered[i];

		lowered->policy = READ_ONCE(lowered->thread->policy);
		lowered->priority = READ_ONCE(lowered->thread->rt_priority);
		hf_set_policy(lowered, SCHED_IDLE, 0);
	}
	if (!first && guard->lowered_count) {
		guard->lowered_at = ktime_get_ns();
		schedule_work(&guard->report);
	}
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

/* Acts on a wait that is still in progress, and returns how soon to look again. */
static u64 hf_check_wait(struct hf_device *hf)
{
	struct hf_starvation *guard = &hf->starvation;

	if (guard->lowered_count && !READ_ONCE(hf->awaiting_disk) &&
	    ktime_get_ns() - guard->lowered_at >= HF_STUCK_NS) {
		hf_restore_threads(guard);
		return HF_PAUSE_NS;
	}
	hf_lower_threads(hf);
	return HF_STARVED_NS;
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
			next = hf_check_wait(hf);
			next += ktime_get_ns();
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
	INIT_WORK(&hf->starvation.report, hf_report);
	thread = hf_thread_create(hf_starvation_thread, hf, "holdfast-guard", MAX_RT_PRIO - 1);
	if (IS_ERR(thread))
		return PTR_ERR(thread);
	hf->starvation.thread = thread;
	wake_up_process(thread);
	return 0;
}

void hf_starvation_stop(struct hf_device *hf)
{
	if (!hf->starvation.thread)
		return;
	kthread_stop(hf->starvation.thread);
	cancel_work_sync(&hf->starvation.report);
	hf->starvation.thread = NULL;
}
