/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What a plan is made of. Private to user/app/.
 *
 * Every byte of the old memory that lives on belongs to one step. The steps thus say both what the
 * switch has to copy and where a pointer has to lead afterwards. A byte of the new program's that
 * no step gives a value takes its initial one.
 */
#ifndef HF_APP_CHANGE_SWITCH_H
#define HF_APP_CHANGE_SWITCH_H

#include "app/change/move.h"
#include "app/change/plan.h"
#include "app/values/convert.h"

enum hf_step_kind {
	HF_STEP_COPY,
	HF_STEP_CONVERT,
	HF_STEP_POINTER,
	HF_STEP_REFERENCE, /* a pointer that is cleared if it cannot be corrected */
	HF_STEP_PLACE, /* the variable lives on, but not its value */
	HF_STEP_FORK, /* the start of a structure or array, whose first part is first no more */
};

struct hf_step {
	enum hf_step_kind kind;
	struct hf_move move; /* it owns the loops */
	bool resized; /* it lies in an array whose elements change their size */
	uint32_t reach; /* once sorted: where this step and all before it end */
	struct hf_conversion conversion;
	char *path; /* of a conversion that may fail, unless it is hidden */
};

/* Finds an offset's byte in a transfer. */
struct hf_cursor {
	struct hf_spans ranges; /* both are the transfer's */
	uint8_t *bytes;
	size_t *starts; /* of each range, among the bytes */
	size_t last; /* the range that was found last */
};

struct hf_switch {
	struct hf_plan_side from;
	struct hf_plan_side to;
	struct hf_step *steps; /* by their old offsets */
	size_t count;
	size_t capacity;
	bool disturbed; /* some pointer may have to change */
	struct hf_spans occupied; /* by the old program's roots, but for located ones */
	struct hf_spans cells; /* by those */

	struct hf_step **active; /* the steps that have work to do */
	size_t active_count;
	struct hf_spans preserved; /* bytes that are written only to join two ranges */
	uint8_t *blank; /* the writes, as the initial values have them */
	struct hf_cursor input;
	struct hf_cursor output;

	struct hf_step *step; /* the one that is running */
	uint32_t bad_pointer; /* its offset */
	uint32_t bad_target;
	const char *objection;
};

/* Sets the steps, and adds what happens to variables to the report. */
int hf_steps_find(struct hf_plan *plan, unsigned int flags);

/* Whether a located root of the new program finds its cells in use, and so keeps their values. */
bool hf_root_keeps_cells(const struct hf_switch *work, const struct hf_root *root);

/* A report of the roots and tasks, with the other lists empty; NULL for lack of memory. */
json_t *hf_report_start(const struct hf_plan_side *from, const struct hf_plan_side *to);

/* Adds @entry, which it takes over and which may be NULL for lack of memory, to a list. */
int hf_report_add(json_t *report, const char *list, json_t *entry);

#endif
