// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Finds elements by name, with a binary search in a sorted array of pointers to them. */
#include "app/types/index.h"

#include <stdlib.h>
#include <string.h>

static const char *name_of(const void *item)
{
	return *(const char *const *)item;
}

static int compare_items(const void *a, const void *b)
{
	return strcasecmp(name_of(*(const void *const *)a), name_of(*(const void *const *)b));
}

int hf_index_build(struct hf_index *index, const void *array, size_t count, size_t size,
		   struct hf_error *error)
{
	index->items = calloc(count + 1, sizeof(*index->items));
	if (!index->items)
		return hf_fail_memory(error);
	index->count = count;
	for (size_t i = 0; i < count; i++)
		index->items[i] = (const char *)array + i * size;
	qsort(index->items, count, sizeof(*index->items), compare_items);
	for (size_t i = 1; i < count; i++)
		if (!compare_items(&index->items[i - 1], &index->items[i]))
			return hf_fail(error, -EINVAL, "the name '%s' is used twice",
				       name_of(index->items[i]));
	return 0;
}

const void *hf_index_find(const struct hf_index *index, const char *name, size_t length)
{
	size_t low = 0, high = index->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;
		const char *candidate = name_of(index->items[middle]);
		int order = strncasecmp(name, candidate, length);

		if (!order && !candidate[length])
			return index->items[middle];
		if (order > 0)
			low = middle + 1;
		else
			high = middle;
	}
	return NULL;
}

void hf_index_free(struct hf_index *index)
{
	free(index->items);
	*index = (struct hf_index){ NULL };
}
