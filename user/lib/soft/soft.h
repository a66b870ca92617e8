/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The soft device, which runs a controller without the module: it hosts kernel/core/ in the calling
 * process. Files stand in for persistent RAM and for the store's partition, and mprotect() for the
 * module's page tables. It ends with its process, and has no GPIO lines to switch.
 *
 * It has up to three threads of its own: the supervisor's, the store's, and one that copies the
 * retained data to disk. hf_dev_open_soft() allocates struct hf_soft, which owns all that is in it
 * until hf_dev_close(). The functions here are called with no lock held, by the thread that opens
 * or closes the device unless a comment says otherwise.
 */
#ifndef HF_LIB_SOFT_H
#define HF_LIB_SOFT_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "core/api/api.h"
#include "lib/backend.h"

/* The files in the device's folder. */
#define HF_SOFT_LIVE  "retained.live"
#define HF_SOFT_COPY  "retained.copy"
#define HF_SOFT_STORE "store.img"

/* One of the locks of core/host.h. It knows its owner, for hf_assert_held(). */
struct hf_soft_lock {
	pthread_mutex_t mutex;
	_Atomic pthread_t owner; /* 0 while the lock is free */
};

/* A thread that takes no signals, and sleeps until a given time or until @wake is posted. */
struct hf_soft_worker {
	pthread_t thread;
	sem_t wake;
	bool started;
	atomic_bool quit;
};

struct hf_soft_files {
	int directory;
	int live_fd;
	struct hf_medium live; /* HF_SOFT_LIVE, mapped; all zeros on a device with only flash */
	pthread_mutex_t
		copy_lock; /* guards HF_SOFT_COPY and the next two; taken before the core's */
	u64 copied_serial; /* the journal's number for the commit that HF_SOFT_COPY holds */
	bool copy_failed; /* the last attempt failed, and that has been reported */
	struct hf_soft_worker worker;
};

struct hf_soft_store {
	struct hf_disk disk; /* first, so that a pointer to it is one to this structure */
	int fd;
	struct hf_soft_worker worker;
	pthread_mutex_t lock; /* only for waiting on @done */
	pthread_cond_t done; /* broadcast when a request or a command has ended */
	u64 buffer[HF_UNIT_WORDS];
};

struct hf_soft {
	struct hf_dev dev; /* first, so that a pointer to it is one to this structure */
	struct hf_soft_options options; /* with the defaults filled in, and no directory */
	struct hf_core core;
	struct hf_soft_lock locks[HF_LOCKS];
	struct hf_soft_files files;
	struct hf_soft_store store;
	struct hf_soft_worker supervisor;
	_Atomic u64 dip_at; /* when hf_dev_power_dip() was called; 0 once the supervisor knows */
	/* The thread that runs each task, or 0, and the signal that abandons its scan. */
	struct {
		atomic_int id;
		atomic_int signal;
	} threads[HF_MAX_TASKS];
};

static inline struct hf_soft *hf_soft_of(struct hf_core *core)
{
	return (struct hf_soft *)((char *)core - offsetof(struct hf_soft, core));
}

/* worker.c. The worker itself calls hf_soft_worker_sleep(). Stopping takes one never started. */
int hf_soft_worker_start(struct hf_soft_worker *worker, void *(*run)(void *), void *argument);
void hf_soft_worker_sleep(struct hf_soft_worker *worker, u64 until);
void hf_soft_worker_stop(struct hf_soft_worker *worker);

/* files.c. Opening maps the live file, and starting starts the thread that copies it. */
int hf_soft_files_open(struct hf_soft *soft);
int hf_soft_files_start(struct hf_soft *soft);
/* Brings HF_SOFT_COPY up to date, from any thread. A failure is reported as a notice. */
void hf_soft_files_copy(struct hf_soft *soft);
void hf_soft_files_close(struct hf_soft *soft);

/* store.c. Opening locks the store's file, and returns -EBUSY if another device has it. */
int hf_soft_store_open(struct hf_soft *soft);
int hf_soft_store_start(struct hf_soft *soft);
void hf_soft_store_close(struct hf_soft *soft);

/* tracking.c. This installs the process's handler for SIGSEGV. */
int hf_soft_tracking_init(void);
/* These are the map() and unmap() of struct hf_backend, for any thread. */
int hf_soft_map(struct hf_dev *dev, uint32_t task, void *address, size_t size);
void hf_soft_unmap(struct hf_dev *dev, void *address);

#endif
