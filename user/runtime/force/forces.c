// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Replacing the forces: by command, on a load, and from the table in the data memory. */
#include <stdlib.h>
#include <string.h>

#include "runtime/force/forces.h"
#include "runtime/task/scan_lock.h"

void hf_forces_take(struct hf_controller *controller, struct hf_forces *forces)
{
	struct hf_forces *old = controller->forces;

	if (!json_array_size(hf_forces_list(forces)))
		forces = NULL;
	controller->forces = hf_forces_get(forces);
	controller->io.inputs.forced = forces ? &forces->overlay : NULL;
	if (controller->run) {
		hf_forces_put(controller->run->crew.forces);
		controller->run->crew.forces = hf_forces_get(forces);
	}
	hf_forces_put(old);
}

/* A forced bit shares its byte, so what is there is read first. */
static int commit_held(struct hf_controller *controller, struct hf_forces *forces,
		       const struct hf_range *ranges, uint8_t *data)
{
	size_t count = forces->overlay.spans.count;
	int err;

	hf_inputs_lock(&controller->io);
	err = hf_dev_read(controller->dev, ranges, count, data);
	if (!err) {
		hf_overlay_apply_ranges(&forces->overlay, ranges, count, data);
		err = hf_controller_commit(controller, ranges, count, data);
	}
	if (!err)
		hf_forces_take(controller, forces);
	hf_inputs_unlock(&controller->io);
	/* No scan is to see a released input with its forced value. */
	hf_inputs_refresh(&controller->io);
	return err;
}

int hf_forces_commit(struct hf_controller *controller, struct hf_forces *forces,
		     struct hf_error *error)
{
	const struct hf_spans *spans = &forces->overlay.spans;
	struct hf_range *ranges = calloc(spans->count, sizeof(*ranges));
	struct hf_forces *old = hf_forces_get(controller->forces);
	uint8_t *data = malloc(hf_spans_bytes(spans));
	struct hf_gates gates = { .count = 0 };
	int err = -ENOMEM;

	if (ranges && data) {
		hf_spans_to_ranges(spans, ranges);
		hf_gates_add_all(&gates, controller->run);
		err = hf_gates_close(&gates, gates.count);
	}
	if (!err)
		err = commit_held(controller, forces, ranges, data);
	hf_gates_open(&gates);
	/* Only now, so that no task waits for it to be freed. */
	hf_forces_put(old);
	free(data);
	free(ranges);
	return hf_controller_end_write(controller, err, error);
}

void hf_forces_tell(struct hf_controller *controller, const struct hf_forces *forces,
		    struct hf_report *report)
{
	for (size_t i = 0; i < forces->dropped.count; i++) {
		hf_log(&controller->log, "force", "force dropped: %s", forces->dropped.items[i]);
		if (report)
			hf_lines_add(&report->warnings, "force dropped: %s",
				     forces->dropped.items[i]);
	}
}

static int read_table(struct hf_dev *dev, json_t **list, struct hf_error *error)
{
	const struct hf_range range = { HF_FORCE_TABLE_AT, HF_FORCE_TABLE_ROOM };
	char *table = malloc(range.size);
	int err = table ? hf_dev_read(dev, &range, 1, table) : -ENOMEM;

	*list = NULL;
	if (err)
		hf_error_set(error, "%s", strerror(-err));
	else if (*table)
		err = hf_force_table_read(table, strnlen(table, range.size), list, error);
	free(table);
	return err ? hf_fail_within(error, err, "cannot take the forces from the data memory") : 0;
}

int hf_forces_adopt(struct hf_controller *controller, struct hf_error *error)
{
	struct hf_forces *forces = NULL;
	json_t *list = NULL;
	int err = hf_controller_require_memory(controller, error);

	if (!err)
		err = read_table(controller->dev, &list, error);
	if (!err && (list || controller->forces))
		err = hf_forces_make(list, controller->program, controller->info.page_size,
				     HF_MISFIT_IS_DROPPED, &forces, error);
	if (forces && controller->pairing.standby) {
		/* Its memory has the values already, and takes no write. */
		hf_inputs_lock(&controller->io);
		hf_forces_take(controller, forces);
		hf_inputs_unlock(&controller->io);
	} else if (forces) {
		err = hf_forces_commit(controller, forces, error);
	}
	if (forces && !err)
		hf_forces_tell(controller, forces, NULL);
	hf_forces_put(forces);
	json_decref(list);
	return err ? err : hf_forces_store(controller, hf_forces_list(controller->forces), error);
}

int hf_forces_plant(struct hf_controller *controller, const struct hf_program *program, bool cold,
		    uint8_t *memory, struct hf_forces **forces, struct hf_error *error)
{
	json_t *list = NULL;
	int err = 0;

	if (!cold && controller->installed) {
		list = hf_force_list_persistent(hf_forces_list(controller->forces));
		err = list ? 0 : hf_fail_memory(error);
	} else if (!cold) {
		err = hf_forces_fetch(controller, &list, error);
	}
	if (!err)
		err = hf_forces_make(list, program, controller->info.page_size,
				     HF_MISFIT_IS_DROPPED, forces, error);
	if (!err)
		hf_overlay_apply(&(*forces)->overlay, 0, program->layout.size, memory);
	json_decref(list);
	return err;
}

void hf_forces_cover_inputs(struct hf_controller *controller, const struct hf_forces *forces)
{
	hf_inputs_lock(&controller->io);
	controller->io.inputs.forced = forces ? &forces->overlay : NULL;
	hf_inputs_unlock(&controller->io);
}

void hf_forces_loaded(struct hf_controller *controller, struct hf_forces *forces,
		      struct hf_report *report)
{
	size_t kept = json_array_size(forces->list), i;
	size_t had = json_array_size(hf_forces_list(controller->forces));
	struct hf_error why;
	json_t *force;

	if (had > kept + forces->dropped.count) {
		hf_error_set(&why, "forces that have ended with the restart: %zu",
			     had - kept - forces->dropped.count);
		hf_log(&controller->log, "force", "%s", why.text);
		hf_lines_add(&report->warnings, "%s", why.text);
	}
	hf_forces_tell(controller, forces, report);
	json_array_foreach(forces->list, i, force)
		hf_log(&controller->log, "force", "%s is still forced to %s", hf_force_name(force),
		       hf_force_value(force));
	if (kept)
		hf_lines_add(&report->warnings, "persistent forces that are still in effect: %zu",
			     kept);

	hf_inputs_lock(&controller->io);
	hf_forces_take(controller, forces);
	hf_inputs_unlock(&controller->io);
	if (hf_forces_adopt(controller, &why))
		hf_controller_warn(controller, report, why.text);
}
