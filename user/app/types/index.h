/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Finds things by name, in any case. Each is a structure whose first member is its name. */
#ifndef HF_APP_TYPES_INDEX_H
#define HF_APP_TYPES_INDEX_H

#include <stddef.h>

#include "base/error.h"

struct hf_index {
	const void **items;
	size_t count;
};

/* Indexes an array of @count things, @size bytes each. Two of one name are an error. */
int hf_index_build(struct hf_index *index, const void *array, size_t count, size_t size,
		   struct hf_error *error);
const void *hf_index_find(const struct hf_index *index, const char *name, size_t length);
void hf_index_free(struct hf_index *index);

#endif
