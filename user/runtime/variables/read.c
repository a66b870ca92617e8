// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Lets services browse the variables, read them by name as text, and subscribe to them. */
#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "base/text/json.h"
#include "runtime/variables/queue.h"
#include "runtime/watch/columns.h"

#define LISTED_MAX (1u << 18)

int hf_variables_browse(struct hf_variables *variables, struct hf_symbols *symbols,
			struct hf_error *error)
{
	const struct hf_executor *executor = &variables->controller->executor;
	int err = hf_controller_require_memory(variables->controller, error);

	HF_ASSERT_MAIN_THREAD();
	if (!err)
		*symbols = (struct hf_symbols){ &executor->program->app->tables,
						&executor->program->layout, executor->serial };
	return err;
}

static int resolve(const struct hf_symbols *symbols, const char *name, struct hf_variable *variable,
		   struct hf_sample *sample, struct hf_error *error)
{
	int err = name ? hf_name_resolve_bit(symbols->tables, symbols->layout, name, variable,
					     error) :
			 hf_fail(error, -EINVAL, "a name must be a string");

	if (!err && hf_sample_add(sample, variable->offset, variable->type->size))
		err = hf_fail_memory(error);
	return err;
}

int hf_variables_get(struct hf_variables *variables, const json_t *names, json_t *values,
		     struct hf_error *error)
{
	size_t count = json_array_size(names);
	struct hf_variable *found = calloc(count + 1, sizeof(*found));
	struct hf_sample sample = { 0 };
	struct hf_text text = { 0 };
	struct hf_symbols symbols;
	int err = found ? hf_variables_browse(variables, &symbols, error) : hf_fail_memory(error);

	if (!err && !count)
		err = hf_fail(error, -EINVAL, "there is no name to get");
	for (size_t i = 0; !err && i < count; i++)
		err = resolve(&symbols, json_string_value(json_array_get(names, i)), &found[i],
			      &sample, error);
	if (!err)
		err = hf_variables_read(variables, &sample, HF_READ_LATEST, error);
	for (size_t i = 0; !err && i < count; i++) {
		hf_text_truncate(&text, 0);
		hf_variable_print(&found[i], hf_sample_at(&sample, found[i].offset), &text);
		if (text.failed || json_array_append_new(values, hf_json_text(hf_text_get(&text))))
			err = hf_fail_memory(error);
	}
	hf_text_free(&text);
	hf_sample_free(&sample);
	free(found);
	return err;
}

static int add_if_retained(void *names, const char *name, const struct hf_variable *variable)
{
	if (!variable->retained)
		return 0;
	if (json_array_size(names) == LISTED_MAX)
		return -E2BIG;
	return json_array_append_new(names, hf_json_text(name)) ? -ENOMEM : 0;
}

int hf_variables_list_retained(struct hf_variables *variables, json_t *names,
			       struct hf_error *error)
{
	struct hf_symbols symbols;
	int err = hf_variables_browse(variables, &symbols, error);

	if (err)
		return err;
	err = hf_name_walk(symbols.tables, symbols.layout, add_if_retained, names);
	if (err == -E2BIG)
		return hf_fail(
			error, err,
			"more than %u values are retained; 'holdfast retained export' prints them all",
			LISTED_MAX);
	return err ? hf_fail_memory(error) : 0;
}

int hf_variables_view(struct hf_variables *variables, const json_t *names, const char *task,
		      json_t *reply, struct hf_error *error)
{
	struct hf_controller *controller = variables->controller;
	json_t *values = json_array(), *forced = json_array();
	struct hf_columns columns = { NULL };
	struct hf_status status;
	int err = hf_controller_require_memory(controller, error);

	if (!err)
		err = hf_columns_make(&columns, controller->executor.program, names, task, error) ?:
			      hf_controller_follow(controller, &status, error);
	if (!err)
		err = hf_variables_get(variables, columns.names, values, error);
	for (size_t i = 0; !err && i < columns.count; i++) {
		bool is_forced = hf_forces_on(controller->forces, &columns.items[i].variable);

		if (json_array_append_new(forced, json_boolean(is_forced)))
			err = hf_fail_memory(error);
	}
	if (!err &&
	    json_object_update_new(
		    reply, json_pack("{sO sO sO ss ss sI}", "names", columns.names, "values",
				     values, "forced", forced, "state",
				     hf_controller_state_name(controller, &status), "task",
				     columns.row.task->info->name, "scans",
				     (json_int_t)status.tasks[columns.row.task->slot].scans)))
		err = hf_fail_memory(error);
	hf_columns_free(&columns);
	json_decref(forced);
	json_decref(values);
	return err;
}

int hf_variables_digest(struct hf_variables *variables, char digest[HF_DIGEST_TEXT_SIZE],
			struct hf_error *error)
{
	struct hf_sample sample = { 0 };
	struct hf_symbols symbols;
	int err = hf_variables_browse(variables, &symbols, error);

	if (!err)
		err = hf_sample_add(&sample, 0, symbols.layout->size) ?
			      hf_fail_memory(error) :
			      hf_variables_read(variables, &sample, HF_READ_LATEST, error);
	if (!err)
		hf_digest_text(sample.data, symbols.layout->size, digest);
	hf_sample_free(&sample);
	return err;
}

/* The tool makes the text of a backup, since millions of values would hold up the main loop. */
int hf_variables_export(struct hf_variables *variables, void **data, size_t *size,
			size_t *description_size, struct hf_error *error)
{
	const struct hf_executor *executor = &variables->controller->executor;
	const struct hf_program *program = executor->program;
	int err = hf_controller_require_memory(variables->controller, error);
	struct hf_range *ranges;

	if (err)
		return err;
	*description_size = program->description_size;
	*size = program->description_size + hf_spans_bytes(&program->retained);
	*data = malloc(*size);
	ranges = hf_spans_new_ranges(&program->retained);
	err = *data && ranges ?
		      hf_dev_read(executor->dev, ranges, program->retained.count,
				  mempcpy(*data, program->description, *description_size)) :
		      -ENOMEM;
	free(ranges);
	return err ? hf_fail(error, err, "cannot read: %s", strerror(-err)) : 0;
}

int hf_variables_subscribe(struct hf_variables *variables,
			   const struct hf_subscription_request *request,
			   struct hf_subscription **subscription, struct hf_error *error)
{
	struct hf_controller *controller = variables->controller;

	return hf_controller_require_memory(controller, error) ?:
		       hf_subscription_open(&controller->subscriptions, request, subscription,
					    error);
}
