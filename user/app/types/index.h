/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * An index that finds the elements of an array by name, ignoring letter case. Each element is a
 * structure whose first member is its name, as a const char *.
 *
 * The index borrows the array, which must outlive it. Once it is built, any thread may search it.
 */
#ifndef HF_APP_TYPES_INDEX_H
#define HF_APP_TYPES_INDEX_H

#include <stddef.h>

#include "base/error.h"

struct hf_index {
	const void **items;
	size_t count;
};

/*
 * Indexes @count elements of @size bytes each. Two with the same name give -EINVAL. The caller
 * frees @index, even after a failure.
 */
int hf_index_build(struct hf_index *index, const void *array, size_t count, size_t size,
		   struct hf_error *error);
/* Returns the element whose name is the first @length bytes of @name, or NULL. */
const void *hf_index_find(const struct hf_index *index, const char *name, size_t length);
void hf_index_free(struct hf_index *index);

#endif
