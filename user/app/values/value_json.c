// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Converts values in the data memory to JSON. */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "app/values/literal.h"
#include "app/values/value.h"
#include "app/values/value_json.h"
#include "base/duration.h"
#include "base/text/json.h"

#define REPLACEMENT_CHARACTER 0xfffd

static json_t *from_characters(const struct hf_type *type, const uint8_t *value)
{
	size_t count = hf_type_is_string(type) ? hf_type_text_length(type, value) : 1;
	const struct hf_type *character = hf_type_character(type);
	struct hf_text text = { 0 };

	for (size_t i = 0, units; i < count; i += units ? units : 1) {
		uint32_t code = 0;

		units = hf_character_decode(character, value + i * character->size, count - i,
					    &code);
		if (!units || code)
			hf_text_put_utf8(&text, units ? code : REPLACEMENT_CHARACTER);
	}
	return hf_json_take_text(&text);
}

/* Converts through the printed literal, so that a REAL of 0.1 gives the double 0.1. */
static json_t *from_literal(const struct hf_type *type, const void *value)
{
	bool real = type->kind == HF_KIND_REAL || type->kind == HF_KIND_LREAL;
	struct hf_text text = { 0 };
	char *literal, *start;
	json_t *json;

	hf_value_print(type, value, &text);
	literal = hf_text_take(&text);
	if (!literal)
		return NULL;
	start = strchr(literal, '#');
	start = start ? start + 1 : literal;
	if (type->kind == HF_KIND_DT && strrchr(start, '-'))
		*strrchr(start, '-') = 'T';
	json = real && isfinite(strtod(start, NULL)) ? json_real(strtod(start, NULL)) :
						       json_string(start);
	free(literal);
	return json;
}

static json_t *from_leaf(const struct hf_type *type, const void *value)
{
	int64_t number = hf_type_load(type, value);

	switch (type->kind) {
	case HF_KIND_BOOL:
		return json_boolean(number);
	case HF_KIND_TIME:
		return number % HF_NS_PER_MS ? json_real((double)number / HF_NS_PER_MS) :
					       json_integer(number / HF_NS_PER_MS);
	case HF_KIND_REAL:
	case HF_KIND_LREAL:
	case HF_KIND_DATE:
	case HF_KIND_DT:
	case HF_KIND_TOD:
		return from_literal(type, value);
	case HF_KIND_CHAR:
	case HF_KIND_WCHAR:
		return from_characters(type, value);
	default:
		if (hf_type_enumerator(type, number) || (number < 0 && !hf_type_is_signed(type)))
			return from_literal(type, value);
		return json_integer(number);
	}
}

static json_t *from_array(const struct hf_type *type, uint32_t level, const uint8_t *value)
{
	const struct hf_dimension *dimension = &type->dimensions[level];
	uint64_t last = (uint64_t)dimension->high - (uint64_t)dimension->low;
	json_t *array = json_array();

	for (uint64_t i = 0; array && type->size && i <= last; i++, value += dimension->stride)
		hf_json_append(&array, level + 1 < type->count ?
					       from_array(type, level + 1, value) :
					       hf_value_json(type->element, value));
	return array;
}

static json_t *from_fields(const struct hf_type *type, const uint8_t *value)
{
	json_t *object = json_object();

	for (uint32_t i = 0; i < type->count; i++) {
		const struct hf_field *field = &type->fields[i];

		if (field->hidden || !field->type->size)
			continue;
		if (json_object_set_new(object, field->name,
					hf_value_json(field->type, value + field->offset))) {
			json_decref(object);
			return NULL;
		}
	}
	return object;
}

json_t *hf_value_json(const struct hf_type *type, const void *value)
{
	if (hf_type_is_string(type))
		return from_characters(type, value);
	if (hf_type_is_leaf(type))
		return from_leaf(type, value);
	return type->kind == HF_KIND_ARRAY ? from_array(type, 0, value) : from_fields(type, value);
}

char *hf_value_json_dump(const json_t *json)
{
	for (int digits = DBL_DIG;; digits++) {
		char *text = json_dumps(json, JSON_COMPACT | JSON_ENCODE_ANY |
						      JSON_REAL_PRECISION(digits));
		json_t *back;
		bool same;

		if (!text || digits == DBL_DECIMAL_DIG)
			return text;
		back = json_loads(text, JSON_DECODE_ANY, NULL);
		same = json_equal(back, json);
		json_decref(back);
		if (same)
			return text;
		free(text);
	}
}
