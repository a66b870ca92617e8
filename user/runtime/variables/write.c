// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Checks and commits the writes that services make by name: set, import, force and unforce. Writes
 * by address from another thread, such as Modbus writes, go through queue.c instead.
 */
#include "app/retain/backup.h"
#include "base/text/json.h"
#include "runtime/variables/queue.h"

static int write_assignment(struct hf_executor *executor, const struct hf_variable *variable,
			    struct hf_assignment *assignment, struct hf_error *error)
{
	const struct hf_range byte = { assignment->offset, 1 };
	const struct hf_write bit = { &byte, 1, assignment->bytes, .mask = assignment->mask };
	struct hf_spans spans = { 0 };
	int err;

	if (variable->bit)
		return hf_write_finish(executor, hf_write_between_scans(executor, &bit), error);
	err = hf_assignment_compact(assignment, &spans) ?
		      hf_fail_memory(error) :
		      hf_write_spans(executor, &spans, assignment->bytes, error);
	hf_spans_free(&spans);
	return err;
}

int hf_variables_set(struct hf_variables *variables, const char *name, const char *value,
		     struct hf_error *error)
{
	struct hf_controller *controller = variables->controller;
	struct hf_assignment assignment;
	struct hf_variable variable;
	struct hf_symbols symbols;
	const char *force;
	int err = hf_variables_browse(variables, &symbols, error);

	if (!err)
		err = hf_name_resolve_bit(symbols.tables, symbols.layout, name, &variable, error);
	if (err)
		return err;
	err = hf_assignment_parse(&assignment, &variable, value, error);
	if (err)
		return hf_fail_within(error, err, "cannot set %s", name);

	force = hf_forces_on_write(controller->forces, &assignment);
	if (force)
		err = hf_fail(error, -EPERM,
			      "cannot set %s: %s is forced; 'holdfast unforce' releases it", name,
			      force);
	else
		err = write_assignment(&controller->executor, &variable, &assignment, error);
	hf_assignment_free(&assignment);
	return err;
}

int hf_variables_import(struct hf_variables *variables, const char *file, char *text, json_t *reply,
			struct hf_error *error)
{
	struct hf_controller *controller = variables->controller;
	struct hf_symbols symbols;
	struct hf_backup backup;
	int err = hf_variables_browse(variables, &symbols, error);

	if (err)
		return err;
	err = hf_backup_parse(&backup, file, text, symbols.tables, symbols.layout, error);
	if (err)
		return hf_fail_within(error, err, "nothing was imported");
	err = hf_write_spans(&controller->executor, &backup.spans, backup.bytes, error);
	if (!err) {
		json_object_set_new(reply, "imported", json_integer((json_int_t)backup.count));
		json_object_set_new(reply, "skipped", hf_json_lines(&backup.skipped));
		hf_log(&controller->log, "import", "retained values imported: %zu, skipped: %zu",
		       backup.count, backup.skipped.count);
	}
	hf_backup_free(&backup);
	return err;
}

int hf_variables_force(struct hf_variables *variables, const char *name, const char *value,
		       bool persistent, struct hf_report *report, struct hf_error *error)
{
	struct hf_controller *controller = variables->controller;

	return hf_controller_require_memory(controller, error) ?:
		       hf_forces_add(controller->forces, name, value, persistent, report, error);
}

int hf_variables_unforce(struct hf_variables *variables, const char *name, struct hf_error *error)
{
	struct hf_controller *controller = variables->controller;
	int err = 0;

	/* A standby takes this only if it could not load, since its stored forces may be why. */
	if (controller->state != HF_CONTROLLER_LOAD_FAILED)
		err = hf_controller_require_primary(controller, error);
	if (!err && name)
		err = hf_controller_require_memory(controller, error);
	return err ?: hf_forces_remove(controller->forces, name, error);
}
