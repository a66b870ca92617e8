/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A run: the tasks' threads from a start to the next stop. For the main thread. */
#ifndef HF_RUNTIME_RUN_H
#define HF_RUNTIME_RUN_H

#include "runtime/task.h"

struct hf_run {
	struct hf_run *next; /* for its owner's list of runs that have not ended yet */
	struct hf_program *program;
	struct hf_crew crew;
	struct hf_task tasks[];
};

struct hf_run_options {
	struct hf_dev *dev;
	const struct hf_load *load;
	int64_t clock;
	int priority; /* of the most urgent task; 0 for none */
	int event_fd;
};

/* Creates the threads, has the device start, and lets them go. */
int hf_run_start(struct hf_program *program, const struct hf_run_options *options,
		 struct hf_run **run, struct hf_error *error);

/*
 * Once the device has left HF_STATE_RUN: waits a moment for the threads. One that is still held up
 * loses its view of the data memory, and is left to end when it can.
 */
void hf_run_end(struct hf_run *run);
/* Frees an ended run and returns true, unless one of its threads is still there. */
bool hf_run_try_free(struct hf_run *run);

/* The latest clock that a task saw. For an ended run. */
int64_t hf_run_clock(const struct hf_run *run);

/* Where task @index was when it was stopped, as far as that is known. For an ended run. */
struct hf_mishap hf_run_mishap(const struct hf_run *run, uint32_t index);

/* As hf_dev_write(), between the scans of the tasks concerned. -EBUSY if one does not end. */
int hf_run_write(struct hf_run *run, const struct hf_range *ranges, size_t count, const void *data,
		 uint32_t page_size);

#endif
