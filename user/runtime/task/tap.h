/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A tap is a ring into which a task puts a row of values for each scan, for the main thread to
 * read. The task never waits. When the ring is full it leaves the row out, and the gap in the
 * scans' numbers tells the main thread so.
 *
 * The main thread owns a tap, and links it into the task's list only under the task's scan lock.
 */
#ifndef HF_RUNTIME_TASK_TAP_H
#define HF_RUNTIME_TASK_TAP_H

#include <stdatomic.h>

#include "runtime/task/program.h"

/*
 * A row holds the bytes of some ranges of the data memory, side by side. First come those that are
 * in the task's view, and then the others, which the main thread must read for it.
 */
struct hf_row_format {
	const struct hf_task_plan *task;
	struct hf_range *ranges;
	size_t range_count;
	size_t own_count; /* how many of the ranges are in the task's view */
	uint32_t size;
	uint32_t own_size;
};

struct hf_row {
	uint64_t scan;
	int64_t clock;
	uint8_t bytes[];
};

struct hf_tap {
	struct hf_tap *next; /* of the same task */
	struct hf_row_format format; /* rows are made only while its plan is the one in effect */
	bool attached; /* the tap is in the task's list */
	uint8_t *rows;
	uint32_t row_size;
	uint32_t capacity; /* in rows; a power of two */
	/*
	 * The main thread puts the values that are outside the task's view into @shared, and the
	 * task copies them to @copy. A thread that finds @shared in use skips its turn.
	 */
	uint8_t *shared;
	uint8_t *copy;
	atomic_bool shared_in_use;
	bool filled; /* the next row is filled in, and waits for its scan to commit */
	atomic_uint written;
	atomic_uint read;
	_Atomic uint64_t last_scan; /* the last scan that committed, whether it has a row or not */
};

/* The taps of one task. */
struct hf_taps {
	struct hf_tap *first;
	uint64_t scans; /* the device's count of its scans, kept up only while there is a tap */
};

/* @tap must be all zeros, and the ranges of @format must outlive it. The caller frees tap->rows. */
int hf_tap_open(struct hf_tap *tap, const struct hf_row_format *format);

/* Brings the values that are outside the task's view up to date. */
void hf_tap_refresh(struct hf_tap *tap, struct hf_dev *dev);

/* Returns the oldest row, or NULL. It stays valid until the caller adds one to tap->read. */
const struct hf_row *hf_tap_peek(const struct hf_tap *tap);

/* The task calls the first before its commit, with its view as @memory, and the second after it. */
void hf_taps_fill(struct hf_taps *taps, const struct hf_task_plan *plan, const uint8_t *memory);
void hf_taps_publish(struct hf_taps *taps, const struct hf_task_plan *plan, int64_t clock);

#endif
