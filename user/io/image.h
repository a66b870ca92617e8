/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The controller's side of the process image, where the tasks, the main thread and the drivers
 * meet. Drivers use io/io.h instead. Functions here are for the main thread unless they say
 * otherwise.
 */
#ifndef HF_IO_IMAGE_H
#define HF_IO_IMAGE_H

#include <stdatomic.h>

#include "app/values/overlay.h"
#include "base/loop.h"
#include "io/io.h"
#include "storage/log.h"

#define HF_SUBSCRIBERS_MAX 256

/* A part of %I or %Q that a section of the settings connects to the field. */
struct hf_claim {
	struct hf_claim *next;
	struct hf_span span;
	char owner[];
};

/* In a pair, the output interlock says when something may leave this node. Any thread calls it. */
struct hf_interlock {
	/* Returns whether this node drives the outputs. It never waits. */
	bool (*drives)(void *context);
	/* Waits until that commit may leave. -EROFS on a standby that is in step, else -EAGAIN. */
	int (*permit)(void *context, uint64_t commits);
	/* Waits until that commit can no longer be lost. */
	int (*settle)(void *context, uint64_t commits);
	/* Fails if the safe values must not be written, because the standby is taking over. */
	int (*permit_safe)(void *context);
	/* Is told that no write to the field is under way any more. It never waits. */
	void (*written)(void *context);
	/* Is told, on the scan path, that the tasks have stopped. */
	void (*halted)(void *context);
};

struct hf_io {
	struct hf_dev *dev;
	struct hf_log *log;
	int priority; /* of the most urgent task, or 0 */
	int wake_fd; /* the eventfd that wakes the main loop */
	struct hf_claim *claims;
	const struct hf_interlock *interlock; /* or NULL */
	void *interlock_context;

	struct {
		pthread_mutex_t lock; /* guards all of these but @refreshed_at */
		/*
		 * These three are as large as %I, and are one allocation, made by the first claim.
		 */
		uint8_t *values; /* the inputs as the drivers last gave them */
		uint8_t *scratch;
		/* For each byte, whether a driver has given it and not withdrawn it. */
		uint8_t *given;
		const struct hf_overlay *forced; /* or NULL */
		struct hf_spans claimed;
		int64_t refreshed_at;
		void (*trigger)(void *context, uint32_t tasks);
		void *context;
	} inputs;

	struct {
		_Atomic uint32_t state; /* outputs.c describes it */
		atomic_uint under_way; /* counts the writes to the field that await their answer */
		int subscribers[HF_SUBSCRIBERS_MAX]; /* eventfds */
		atomic_uint subscriber_count;
	} outputs;
};

/* image.c. Freeing one that is all zeros is harmless. */
void hf_io_init(struct hf_io *io, struct hf_dev *dev, struct hf_log *log, int priority,
		int wake_fd);
void hf_io_free(struct hf_io *io);

/* inputs.c. Adds @span to the inputs that drivers give. */
int hf_inputs_add(struct hf_io *io, struct hf_span span);
/* Commits every claimed input whose value in the data memory differs, as it does after a load. */
void hf_inputs_refresh(struct hf_io *io);
/* Refreshes now and then, in case the program has written an input. Its context is the hf_io. */
hf_source_handler hf_inputs_poll;
/*
 * At a takeover, sets the inputs that no driver has given. They stay as the other controller had
 * them if the data memory is @current, and are otherwise zero, as at a start-up.
 */
void hf_inputs_adopt(struct hf_io *io, bool current);
/* While the inputs are locked, none is committed, and inputs.forced may be replaced. */
void hf_inputs_lock(struct hf_io *io);
void hf_inputs_unlock(struct hf_io *io);
/*
 * Sets who is told of the event tasks that an input releases. The previous one is not called again.
 */
void hf_inputs_set_trigger(struct hf_io *io, void (*trigger)(void *context, uint32_t tasks),
			   void *context);

/* outputs.c. The outputs go live once each task in @slots has scanned. Returns the run's epoch. */
uint32_t hf_outputs_start(struct hf_io *io, uint32_t slots);
/* The next three are safe on the scan path. A call with an earlier @epoch changes nothing. */
void hf_outputs_scanned(struct hf_io *io, uint32_t epoch, uint32_t slot, bool has_outputs);
void hf_outputs_halt(struct hf_io *io, uint32_t epoch);
/* Tells the drivers to read the outputs again. */
void hf_outputs_wake(struct hf_io *io);

/* Any thread but a task's waits here until no commit so far can be lost. -EAGAIN if one may be. */
int hf_io_await_standby(struct hf_io *io);

#endif
