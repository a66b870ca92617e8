// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The part of core/host.h that maps directly to the C library, for the soft device: allocation,
 * time, locks, wake-ups and signals.
 */
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "lib/soft/soft.h"

void *hf_host_alloc(size_t size)
{
	void *block = malloc(size ? size : 1);

	/* Unlike calloc() this touches every page, so that no scan has to fault one in. */
	if (block)
		explicit_bzero(block, size);
	return block;
}

void hf_host_free(void *block)
{
	free(block);
}

static void *address_of(u64 pointer)
{
	return (void *)(uintptr_t)pointer; /* NOLINT(performance-no-int-to-ptr): the ABI's form */
}

int hf_host_copy_in(void *to, u64 from, size_t size)
{
	if (size && !from)
		return -EFAULT;
	if (size)
		memcpy(to, address_of(from), size);
	return 0;
}

int hf_host_copy_out(u64 to, const void *from, size_t size)
{
	return size && !to ? -EFAULT : hf_host_copy_in(address_of(to), hf_pointer(from), size);
}

static s64 read_clock(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

u64 hf_host_now(void)
{
	return (u64)read_clock(CLOCK_MONOTONIC);
}

s64 hf_host_date(void)
{
	return read_clock(CLOCK_REALTIME);
}

/* The value only has to differ between writes, so the time serves while there is no entropy. */
u64 hf_host_random(void)
{
	u64 value = 0;

	if (getrandom(&value, sizeof(value), GRND_NONBLOCK) != sizeof(value))
		value = hf_sum_term((u32)gettid(), hf_host_now()) + (u64)hf_host_date();
	return value;
}

bool hf_host_holds(struct hf_core *core, enum hf_lock lock)
{
	return atomic_load_explicit(&hf_soft_of(core)->locks[lock].owner, memory_order_relaxed) ==
	       pthread_self();
}

static void acquire(struct hf_core *core, enum hf_lock lock)
{
	struct hf_soft_lock *taken = &hf_soft_of(core)->locks[lock];

	/* A thread takes the locks in the order of enum hf_lock, and each only once. */
	for (enum hf_lock inner = lock; inner < HF_LOCKS; inner++)
		HF_ASSERT(!hf_host_holds(core, inner));
	pthread_mutex_lock(&taken->mutex);
	atomic_store_explicit(&taken->owner, pthread_self(), memory_order_relaxed);
}

static void release(struct hf_core *core, enum hf_lock lock)
{
	struct hf_soft_lock *taken = &hf_soft_of(core)->locks[lock];

	atomic_store_explicit(&taken->owner, 0, memory_order_relaxed);
	pthread_mutex_unlock(&taken->mutex);
}

void hf_host_lock_admin(struct hf_core *core)
{
	acquire(core, HF_LOCK_ADMIN);
}

void hf_host_unlock_admin(struct hf_core *core)
{
	release(core, HF_LOCK_ADMIN);
}

void hf_host_lock_memory(struct hf_core *core)
{
	acquire(core, HF_LOCK_MEMORY);
}

void hf_host_unlock_memory(struct hf_core *core)
{
	release(core, HF_LOCK_MEMORY);
}

void hf_host_lock_state(struct hf_core *core)
{
	acquire(core, HF_LOCK_STATE);
}

void hf_host_unlock_state(struct hf_core *core)
{
	release(core, HF_LOCK_STATE);
}

/* The thread is remembered by its id, since signalling a pthread_t that was joined is undefined. */
int hf_host_attach(struct hf_core *core, u32 task, u32 signal)
{
	struct hf_soft *soft = hf_soft_of(core);

	if (signal < (u32)SIGRTMIN || signal > (u32)SIGRTMAX)
		return -EINVAL;
	soft->threads[task].signal = (int)signal;
	soft->threads[task].id = gettid();
	return 0;
}

void hf_host_abandon(struct hf_core *core, u32 task)
{
	struct hf_soft *soft = hf_soft_of(core);
	int id = soft->threads[task].id;

	if (id)
		tgkill(getpid(), id, soft->threads[task].signal);
}

void hf_host_kick(struct hf_core *core)
{
	sem_post(&hf_soft_of(core)->supervisor.wake);
}

void hf_host_notify(struct hf_core *core)
{
	eventfd_write(hf_soft_of(core)->dev.event_fd, 1);
}

void hf_host_wake_reader(struct hf_core *core)
{
	eventfd_write(hf_soft_of(core)->dev.frame_fd, 1);
}

int hf_host_set_line(struct hf_core *core, enum hf_line line, bool on, bool repeat)
{
	(void)core;
	(void)line;
	(void)on;
	(void)repeat;
	return 0;
}
