/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The event log: kept in the store or in the controller's folder, and echoed on standard error. */
#ifndef HF_STORAGE_LOG_H
#define HF_STORAGE_LOG_H

#include <jansson.h>
#include <pthread.h>
#include <stdbool.h>

#include "base/error.h"
#include "storage/log_ring.h"

/* Gets each entry as a JSON object, in the thread that logs it. It may neither wait nor log. */
typedef void hf_log_listener(void *context, const char *line);

struct hf_log {
	pthread_mutex_t lock; /* inherits priority; for the next five, and the files */
	hf_log_listener *listener; /* or NULL */
	void *listener_context;
	bool in_files;
	struct hf_text waiting; /* lines that the main thread has yet to take */
	bool failing;

	_Atomic uint32_t logged; /* entries since the daemon began */
	int wake_fd;
	char *path;
	char *old_path;
	struct hf_logring ring; /* its device is NULL until the log is in the store */
	bool files_left; /* they go once their lines are durable in the store */
	int64_t writing_since; /* or 0 */
	int64_t retry_at; /* or 0 */
};

/* Entries wait in memory until hf_log_place(). The eventfd @wake_fd calls for hf_log_attend(). */
int hf_log_open(struct hf_log *log, const char *directory, int wake_fd, struct hf_error *error);
/* Moves the log to the store if that is ready, again after a format; else it goes to the files. */
void hf_log_place(struct hf_log *log, struct hf_dev *dev, const struct hf_store_info *info);
/* Waits for what can still be written. Comes before the device is closed. */
void hf_log_leave_store(struct hf_log *log);
void hf_log_close(struct hf_log *log);

/* From any thread, but never on the scan path. Trouble with keeping it is said once. */
__attribute__((format(printf, 3, 4))) void hf_log(struct hf_log *log, const char *kind,
						  const char *format, ...);

/* There is one listener at most. Once this returns, the one before is not called again. */
void hf_log_tap(struct hf_log *log, hf_log_listener *listener, void *context);

/* Never waits. Returns when it must be called again, should nothing happen before. */
int64_t hf_log_attend(struct hf_log *log);
/* Whether entries are on their way to the store, and have not been for long. */
bool hf_log_is_worth_waiting_for(struct hf_log *log);

/* Objects with time, kind and text, oldest first. *@damaged counts the lines left out. */
json_t *hf_log_read(struct hf_log *log, size_t *damaged);

#endif
