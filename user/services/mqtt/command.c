// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Turns the payload of an MQTT write into a call of hf_variables_set(). JSON is first rewritten as
 * an IEC initialiser, so that it meets the same checks as any other write.
 */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "app/values/value.h"
#include "app/values/value_json.h"
#include "base/assert.h"
#include "services/mqtt/command.h"

#define SPACE	  " \t\r\n"
#define EXACT_MAX 0x1p53 /* up to here a double holds every whole number */

/* The put_ functions append the initialiser to @out, or explain in @error why they cannot. */
struct builder {
	struct hf_text out;
	struct hf_error *error;
};

static int put_value(struct builder *builder, const struct hf_type *type, json_t *json);

static int put_text(struct builder *builder, const char *text)
{
	if (!text)
		return hf_fail(builder->error, -EINVAL, "expected a string");
	hf_text_printf(&builder->out, "'");
	for (; *text; text++)
		hf_text_printf(&builder->out, "%s%c", strchr("$'", *text) ? "$" : "", *text);
	hf_text_printf(&builder->out, "'");
	return 0;
}

/*
 * Appends an enumerator, a date, or any other literal of one word. In an ISO 8601 date and time,
 * the T becomes a hyphen and a final Z is left out, as IEC 61131-3 writes it.
 */
static int put_word(struct builder *builder, const struct hf_type *type, const char *word)
{
	bool iso = type->kind == HF_KIND_DT && isdigit((unsigned char)*word);

	if (!*word || strpbrk(word, SPACE ",()[]"))
		return hf_fail(builder->error, -EINVAL, "'%.80s' is not a single value", word);
	for (; *word; word++)
		if (!iso || strcmp(word, "Z") != 0)
			hf_text_append(&builder->out, iso && *word == 'T' ? "-" : word, 1);
	return 0;
}

static int put_leaf(struct builder *builder, const struct hf_type *type, json_t *json)
{
	double number = json_number_value(json);
	char *literal;

	if (hf_type_is_text(type))
		return put_text(builder, json_string_value(json));
	if (json_is_string(json))
		return put_word(builder, type, json_string_value(json));
	if (!json_is_number(json) && !json_is_boolean(json))
		return hf_fail(builder->error, -EINVAL, "expected a single value");

	if (type->kind == HF_KIND_TIME && json_is_number(json)) {
		hf_text_printf(&builder->out, "T#%.6fms", number);
	} else if (hf_type_is_integer(type) && json_is_real(json) && number > -EXACT_MAX &&
		   number < EXACT_MAX && number == (double)(int64_t)number) {
		hf_text_printf(&builder->out, "%" PRId64, (int64_t)number);
	} else {
		literal = hf_value_json_dump(json);
		if (!literal)
			return hf_fail_memory(builder->error);
		hf_text_printf(&builder->out, "%s", literal);
		free(literal);
	}
	return 0;
}

/*
 * Appends dimension @level of an array. JSON nests the dimensions, but an initialiser lists all
 * elements in one row. A null becomes "N()", which gives no value for those N elements.
 */
static int put_elements(struct builder *builder, const struct hf_type *type, uint32_t level,
			json_t *json)
{
	const struct hf_dimension *dimension = &type->dimensions[level];
	uint64_t count = (uint64_t)dimension->high - (uint64_t)dimension->low + 1;
	int err = 0;

	if (json_array_size(json) != count || !type->element->size)
		return hf_fail(builder->error, -EINVAL, "expected an array of %" PRIu64, count);
	for (size_t i = 0; !err && i < count; i++) {
		json_t *element = json_array_get(json, i);

		hf_text_printf(&builder->out, "%s", i ? "," : "");
		if (json_is_null(element))
			hf_text_printf(&builder->out, "%u()",
				       dimension->stride / type->element->size);
		else if (level + 1 < type->count)
			err = put_elements(builder, type, level + 1, element);
		else
			err = put_value(builder, type->element, element);
	}
	return err;
}

static int put_members(struct builder *builder, const struct hf_type *type, json_t *json)
{
	const char *separator = "", *key;
	json_t *member;

	if (!json_is_object(json))
		return hf_fail(builder->error, -EINVAL, "expected an object");
	json_object_foreach(json, key, member) {
		const struct hf_field *field = hf_index_find(&type->index, key, strlen(key));
		int err;

		if (!field || field->hidden)
			return hf_fail(builder->error, -ENOENT, "there is no member '%.80s'", key);
		if (json_is_null(member))
			continue;
		hf_text_printf(&builder->out, "%s%s:=", separator, field->name);
		err = put_value(builder, field->type, member);
		if (err)
			return hf_fail_within(builder->error, err, "%s", field->name);
		separator = ",";
	}
	return 0;
}

static int put_value(struct builder *builder, const struct hf_type *type, json_t *json)
{
	bool array = type->kind == HF_KIND_ARRAY;
	int err;

	if (hf_type_is_leaf(type))
		return put_leaf(builder, type, json);
	hf_text_append(&builder->out, array ? "[" : "(", 1);
	err = array ? put_elements(builder, type, 0, json) : put_members(builder, type, json);
	hf_text_append(&builder->out, array ? "]" : ")", 1);
	return err;
}

/* A payload that is not JSON is passed on unchanged, as an IEC literal. */
static int put_payload(struct builder *builder, const struct hf_type *type, const char *payload)
{
	char start = payload[strspn(payload, SPACE)];
	json_error_t why;
	json_t *json;
	int err = 0;

	if (hf_type_is_text(type) && start != '"') {
		hf_text_printf(&builder->out, "%s", payload);
		return 0;
	}
	json = json_loads(payload, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &why);
	if (json)
		err = put_value(builder, type, json);
	else if (start == '"' || start == '{')
		err = hf_fail(builder->error, -EINVAL, "the payload is not JSON: %s", why.text);
	else
		hf_text_printf(&builder->out, "%s", payload);
	json_decref(json);
	return err;
}

static int resolve_writable(const struct hf_symbols *symbols, const char *name,
			    struct hf_variable *variable, struct hf_error *error)
{
	int err = hf_name_resolve(symbols->tables, symbols->layout, name, variable, error);

	return !err && variable->constant ? hf_fail(error, -EPERM, "it is a constant") : err;
}

int hf_mqtt_check_writable(const struct hf_lines *writable, const struct hf_symbols *symbols,
			   struct hf_lines *problems)
{
	for (size_t i = 0; i < writable->count; i++) {
		struct hf_variable variable;
		struct hf_error error;

		if (resolve_writable(symbols, writable->items[i], &variable, &error) &&
		    hf_lines_add(problems, "cannot write %s: %s", writable->items[i], error.text))
			return -ENOMEM;
	}
	return 0;
}

int hf_mqtt_write(struct hf_variables *variables, const struct hf_lines *writable, const char *name,
		  const char *payload, struct hf_error *error)
{
	struct builder builder = { .error = error };
	struct hf_variable variable;
	struct hf_symbols symbols;
	size_t i = 0;
	int err;

	HF_ASSERT_MAIN_THREAD();
	while (i < writable->count && strcasecmp(name, writable->items[i]) != 0)
		i++;
	if (i == writable->count)
		return hf_fail(error, -EACCES, "%s is not listed as writable", name);
	err = hf_variables_browse(variables, &symbols, error);
	if (err)
		return err;
	err = resolve_writable(&symbols, name, &variable, error);
	if (!err)
		err = put_payload(&builder, variable.type, payload);
	if (!err && builder.out.failed)
		err = hf_fail_memory(error);
	if (err)
		hf_error_prefix(error, "cannot set %s", name);
	else
		err = hf_variables_set(variables, name, hf_text_get(&builder.out), error);
	hf_text_free(&builder.out);
	return err;
}
