/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The settings file. docs/reference/settings.md describes each key. */
#ifndef HF_CONFIG_SETTINGS_H
#define HF_CONFIG_SETTINGS_H

#include <stdint.h>

#include "app/types/tables.h"
#include "base/text/ini.h"

#define HF_ANY_CPU (-1)

struct hf_task_settings {
	int64_t watchdog; /* T1 */
	int64_t commit_watchdog; /* T2 */
	int64_t retries;
	int64_t cpu;
};

enum hf_retention {
	HF_RETENTION_JOURNAL,
	HF_RETENTION_STORE,
};

struct hf_settings {
	char *path; /* of the file, from the root; NULL for the defaults */
	char *text; /* its contents, in UTF-8 */

	int64_t priority; /* SCHED_FIFO, of the most urgent task */
	char *hardware_watchdog; /* or NULL */
	int64_t hardware_watchdog_timeout; /* 0 leaves the driver's own */
	int64_t checkpoint_interval; /* 0 is the device's default */

	char *access_group; /* or NULL, as is the next */
	char *access_readers;

	int64_t spare_percent;
	int64_t spare_minimum;
	int64_t extension;

	/* For the soft device; 0 is its default. */
	int64_t soft_size;
	int64_t soft_sync_interval;
	int64_t soft_stop_time;
	int64_t soft_store_size;
	int64_t soft_retention;

	struct hf_stanza *stanzas; /* the tasks' sections, and the drivers' */
};

/* With @path NULL, the defaults. Free @settings after a failure too. */
int hf_settings_read(struct hf_settings *settings, const char *path, struct hf_error *error);
/* Changes the defaults in @settings as @text says, which came from @path. */
int hf_settings_parse(struct hf_settings *settings, const char *path, const char *text,
		      struct hf_error *error);
void hf_settings_free(struct hf_settings *settings);

/* Puts "FILE:LINE: [TITLE]: " before the text of @error, and returns @code. */
int hf_settings_blame(const struct hf_settings *settings, const struct hf_stanza *stanza, int code,
		      struct hf_error *error);

/* What applies to @task, with the defaults filled in. */
struct hf_task_settings hf_settings_for_task(const struct hf_settings *settings,
					     const struct hf_task_info *task);

/* Adds a line to @notes for each [task.NAME] that names no task of @tables. */
void hf_settings_check_tasks(const struct hf_settings *settings, const struct hf_tables *tables,
			     struct hf_lines *notes);

#endif
