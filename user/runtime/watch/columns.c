// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Makes columns: takes structures and arrays apart, chooses the task, and lays out a row. */
#include <stdlib.h>
#include <string.h>

#include "app/values/value.h"
#include "base/macros.h"
#include "base/text/json.h"
#include "base/text/suggest.h"
#include "runtime/watch/columns.h"

static int add_leaf(void *context, const char *name, const struct hf_variable *variable)
{
	struct hf_columns *columns = context;

	if (columns->count == HF_COLUMNS_MAX)
		return -E2BIG;
	if (!HF_GROW(columns->items, columns->count))
		return -ENOMEM;
	columns->items[columns->count++].variable = *variable;
	return json_array_append_new(columns->names, hf_json_text(name)) ? -ENOMEM : 0;
}

static int add_name(struct hf_columns *columns, const struct hf_program *program, const char *name,
		    struct hf_error *error)
{
	struct hf_variable variable;
	int err;

	if (!name)
		return hf_fail(error, -EINVAL, "a name must be a string");
	err = hf_name_resolve_bit(&program->app->tables, &program->layout, name, &variable, error);
	if (err)
		return err;
	err = hf_name_walk_variable(name, &variable, add_leaf, columns);
	if (err == -E2BIG)
		return hf_fail(error, err, "at most %d values can be watched, and %s brings more",
			       HF_COLUMNS_MAX, name);
	return err ? hf_fail_memory(error) : 0;
}

static bool uses(const struct hf_task_plan *task, const struct hf_variable *variable)
{
	size_t i = hf_spans_find(&task->spans, variable->offset);

	return i < task->spans.count && task->spans.items[i].start <= variable->offset &&
	       variable->offset + variable->type->size <= task->spans.items[i].end;
}

/* Returns whether all of @variable is in the task's view, even with the smallest pages. */
static bool is_in_view(const struct hf_task_plan *task, const struct hf_variable *variable)
{
	const uint32_t unit = 1u << HF_REACH_SHIFT;

	for (uint32_t at = variable->offset / unit * unit;
	     at < variable->offset + variable->type->size; at += unit)
		if (!hf_task_plan_uses(task, &(struct hf_range){ at, 1 }, unit))
			return false;
	return true;
}

static void choose_task(struct hf_columns *columns, const struct hf_program *program)
{
	size_t most = 0;

	columns->row.task = program->tasks;
	for (uint32_t i = 0; i < program->task_count; i++) {
		const struct hf_task_plan *task = &program->tasks[i];
		size_t used = 0;

		for (size_t j = 0; j < columns->count; j++)
			used += uses(task, &columns->items[j].variable);
		if (used > most || (used == most && task->rank < columns->row.task->rank)) {
			columns->row.task = task;
			most = used;
		}
	}
}

static int find_task(struct hf_columns *columns, const struct hf_program *program, const char *name,
		     struct hf_error *error)
{
	struct hf_suggestion nearest = { name, strlen(name), NULL, 0 };

	for (uint32_t i = 0; i < program->task_count; i++) {
		columns->row.task = &program->tasks[i];
		if (!strcasecmp(columns->row.task->info->name, name))
			return 0;
		hf_suggestion_offer(&nearest, columns->row.task->info->name);
	}
	hf_error_set(error, "there is no task '%.200s'", name);
	hf_suggestion_explain(&nearest, error);
	return -ENOENT;
}

/* Adds the ranges of the columns that are in the task's view if @own, or else of the others. */
static int lay_out(struct hf_columns *columns, bool own)
{
	uint32_t *starts = calloc(columns->count, sizeof(*starts));
	struct hf_spans spans = { 0 };
	int err = starts ? 0 : -ENOMEM;

	for (size_t i = 0; !err && i < columns->count; i++) {
		const struct hf_variable *variable = &columns->items[i].variable;

		if (is_in_view(columns->row.task, variable) == own)
			err = hf_spans_add(&spans, variable->offset,
					   variable->offset + variable->type->size);
	}
	hf_spans_merge(&spans, 0);
	hf_spans_to_ranges(&spans, columns->row.ranges + columns->row.range_count);
	for (size_t i = 0; !err && i < spans.count; i++) {
		starts[i] = columns->row.size;
		columns->row.size += columns->row.ranges[columns->row.range_count++].size;
	}
	for (size_t i = 0; !err && i < columns->count; i++) {
		struct hf_column *column = &columns->items[i];
		size_t span = hf_spans_find(&spans, column->variable.offset);

		if (is_in_view(columns->row.task, &column->variable) == own)
			column->at =
				starts[span] + column->variable.offset - spans.items[span].start;
	}
	hf_spans_free(&spans);
	free(starts);
	return err;
}

int hf_columns_make(struct hf_columns *columns, const struct hf_program *program,
		    const json_t *names, const char *task, struct hf_error *error)
{
	int err = 0;

	*columns = (struct hf_columns){ .names = json_array() };
	for (size_t i = 0; !err && i < json_array_size(names); i++)
		err = add_name(columns, program, json_string_value(json_array_get(names, i)),
			       error);
	if (!err && !columns->count)
		err = hf_fail(error, -EINVAL, "there is no value to watch");
	if (!err && task)
		err = find_task(columns, program, task, error);
	if (err)
		return err;
	if (!task)
		choose_task(columns, program);

	columns->row.ranges = calloc(columns->count, sizeof(*columns->row.ranges));
	if (!columns->row.ranges || lay_out(columns, true))
		return hf_fail_memory(error);
	columns->row.own_count = columns->row.range_count;
	columns->row.own_size = columns->row.size;
	if (lay_out(columns, false))
		return hf_fail_memory(error);
	if (columns->row.size > HF_ROW_MAX)
		return hf_fail(error, -E2BIG, "the values take %u bytes, and %u can be watched",
			       columns->row.size, HF_ROW_MAX);
	return 0;
}

void hf_columns_free(struct hf_columns *columns)
{
	json_decref(columns->names);
	free(columns->items);
	free(columns->row.ranges);
}

json_t *hf_columns_print(const struct hf_columns *columns, const uint8_t *row)
{
	struct hf_text text = { 0 };
	json_t *values = json_array();

	for (size_t i = 0; values && i < columns->count; i++) {
		hf_text_truncate(&text, 0);
		hf_variable_print(&columns->items[i].variable, row + columns->items[i].at, &text);
		hf_json_append(&values, text.failed ? NULL : hf_json_text(hf_text_get(&text)));
	}
	hf_text_free(&text);
	return values;
}
