// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* From names and text to the device's ranges and bytes, and back. */
#include <stdlib.h>
#include <string.h>

#include "app/values/value.h"
#include "base/socket/channel.h"
#include "runtime/variables/variables.h"

#define LISTED_MAX (1u << 18)

struct reading {
	struct hf_variable *variables;
	struct hf_spans spans;
	struct hf_range *ranges;
	uint8_t *data;
	const uint8_t **starts; /* of each range, within the data */
};

static int resolve(const struct hf_program *program, const json_t *names, struct reading *reading,
		   struct hf_error *error)
{
	reading->variables = calloc(json_array_size(names), sizeof(*reading->variables));
	if (!reading->variables)
		return hf_fail_memory(error);
	for (size_t i = 0; i < json_array_size(names); i++) {
		const char *name = json_string_value(json_array_get(names, i));
		struct hf_variable *variable = &reading->variables[i];
		int err;

		if (!name)
			return hf_fail(error, -EINVAL, "a name must be a string");
		err = hf_name_resolve_bit(&program->app->tables, &program->layout, name, variable,
					  error);
		if (err)
			return err;
		/* A structure with no members is read as one byte, to have a place in the data. */
		if (hf_spans_add(&reading->spans, variable->offset,
				 variable->offset +
					 (variable->type->size ? variable->type->size : 1)))
			return hf_fail_memory(error);
	}
	hf_spans_merge(&reading->spans, 0);
	return 0;
}

static int fetch(struct hf_dev *dev, struct reading *reading, struct hf_error *error)
{
	const struct hf_spans *spans = &reading->spans;
	int err;

	reading->ranges = calloc(spans->count, sizeof(*reading->ranges));
	reading->data = malloc(hf_spans_bytes(spans));
	reading->starts = calloc(spans->count + 1, sizeof(*reading->starts));
	if (!reading->ranges || !reading->data || !reading->starts)
		return hf_fail_memory(error);
	hf_spans_to_ranges(spans, reading->ranges);
	reading->starts[0] = reading->data;
	for (size_t i = 0; i < spans->count; i++)
		reading->starts[i + 1] = reading->starts[i] + reading->ranges[i].size;
	err = hf_dev_read(dev, reading->ranges, spans->count, reading->data);
	return err ? hf_fail(error, err, "cannot read: %s", strerror(-err)) : 0;
}

static const uint8_t *find(const struct reading *reading, uint32_t offset)
{
	size_t i = hf_spans_find(&reading->spans, offset);

	return reading->starts[i] + (offset - reading->spans.items[i].start);
}

int hf_variables_get(struct hf_controller *controller, const json_t *names, json_t *values,
		     struct hf_error *error)
{
	struct reading reading = { 0 };
	int err = hf_controller_require_memory(controller, error);

	if (!err && !json_array_size(names))
		err = hf_fail(error, -EINVAL, "there is no name to get");
	if (!err)
		err = resolve(controller->program, names, &reading, error);
	if (!err)
		err = fetch(controller->dev, &reading, error);
	for (size_t i = 0; !err && i < json_array_size(names); i++) {
		const struct hf_variable *variable = &reading.variables[i];
		struct hf_text text = { 0 };

		hf_variable_print(variable, find(&reading, variable->offset), &text);
		if (text.failed || json_array_append_new(values, hf_json_text(hf_text_get(&text))))
			err = hf_fail_memory(error);
		hf_text_free(&text);
	}
	free(reading.starts);
	free(reading.data);
	free(reading.ranges);
	hf_spans_free(&reading.spans);
	free(reading.variables);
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

json_t *hf_variables_retained(struct hf_controller *controller, struct hf_error *error)
{
	const struct hf_program *program = controller->program;
	json_t *names;
	int err;

	if (hf_controller_require_memory(controller, error))
		return NULL;
	names = json_array();
	err = hf_name_walk(&program->app->tables, &program->layout, add_if_retained, names);
	if (!err)
		return names;
	json_decref(names);
	if (err == -E2BIG)
		hf_error_set(
			error,
			"more than %u values are retained; 'holdfast retained export' prints them all",
			LISTED_MAX);
	else
		hf_error_set(error, "out of memory");
	return NULL;
}

int hf_variables_write(struct hf_controller *controller, const struct hf_spans *spans,
		       const void *bytes, struct hf_error *error)
{
	struct hf_range *ranges;
	int err;

	if (!spans->count)
		return 0;
	ranges = calloc(spans->count, sizeof(*ranges));
	if (!ranges)
		return hf_fail_memory(error);
	hf_spans_to_ranges(spans, ranges);
	err = hf_controller_write(controller, ranges, spans->count, bytes, error);
	free(ranges);
	return err;
}

static int write_assignment(struct hf_controller *controller, struct hf_assignment *assignment,
			    struct hf_error *error)
{
	struct hf_spans spans = { 0 };
	int err = hf_assignment_compact(assignment, &spans) ?
			  hf_fail_memory(error) :
			  hf_variables_write(controller, &spans, assignment->bytes, error);

	hf_spans_free(&spans);
	return err;
}

static int write_bit(struct hf_controller *controller, const struct hf_assignment *assignment,
		     struct hf_error *error)
{
	const struct hf_range byte = { assignment->offset, 1 };
	const struct hf_io_write write = {
		.ranges = &byte, .count = 1, .data = assignment->bytes, .mask = assignment->mask
	};

	return hf_controller_end_write(controller, hf_controller_write_masked(controller, &write),
				       error);
}

int hf_variables_set(struct hf_controller *controller, const char *name, const char *value,
		     struct hf_error *error)
{
	const struct hf_program *program = controller->program;
	int err = hf_controller_require_memory(controller, error);
	struct hf_assignment assignment;
	struct hf_variable variable;
	const char *force;

	if (!err)
		err = hf_name_resolve_bit(&program->app->tables, &program->layout, name, &variable,
					  error);
	if (err)
		return err;
	err = hf_assignment_parse(&assignment, &variable, value, error);
	if (err)
		return hf_fail_within(error, err, "cannot set %s", name);

	force = hf_forces_against(controller->forces, &assignment);
	if (force)
		err = hf_fail(error, -EPERM,
			      "cannot set %s: %s is forced; 'holdfast unforce' releases it", name,
			      force);
	else if (variable.bit)
		err = write_bit(controller, &assignment, error);
	else
		err = write_assignment(controller, &assignment, error);
	hf_assignment_free(&assignment);
	return err;
}
