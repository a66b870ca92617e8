// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Sets up a priority inversion on one lock, and prints the order in which its threads proceed.
 *
 *	inversion plain|daemon
 *	inversion admin|memory|state FOLDER
 *
 * "plain" is an ordinary mutex, and "daemon" is one made as the daemon makes its own. The others
 * are the locks of a soft device, which keeps its files in FOLDER.
 *
 * Three SCHED_FIFO threads share one CPU. While the low one holds the lock, the high one and the
 * middle one become runnable together. The high one then blocks on the lock. If the lock inherits
 * priority, the order is "low high middle". If it does not, the middle thread runs first, and could
 * keep the high one waiting for as long as it liked. No clock takes part.
 */
#include <err.h>
#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#include "lib/soft/soft.h"
#include "base/realtime.h"

enum priority {
	LOW = 10,
	MIDDLE = 20,
	HIGH = 30,
	MAIN = 40
};

static pthread_mutex_t *lock;
static sem_t held, go;
static const char *order[3];
static atomic_int events;

static void record(const char *event)
{
	order[events++] = event;
}

static void *run_low(void *unused)
{
	pthread_mutex_lock(lock);
	/* The main thread preempts this one here, and makes the other two runnable. */
	sem_post(&held);
	record("low");
	pthread_mutex_unlock(lock);
	return unused;
}

static void *run_middle(void *unused)
{
	sem_wait(&go);
	record("middle");
	return unused;
}

static void *run_high(void *unused)
{
	sem_wait(&go);
	pthread_mutex_lock(lock);
	record("high");
	pthread_mutex_unlock(lock);
	return unused;
}

static void check(int result, const char *what)
{
	errno = result;
	if (result)
		err(1, "%s", what);
}

static pthread_t start(void *(*run)(void *), enum priority priority)
{
	struct sched_param param = { priority };
	pthread_attr_t attr;
	pthread_t thread;

	pthread_attr_init(&attr);
	pthread_attr_setinheritsched(&attr, PTHREAD_EXPLICIT_SCHED);
	pthread_attr_setschedpolicy(&attr, SCHED_FIFO);
	pthread_attr_setschedparam(&attr, &param);
	check(pthread_create(&thread, &attr, run, NULL), "pthread_create");
	pthread_attr_destroy(&attr);
	return thread;
}

static void invert(void)
{
	struct sched_param param = { MAIN };
	pthread_t threads[3];
	cpu_set_t cpu;

	CPU_ZERO(&cpu);
	CPU_SET(sched_getcpu(), &cpu);
	check(pthread_setaffinity_np(pthread_self(), sizeof(cpu), &cpu), "pthread_setaffinity_np");
	check(pthread_setschedparam(pthread_self(), SCHED_FIFO, &param), "pthread_setschedparam");
	/* A page fault that slept would let a thread of lower priority run out of turn. */
	if (mlockall(MCL_CURRENT | MCL_FUTURE))
		err(1, "mlockall");
	sem_init(&held, 0, 0);
	sem_init(&go, 0, 0);

	threads[0] = start(run_high, HIGH);
	threads[1] = start(run_middle, MIDDLE);
	threads[2] = start(run_low, LOW);
	sem_wait(&held);
	sem_post(&go);
	sem_post(&go);
	for (int i = 0; i < 3; i++)
		pthread_join(threads[i], NULL);
}

static pthread_mutex_t *soft_device_lock(const char *name, const char *folder)
{
	const struct hf_soft_options options = {
		.directory = folder, .size = 1 << 20, .store_size = 1 << 20, .sync_ms = 3600 * 1000
	};
	struct hf_soft *soft;
	struct hf_dev *dev;

	check(-hf_dev_open_soft(&options, &dev), folder);
	soft = (struct hf_soft *)dev;
	/* The device's own threads take its locks too, and would disturb the order. */
	hf_soft_worker_stop(&soft->supervisor);
	hf_soft_worker_stop(&soft->files.worker);
	hf_soft_worker_stop(&soft->store.worker);
	if (!strcmp(name, "admin"))
		return &soft->locks[HF_LOCK_ADMIN].mutex;
	if (!strcmp(name, "memory"))
		return &soft->locks[HF_LOCK_MEMORY].mutex;
	return strcmp(name, "state") ? NULL : &soft->locks[HF_LOCK_STATE].mutex;
}

int main(int argc, char **argv)
{
	static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

	if (argc == 2 && !strcmp(argv[1], "plain")) {
		lock = &mutex;
	} else if (argc == 2 && !strcmp(argv[1], "daemon")) {
		hf_mutex_init_pi(&mutex);
		lock = &mutex;
	} else if (argc == 3) {
		lock = soft_device_lock(argv[1], argv[2]);
	}
	if (!lock)
		errx(2, "usage: inversion plain|daemon, or inversion admin|memory|state FOLDER");
	invert();
	printf("%s %s %s\n", order[0], order[1], order[2]);
	return 0;
}
