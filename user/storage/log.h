/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The event log. It is kept in the store, or else in the controller's folder, and each entry is
 * also printed on standard error.
 *
 * Any thread may call hf_log(), but never on the scan path. The rest is for the main thread.
 */
#ifndef HF_STORAGE_LOG_H
#define HF_STORAGE_LOG_H

#include <jansson.h>
#include <pthread.h>

#include "storage/log_ring.h"

/* Gets each entry as a JSON object, in the thread that logs it. It may neither wait nor log. */
typedef void hf_log_listener(void *context, const char *line);

struct hf_log {
	pthread_mutex_t lock; /* guards the next five members, and the files */
	hf_log_listener *listener; /* or NULL */
	void *listener_context;
	bool in_files; /* there is no store, so the thread that logs appends to the file */
	struct hf_text waiting; /* lines that have not been handed to the file or the ring */
	bool failing; /* the last write failed, and standard error has been told */

	struct hf_storage *storage;
	_Atomic uint32_t logged; /* counts the entries since the daemon began */
	int wake_fd; /* the eventfd that wakes the main loop */
	struct hf_log_ring ring; /* it has no segments until the log is in the store */
	bool files_left; /* the files are to be removed once the store has their lines */
	int64_t writing_since; /* when the write that is under way began, or 0 */
	int64_t retry_at; /* when to repeat a write that failed, or 0 */
};

/* What a command has to tell its user besides its result. It starts as all zeros. */
struct hf_report {
	struct hf_lines notes;
	struct hf_lines warnings; /* these are in the log already */
	struct hf_lines dropped; /* the retained values that a load did not carry over */
};

void hf_report_free(struct hf_report *report);

/* Entries wait in memory until the first hf_log_attach(). */
void hf_log_init(struct hf_log *log, struct hf_storage *storage, int wake_fd);
/* After each probe of the storage, moves the log to the store or else to the files. */
void hf_log_attach(struct hf_log *log);
/* Waits for what can still be written to the store, and stops using the store. */
void hf_log_detach(struct hf_log *log);

/* A failure to keep the entry is printed on standard error, once. */
__attribute__((format(printf, 3, 4))) void hf_log(struct hf_log *log, const char *kind,
						  const char *format, ...);
#define hf_log_warning(log, ...) hf_log(log, "warning", "warning: " __VA_ARGS__)
/* Logs @text as a warning, and adds it to @report. */
void hf_report_warn(struct hf_report *report, struct hf_log *log, const char *text);

/* There is one listener at most. Once this returns, the previous one is not called again. */
void hf_log_set_listener(struct hf_log *log, hf_log_listener *listener, void *context);

/* Hands new entries to the store, without waiting for it. */
hf_source_handler hf_log_poll;
/* Returns whether entries are on their way to the store, and have been for less than a second. */
bool hf_log_is_worth_waiting_for(const struct hf_log *log);

/*
 * Returns a new array of objects with a time, a kind and a text. *@damaged counts lines left out.
 */
json_t *hf_log_read(struct hf_log *log, size_t *damaged);

#endif
