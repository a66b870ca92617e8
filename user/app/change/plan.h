/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The plan of an online change: how one program's data memory becomes another's.
 *
 *   1. At any time beforehand, write plan->early. The running program does not use those bytes.
 *   2. Hold the tasks, and read plan->reads.
 *   3. Call hf_plan_switch(). If it refuses, let the old program go on.
 *   4. Write plan->writes, and start the new program.
 *
 * A dry run does the read and the call, with nothing held and nothing written.
 */
#ifndef HF_APP_CHANGE_PLAN_H
#define HF_APP_CHANGE_PLAN_H

#include "app/layout/layout.h"

struct hf_plan_side {
	const struct hf_tables *tables; /* must outlive the plan, as must the layout */
	const struct hf_layout *layout;
	/*
	 * From hf_initial_memory(), and needed only during hf_plan_make(). The old program's tells
	 * which constants have changed, so that the others cost nothing.
	 */
	const uint8_t *initial;
};

/* Sorted ranges that do not touch, and their bytes side by side. Its pages are present. */
struct hf_transfer {
	struct hf_spans ranges;
	uint8_t *bytes;
	size_t size;
};

enum hf_plan_flags {
	HF_PLAN_UNDO = 1, /* what was widened is narrowed again, if its value fits */
};

struct hf_plan {
	struct hf_transfer early;
	struct hf_transfer reads; /* the caller fills in the bytes */
	struct hf_transfer writes; /* hf_plan_switch() does */
	json_t *report; /* docs/reference/online-change.md gives the members */
	struct hf_switch *work; /* private */
};

/* @to's layout is from app/placement.h. Fails only for lack of memory, with nothing to free. */
int hf_plan_make(struct hf_plan *plan, const struct hf_plan_side *from,
		 const struct hf_plan_side *to, unsigned int flags, struct hf_error *error);

/* Harmless on all zeros. */
void hf_plan_free(struct hf_plan *plan);

/*
 * Computes the writes from the reads, with no allocation, system call or name lookup. It may be
 * called again. -EFAULT if a stored pointer cannot be corrected: the writes are then of no use.
 */
int hf_plan_switch(struct hf_plan *plan);

/* After -EFAULT: names the pointer and its target, and returns -EFAULT. */
int hf_plan_explain(const struct hf_plan *plan, struct hf_error *error);

/* After a switch: adds the values that did not fit their new types to the report's "lost". */
int hf_plan_note_misfits(struct hf_plan *plan);

/* Adds a report's lines of text, such as "moves main: ...". What stays is left out unless @all. */
int hf_plan_report_lines(const json_t *report, bool all, struct hf_lines *lines);

#endif
