/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The event log: kept in the controller's folder, and echoed on standard error. */
#ifndef HF_RUNTIME_LOG_H
#define HF_RUNTIME_LOG_H

#include <jansson.h>
#include <pthread.h>
#include <stdbool.h>

#include "util/error.h"

struct hf_log {
	pthread_mutex_t lock;
	char *path;
	char *old_path;
	bool failing;
};

int hf_log_open(struct hf_log *log, const char *directory, struct hf_error *error);
void hf_log_close(struct hf_log *log);

/* On disk when it returns, so never for the scan path. Trouble with the file is said once. */
__attribute__((format(printf, 3, 4))) void hf_log(struct hf_log *log, const char *kind,
						  const char *format, ...);

/* Objects with time, kind and text, oldest first. *@damaged counts the lines left out. */
json_t *hf_log_read(struct hf_log *log, size_t *damaged);

#endif
