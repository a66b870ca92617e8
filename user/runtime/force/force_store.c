// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The persistent forces, as a keepsake. */
#include <stdlib.h>
#include <string.h>

#include "runtime/force/forces.h"
#include "storage/record.h"

#define NAME "forces"

void hf_forces_forget_stored(struct hf_controller *controller)
{
	free(controller->stored_forces);
	controller->stored_forces = NULL;
}

int hf_forces_fetch(struct hf_controller *controller, json_t **list, struct hf_error *error)
{
	struct hf_keepsake kept;
	int err = hf_keepsake_get(controller, NAME, &kept, error);

	*list = NULL;
	hf_forces_forget_stored(controller);
	if (!err)
		err = hf_force_table_read(kept.data, kept.size, list, error);
	if ((!err && !kept.misplaced) || err == -ENOENT)
		controller->stored_forces = strdup(err ? "" : kept.data);
	free(kept.data);
	if (!err || err == -ENOENT)
		return 0;
	if (err == -ESHUTDOWN || err == -ENOMEM)
		return err;
	return hf_fail_within(
		error, -EUCLEAN,
		"the persistent forces cannot be used ('holdfast unforce --all' discards them, and 'holdfast reset' then starts)");
}

int hf_forces_store(struct hf_controller *controller, const json_t *list, struct hf_error *error)
{
	const char *stored = controller->stored_forces;
	json_t *persistent = hf_force_list_persistent(list);
	char *table;
	int err = hf_force_table_write(persistent, &table, error);

	json_decref(persistent);
	if (!err && (!stored || strcmp(stored, table) != 0))
		err = hf_keepsake_put(controller, NAME, table, error);
	hf_forces_forget_stored(controller);
	if (!err) {
		controller->stored_forces = table;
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
