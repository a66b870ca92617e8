/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The plan of an online change says how the old program's data memory is turned into the new one's.
 * Making it is slow and is done while the old program runs. The caller then does this:
 *
 *   1. At any time beforehand, write plan->early. The running program does not use those bytes.
 *   2. Hold the tasks, and read plan->reads.
 *   3. Call hf_plan_switch(). If that fails, resume the old program.
 *   4. Write plan->writes, and start the new program.
 *
 * A dry run does only the read and the call, without holding the tasks. A plan owns its buffers and
 * its report. It has no lock, so one thread uses it at a time.
 */
#ifndef HF_APP_CHANGE_PLAN_H
#define HF_APP_CHANGE_PLAN_H

#include "app/layout/layout.h"

/* The old program or the new one. */
struct hf_plan_side {
	const struct hf_tables *tables; /* must outlive the plan, as must the layout */
	const struct hf_layout *layout;
	/*
	 * The memory after a cold start, from hf_initial_memory(). It is needed only during
	 * hf_plan_make(). The old program's shows which constants have changed, so that the others
	 * need no write.
	 */
	const uint8_t *initial;
};

/*
 * A merged set of spans, with their contents packed one after another in @bytes. That buffer has
 * been touched, so using it causes no page fault.
 */
struct hf_plan_transfer {
	struct hf_spans spans;
	uint8_t *bytes;
	size_t size;
	size_t *starts; /* private: where each span starts in @bytes */
	size_t last; /* private: the index of the span that was looked up last */
};

enum hf_plan_flags {
	HF_PLAN_UNDO = 1, /* a type may be narrowed back, and keeps its value if that fits */
};

struct hf_plan {
	struct hf_plan_transfer early;
	struct hf_plan_transfer reads; /* the caller fills in the bytes */
	struct hf_plan_transfer writes; /* hf_plan_switch() fills in the bytes */
	json_t *report; /* docs/reference/online-change.md gives the members */
	struct hf_plan_work *work; /* private */
};

/* @to's layout comes from placement.h. Fails only with -ENOMEM, and then leaves nothing to free. */
int hf_plan_make(struct hf_plan *plan, const struct hf_plan_side *from,
		 const struct hf_plan_side *to, unsigned int flags, struct hf_error *error);

/* @plan may be all zeros. */
void hf_plan_free(struct hf_plan *plan);

/*
 * Computes the writes from the reads, with no allocation, system call or name lookup. It may be
 * called repeatedly. Returns -EFAULT if a stored pointer cannot be made to follow its target, and
 * the writes must then not be used.
 */
int hf_plan_switch(struct hf_plan *plan);

/* Explains a failed switch by naming the pointer and its target. Returns -EFAULT. */
int hf_plan_explain(const struct hf_plan *plan, struct hf_error *error);

/* After a switch, adds the values that did not fit their new types to the report's list "lost". */
int hf_plan_report_failed_conversions(struct hf_plan *plan);

/*
 * Appends a report as lines, such as "moves main: ...". Instances that stay are listed only if
 * @all.
 */
int hf_plan_report_lines(const json_t *report, bool all, struct hf_lines *lines);

#endif
