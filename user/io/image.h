/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The controller's side of struct hf_io: where the tasks, the main thread and the drivers meet. */
#ifndef HF_IO_IMAGE_H
#define HF_IO_IMAGE_H

#include <semaphore.h>
#include <stdatomic.h>

#include "app/values/overlay.h"
#include "io/io.h"
#include "storage/log.h"

#define HF_SUBSCRIBERS_MAX 256

struct hf_claim {
	struct hf_claim *next;
	struct hf_span span;
	char owner[];
};

/* On the stack of the thread that waits for it. */
struct hf_hub_request {
	struct hf_hub_request *next;
	const struct hf_io_write *write;
	int result;
	sem_t answered;
};

/* In a pair: who says when something may leave. The first and the last two never wait. */
struct hf_interlock {
	bool (*drives)(void *context);
	/* Waits until that commit may. -EROFS on a standby that is in step, else -EAGAIN. */
	int (*permit)(void *context, uint64_t commits);
	int (*settle)(void *context, uint64_t commits); /* until it cannot be lost any more */
	int (*permit_safe)(void *context);
	void (*written)(void *context); /* no output is under way any more */
	void (*halted)(void *context); /* on the scan path */
};

struct hf_io {
	struct hf_dev *dev;
	struct hf_log *log;
	int priority; /* of the most urgent task, or 0 */
	int wake_fd; /* the main thread's */
	struct hf_claim *claims;
	const struct hf_interlock *interlock; /* or NULL */
	void *interlock_context;

	struct {
		pthread_mutex_t lock; /* inherits priority */
		uint8_t *values; /* the whole of %I as the drivers last gave it, or NULL */
		uint8_t *scratch; /* as large, and in the same allocation */
		uint8_t *given; /* likewise: for each byte, whether a driver stands by its value */
		const struct hf_overlay *forced; /* or NULL */
		struct hf_spans claimed;
		int64_t refreshed_at;
		void (*trigger)(void *context, uint32_t tasks);
		void *context;
	} inputs;

	struct {
		_Atomic uint32_t state; /* see outputs.c */
		atomic_uint under_way;
		int subscribers[HF_SUBSCRIBERS_MAX];
		atomic_uint subscriber_count;
	} outputs;

	struct {
		pthread_mutex_t lock;
		struct hf_hub_request *waiting;
		bool closed;
	} writes;
};

/* hub.c. Freeing is harmless for one that is all zeros. */
void hf_io_init(struct hf_io *io, struct hf_dev *dev, struct hf_log *log, int priority,
		int wake_fd);
void hf_io_free(struct hf_io *io);

/* inputs.c */
int hf_inputs_add(struct hf_io *io, struct hf_span span);
/* Commits every claimed input that the data memory has otherwise, as after a load. */
void hf_inputs_refresh(struct hf_io *io);
/*
 * At a takeover: the inputs that no driver has given stay as the other controller had them if the
 * memory is @current, and are otherwise zero, as at a start-up.
 */
void hf_inputs_adopt(struct hf_io *io, bool current);
/* In between no input is committed, and inputs.forced may be replaced. */
void hf_inputs_lock(struct hf_io *io);
void hf_inputs_unlock(struct hf_io *io);
/* Refreshes now and then, in case a program has written one. Returns when to call it again. */
int64_t hf_inputs_poll(struct hf_io *io);
/* Who is told of the event tasks that an input releases. On return the last one is not in use. */
void hf_inputs_set_trigger(struct hf_io *io, void (*trigger)(void *context, uint32_t tasks),
			   void *context);

/*
 * outputs.c. A run begins, and the outputs go live once each of @slots has scanned. Returns the
 * run's epoch. The others are safe on the scan path, and do nothing for an earlier epoch.
 */
uint32_t hf_outputs_start(struct hf_io *io, uint32_t slots);
void hf_outputs_scanned(struct hf_io *io, uint32_t epoch, uint32_t slot, bool has_outputs);
void hf_outputs_halt(struct hf_io *io, uint32_t epoch);
void hf_outputs_wake(struct hf_io *io);
/* Not for a task. Waits until all that is committed may leave; -EAGAIN if it never will. */
int hf_io_await_standby(struct hf_io *io);

/* writes.c. Gives the waiting requests, oldest first. Answering one gives the next. */
struct hf_hub_request *hf_hub_take_requests(struct hf_io *io);
struct hf_hub_request *hf_hub_answer(struct hf_hub_request *request, int result);
/* Fails those that wait, and all that follow. */
void hf_hub_refuse_writes(struct hf_io *io);

#endif
