// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Checks an object's name, and turns a listing of the store into JSON. */
#include "storage/objects.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/text/json.h"

int hf_object_check_name(const char *name, struct hf_error *error)
{
	size_t size = strlen(name);

	if (!size || size >= HF_OBJECT_NAME_SIZE)
		return hf_fail(error, -EINVAL, "an object's name must have 1 to %d bytes, not %zu",
			       HF_OBJECT_NAME_SIZE - 1, size);
	for (size_t at = 0, length; at < size; at += length) {
		uint32_t code;

		length = hf_utf8_decode(name + at, size - at, &code);
		if (!length)
			return hf_fail(error, -EINVAL, "an object's name must be valid UTF-8");
		if (code < 0x20 || (code >= 0x7f && code < 0xa0))
			return hf_fail(error, -EINVAL,
				       "an object's name cannot hold control characters");
	}
	return 0;
}

static int compare(const void *left, const void *right)
{
	const struct hf_object *a = left, *b = right;
	int order = strcmp(a->name, b->name);

	return order ? order : (a->serial > b->serial) - (a->serial < b->serial);
}

static json_t *describe(const struct hf_object *object)
{
	char date[HF_DATE_SIZE];

	return json_pack("{so sI sI sb sb ss}", "name", hf_json_text(object->name), "size",
			 (json_int_t)object->size, "intended", (json_int_t)object->intended,
			 "partial", !!(object->flags & HF_OBJECT_PARTIAL), "priority",
			 !!(object->flags & HF_OBJECT_PRIORITY), "time",
			 hf_date_format(object->date, date));
}

json_t *hf_object_listing(struct hf_object *objects, size_t count)
{
	json_t *list = json_array();

	qsort(objects, count, sizeof(*objects), compare);
	for (size_t i = 0; i < count; i++)
		hf_json_append(&list, describe(&objects[i]));
	return list;
}
