// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The part of core/host.h that maps directly to the kernel: allocation, user memory, time, locks,
 * wake-ups and signals.
 */
#include <linux/gfp.h>
#include <linux/random.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>
#include <linux/uaccess.h>

#include "device.h"

/* The owner chooses the sizes, so its cgroup is charged, and it gets -ENOMEM and no OOM kill. */
#define HF_GFP (GFP_KERNEL_ACCOUNT | __GFP_NOWARN | __GFP_RETRY_MAYFAIL)

void *hf_host_alloc(size_t size)
{
	return kvzalloc(size, HF_GFP);
}

void hf_host_free(void *block)
{
	kvfree(block);
}

u64 *hf_host_alloc_page(struct hf_memory *memory, u32 task, u32 page)
{
	cond_resched();
	return (u64 *)__get_free_page(HF_GFP);
}

void hf_host_free_page(struct hf_memory *memory, u64 *backing)
{
	free_page((unsigned long)backing);
}

void hf_host_free_backing(struct hf_memory *memory)
{
}

int hf_host_copy_in(void *to, u64 from, size_t size)
{
	return copy_from_user(to, u64_to_user_ptr(from), size) ? -EFAULT : 0;
}

int hf_host_copy_out(u64 to, const void *from, size_t size)
{
	return copy_to_user(u64_to_user_ptr(to), from, size) ? -EFAULT : 0;
}

u64 hf_host_now(void)
{
	return ktime_get_ns();
}

s64 hf_host_date(void)
{
	return ktime_get_real_ns();
}

u64 hf_host_random(void)
{
	return get_random_u64();
}

void hf_host_lock_admin(struct hf_core *core)
{
	mutex_lock(&hf_device_of(core)->admin_lock);
}

void hf_host_unlock_admin(struct hf_core *core)
{
	mutex_unlock(&hf_device_of(core)->admin_lock);
}

void hf_host_lock_memory(struct hf_core *core)
{
	rt_mutex_lock(&hf_device_of(core)->memory_lock);
}

void hf_host_unlock_memory(struct hf_core *core)
{
	rt_mutex_unlock(&hf_device_of(core)->memory_lock);
}

void hf_host_lock_state(struct hf_core *core) __acquires(&hf_device_of(core)->state_lock)
{
	raw_spin_lock(&hf_device_of(core)->state_lock);
}

void hf_host_unlock_state(struct hf_core *core) __releases(&hf_device_of(core)->state_lock)
{
	raw_spin_unlock(&hf_device_of(core)->state_lock);
}

void hf_host_assert_held(struct hf_core *core, enum hf_lock lock)
{
	struct hf_device *hf = hf_device_of(core);

	if (lock == HF_LOCK_ADMIN)
		lockdep_assert_held(&hf->admin_lock);
	else if (lock == HF_LOCK_MEMORY)
		lockdep_assert_held(&hf->memory_lock);
	else
		lockdep_assert_held(&hf->state_lock);
}

/* The power-fail interrupt calls this too, so it must be safe in a hard interrupt. */
void hf_host_kick(struct hf_core *core)
{
	struct hf_device *hf = hf_device_of(core);

	/* wake_up_process() is the barrier that pairs with the one in hf_thread_sleep(). */
	atomic_set(&hf->kicked, 1);
	if (READ_ONCE(hf->running))
		wake_up_process(hf->thread);
}

static void hf_set_thread(struct hf_device *hf, u32 task, struct task_struct *thread, int signal)
{
	rt_mutex_lock(&hf->threads_lock);
	swap(hf->owner.threads[task], thread);
	hf->owner.signals[task] = signal;
	rt_mutex_unlock(&hf->threads_lock);
	if (thread)
		put_task_struct(thread);
}

int hf_host_attach(struct hf_core *core, u32 task, u32 signal)
{
	lockdep_assert_held(&hf_device_of(core)->admin_lock);
	if (signal < SIGRTMIN || signal > SIGRTMAX)
		return -EINVAL;
	hf_set_thread(hf_device_of(core), task, get_task_struct(current), signal);
	return 0;
}

void hf_host_detach_all(struct hf_device *hf)
{
	for (u32 task = 0; task < HF_MAX_TASKS; task++)
		hf_set_thread(hf, task, NULL, 0);
}

void hf_host_abandon(struct hf_core *core, u32 task)
{
	struct hf_device *hf = hf_device_of(core);
	struct task_struct *thread;

	rt_mutex_lock(&hf->threads_lock);
	thread = hf->owner.threads[task];
	/* After an exec() the thread is another program, which never asked for signals. */
	if (thread && READ_ONCE(thread->mm) == hf->owner.mm)
		send_sig(hf->owner.signals[task], thread, 1);
	rt_mutex_unlock(&hf->threads_lock);
}
