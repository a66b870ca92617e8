// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads members of untrusted JSON, checking their types and limits. */
#include "app/types/member.h"

#include <inttypes.h>
#include <stdlib.h>

int64_t hf_read_integer(struct hf_reader *reader, const json_t *value, const char *what,
			int64_t min, int64_t max)
{
	int64_t number = json_integer_value(value);

	hf_reader_require(reader, json_is_integer(value), "'%s' is not a whole number", what);
	hf_reader_require(reader, number >= min && number <= max,
			  "'%s' is %" PRId64 ", outside %" PRId64 "..%" PRId64, what, number, min,
			  max);
	return reader->status ? min : number;
}

const char *hf_read_name(struct hf_reader *reader, const json_t *value, const char *what)
{
	const char *name = json_string_value(value);

	hf_reader_require(reader, name && *name, "'%s' is not a name", what);
	return reader->status ? "" : name;
}

int64_t hf_member_integer(struct hf_reader *reader, const json_t *object, const char *key,
			  int64_t min, int64_t max)
{
	return hf_read_integer(reader, json_object_get(object, key), key, min, max);
}

const char *hf_member_name(struct hf_reader *reader, const json_t *object, const char *key)
{
	return hf_read_name(reader, json_object_get(object, key), key);
}

bool hf_member_flag(struct hf_reader *reader, const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	hf_reader_require(reader, !value || json_is_boolean(value), "'%s' is not a flag", key);
	return json_is_true(value);
}

bool hf_member_present(const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	return value && !json_is_null(value);
}

void *hf_member_list(struct hf_reader *reader, const json_t *object, const char *key, size_t size,
		     const json_t **list, uint32_t *count)
{
	void *array;

	*count = 0;
	*list = json_object_get(object, key);
	hf_reader_require(reader, !*list || json_is_array(*list), "'%s' is not a list", key);
	if (reader->status)
		return NULL;
	array = calloc(json_array_size(*list) + 1, size);
	if (array)
		*count = json_array_size(*list);
	else
		reader->status = hf_fail_memory(reader->error);
	return array;
}
