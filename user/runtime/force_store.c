// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The persistent forces: an object in the store, or with no ready store a file in the controller's
 * folder. The file goes once the store has them, so where there are both it is the later one.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime/explain.h"
#include "runtime/forcing.h"
#include "util/file.h"

#define NAME "@forces"

void hf_forces_forget_stored(struct hf_controller *controller)
{
	free(controller->stored_forces.table);
	controller->stored_forces.table = NULL;
}

static int get_object(struct hf_dev *dev, void **data, size_t *size, struct hf_error *error)
{
	int err = hf_store_get(dev, HF_STORE_PRIORITY, NAME, data, size);

	if (err)
		hf_explain_request(dev, &(struct hf_attempt){ .op = HF_STORE_GET }, err, error);
	return err;
}

int hf_forces_fetch(struct hf_controller *controller, json_t **list, struct hf_error *error)
{
	struct hf_dev *store = controller->shelf.dev;
	void *data = NULL;
	size_t size;
	int err = hf_file_read(controller->stored_forces.path, HF_FORCE_TABLE_ROOM, &data, &size,
			       error);
	bool misplaced = !err && store;

	*list = NULL;
	hf_forces_forget_stored(controller);
	if (err == -ENOENT && store)
		err = get_object(store, &data, &size, error);
	if (!err)
		err = hf_force_table_read(data, size, list, error);
	if ((!err && !misplaced) || err == -ENOENT)
		controller->stored_forces.table = strdup(err ? "" : data);
	free(data);
	if (!err || err == -ENOENT)
		return 0;
	if (err == -ESHUTDOWN || err == -ENOMEM)
		return err;
	return hf_fail_within(
		error, -EUCLEAN,
		"the persistent forces cannot be used ('holdfast unforce --all' discards them, and 'holdfast reset' then starts)");
}

static int put_object(struct hf_dev *dev, const char *table, struct hf_error *error)
{
	struct hf_attempt attempt = { *table ? HF_STORE_PUT : HF_STORE_REMOVE, HF_STORE_PRIORITY,
				      strlen(table) };
	int err = *table ? hf_store_put(dev, attempt.flags, NAME, table, attempt.size) :
			   hf_store_remove(dev, attempt.flags, NAME);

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

static int put(struct hf_controller *controller, const char *table, struct hf_error *error)
{
	const char *path = controller->stored_forces.path;
	struct hf_dev *store = controller->shelf.dev;
	int err = store ? put_object(store, table, error) : 0;

	if (err)
		return err;
	if (store || !*table)
		return remove_file(path, error);
	return hf_file_replace(path, table, strlen(table), error);
}

int hf_forces_store(struct hf_controller *controller, const json_t *list, struct hf_error *error)
{
	const char *stored = controller->stored_forces.table;
	json_t *persistent = hf_force_list_persistent(list);
	char *table;
	int err = hf_force_table_write(persistent, &table, error);

	json_decref(persistent);
	if (!err && (!stored || strcmp(stored, table) != 0))
		err = put(controller, table, error);
	hf_forces_forget_stored(controller);
	if (!err) {
		controller->stored_forces.table = table;
		return 0;
	}
	free(table);
	return hf_fail_within(error, err, "the persistent forces were not stored");
}

void hf_forces_keep(struct hf_controller *controller, struct hf_report *report)
{
	struct hf_error why;

	if (hf_forces_store(controller, hf_forces_list(controller->forces), &why))
		hf_controller_warn(controller, report, why.text);
}
