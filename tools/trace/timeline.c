// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Writes the timeline file. Each task's thread is shown as a process with two tracks: one for its
 * scans and reports, and one for where its time went. Slices on one track never overlap, as the
 * format requires.
 *
 * The file uses the format's array form, whose closing bracket is optional, so that it can still be
 * opened after the tracer was killed.
 */
#include "trace/timeline.h"

#include <string.h>

#include "base/duration.h"
#include "base/text/json.h"
#include "trace/report.h"

enum track {
	SCANS,
	TIME
};

/* Viewers need each track's tid to be unique in the file. Linux's thread ids are below this. */
#define TRACK_STRIDE (1 << 22)

static double microseconds(uint64_t ns)
{
	return (double)ns / HF_NS_PER_US;
}

/* Writes @event, and releases it. */
static void write_event(struct hf_timeline *timeline, uint32_t thread, enum track track,
			json_t *event)
{
	if (hf_timeline_is_full(timeline) || timeline->failure) {
		json_decref(event);
		return;
	}
	if (json_object_set_new(event, "pid", json_integer(thread)) ||
	    json_object_set_new(event, "tid", json_integer(thread + track * TRACK_STRIDE)))
		timeline->failure = -ENOMEM;
	else if (fputs(timeline->events++ ? ",\n" : "\n", timeline->file) < 0 ||
		 json_dumpf(event, timeline->file, JSON_COMPACT | JSON_REAL_PRECISION(16)))
		timeline->failure = hf_errno();
	json_decref(event);
}

static json_t *name_event(const char *what, const char *name)
{
	return json_pack("{ss ss s{so}}", "ph", "M", "name", what, "args", "name",
			 hf_json_text(name));
}

static void name_tracks(struct hf_timeline *timeline, const struct hf_identity *task)
{
	uint32_t *named = &timeline->named[task->index % HF_MAX_TASKS];

	if (*named == task->thread)
		return;
	*named = task->thread;
	write_event(timeline, task->thread, SCANS, name_event("process_name", task->name));
	write_event(timeline, task->thread, SCANS, name_event("thread_name", "scans"));
	write_event(timeline, task->thread, TIME, name_event("thread_name", "time"));
}

int hf_timeline_open(struct hf_timeline *timeline, const char *path, uint64_t limit,
		     struct hf_error *error)
{
	*timeline = (struct hf_timeline){ .file = fopen(path, "we"), .path = path, .limit = limit };
	if (!timeline->file)
		return hf_fail_errno(error, "cannot write %s", path);
	fputc('[', timeline->file);
	return 0;
}

void hf_timeline_add_slice(struct hf_timeline *timeline, const struct hf_session *session,
			   const struct hf_slice_record *slice)
{
	const struct hf_account *account = &slice->account;
	bool scan = HF_KEY_CATEGORY(account->key) == HF_TIME_SCAN;
	json_t *event;

	if (hf_timeline_is_full(timeline) || !slice->task.thread)
		return;
	if (scan) {
		event = json_pack("{ss ss s{sI}}", "name", "scan", "cat", "scan", "args", "scan",
				  (json_int_t)HF_KEY_NUMBER(account->key));
	} else {
		json_t *share = hf_share_json(session, slice->task.run, account);

		event = json_pack("{sO sO}", "name", json_object_get(share, "text"), "cat",
				  json_object_get(share, "in"));
		json_decref(share);
	}
	json_object_update_new(event,
			       json_pack("{ss sf sf}", "ph", "X", "ts", microseconds(slice->start),
					 "dur", microseconds(account->ns)));
	name_tracks(timeline, &slice->task);
	write_event(timeline, slice->task.thread, scan ? SCANS : TIME, event);
}

void hf_timeline_add_report(struct hf_timeline *timeline, const struct hf_report_record *record,
			    json_t *report)
{
	if (!record->task.thread)
		return;
	name_tracks(timeline, &record->task);
	write_event(timeline, record->task.thread, SCANS,
		    json_pack("{sO ss ss ss sf sO}", "name", json_object_get(report, "kind"), "cat",
			      "report", "ph", "i", "s", "t", "ts", microseconds(record->end),
			      "args", report));
}

int hf_timeline_close(struct hf_timeline *timeline, struct hf_error *error)
{
	int err = timeline->failure;

	fputs("\n]\n", timeline->file);
	if (fclose(timeline->file) && !err)
		err = hf_errno();
	timeline->file = NULL;
	return err ? hf_fail(error, err, "cannot write %s: %s", timeline->path, strerror(-err)) : 0;
}
