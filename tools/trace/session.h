/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A tracing session holds the BPF programs from their loading to their unloading.
 *
 * The tracer has one thread. The callbacks run inside hf_session_read(), and a record is valid only
 * during its callback. The caller closes the session.
 */
#ifndef HF_TRACE_SESSION_H
#define HF_TRACE_SESSION_H

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"
#include "trace/records.h"

struct hf_session;

/*
 * The functions that receive each struct hf_report_record and struct hf_slice_record. One that
 * returns a negative errno ends hf_session_read(), which returns that.
 */
struct hf_session_reader {
	int (*report)(void *context, void *record, size_t size);
	int (*slice)(void *context, void *record, size_t size); /* NULL if no timeline is wanted */
	void *context;
};

/* Loads and attaches the probes. Warns on standard error about optional ones that are missing. */
int hf_session_open(struct hf_session_reader *reader, struct hf_session **session,
		    struct hf_error *error);
void hf_session_close(struct hf_session *session);

/* The descriptor is readable when a report waits. Slices do not signal it, so read periodically. */
int hf_session_fd(const struct hf_session *session);
int hf_session_read(struct hf_session *session);

/* Makes a report for each task that has been unable to start a scan for @threshold ns or more. */
int hf_session_check_starving(struct hf_session *session, uint64_t threshold);
void hf_session_stop_slices(struct hf_session *session);
/* Detaches the probes. The records that they have made can still be read. */
void hf_session_detach(struct hf_session *session);

struct hf_losses hf_session_losses(const struct hf_session *session);
/* Returns the names of a location. A name that is not known is empty. */
struct hf_location hf_session_location(const struct hf_session *session, uint64_t run,
				       uint64_t location);

#endif
