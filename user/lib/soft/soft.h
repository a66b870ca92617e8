/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The soft device: the module's core, hosted by a process. Files stand in for persistent RAM,
 * mprotect() for the module's page tables, and a thread for its supervisor. It cannot outlive its
 * owner, and has no lines to switch.
 */
#ifndef HF_LIB_SOFT_H
#define HF_LIB_SOFT_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "core/core.h"
#include "lib/backend.h"

#define HF_SOFT_LIVE  "retained.live"
#define HF_SOFT_COPY  "retained.copy"
#define HF_SOFT_STORE "store.img"

/* A medium in this process's address space. */
struct hf_ram {
	struct hf_medium medium;
	u64 *base;
};

struct hf_soft_worker {
	pthread_t thread;
	sem_t wake;
	bool started;
	atomic_bool quit;
};

struct hf_soft_files {
	int directory;
	int live_fd;
	struct hf_ram live;
	pthread_mutex_t copy_lock;
	u64 copied_serial;
	bool copy_failed;
	struct hf_soft_worker worker;
};

struct hf_soft_store {
	struct hf_disk disk;
	int fd;
	struct hf_soft_worker worker;
	pthread_mutex_t lock;
	pthread_cond_t done;
	u64 buffer[HF_UNIT_WORDS];
};

struct hf_soft {
	struct hf_dev dev;
	struct hf_soft_options options; /* with the defaults filled in, and no directory */
	struct hf_core core;
	pthread_mutex_t admin_lock;
	pthread_mutex_t memory_lock;
	pthread_mutex_t state_lock;
	struct hf_soft_files files;
	struct hf_soft_store store;
	struct hf_soft_worker supervisor;
	_Atomic u64 dip_at;
	struct {
		atomic_int id;
		atomic_int signal;
	} threads[HF_MAX_TASKS];
};

static inline struct hf_soft *hf_soft_of(struct hf_core *core)
{
	return (struct hf_soft *)((char *)core - offsetof(struct hf_soft, core));
}

/* worker.c: a thread that takes no signals, and sleeps until a time or until it is woken. */
int hf_soft_worker_start(struct hf_soft_worker *worker, void *(*run)(void *), void *argument);
void hf_soft_worker_sleep(struct hf_soft_worker *worker, u64 until);
void hf_soft_worker_stop(struct hf_soft_worker *worker);

/* files.c */
int hf_soft_files_open(struct hf_soft *soft);
int hf_soft_files_start(struct hf_soft *soft);
/* Brings the copy on disk up to date. A failure is reported as a notice. */
void hf_soft_files_copy(struct hf_soft *soft);
void hf_soft_files_close(struct hf_soft *soft);

/* store.c. Opening makes the caller the owner. */
int hf_soft_store_open(struct hf_soft *soft);
int hf_soft_store_start(struct hf_soft *soft);
void hf_soft_store_close(struct hf_soft *soft);

/* tracking.c */
int hf_soft_tracking_init(void);
int hf_soft_map(struct hf_dev *dev, uint32_t task, void *address, size_t size);
void hf_soft_unmap(struct hf_dev *dev, void *address);

#endif
