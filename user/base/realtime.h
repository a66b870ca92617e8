/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Real-time scheduling, locked memory and priority inheritance, as far as this process is allowed
 * them. Any thread may call these functions.
 */
#ifndef HF_BASE_REALTIME_H
#define HF_BASE_REALTIME_H

#include <pthread.h>
#include <stdbool.h>

/*
 * Returns the highest SCHED_FIFO priority that a task can have: at most @wanted, and with one
 * priority left above it. Returns 0 if real-time scheduling is not allowed.
 */
int hf_realtime_priority(int wanted);

/* Keeps each page in RAM once it has been touched. Returns false if that is not allowed. */
bool hf_realtime_lock_memory(void);

/*
 * Brings in and locks all the code and data of the loaded object in which @address lies. For NULL,
 * it does so for the program and for every library loaded so far.
 */
void hf_realtime_prefault_code(const void *address);

/* A thread's scheduling, saved so that it can be restored after a priority boost. */
struct hf_scheduling {
	int policy;
	struct sched_param param;
};

/* These three act on the calling thread. A boost to priority 0 changes nothing. */
struct hf_scheduling hf_scheduling_get(void);
void hf_scheduling_boost(int priority);
void hf_scheduling_restore(struct hf_scheduling saved);

/*
 * Starts a thread with a stack of @stack_size bytes, for the caller to join. It has the SCHED_FIFO
 * @priority, or ordinary scheduling for 0, or the caller's scheduling for -1. It is bound to @cpu
 * unless that is -1.
 */
int hf_thread_start(pthread_t *thread, size_t stack_size, int priority, int cpu,
		    void *(*run)(void *), void *argument);

/* Initialises a mutex that inherits priority. Every mutex of the daemon is of this kind. */
void hf_mutex_init_pi(pthread_mutex_t *mutex);
/* Returns whether the calling thread holds such a mutex. It is meant for assertions. */
bool hf_mutex_is_held(pthread_mutex_t *mutex);

#endif
