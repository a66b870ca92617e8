// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* From names and texts to bytes in their places. */
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"
#include "runtime/force/set.h"

static const char *owner_of(const struct hf_forces *forces, const struct hf_patch *patch)
{
	return patch ? hf_force_name(json_array_get(forces->list, patch->owner)) : NULL;
}

const char *hf_forces_on(const struct hf_forces *forces, const struct hf_variable *variable)
{
	return forces ? owner_of(forces, hf_overlay_find(&forces->overlay, variable)) : NULL;
}

const char *hf_forces_against(const struct hf_forces *forces,
			      const struct hf_assignment *assignment)
{
	return forces ? owner_of(forces, hf_overlay_clash(&forces->overlay, assignment)) : NULL;
}

static int check_fit(const struct hf_forces *forces, const struct hf_assignment *assignment,
		     struct hf_error *error)
{
	const char *other = hf_forces_against(forces, assignment);
	size_t bytes = 0;

	for (uint32_t i = 0; i < assignment->size; i++)
		bytes += assignment->mask[i] != 0;
	if (!bytes)
		return hf_fail(error, -EINVAL, "the value names no member or element");
	if (other)
		return hf_fail(error, -EEXIST, "it overlaps the force on %s", other);
	if (json_array_size(forces->list) == HF_FORCES_MAX)
		return hf_fail(error, -E2BIG, "there can be at most %d forces", HF_FORCES_MAX);
	bytes += forces->overlay.bytes.length;
	if (bytes > HF_FORCED_BYTES_MAX)
		return hf_fail(error, -E2BIG, "%zu bytes would be forced, and the limit is %u",
			       bytes, HF_FORCED_BYTES_MAX);
	return 0;
}

static int add(struct hf_forces *forces, json_t *force, const struct hf_program *program,
	       struct hf_error *error)
{
	uint32_t index = (uint32_t)json_array_size(forces->list);
	struct hf_assignment assignment;
	struct hf_variable variable;
	int err = hf_name_resolve_bit(&program->app->tables, &program->layout, hf_force_name(force),
				      &variable, error);

	if (!err)
		err = hf_assignment_parse(&assignment, &variable, hf_force_value(force), error);
	if (err)
		return err;
	err = check_fit(forces, &assignment, error);
	if (!err && (hf_overlay_add(&forces->overlay, &assignment, index) ||
		     json_array_append(forces->list, force)))
		err = hf_fail_memory(error);
	hf_assignment_free(&assignment);
	return err;
}

/* As one more patch, it is in every commit that brings the values. */
static int add_table(struct hf_forces *forces, struct hf_error *error)
{
	struct hf_patch patch = { HF_FORCE_TABLE_AT, .owner = HF_FORCES_MAX, .mask = 0xff };
	char *table;
	int err = hf_force_table_write(forces->list, &table, error);

	if (err)
		return err;
	patch.size = (uint32_t)strlen(table) + 1;
	err = hf_overlay_add_patch(&forces->overlay, patch, table);
	free(table);
	return err ? hf_fail_memory(error) : 0;
}

static int find_pages(struct hf_forces *forces, const struct hf_task_plan *plan, uint32_t page_size)
{
	const struct hf_spans *spans = &forces->overlay.spans;
	struct hf_spans *pages = &forces->pages[plan->slot];
	uint32_t at = 0;

	for (size_t i = 0; i < spans->count; i++)
		for (at = MAX(at, spans->items[i].start / page_size * page_size);
		     at < spans->items[i].end; at += page_size)
			if (hf_task_plan_holds(plan, &(struct hf_range){ at, 1 }, page_size) &&
			    hf_spans_add(pages, at, at + page_size))
				return -ENOMEM;
	hf_spans_merge(pages, 0);
	return 0;
}

static int fill(struct hf_forces *forces, const json_t *list, const struct hf_program *program,
		enum hf_misfit misfit, struct hf_error *error)
{
	struct hf_error why;
	json_t *force;
	size_t i;

	json_array_foreach(list, i, force) {
		int err = add(forces, force, program, &why);

		if (err == -ENOMEM || (err && misfit == HF_MISFIT_FAILS))
			return hf_fail(error, err, "%s", why.text);
		if (err &&
		    hf_lines_add(&forces->dropped, "%.200s: %s", hf_force_name(force), why.text))
			return hf_fail_memory(error);
	}
	return add_table(forces, error);
}

int hf_forces_make(const json_t *list, const struct hf_program *program, uint32_t page_size,
		   enum hf_misfit misfit, struct hf_forces **forces, struct hf_error *error)
{
	struct hf_forces *new = calloc(1, sizeof(*new));
	int err;

	if (!new)
		return hf_fail_memory(error);
	new->users = 1;
	new->list = json_array();
	err = fill(new, list, program, misfit, error);
	hf_overlay_finish(&new->overlay);
	for (uint32_t i = 0; !err && i < program->task_count; i++)
		if (find_pages(new, &program->tasks[i], page_size))
			err = hf_fail_memory(error);
	if (err)
		hf_forces_put(new);
	else
		*forces = new;
	return err;
}

struct hf_forces *hf_forces_get(struct hf_forces *forces)
{
	if (forces)
		forces->users++;
	return forces;
}

void hf_forces_put(struct hf_forces *forces)
{
	if (!forces || --forces->users)
		return;
	for (size_t i = 0; i < HF_COUNT(forces->pages); i++)
		hf_spans_free(&forces->pages[i]);
	hf_overlay_free(&forces->overlay);
	hf_lines_free(&forces->dropped);
	json_decref(forces->list);
	free(forces);
}
