// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The core's memory, time, locks and signals, from the kernel's. */
#include <linux/gfp.h>
#include <linux/random.h>
#include <linux/sched/signal.h>
#include <linux/sched/task.h>
#include <linux/slab.h>
#include <linux/timekeeping.h>
#include <linux/uaccess.h>

#include "device.h"

/* The owner chooses the sizes, so it pays for them, and is told if there is no room. */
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
