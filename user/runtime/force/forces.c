// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Replaces the forces: by command, for a load or an online change, and from a primary's table. */
#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "base/realtime.h"
#include "base/text/json.h"
#include "runtime/force/forces.h"
#include "runtime/force/set.h"
#include "runtime/task/scan_lock.h"
#include "runtime/task/write.h"
#include "storage/record.h"

/* The table starts with the digest of the rest, so this much of it shows whether it has changed. */
#define TABLE_HEAD_SIZE 96

struct hf_forces {
	struct hf_executor *executor;
	struct hf_storage *storage;
	struct hf_log *log;
	struct hf_force_set current;
	/* The set that is about to be activated, and after that the one that it has replaced. */
	struct hf_force_set other;
	char *stored; /* the table as it is stored, or NULL if that is not known */
	unsigned int stored_probe; /* storage->probes when it was, for a format erases it */
	bool following; /* on a standby, the forces are those of the table that starts so: */
	char table_head[TABLE_HEAD_SIZE];
};

static const struct hf_stored_record record = { "@forces", "forces", .priority = true };

struct hf_forces *hf_forces_new(struct hf_executor *executor, struct hf_storage *storage,
				struct hf_log *log)
{
	struct hf_forces *forces = malloc(sizeof(*forces));

	if (forces)
		*forces = (struct hf_forces){ executor, storage, .log = log };
	return forces;
}

void hf_forces_free(struct hf_forces *forces)
{
	if (!forces)
		return;
	hf_forced_assign(&forces->executor->forced, NULL);
	hf_force_set_free(&forces->current);
	free(forces->stored);
	free(forces);
}

json_t *hf_forces_list(const struct hf_forces *forces)
{
	return forces->current.list;
}

const char *hf_forces_on(const struct hf_forces *forces, const struct hf_variable *variable)
{
	const struct hf_force_set *set = &forces->current;

	return set->values ?
		       hf_force_set_owner(set, hf_overlay_find(&set->values->overlay, variable)) :
		       NULL;
}

const char *hf_forces_on_write(const struct hf_forces *forces,
			       const struct hf_assignment *assignment)
{
	const struct hf_force_set *set = &forces->current;

	return set->values ? hf_force_set_owner(set, hf_overlay_find_overlap(&set->values->overlay,
									     assignment)) :
			     NULL;
}

/* Returns a new list of the persistent forces of @list, or NULL if memory ran out. */
static json_t *select_persistent(const json_t *list)
{
	json_t *chosen = json_array(), *force;
	size_t i;

	json_array_foreach(list, i, force)
		if (hf_force_is_persistent(force))
			hf_json_append(&chosen, json_incref(force));
	return chosen;
}

/* Takes over @table. */
static void note_stored(struct hf_forces *forces, char *table)
{
	free(forces->stored);
	forces->stored = table;
	forces->stored_probe = forces->storage->probes;
}

static int restore(struct hf_forces *forces, json_t **list, struct hf_error *error)
{
	size_t size;
	void *table;
	int err = hf_record_get(forces->storage, &record, &table, &size, error);

	if (!err)
		err = hf_force_table_read(table, size, list, error);
	note_stored(forces, NULL);
	if (err == -ENOENT || (!err && !hf_record_awaits_migration(forces->storage, &record)))
		note_stored(forces, strdup(err ? "" : table));
	free(table);
	if (!err || err == -ENOENT)
		return 0;
	if (err == -ESHUTDOWN || err == -ENOMEM)
		return err;
	return hf_fail_within(
		error, -EUCLEAN,
		"the persistent forces cannot be used ('holdfast unforce --all' discards them, and 'holdfast reset' then starts)");
}

/* Makes the persistent forces of @list, which may be NULL, the stored ones, and waits for that. */
static int store(struct hf_forces *forces, const json_t *list, struct hf_error *error)
{
	bool known = forces->stored && forces->stored_probe == forces->storage->probes;
	json_t *persistent = select_persistent(list);
	char *table;
	int err = hf_force_table_write(persistent, &table, error);

	json_decref(persistent);
	if (!err && (!known || strcmp(forces->stored, table) != 0))
		err = *table ?
			      hf_record_put(forces->storage, &record, table, strlen(table), error) :
			      hf_record_remove(forces->storage, &record, error);
	note_stored(forces, err ? NULL : table);
	if (!err)
		return 0;
	free(table);
	return hf_fail_within(error, err, "the persistent forces were not stored");
}

void hf_forces_save(struct hf_forces *forces, struct hf_report *report)
{
	struct hf_error why;

	if (store(forces, forces->current.list, &why))
		hf_report_warn(report, forces->log, why.text);
}

static int prepare(struct hf_forces *forces, const json_t *list, const struct hf_program *program,
		   bool strict, struct hf_error *error)
{
	return hf_force_set_make(&forces->other, list, program, forces->executor->info->page_size,
				 strict, error);
}

/* The old set is kept, so that no task has to wait while it is freed. */
void hf_forces_activate(struct hf_forces *forces)
{
	struct hf_executor *executor = forces->executor;
	const struct hf_force_set new = forces->other;
	struct hf_forced *values = json_array_size(new.list) ? new.values : NULL;

	HF_ASSERT(hf_mutex_is_held(&executor->io->inputs.lock));
	forces->other = forces->current;
	forces->current = new;
	hf_forced_assign(&executor->forced, values);
	executor->io->inputs.forced = values ? &values->overlay : NULL;
	if (executor->group)
		hf_forced_assign(&executor->group->forced, values);
}

/* Activates the prepared set when no task runs and the data memory has its values already. */
static void activate_stopped(struct hf_forces *forces)
{
	HF_ASSERT(!forces->executor->group);
	hf_inputs_lock(forces->executor->io);
	hf_forces_activate(forces);
	hf_inputs_unlock(forces->executor->io);
	hf_force_set_free(&forces->other);
}

/* A forced bit shares its byte with other bits, so what is there is read first. */
static int commit_locked(struct hf_forces *forces, const struct hf_range *ranges, uint8_t *data)
{
	const struct hf_overlay *overlay = &forces->other.values->overlay;
	struct hf_executor *executor = forces->executor;
	int err;

	hf_inputs_lock(executor->io);
	err = hf_dev_read(executor->dev, ranges, overlay->spans.count, data);
	if (!err) {
		hf_overlay_apply_ranges(overlay, ranges, overlay->spans.count, data);
		err = hf_write_locked(executor, ranges, overlay->spans.count, data);
	}
	if (!err)
		hf_forces_activate(forces);
	hf_inputs_unlock(executor->io);
	/* No scan may see the forced value of an input that has been released. */
	hf_inputs_refresh(executor->io);
	return err;
}

/* Commits and activates the prepared set between the scans of all tasks. */
static int commit(struct hf_forces *forces, struct hf_error *error)
{
	const struct hf_spans *spans = &forces->other.values->overlay.spans;
	struct hf_range *ranges = hf_spans_new_ranges(spans);
	uint8_t *data = malloc(hf_spans_bytes(spans));
	struct hf_scan_locks locks = { .count = 0 };
	int err;

	hf_scan_locks_add_all(&locks, forces->executor->group);
	err = ranges && data ? hf_scan_locks_take(&locks, locks.count) : -ENOMEM;
	if (!err)
		err = commit_locked(forces, ranges, data);
	hf_scan_locks_release(&locks);
	free(data);
	free(ranges);
	return hf_write_finish(forces->executor, err, error);
}

static int resolve(const struct hf_forces *forces, const char *name, struct hf_variable *variable,
		   struct hf_error *error)
{
	const struct hf_program *program = forces->executor->program;

	return hf_name_resolve_bit(&program->app->tables, &program->layout, name, variable, error);
}

static bool lies_within(const struct hf_variable *part, const struct hf_variable *whole)
{
	return part->offset >= whole->offset &&
	       part->offset + part->type->size <= whole->offset + whole->type->size &&
	       (!whole->bit || whole->bit == part->bit);
}

/* Returns a new list without the force on @variable and, if @with_parts, those on its parts. */
static json_t *list_without(const struct hf_forces *forces, const struct hf_variable *variable,
			    bool with_parts)
{
	json_t *list = json_array(), *force;
	size_t i;

	json_array_foreach(forces->current.list, i, force) {
		struct hf_variable forced;

		if (resolve(forces, hf_force_name(force), &forced, NULL) ||
		    !lies_within(&forced, variable) ||
		    !(with_parts || lies_within(variable, &forced)))
			hf_json_append(&list, json_incref(force));
	}
	return list;
}

/* Makes the entry of a list for one force. A single value is kept as `get` would print it. */
static int describe(const char *name, const struct hf_variable *variable, const char *value,
		    bool persistent, json_t **force, struct hf_error *error)
{
	struct hf_assignment assignment;
	struct hf_text text = { 0 };
	int err = hf_assignment_parse(&assignment, variable, value, error);

	if (err)
		return err;
	if (hf_type_is_leaf(variable->type))
		hf_variable_print(variable, assignment.bytes, &text);
	else
		hf_text_printf(&text, "%s", value);
	if (!text.failed)
		*force = json_pack("{ss so sb}", "name", name, "value",
				   hf_json_text(hf_text_get(&text)), "persistent", persistent);
	hf_text_free(&text);
	hf_assignment_free(&assignment);
	return *force ? hf_force_check(*force, error) : hf_fail_memory(error);
}

int hf_forces_add(struct hf_forces *forces, const char *name, const char *value, bool persistent,
		  struct hf_report *report, struct hf_error *error)
{
	json_t *force = NULL, *list;
	struct hf_variable variable;
	int err = resolve(forces, name, &variable, error);

	if (err)
		return err;
	list = list_without(forces, &variable, false);
	err = describe(name, &variable, value, persistent, &force, error);
	if (!err && json_array_append(list, force))
		err = hf_fail_memory(error);
	if (!err)
		err = prepare(forces, list, forces->executor->program, true, error);
	/* It is stored first, so that a force which cannot persist has had no effect either. */
	if (!err && persistent)
		err = store(forces, list, error);
	if (!err) {
		err = commit(forces, error);
		hf_forces_save(forces, report);
	}
	if (!err)
		hf_log(forces->log, "force", "%s is forced to %s%s", name, hf_force_value(force),
		       persistent ? ", persistently" : "");
	hf_force_set_free(&forces->other);
	json_decref(list);
	json_decref(force);
	return err ? hf_fail_within(error, err, "cannot force %.200s", name) : 0;
}

/*
 * Sets *@list to the forces that remain without those on @name, and fails if that is all of them.
 */
static int select_remaining(const struct hf_forces *forces, const char *name, json_t **list,
			    struct hf_error *error)
{
	struct hf_variable variable;
	const char *owner;
	int err = resolve(forces, name, &variable, error);

	if (err)
		return err;
	*list = list_without(forces, &variable, true);
	if (!*list)
		return hf_fail_memory(error);
	if (json_array_size(*list) < json_array_size(forces->current.list))
		return 0;
	owner = hf_forces_on(forces, &variable);
	if (owner)
		return hf_fail(error, -EINVAL,
			       "%.200s is part of the force on %s, which ends only as a whole",
			       name, owner);
	return hf_fail(error, -ENOENT, "%.200s is not forced", name);
}

/* The forces are stored last, because failing storage must not keep anyone from ending one. */
int hf_forces_remove(struct hf_forces *forces, const char *name, struct hf_error *error)
{
	json_t *remaining = NULL, *force;
	int err = name ? select_remaining(forces, name, &remaining, error) : 0;
	size_t i, next = 0;

	if (!err && json_array_size(forces->current.list))
		err = prepare(forces, remaining, forces->executor->program, true, error) ?:
			      commit(forces, error);
	json_array_foreach(forces->other.list, i, force) {
		if (force == json_array_get(remaining, next))
			next++;
		else if (!err)
			hf_log(forces->log, "force", "%s is no longer forced",
			       hf_force_name(force));
	}
	hf_force_set_free(&forces->other);
	if (!err && store(forces, remaining, error))
		err = hf_fail_within(error, -EIO, "unforced, but only until the next start-up");
	if (!err && !forces->executor->program)
		hf_log(forces->log, "force", "any stored forces are discarded");
	json_decref(remaining);
	return err;
}

static void report_dropped(struct hf_forces *forces, struct hf_report *report)
{
	const struct hf_lines *dropped = &forces->current.dropped;

	for (size_t i = 0; i < dropped->count; i++) {
		hf_log(forces->log, "force", "force dropped: %s", dropped->items[i]);
		if (report)
			hf_lines_add(&report->warnings, "force dropped: %s", dropped->items[i]);
	}
}

static void apply_to_inputs(struct hf_io *io, const struct hf_forced *values)
{
	hf_inputs_lock(io);
	io->inputs.forced = values ? &values->overlay : NULL;
	hf_inputs_unlock(io);
}

int hf_forces_prepare_load(struct hf_forces *forces, const struct hf_program *program, bool cold,
			   uint8_t *memory, struct hf_error *error)
{
	json_t *list = NULL;
	int err = 0;

	if (!cold && forces->executor->program) {
		list = select_persistent(forces->current.list);
		err = list ? 0 : hf_fail_memory(error);
	} else if (!cold) {
		err = restore(forces, &list, error);
	}
	if (!err)
		err = prepare(forces, list, program, false, error);
	json_decref(list);
	if (err)
		return err;
	hf_overlay_apply(&forces->other.values->overlay, 0, program->layout.size, memory);
	/* An input may arrive as soon as the device has the new memory. */
	apply_to_inputs(forces->executor->io, forces->other.values);
	return 0;
}

void hf_forces_finish_load(struct hf_forces *forces, bool loaded, struct hf_report *report)
{
	size_t had = json_array_size(forces->current.list), i;
	size_t kept = json_array_size(forces->other.list), dropped = forces->other.dropped.count;
	struct hf_error text;
	json_t *force;

	if (!loaded) {
		apply_to_inputs(forces->executor->io, forces->executor->forced);
		hf_force_set_free(&forces->other);
		return;
	}
	activate_stopped(forces);
	if (had > kept + dropped) {
		hf_error_set(&text, "forces that have ended with the restart: %zu",
			     had - kept - dropped);
		hf_log(forces->log, "force", "%s", text.text);
		hf_lines_add(&report->warnings, "%s", text.text);
	}
	report_dropped(forces, report);
	json_array_foreach(forces->current.list, i, force)
		hf_log(forces->log, "force", "%s is still forced to %s", hf_force_name(force),
		       hf_force_value(force));
	if (kept)
		hf_lines_add(&report->warnings, "persistent forces that are still in effect: %zu",
			     kept);
	hf_forces_save(forces, report);
}

int hf_forces_prepare_change(struct hf_forces *forces, const struct hf_program *program,
			     const struct hf_overlay **overlay, struct hf_error *error)
{
	int err;

	*overlay = NULL;
	if (!json_array_size(forces->current.list))
		return 0;
	err = prepare(forces, forces->current.list, program, false, error);
	if (!err)
		*overlay = &forces->other.values->overlay;
	return err;
}

void hf_forces_finish_change(struct hf_forces *forces, bool changed, struct hf_report *report)
{
	const struct hf_lines *dropped = &forces->other.dropped;

	for (size_t i = 0; report && !changed && i < dropped->count; i++)
		hf_lines_add(&report->notes, "force to be dropped: %s", dropped->items[i]);
	if (report && changed && forces->other.values) {
		report_dropped(forces, report);
		hf_forces_save(forces, report);
	}
	hf_force_set_free(&forces->other);
}

void hf_forces_clear(struct hf_forces *forces)
{
	activate_stopped(forces);
	forces->following = false;
}

static int read_table(struct hf_dev *dev, json_t **list, struct hf_error *error)
{
	const struct hf_range range = { HF_FORCE_TABLE_AT, HF_FORCE_TABLE_ROOM };
	char *table = malloc(range.size);
	int err = table ? hf_dev_read(dev, &range, 1, table) : -ENOMEM;

	if (err)
		hf_error_set(error, "%s", strerror(-err));
	else if (*table)
		err = hf_force_table_read(table, strnlen(table, range.size), list, error);
	free(table);
	return err ? hf_fail_within(error, err, "cannot take the forces from the data memory") : 0;
}

int hf_forces_follow(struct hf_forces *forces, struct hf_error *error)
{
	const struct hf_range range = { HF_FORCE_TABLE_AT, TABLE_HEAD_SIZE };
	struct hf_executor *executor = forces->executor;
	char head[TABLE_HEAD_SIZE];
	json_t *list = NULL;
	int err;

	if (hf_dev_read(executor->dev, &range, 1, head) ||
	    (forces->following && !memcmp(head, forces->table_head, sizeof(head))))
		return 0;
	memcpy(forces->table_head, head, sizeof(head));
	err = read_table(executor->dev, &list, error) ?:
		      prepare(forces, list, executor->program, false, error);
	if (!err) {
		activate_stopped(forces);
		report_dropped(forces, NULL);
		err = store(forces, forces->current.list, error);
	}
	hf_force_set_free(&forces->other);
	json_decref(list);
	forces->following = !err;
	return err;
}
