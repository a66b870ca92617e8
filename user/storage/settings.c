// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Stores and restores the settings. The record is a line of JSON with its version, then the path
 * that the file had, a zero, and the file's text. The path is not in the JSON because it need not
 * be UTF-8.
 */
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "base/text/text.h"
#include "storage/record.h"
#include "storage/settings.h"

#define VERSION 1

static const struct hf_stored_record record = { .object = "@settings" };

static int parse(struct hf_settings *settings, const char *data, size_t size,
		 struct hf_error *error)
{
	size_t heading_size = strcspn(data, "\n");
	const char *path = data + heading_size + 1, *path_end = memchr(data, '\0', size);
	json_t *heading = json_loadb(data, heading_size, 0, NULL);
	json_int_t version = json_integer_value(json_object_get(heading, "version"));

	json_decref(heading);
	if (version != VERSION || !path_end || path_end < path)
		return hf_fail(error, -EBADMSG, "they are damaged, or a newer release wrote them");
	return hf_settings_parse(settings, path, path_end + 1, error);
}

int hf_settings_restore(struct hf_storage *storage, struct hf_settings *settings,
			struct hf_error *error)
{
	struct hf_error why;
	size_t size;
	void *data;
	int err = hf_record_get(storage, &record, &data, &size, &why);

	if (err == -ENOENT)
		return 0;
	if (!err)
		err = parse(settings, data, size, &why);
	free(data);
	/* The device is open already, with a journal that holds none of the values, or old ones. */
	if (!err && settings->soft_retention == HF_RETENTION_STORE &&
	    !strcmp(hf_dev_kind(storage->dev), "soft"))
		err = hf_fail(&why, -EINVAL,
			      "they have retention = store, and [soft] applies only from --config");
	if (!err)
		return 0;
	hf_settings_free(settings);
	hf_settings_read(settings, settings->sections, NULL, NULL);
	return hf_fail(
		error, err,
		"the stored settings cannot be used ('holdfast run --config FILE' replaces them): %s",
		why.text);
}

int hf_settings_store(struct hf_storage *storage, const struct hf_settings *settings,
		      struct hf_error *error)
{
	struct hf_text text = { 0 };
	size_t size;
	void *stored;
	bool same;
	int err = 0;

	if (!settings->path)
		return hf_record_remove(storage, &record, error);
	hf_text_printf(&text, "{\"version\":%d}\n%s%c%s", VERSION, settings->path, '\0',
		       settings->text);
	same = !hf_record_get(storage, &record, &stored, &size, NULL) && size == text.length &&
	       !memcmp(stored, hf_text_get(&text), size);
	if (text.failed)
		err = hf_fail_memory(error);
	else if (!same)
		err = hf_record_put(storage, &record, text.data, text.length, error);
	free(stored);
	hf_text_free(&text);
	return err;
}
