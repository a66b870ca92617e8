/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The store's objects as users see them: their names, and their listing. Both the daemon and the
 * tool use these functions, from any thread.
 */
#ifndef HF_STORAGE_OBJECTS_H
#define HF_STORAGE_OBJECTS_H

#include <jansson.h>
#include <linux/holdfast_store.h>

#include "base/error.h"

/* Fails, with the reason, unless a user may give an object this name. */
int hf_object_check_name(const char *name, struct hf_error *error);

/* Sorts @objects by name, and returns them as a new JSON array. NULL if memory ran out. */
json_t *hf_object_listing(struct hf_object *objects, size_t count);

#endif
