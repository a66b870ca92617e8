/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A list of forces, and its form as text: in the data memory, in the store and in a file. The list
 * is a JSON array of objects with a "name", a "value" and "persistent".
 */
#ifndef HF_RUNTIME_FORCE_TABLE_H
#define HF_RUNTIME_FORCE_TABLE_H

#include <jansson.h>

#include "base/error.h"
#include "base/text/text.h"
#include "holdfast/code.h"

#define HF_FORCES_MAX 256

/* Its place in the data memory, where a zero ends it. */
#define HF_FORCE_TABLE_AT   4096u
#define HF_FORCE_TABLE_ROOM (HF_IMAGE_BASE - HF_FORCE_TABLE_AT)

static inline const char *hf_force_name(const json_t *force)
{
	return json_string_value(json_object_get(force, "name"));
}

static inline const char *hf_force_value(const json_t *force)
{
	return json_string_value(json_object_get(force, "value"));
}

static inline bool hf_force_persists(const json_t *force)
{
	return json_is_true(json_object_get(force, "persistent"));
}

/* Fails unless @force has its members, and they are fit to be shown on a terminal. */
int hf_force_check(const json_t *force, struct hf_error *error);

/* The persistent ones of @list, which may be NULL, as a new list. NULL if memory ran out. */
json_t *hf_force_list_persistent(const json_t *list);

/* The caller frees *@table, which is empty for an empty list. */
int hf_force_table_write(const json_t *list, char **table, struct hf_error *error);
/* Takes any bytes. -EUCLEAN if they are no table. The caller drops *@list. */
int hf_force_table_read(const char *table, size_t size, json_t **list, struct hf_error *error);

#endif
