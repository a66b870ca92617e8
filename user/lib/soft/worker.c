// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Starting, putting to sleep and stopping the soft device's own threads. */
#include <signal.h>
#include <time.h>

#include "lib/soft/soft.h"

#define STACK_SIZE (256u << 10)

int hf_soft_worker_start(struct hf_soft_worker *worker, void *(*run)(void *), void *argument)
{
	pthread_attr_t attr;
	sigset_t all;
	int err;

	sigfillset(&all);
	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	err = pthread_attr_setsigmask_np(&attr, &all);
	if (!err)
		err = pthread_create(&worker->thread, &attr, run, argument);
	pthread_attr_destroy(&attr);
	worker->started = !err;
	return -err;
}

void hf_soft_worker_sleep(struct hf_soft_worker *worker, u64 until)
{
	struct timespec at = { (time_t)(until / 1000000000), (long)(until % 1000000000) };

	if (until == HF_NEVER)
		sem_wait(&worker->wake);
	else
		sem_clockwait(&worker->wake, CLOCK_MONOTONIC, &at);
}

void hf_soft_worker_stop(struct hf_soft_worker *worker)
{
	if (!worker->started)
		return;
	worker->quit = true;
	sem_post(&worker->wake);
	pthread_join(worker->thread, NULL);
	worker->started = false;
}
