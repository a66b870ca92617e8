// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The settings file as an object in the store: its text, and the path that it had. */
#include <stdlib.h>
#include <string.h>

#include "runtime/controller.h"
#include "storage/explain.h"

#define NAME	"@settings"
#define VERSION 1

static int fetch(struct hf_dev *dev, struct hf_settings *settings, struct hf_error *error)
{
	const char *path, *text;
	json_t *object;
	size_t size;
	void *data;
	int err = hf_store_get(dev, HF_STORE_PRIORITY, NAME, &data, &size);

	if (err == -ENOENT)
		return 0;
	if (err) {
		hf_explain_request(dev, &(struct hf_attempt){ .op = HF_STORE_GET }, err, error);
		return err;
	}
	/* A path need not be UTF-8, so it follows the line of JSON as it is, and then the text. */
	object = json_loadb(data, strcspn(data, "\n"), 0, NULL);
	path = (char *)data + strcspn(data, "\n") + 1;
	text = memchr(data, '\0', size);
	if (json_integer_value(json_object_get(object, "version")) != VERSION || !text ||
	    text < path)
		err = hf_fail(error, -EBADMSG, "they are damaged, or a newer release wrote them");
	else
		err = hf_settings_parse(settings, path, text + 1, error);
	json_decref(object);
	free(data);
	return err;
}

int hf_controller_recall_settings(struct hf_controller *controller, struct hf_settings *settings,
				  struct hf_error *error)
{
	int err = fetch(controller->dev, settings, error);

	/* The other kind of retention would hold none of the values, or old ones. */
	if (!err && settings->soft_retention == HF_RETENTION_STORE &&
	    !strcmp(hf_dev_kind(controller->dev), "soft"))
		err = hf_fail(error, -EINVAL,
			      "they have retention = store, and [soft] applies only from --config");
	if (!err)
		return 0;
	hf_settings_free(settings);
	hf_settings_read(settings, NULL, NULL);
	return hf_fail_within(
		error, err,
		"the stored settings cannot be used ('holdfast run --config FILE' replaces them)");
}

static int put_if_changed(struct hf_dev *dev, const struct hf_text *object)
{
	size_t size;
	void *data;
	bool same = !hf_store_get(dev, HF_STORE_PRIORITY, NAME, &data, &size) &&
		    size == object->length && !memcmp(data, object->data, size);

	free(data);
	return same ? 0 : hf_store_put(dev, 0, NAME, object->data, object->length);
}

void hf_controller_store_settings(struct hf_controller *controller)
{
	const struct hf_settings *settings = controller->settings;
	struct hf_attempt attempt = { settings->path ? HF_STORE_PUT : HF_STORE_REMOVE, 0, 0 };
	struct hf_text object = { 0 };
	struct hf_error why;
	int err;

	if (!controller->shelf.dev)
		return;
	if (settings->path) {
		hf_text_printf(&object, "{\"version\":%d}\n%s%c%s", VERSION, settings->path, '\0',
			       settings->text);
		attempt.size = object.length;
		err = object.failed ? -ENOMEM : put_if_changed(controller->dev, &object);
		hf_text_free(&object);
	} else {
		err = hf_store_remove(controller->dev, HF_STORE_PRIORITY, NAME);
	}
	if (!err || err == -ENOENT)
		return;
	hf_explain_request(controller->dev, &attempt, err, &why);
	hf_log(&controller->log, "warning",
	       "warning: these settings were not stored, and apply only until the next start-up: %s",
	       why.text);
}
