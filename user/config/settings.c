// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads the settings file, and defines the controller's own sections, keys and defaults. */
#include <linux/holdfast.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "app/layout/layout.h"
#include "base/duration.h"
#include "base/file.h"
#include "base/macros.h"
#include "base/text/encoding.h"
#include "base/text/suggest.h"
#include "config/settings.h"

#define DEFAULT_PRIORITY	   80
#define DEFAULT_RETRIES		   2
#define DEFAULT_WATCHDOG	   (250 * HF_NS_PER_MS)
#define DEFAULT_WATCHDOG_INTERVALS 10
#define FILE_MAX		   (1u << 20)
#define LIMIT_MAX		   HF_NS_PER_DAY

#define AT(member)	offsetof(struct hf_settings, member)
#define TASK_AT(member) offsetof(struct hf_task_settings, member)

static const struct hf_task_settings task_defaults = {
	.retries = DEFAULT_RETRIES,
	.cpu = HF_ANY_CPU,
};

static const struct hf_key controller_keys[] = {
	/* Priority 99 is kept for the device's supervisor. */
	{ "priority", HF_KEY_INTEGER, AT(priority), .min = HF_TASKS_MAX, .max = 98 },
	{ "hardware-watchdog", HF_KEY_PATH, .offset = AT(hardware_watchdog) },
	{ "hardware-watchdog-timeout", HF_KEY_DURATION, AT(hardware_watchdog_timeout),
	  .min = HF_NS_PER_S, .max = LIMIT_MAX },
	{ 0 },
};

static const struct hf_key access_keys[] = {
	{ "group", HF_KEY_TEXT, .offset = AT(access_group) },
	{ "readers", HF_KEY_TEXT, .offset = AT(access_readers) },
	{ 0 },
};

static const struct hf_key areas_keys[] = {
	{ "spare-percent", HF_KEY_INTEGER, AT(spare_percent), .min = 0,
	  .max = HF_SPARE_PERCENT_MAX },
	{ "spare-minimum", HF_KEY_SIZE, AT(spare_minimum), .min = 0, .max = HF_SPARE_MINIMUM_MAX },
	{ "extension", HF_KEY_SIZE, AT(extension), .min = 0, .max = HF_DATA_MAX },
	{ 0 },
};

static const struct hf_key store_keys[] = {
	{ "checkpoint-interval", HF_KEY_DURATION, AT(checkpoint_interval), .min = HF_NS_PER_MS,
	  .max = LIMIT_MAX },
	{ 0 },
};

static const char *const retentions[] = {
	[HF_RETENTION_JOURNAL] = "journal",
	[HF_RETENTION_STORE] = "store",
	NULL,
};

static const struct hf_key soft_keys[] = {
	{ "retention", HF_KEY_CHOICE, AT(soft_retention), .choices = retentions },
	{ "store-size", HF_KEY_SIZE, AT(soft_store_size), .min = 1 << 20, .max = 1 << 30 },
	{ "size", HF_KEY_SIZE, AT(soft_size), .min = 4096, .max = 1 << 30 },
	{ "sync-interval", HF_KEY_DURATION, AT(soft_sync_interval), .min = HF_NS_PER_MS,
	  .max = LIMIT_MAX },
	{ "stop-time", HF_KEY_DURATION, AT(soft_stop_time), .min = HF_NS_PER_MS,
	  .max = 10 * HF_NS_PER_S },
	{ 0 },
};

static const struct hf_key task_keys[] = {
	{ "watchdog", HF_KEY_DURATION, TASK_AT(watchdog), .min = HF_MIN_LIMIT_NS,
	  .max = LIMIT_MAX },
	{ "commit-watchdog", HF_KEY_DURATION, TASK_AT(commit_watchdog), .min = HF_MIN_LIMIT_NS,
	  .max = LIMIT_MAX },
	{ "retries", HF_KEY_INTEGER, TASK_AT(retries), .min = 0, .max = HF_MAX_RETRIES },
	{ "cpu", HF_KEY_INTEGER, TASK_AT(cpu), .min = 0, .max = CPU_SETSIZE - 1 },
	{ 0 },
};

static const struct hf_section sections[] = {
	{ "task", true, task_keys, sizeof(task_defaults), &task_defaults },
	{ "access", false, access_keys, 0, NULL },
	{ "areas", false, areas_keys, 0, NULL },
	{ "controller", false, controller_keys, 0, NULL },
	{ "soft", false, soft_keys, 0, NULL },
	{ "store", false, store_keys, 0, NULL },
	{ 0 },
};

static const struct hf_section *const task_section = &sections[0];

/* Symbolic links stay as they are, so that a relative path in the file means what it did. */
static char *from_root(const char *path)
{
	char *folder = *path == '/' ? NULL : getcwd(NULL, 0);
	char *whole = folder ? hf_path_join(folder, path) : strdup(path);

	free(folder);
	return whole;
}

int hf_settings_parse(struct hf_settings *settings, const char *path, const char *text,
		      struct hf_error *error)
{
	const struct hf_section *lists[HF_SECTION_LISTS_MAX + 2] = { sections };
	const struct hf_ini ini = { lists, settings, &settings->stanzas };

	for (size_t i = 0; i < HF_SECTION_LISTS_MAX && settings->sections[i]; i++)
		lists[i + 1] = settings->sections[i];
	settings->path = from_root(path);
	settings->text = strdup(text);
	if (!settings->path || !settings->text)
		return hf_fail_memory(error);
	return hf_ini_parse(path, text, &ini, error);
}

int hf_settings_read(struct hf_settings *settings, const struct hf_section *const *others,
		     const char *path, struct hf_error *error)
{
	size_t size;
	void *data;
	char *text;
	int err;

	*settings = (struct hf_settings){
		.sections = others,
		.priority = DEFAULT_PRIORITY,
		.spare_percent = HF_SPARE_PERCENT,
		.spare_minimum = HF_SPARE_MINIMUM,
		.extension = HF_SPARE_EXTENSION,
	};
	if (!path)
		return 0;
	err = hf_file_read(path, FILE_MAX, &data, &size, error);
	if (err)
		return err;
	err = hf_text_decode(data, size, &text, error);
	free(data);
	if (err)
		return hf_fail_within(error, err, "%s", path);
	err = hf_settings_parse(settings, path, text, error);
	free(text);
	return err;
}

void hf_settings_free(struct hf_settings *settings)
{
	hf_stanzas_free(settings->stanzas);
	free(settings->access_readers);
	free(settings->access_group);
	free(settings->hardware_watchdog);
	free(settings->text);
	free(settings->path);
	*settings = (struct hf_settings){ .sections = settings->sections };
}

int hf_settings_blame(const struct hf_settings *settings, const struct hf_stanza *stanza, int code,
		      struct hf_error *error)
{
	return hf_fail_within(error, code, "%s:%d: [%s]", settings->path, stanza->line,
			      stanza->title);
}

struct hf_task_settings hf_settings_for_task(const struct hf_settings *settings,
					     const struct hf_task_info *task)
{
	const struct hf_stanza *own = hf_stanza_find(settings->stanzas, task_section, task->name);
	struct hf_task_settings found =
		own ? *(struct hf_task_settings *)own->values : task_defaults;

	if (!found.watchdog)
		found.watchdog = MAX(DEFAULT_WATCHDOG,
				     MIN(task->interval, LIMIT_MAX / DEFAULT_WATCHDOG_INTERVALS) *
					     DEFAULT_WATCHDOG_INTERVALS);
	if (!found.commit_watchdog)
		found.commit_watchdog = found.watchdog;
	return found;
}

void hf_settings_check_tasks(const struct hf_settings *settings, const struct hf_tables *tables,
			     struct hf_lines *notes)
{
	hf_for_each_stanza(stanza, settings->stanzas, task_section) {
		const char *name = stanza->name;
		struct hf_suggestion nearest = { .wanted = name, .length = strlen(name) };

		for (uint32_t task = 0; task < tables->task_count; task++)
			hf_suggestion_offer(&nearest, tables->tasks[task].name);
		if (nearest.best && nearest.distance)
			hf_lines_add(
				notes,
				"the settings for [task.%s] do not apply: the program has no such task (the nearest is '%s')",
				name, nearest.best);
	}
}
