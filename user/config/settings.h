/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The settings file. docs/reference/settings.md describes each key.
 *
 * The main thread reads the settings before it starts any other thread. They do not change after
 * that, so any thread may read them. The structure owns its strings and stanzas.
 */
#ifndef HF_CONFIG_SETTINGS_H
#define HF_CONFIG_SETTINGS_H

#include <stdint.h>

#include "app/types/tables.h"
#include "base/text/ini.h"

#define HF_ANY_CPU	     (-1)
#define HF_SECTION_LISTS_MAX 16

struct hf_task_settings {
	int64_t watchdog; /* the limit on the program's part of a scan (T1), in nanoseconds */
	int64_t commit_watchdog; /* the limit on the commit (T2) */
	int64_t retries;
	int64_t cpu;
};

enum hf_retention {
	HF_RETENTION_JOURNAL,
	HF_RETENTION_STORE,
};

struct hf_settings {
	const struct hf_section *const *sections; /* as given to hf_settings_read() */
	char *path; /* the file's absolute path, or NULL if these are the defaults */
	char *text; /* the file's contents, in UTF-8 */

	int64_t priority; /* the SCHED_FIFO priority of the most urgent task */
	char *hardware_watchdog; /* the path of its device, or NULL */
	int64_t hardware_watchdog_timeout; /* 0 leaves the driver's own */
	int64_t checkpoint_interval; /* 0 is the device's default */

	char *access_group; /* NULL if it is not set */
	char *access_readers; /* NULL if it is not set */

	int64_t spare_percent;
	int64_t spare_minimum;
	int64_t extension;

	/* These are for the soft device, and 0 chooses its default. */
	int64_t soft_size;
	int64_t soft_sync_interval;
	int64_t soft_stop_time;
	int64_t soft_store_size;
	int64_t soft_retention;

	struct hf_stanza *stanzas; /* the sections of the tasks, the pair, drivers and services */
};

/*
 * Reads the file at @path, or gives the defaults if that is NULL. @others are the lists of sections
 * that the pair, the drivers and the services define, and end with NULL. The caller frees @settings
 * after a failure too.
 */
int hf_settings_read(struct hf_settings *settings, const struct hf_section *const *others,
		     const char *path, struct hf_error *error);
/* Changes the defaults in @settings as @text says, which came from the file at @path. */
int hf_settings_parse(struct hf_settings *settings, const char *path, const char *text,
		      struct hf_error *error);
void hf_settings_free(struct hf_settings *settings);

/* Puts "FILE:LINE: [TITLE]: " before the text of @error, and returns @code. */
int hf_settings_blame(const struct hf_settings *settings, const struct hf_stanza *stanza, int code,
		      struct hf_error *error);

/* Returns the settings that apply to @task, with the defaults filled in. */
struct hf_task_settings hf_settings_for_task(const struct hf_settings *settings,
					     const struct hf_task_info *task);

/* Adds a line to @notes for each [task.NAME] that names no task of @tables. */
void hf_settings_check_tasks(const struct hf_settings *settings, const struct hf_tables *tables,
			     struct hf_lines *notes);

#endif
