/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A ring into which a task puts a row of values for each scan. The task never waits: where there is
 * no room it leaves the row out, and the gap in the scans' numbers tells the main thread so.
 */
#ifndef HF_RUNTIME_TASK_TAP_H
#define HF_RUNTIME_TASK_TAP_H

#include <stdatomic.h>

#include "runtime/watch/columns.h"

struct hf_row {
	uint64_t scan;
	int64_t clock;
	uint8_t bytes[];
};

struct hf_tap {
	struct hf_tap *next; /* of the same task */
	struct hf_columns columns; /* it takes rows only while their task is the one in effect */
	bool attached; /* it is in the task's list */
	uint8_t *rows;
	uint32_t row_size;
	uint32_t capacity; /* a power of two */
	/*
	 * The values that the task does not hold. The main thread offers them, and the task keeps a
	 * copy. Whichever finds the offer in use does without this time.
	 */
	uint8_t *offered;
	uint8_t *kept;
	atomic_bool offer_in_use;
	bool drafted; /* the next row is filled in, and waits for its scan to commit */
	atomic_uint made;
	atomic_uint taken;
	_Atomic uint64_t last_scan; /* whether it found room or not */
};

/* Those of one task, which change only under its gate. */
struct hf_taps {
	struct hf_tap *first;
	uint64_t scans; /* as the device counts them; kept up only while there is a tap */
};

/* For a tap that is all zeros but for its columns. Close it after a failure too. */
int hf_tap_open(struct hf_tap *tap);
void hf_tap_close(struct hf_tap *tap);

/* Brings the values that the task does not hold up to date. */
void hf_tap_offer(struct hf_tap *tap, struct hf_dev *dev);

/* The oldest row, or NULL. It stays until it is dropped. */
const struct hf_row *hf_tap_peek(const struct hf_tap *tap);
void hf_tap_drop(struct hf_tap *tap);

/* For the scan path: before the commit, with the task's view as @memory, and after it. */
void hf_taps_draft(struct hf_taps *taps, const struct hf_task_plan *plan, const uint8_t *memory);
void hf_taps_publish(struct hf_taps *taps, const struct hf_task_plan *plan, int64_t clock);

#endif
