/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A force set is a list of forces bound to the variables of one program, together with the table
 * that names them. The table is text, and has the same form in the data memory, in the store and in
 * a file. A list is a JSON array of objects with a "name", a "value" and "persistent".
 *
 * Only the main thread uses a set. Once made it never changes, but is replaced by another.
 */
#ifndef HF_RUNTIME_FORCE_SET_H
#define HF_RUNTIME_FORCE_SET_H

#include <jansson.h>

#include "runtime/task/executor.h"

#define HF_FORCES_MAX 256
/* Each scan compares the forced bytes twice. */
#define HF_FORCED_BYTES_MAX (64u << 10)

/* This is the table's place in the data memory, where a zero ends it. */
#define HF_FORCE_TABLE_AT   4096u
#define HF_FORCE_TABLE_ROOM (HF_IMAGE_BASE - HF_FORCE_TABLE_AT)

#define hf_force_name(force)	      json_string_value(json_object_get(force, "name"))
#define hf_force_value(force)	      json_string_value(json_object_get(force, "value"))
#define hf_force_is_persistent(force) json_is_true(json_object_get(force, "persistent"))

/* All zeros is a set with no forces and no table. */
struct hf_force_set {
	json_t *list;
	struct hf_lines dropped; /* "NAME: why", for each force that did not fit the program */
	/* The values and the table. The owner of a value's patch is its index in the list. */
	struct hf_forced *values;
};

/*
 * Replaces @set with the forces of @list, which may be NULL. A force that does not fit @program is
 * a failure if @strict, and is otherwise dropped. The caller frees @set after a failure too.
 */
int hf_force_set_make(struct hf_force_set *set, const json_t *list,
		      const struct hf_program *program, uint32_t page_size, bool strict,
		      struct hf_error *error);
void hf_force_set_free(struct hf_force_set *set);

/* Returns the name of the force that @patch belongs to, or NULL if @patch is NULL. */
const char *hf_force_set_owner(const struct hf_force_set *set, const struct hf_patch *patch);

/* Fails unless @force has its members, and they are fit to be shown on a terminal. */
int hf_force_check(const json_t *force, struct hf_error *error);

/* The caller frees *@table, which is empty for an empty list. */
int hf_force_table_write(const json_t *list, char **table, struct hf_error *error);
/* Accepts any bytes, and returns -EUCLEAN if they are not a table. The caller drops *@list. */
int hf_force_table_read(const char *table, size_t size, json_t **list, struct hf_error *error);

#endif
