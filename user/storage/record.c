// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reading and writing one, wherever it is. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "storage/explain.h"
#include "storage/record.h"

#define FILE_MAX (1u << 20)

static const char *object_name(const char *name, char buffer[HF_OBJECT_NAME_SIZE])
{
	snprintf(buffer, HF_OBJECT_NAME_SIZE, "@%s", name);
	return buffer;
}

int hf_keepsake_get(const struct hf_controller *controller, const char *name,
		    struct hf_keepsake *keepsake, struct hf_error *error)
{
	char *path = hf_path_join(controller->directory, name), object[HF_OBJECT_NAME_SIZE];
	struct hf_dev *store = controller->shelf.dev;
	int err;

	*keepsake = (struct hf_keepsake){ .data = NULL };
	err = path ? hf_file_read(path, FILE_MAX, &keepsake->data, &keepsake->size, error) :
		     hf_fail_memory(error);
	free(path);
	keepsake->misplaced = !err && store;
	if (err != -ENOENT || !store)
		return err;
	err = hf_store_get(store, HF_STORE_PRIORITY, object_name(name, object), &keepsake->data,
			   &keepsake->size);
	if (err)
		hf_explain_request(store, &(struct hf_attempt){ .op = HF_STORE_GET }, err, error);
	return err;
}

static int put_object(struct hf_dev *dev, const char *name, const char *text,
		      struct hf_error *error)
{
	struct hf_attempt attempt = { *text ? HF_STORE_PUT : HF_STORE_REMOVE, HF_STORE_PRIORITY,
				      strlen(text) };
	int err = *text ? hf_store_put(dev, attempt.flags, name, text, attempt.size) :
			  hf_store_remove(dev, attempt.flags, name);

	if (!err || err == -ENOENT)
		return 0;
	hf_explain_request(dev, &attempt, err, error);
	return err;
}

static int remove_file(const char *path, struct hf_error *error)
{
	int err = unlink(path) ? hf_errno() : hf_file_sync_name(path);

	if (!err || err == -ENOENT)
		return 0;
	return hf_fail(error, err, "cannot remove %s: %s", path, strerror(-err));
}

int hf_keepsake_put(const struct hf_controller *controller, const char *name, const char *text,
		    struct hf_error *error)
{
	char *path = hf_path_join(controller->directory, name), object[HF_OBJECT_NAME_SIZE];
	struct hf_dev *store = controller->shelf.dev;
	int err = path ? 0 : hf_fail_memory(error);

	if (!err && store)
		err = put_object(store, object_name(name, object), text, error);
	if (!err)
		err = store || !*text ? remove_file(path, error) :
					hf_file_replace(path, text, strlen(text), error);
	free(path);
	return err;
}

int hf_keepsake_send(const struct hf_controller *controller, const char *name, const char *text,
		     uint32_t *ticket, struct hf_error *error)
{
	char *path = hf_path_join(controller->directory, name), object[HF_OBJECT_NAME_SIZE];
	bool queued = controller->shelf.dev && path && access(path, F_OK) &&
		      !hf_store_submit(controller->shelf.dev, HF_STORE_PUT, HF_STORE_PRIORITY,
				       object_name(name, object), text, strlen(text), ticket);

	free(path);
	if (queued)
		return 0;
	*ticket = 0;
	return hf_keepsake_put(controller, name, text, error);
}
