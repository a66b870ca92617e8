/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A timeline, in Chrome's trace-event JSON. */
#ifndef HF_TRACE_TIMELINE_H
#define HF_TRACE_TIMELINE_H

#include <jansson.h>
#include <linux/holdfast.h>
#include <stdio.h>

#include "trace/session.h"

struct hf_timeline {
	FILE *file; /* NULL unless it is open */
	const char *path;
	uint64_t limit;
	uint64_t events;
	uint32_t named[HF_MAX_TASKS]; /* the thread whose tracks were last given names */
	int failure; /* the first */
};

int hf_timeline_open(struct hf_timeline *timeline, const char *path, uint64_t limit,
		     struct hf_error *error);

/* Both do nothing once it is full. */
void hf_timeline_add_slice(struct hf_timeline *timeline, const struct hf_session *session,
			   const struct hf_slice_record *slice);
void hf_timeline_add_report(struct hf_timeline *timeline, const struct hf_report_record *record,
			    json_t *report);

static inline bool hf_timeline_is_full(const struct hf_timeline *timeline)
{
	return timeline->events >= timeline->limit;
}

/* Fails if any write did. */
int hf_timeline_close(struct hf_timeline *timeline, struct hf_error *error);

#endif
