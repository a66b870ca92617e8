/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What this process may have of real-time scheduling and locked memory. */
#ifndef HF_BASE_REALTIME_H
#define HF_BASE_REALTIME_H

#include <pthread.h>
#include <stdbool.h>

/* The highest SCHED_FIFO priority for a task, at most @wanted and below the supervisor's; or 0. */
int hf_realtime_priority(int wanted);

/* From now on, a page that has been touched stays in RAM. Returns false if that is not allowed. */
bool hf_realtime_lock_memory(void);

/*
 * Brings in and locks all the code and data of the loaded object in which @address lies; or, for
 * NULL, of the program and of every library loaded so far.
 */
void hf_realtime_prefault_code(const void *address);

/* A mutex that inherits priority. */
void hf_mutex_init_pi(pthread_mutex_t *mutex);

#endif
