// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A store's objects as JSON. */
#include "storage/listing.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/socket/channel.h"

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
	for (size_t i = 0; i < count; i++) {
		if (json_array_append_new(list, describe(&objects[i]))) {
			json_decref(list);
			return NULL;
		}
	}
	return list;
}
