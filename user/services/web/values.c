// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The web view /api/values. It reads some leaves, which are variables with a single value, all from
 * one commit. Each is given as text to show and, if it has one, as a number to plot.
 */
#include <stdlib.h>
#include <string.h>

#include "app/values/value.h"
#include "app/values/value_json.h"
#include "base/text/json.h"
#include "services/web/web.h"

#define NAMES_MAX      200
#define CHARACTERS_MAX 256

struct leaf {
	const struct hf_type *type; /* NULL if the name is unknown, or is not that of a leaf */
	uint32_t offset;
};

struct sample {
	struct leaf leaves[NAMES_MAX];
	size_t count;
	struct hf_sample bytes;
};

/* A name that is not found is no error, because an online change may just have removed it. */
static int add_leaf(struct sample *sample, const struct hf_symbols *symbols, const char *name)
{
	struct leaf *leaf = &sample->leaves[sample->count++];
	struct hf_variable variable;
	uint32_t size;

	if (hf_name_resolve(symbols->tables, symbols->layout, name, &variable, NULL) ||
	    !hf_type_is_leaf(variable.type))
		return 0;
	*leaf = (struct leaf){ variable.type, variable.offset };
	size = leaf->type->size;
	/* Of a long string, one more character is read than is shown, to see whether it goes on. */
	if (hf_type_is_string(leaf->type) && leaf->type->length > CHARACTERS_MAX)
		size = (CHARACTERS_MAX + 1) * hf_type_character(leaf->type)->size;
	return hf_sample_add(&sample->bytes, leaf->offset, size);
}

static int add_leaves(struct sample *sample, const struct hf_symbols *symbols, const char *names,
		      struct hf_error *error)
{
	char *copy = strdup(names), *rest = copy;
	int err = copy ? 0 : hf_fail_memory(error);

	while (!err && rest) {
		if (sample->count == NAMES_MAX)
			err = hf_fail(error, -EINVAL, "at most %d values can be read at once",
				      NAMES_MAX);
		else if (add_leaf(sample, symbols, strsep(&rest, " ")))
			err = hf_fail_memory(error);
	}
	free(copy);
	return err;
}

/* Returns the number to plot for a value, or NULL if it has none. */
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

static json_t *describe_leaf(const struct sample *sample, const struct leaf *leaf)
{
	const uint8_t *data;
	struct hf_text text = { 0 };
	struct hf_type type;
	bool truncated = false;
	json_t *json;

	if (!leaf->type)
		return json_null();
	data = hf_sample_at(&sample->bytes, leaf->offset);

	type = *leaf->type;
	if (hf_type_is_string(&type) && type.length > CHARACTERS_MAX) {
		type.length = CHARACTERS_MAX + 1;
		truncated = hf_type_text_length(&type, data) > CHARACTERS_MAX;
		type.length = CHARACTERS_MAX;
	}
	hf_value_print(&type, data, &text);
	if (truncated)
		hf_text_printf(&text, "...");
	json = json_pack("{so so*}", "text", text.failed ? NULL : hf_json_text(hf_text_get(&text)),
			 "number", number_of(&type, data));
	hf_text_free(&text);
	return json;
}

int hf_web_values(const struct hf_web_request *request, json_t *out, struct hf_error *error)
{
	struct sample sample = { 0 };
	json_t *values;
	int err;

	if (!request->query)
		return hf_fail(error, -EINVAL, "'q' must give names, with a space between them");
	values = json_array();
	if (json_object_set_new(out, "values", values))
		return hf_fail_memory(error);
	err = add_leaves(&sample, &request->symbols, request->query, error);
	if (!err && hf_variables_read(hf_controller_variables(request->controller), &sample.bytes,
				      HF_READ_LATEST, error))
		err = -EIO;
	for (size_t i = 0; !err && i < sample.count; i++)
		if (json_array_append_new(values, describe_leaf(&sample, &sample.leaves[i])))
			err = hf_fail_memory(error);
	hf_sample_free(&sample.bytes);
	return err;
}
