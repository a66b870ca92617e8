/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The BPF programs, from loading to unloading. */
#ifndef HF_TRACE_SESSION_H
#define HF_TRACE_SESSION_H

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "trace/records.h"

struct hf_session;

/* A callback that returns a negative errno ends hf_session_read(), which returns that. */
struct hf_session_reader {
	int (*report)(void *context, const struct hf_report_record *record);
	int (*slice)(void *context, const struct hf_slice_record *record); /* NULL for none */
	void *context;
};

/* Says on standard error what it has to do without. @reader must outlive the session. */
int hf_session_open(struct hf_session_reader *reader, struct hf_session **session,
		    struct hf_error *error);
void hf_session_close(struct hf_session *session);

/* Readable when there is a report. Slices wake nobody, and must be read every so often. */
int hf_session_fd(const struct hf_session *session);
int hf_session_read(struct hf_session *session);

/* Has each task reported that has been kept from starting a scan for @patience ns or more. */
int hf_session_check_starving(struct hf_session *session, uint64_t patience);
void hf_session_stop_slices(struct hf_session *session);
/* No more records are made. Those that there are can still be read. */
void hf_session_detach(struct hf_session *session);

struct hf_losses hf_session_losses(const struct hf_session *session);
/* Its strings are empty where they are not known. */
struct hf_place hf_session_place(const struct hf_session *session, uint64_t run, uint64_t place);

#endif
