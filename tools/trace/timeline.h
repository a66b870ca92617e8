/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A timeline file in Chrome's trace-event JSON, which Perfetto opens. The tracer has one thread.
 * The timeline owns its file and borrows @path.
 */
#ifndef HF_TRACE_TIMELINE_H
#define HF_TRACE_TIMELINE_H

#include <jansson.h>
#include <linux/holdfast.h>
#include <stdbool.h>
#include <stdio.h>

#include "trace/session.h"

struct hf_timeline {
	FILE *file; /* NULL unless it is open */
	const char *path;
	uint64_t limit;
	uint64_t events;
	uint32_t named[HF_MAX_TASKS]; /* for each task, the thread whose tracks were last named */
	int failure; /* the first write error, or 0 */
};

int hf_timeline_open(struct hf_timeline *timeline, const char *path, uint64_t limit,
		     struct hf_error *error);

/* These two do nothing once the timeline is full. */
void hf_timeline_add_slice(struct hf_timeline *timeline, const struct hf_session *session,
			   const struct hf_slice_record *slice);
void hf_timeline_add_report(struct hf_timeline *timeline, const struct hf_report_record *record,
			    json_t *report);

static inline bool hf_timeline_is_full(const struct hf_timeline *timeline)
{
	return timeline->events >= timeline->limit;
}

/* Finishes and closes the file. Fails if any earlier write failed. */
int hf_timeline_close(struct hf_timeline *timeline, struct hf_error *error);

#endif
