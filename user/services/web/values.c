// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The values of some leaves, all from one commit: as text to show, and as a number to plot. */
#include <stdlib.h>
#include <string.h>

#include "app/values/value.h"
#include "app/values/value_json.h"
#include "base/socket/channel.h"
#include "io/io.h"
#include "services/web/web.h"

#define NAMES_MAX      200
#define CHARACTERS_MAX 256

struct leaf {
	const struct hf_type *type; /* NULL if the name is not a leaf's */
	uint32_t offset;
	uint32_t size; /* so much of it is read */
};

struct sample {
	struct leaf leaves[NAMES_MAX];
	size_t count;
	struct hf_spans spans;
	struct hf_range ranges[NAMES_MAX];
};

/* One name that a change has taken away must not fail the others. */
static int add_leaf(struct sample *sample, const struct hf_program *program, const char *name)
{
	struct leaf *leaf = &sample->leaves[sample->count++];
	struct hf_variable variable;

	if (hf_name_resolve(&program->app->tables, &program->layout, name, &variable, NULL) ||
	    !hf_type_is_leaf(variable.type))
		return 0;
	*leaf = (struct leaf){ variable.type, variable.offset, variable.type->size };
	if (hf_type_is_string(leaf->type) && leaf->type->length > CHARACTERS_MAX)
		leaf->size = (CHARACTERS_MAX + 1) * hf_type_character(leaf->type)->size;
	return hf_spans_add(&sample->spans, leaf->offset, leaf->offset + leaf->size);
}

static int add_leaves(struct sample *sample, const struct hf_program *program, const char *names,
		      struct hf_error *error)
{
	char *copy = strdup(names), *rest = copy;
	int err = copy ? 0 : hf_fail_memory(error);

	while (!err && rest) {
		if (sample->count == NAMES_MAX)
			err = hf_fail(error, -EINVAL, "at most %d values can be read at once",
				      NAMES_MAX);
		else if (add_leaf(sample, program, strsep(&rest, " ")))
			err = hf_fail_memory(error);
	}
	free(copy);
	hf_spans_merge(&sample->spans, 0);
	hf_spans_to_ranges(&sample->spans, sample->ranges);
	return err;
}

static json_t *number_of(const struct hf_type *type, const void *value)
{
	json_t *number;

	if (type->kind == HF_KIND_BOOL || type->kind == HF_KIND_ENUM)
		return json_integer(hf_type_load(type, value));
	number = hf_value_json(type, value);
	if (json_is_number(number))
		return number;
	json_decref(number);
	return NULL;
}

static json_t *describe(const struct sample *sample, const struct leaf *leaf, const uint8_t *data)
{
	struct hf_text text = { 0 };
	struct hf_type type;
	bool cut = false;
	json_t *json;

	if (!leaf->type)
		return json_null();
	data += hf_io_place(sample->ranges, leaf->offset);

	type = *leaf->type;
	if (hf_type_is_string(&type) && type.length > CHARACTERS_MAX) {
		type.length = CHARACTERS_MAX + 1;
		cut = hf_type_text_length(&type, data) > CHARACTERS_MAX;
		type.length = CHARACTERS_MAX;
	}
	hf_value_print(&type, data, &text);
	if (cut)
		hf_text_printf(&text, "...");
	json = json_pack("{so so*}", "text", text.failed ? NULL : hf_json_text(hf_text_get(&text)),
			 "number", number_of(&type, data));
	hf_text_free(&text);
	return json;
}

static int read_sample(struct hf_dev *dev, const struct sample *sample, json_t *values,
		       struct hf_error *error)
{
	uint8_t *data = malloc(hf_spans_bytes(&sample->spans) + 1);
	int err = data ? 0 : -ENOMEM;

	if (!err && sample->spans.count)
		err = hf_dev_read(dev, sample->ranges, sample->spans.count, data);
	for (size_t i = 0; !err && i < sample->count; i++)
		if (json_array_append_new(values, describe(sample, &sample->leaves[i], data)))
			err = -ENOMEM;
	free(data);
	return err ? hf_fail(error, -EIO, "cannot read: %s", strerror(-err)) : 0;
}

int hf_web_values(struct hf_controller *controller, const struct hf_web_request *request,
		  json_t *out, struct hf_error *error)
{
	struct sample sample = { 0 };
	int err;

	if (!request->query)
		return hf_fail(error, -EINVAL, "'q' must give names, with a space between them");
	if (json_object_set_new(out, "values", json_array()))
		return hf_fail_memory(error);
	err = add_leaves(&sample, controller->program, request->query, error);
	if (!err)
		err = read_sample(controller->dev, &sample, json_object_get(out, "values"), error);
	hf_spans_free(&sample.spans);
	return err;
}
