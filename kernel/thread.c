// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The supervisor's kernel thread. It has the highest real-time priority and sleeps on a hard timer,
 * so that neither a runaway scan nor PREEMPT_RT's timer thread can make it miss a deadline.
 *
 * Sending an event may block, so a second real-time thread does that. A work queue would not do: a
 * runaway scan would starve it, and the daemon would not learn of the fault.
 */
#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/kthread.h>
#include <linux/sched.h>
#include <linux/sched/task.h>
#include <uapi/linux/sched/types.h>

#include "device.h"

/* How often an unbind tries to switch the outputs off. */
#define HF_LAST_WRITES 10

void hf_host_notify(struct hf_core *core)
{
	struct hf_device *hf = hf_device_of(core);

	wake_up(&hf->state_wait);
	kthread_queue_work(&hf->event_worker, &hf->events);
}

/* Tells the guard for how long a power failure or a reboot is waiting for the disk. */
static void hf_guard_save(struct hf_device *hf)
{
	bool awaiting =
		hf->core.store_boosted && hf_storage_is_disk() && hf_core_is_live(&hf->core);

	if (awaiting && !hf->awaiting_disk)
		hf_starvation_begin(&hf->starvation);
	else if (!awaiting && hf->awaiting_disk)
		hf_starvation_end(&hf->starvation);
	WRITE_ONCE(hf->awaiting_disk, awaiting);
}

static u64 hf_supervise_once(struct hf_device *hf)
{
	struct hf_power power;
	u64 next;

	/* A full barrier: either the call below sees a waker's change, or the flag stays set. */
	atomic_xchg(&hf->kicked, 0);
	next = hf_lines_sample(hf, &power);
	next = hf_min(next, hf_core_supervise(&hf->core, &power));
	hf_guard_save(hf);
	return next;
}

void hf_thread_sleep(atomic_t *kicked, u64 until)
{
	ktime_t expiry = ns_to_ktime(until);

	set_current_state(TASK_IDLE);
	if (atomic_read(kicked) || kthread_should_stop() || kthread_should_park())
		__set_current_state(TASK_RUNNING);
	else
		schedule_hrtimeout(until == HF_NEVER ? NULL : &expiry, HRTIMER_MODE_ABS_HARD);
}

void hf_thread_wake(struct task_struct *thread, atomic_t *kicked)
{
	atomic_set(kicked, 1);
	wake_up_process(thread);
}

static int hf_thread(void *data)
{
	struct hf_device *hf = data;

	while (!kthread_should_stop()) {
		if (kthread_should_park())
			kthread_parkme();
		hf_thread_sleep(&hf->kicked, hf_supervise_once(hf));
	}
	return 0;
}

int hf_thread_set_priority(struct task_struct *thread, u32 priority)
{
	const struct sched_attr attr = {
		.size = sizeof(attr),
		.sched_policy = priority ? SCHED_FIFO : SCHED_NORMAL,
		.sched_priority = priority,
	};

	return sched_setattr_nocheck(thread, &attr);
}

struct task_struct *hf_thread_create(int (*function)(void *), void *data, const char *name,
				     u32 priority)
{
	struct task_struct *thread = kthread_create(function, data, "%s", name);
	int err;

	if (IS_ERR(thread))
		return thread;
	err = hf_thread_set_priority(thread, priority);
	if (!err)
		return thread;
	kthread_stop(thread);
	return ERR_PTR(err);
}

int hf_thread_start(struct hf_device *hf, struct device *dev)
{
	struct task_struct *thread;
	int err = hf_starvation_start(hf);

	if (err)
		goto fail;
	thread = hf_thread_create(kthread_worker_fn, &hf->event_worker, "holdfast-events",
				  MAX_RT_PRIO - 2);
	err = PTR_ERR_OR_ZERO(thread);
	if (err)
		goto stop_guard;
	hf->event_thread = thread;
	wake_up_process(thread);

	thread = hf_thread_create(hf_thread, hf, HF_DRIVER_NAME, MAX_RT_PRIO - 1);
	err = PTR_ERR_OR_ZERO(thread);
	if (err)
		goto stop_events;
	/* The reference keeps hf_host_kick() safe after the thread has ended. */
	hf->thread = get_task_struct(thread);

	hf_lines_request_irq(hf, dev);
	WRITE_ONCE(hf->running, true);
	wake_up_process(thread);
	hf_system_register(hf);
	return 0;

stop_events:
	kthread_stop(hf->event_thread);
stop_guard:
	hf_starvation_stop(hf);
fail:
	return dev_err_probe(dev, err, "cannot start the module's threads\n");
}

void hf_thread_stop(struct hf_device *hf)
{
	hf_system_unregister(hf);
	hf_lines_free_irq(hf);
	kthread_stop(hf->thread);

	/* Nothing supervises the tasks from here on, so a last fault switches the outputs off. */
	hf_core_fault(&hf->core, HF_CAUSE_UNBOUND);
	hf_supervise_once(hf);
	for (int i = 0; i < HF_LAST_WRITES; i++) {
		if (!hf_host_set_line(&hf->core, HF_LINE_OUTPUT_ENABLE, false,
				      i || hf->core.output_enable.failed))
			break;
		fsleep(USEC_PER_MSEC);
	}
	hf_starvation_stop(hf);
	kthread_flush_worker(&hf->event_worker);
	kthread_stop(hf->event_thread);
}
