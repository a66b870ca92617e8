/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The inside of an online change's plan, which plan.c, steps.c, switch.c and report.c share. It
 * belongs to the plan, and has the contracts of plan.h.
 *
 * A plan is a list of steps. Every byte of the old memory that survives the change belongs to one
 * step, so the steps say both what the switch copies and where a pointer must point afterwards. A
 * byte of the new memory to which no step gives a value gets its initial value.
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
	HF_STEP_RELOCATE, /* the value is not copied, but pointers to the variable follow it */
	/*
	 * The start of a structure or array whose first part moves away from the start. A pointer
	 * to this offset could mean either the whole or that part, so it cannot be corrected.
	 */
	HF_STEP_AMBIGUOUS,
};

struct hf_step {
	enum hf_step_kind kind;
	struct hf_move move; /* the step owns the move's loops */
	bool resized; /* the step lies in an array whose elements change their size */
	/* after sorting, the highest old end offset of this and all earlier steps */
	uint32_t max_end;
	struct hf_conversion conversion;
	char *path; /* the name of what a conversion converts, or NULL if it is hidden */
};

struct hf_plan_work {
	struct hf_plan_side from;
	struct hf_plan_side to;
	struct hf_step *steps; /* sorted by their old offsets */
	size_t count;
	bool moves_targets; /* something moves or is lost, so stored pointers have to be checked */
	struct hf_spans occupied; /* the bytes of the old program's roots, except located ones */
	/* the cells of the process image that the old program's located roots use */
	struct hf_spans cells;

	struct hf_step **active; /* the steps that have work to do */
	size_t active_count;
	/* live bytes that are rewritten only because they lie between writes */
	struct hf_spans preserved;
	uint8_t *initial_writes; /* the initial values of all the bytes that the switch writes */
	struct hf_plan_transfer *input; /* during a switch: the plan's reads */
	struct hf_plan_transfer *output; /* during a switch: the plan's writes */

	struct hf_step *step; /* the step that is running */
	uint32_t bad_pointer; /* the offset of the pointer that could not be corrected */
	uint32_t bad_target; /* the offset that it points to */
	const char *bad_reason; /* why, as the end of the error message */
};

/* Finds the steps, and adds to the report what happens to each variable. */
int hf_steps_find(struct hf_plan *plan, unsigned int flags);

/* Returns a new report that lists the roots and tasks so far, or NULL if memory ran out. */
json_t *hf_report_start(const struct hf_plan_side *from, const struct hf_plan_side *to);

/* Appends @entry to a list of the report, and takes it over. NULL counts as a lack of memory. */
int hf_report_add(json_t *report, const char *list, json_t *entry);

#endif
