// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* From names and text to the device's ranges and bytes, and back. */
#include <stdlib.h>
#include <string.h>

#include "app/value.h"
#include "runtime/variables.h"
#include "util/channel.h"

struct reading {
	struct hf_variable *variables;
	struct hf_ranges spans;
	struct hf_range *ranges;
	uint8_t *data;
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
		err = hf_name_resolve(&program->app->tables, &program->layout, name, variable,
				      error);
		if (err)
			return err;
		/* A structure with no members is read as one byte, to have a place in the data. */
		if (hf_ranges_add(&reading->spans, variable->offset,
				  variable->offset +
					  (variable->type->size ? variable->type->size : 1)))
			return hf_fail_memory(error);
	}
	hf_ranges_merge(&reading->spans, 0);
	return 0;
}

static int fetch(struct hf_dev *dev, struct reading *reading, struct hf_error *error)
{
	const struct hf_ranges *spans = &reading->spans;
	int err;

	reading->ranges = calloc(spans->count, sizeof(*reading->ranges));
	reading->data = malloc(hf_ranges_bytes(spans));
	if (!reading->ranges || !reading->data)
		return hf_fail_memory(error);
	hf_ranges_for_device(spans, reading->ranges);
	err = hf_dev_read(dev, reading->ranges, spans->count, reading->data);
	return err ? hf_fail(error, err, "cannot read: %s", strerror(-err)) : 0;
}

static const uint8_t *find(const struct reading *reading, uint32_t offset)
{
	const struct hf_range *range = reading->ranges;
	const uint8_t *data = reading->data;

	for (; offset >= range->offset + range->size; range++)
		data += range->size;
	return data + (offset - range->offset);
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

		hf_value_print(variable->type, find(&reading, variable->offset), &text);
		if (text.failed || json_array_append_new(values, hf_json_text(hf_text_get(&text))))
			err = hf_fail_memory(error);
		hf_text_free(&text);
	}
	free(reading.data);
	free(reading.ranges);
	hf_ranges_free(&reading.spans);
	free(reading.variables);
	return err;
}

/* Moves the bytes that are written to the front of assignment->bytes, and says where they go. */
static int compact(struct hf_assignment *assignment, struct hf_ranges *spans)
{
	uint8_t *next = assignment->bytes;

	for (uint32_t start = 0, end; start < assignment->size; start = end + 1) {
		for (end = start; end < assignment->size && assignment->mask[end]; end++)
			*next++ = assignment->bytes[end];
		if (hf_ranges_add(spans, assignment->offset + start, assignment->offset + end))
			return -ENOMEM;
	}
	return 0;
}

int hf_variables_set(struct hf_controller *controller, const char *name, const char *value,
		     struct hf_error *error)
{
	const struct hf_program *program = controller->program;
	struct hf_assignment assignment;
	struct hf_ranges spans = { 0 };
	struct hf_range *ranges = NULL;
	int err = hf_controller_require_memory(controller, error);

	if (!err)
		err = hf_assignment_make(&assignment, &program->app->tables, &program->layout, name,
					 value, error);
	if (err)
		return err;
	if (!compact(&assignment, &spans))
		ranges = calloc(spans.count + 1, sizeof(*ranges));
	if (!ranges) {
		err = hf_fail_memory(error);
	} else if (spans.count) {
		hf_ranges_for_device(&spans, ranges);
		err = hf_controller_write(controller, ranges, spans.count, assignment.bytes, error);
	}
	free(ranges);
	hf_ranges_free(&spans);
	hf_assignment_free(&assignment);
	return err;
}
