/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * An application's tables as C structures. docs/internals/application-format.md gives their JSON.
 *
 * Parsing guarantees that every index is in range, every value lies inside its parent, no two
 * fields overlap, and no type nests deeper than HF_DEPTH_MAX. The tables own all that they point
 * to. They never change after parsing, so any thread may read them without a lock.
 */
#ifndef HF_APP_TYPES_TABLES_H
#define HF_APP_TYPES_TABLES_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "app/types/type.h"
#include "base/error.h"
#include "holdfast/code.h"

enum hf_root_kind {
	HF_ROOT_GLOBAL,
	HF_ROOT_LOCATED,
	HF_ROOT_PROGRAM,
};

/*
 * A root is a top-level item of the data memory, which the layout places as one piece: a global
 * variable, a variable that is located at an address such as %QX0.1, or a program instance.
 */
struct hf_root {
	const char *name;
	enum hf_root_kind kind;
	const struct hf_type *type;
	bool retain;
	bool constant;
	bool bitwise; /* tasks write its bits separately, so their writes are merged bit by bit */
	const char *address; /* of a located root: its address as text */
	/* of a located root: the offset of that address in the data memory */
	uint32_t image_offset;
	uint32_t task; /* of a program instance: the index of its task */
	uint32_t *uses; /* of a program instance: the indexes of the other roots that it accesses */
	uint32_t use_count;
};

enum hf_task_kind {
	HF_TASK_CYCLIC,
	HF_TASK_EVENT, /* runs when @single rises, and at any interval while that is FALSE */
	HF_TASK_FREE,
};

struct hf_task_info {
	const char *name;
	enum hf_task_kind kind;
	uint32_t priority; /* 0 is the highest */
	int64_t interval; /* in ns, or 0 if the task has no interval */
	const char *single; /* the name of the BOOL that triggers an event task, or NULL */
	uint32_t *programs; /* indexes of roots, in the order they run */
	uint32_t program_count;
};

/* A site is a position in the source at which the code can trap, or be found looping. */
struct hf_site {
	const char *file; /* NULL if unknown */
	const char *pou;
	uint32_t line;
	uint32_t column;
};

struct hf_tables {
	struct hf_type *types;
	uint32_t type_count;
	struct hf_root *roots;
	uint32_t root_count;
	struct hf_index root_index;
	struct hf_task_info tasks[HF_TASKS_MAX];
	uint32_t task_count;
	struct hf_site *sites;
	uint32_t site_count;
	uint32_t stack; /* the bytes that function locals and VAR_TEMP need */
	json_t *json; /* the parsed JSON, which owns every name in the tables */
};

/*
 * Returns -EINVAL for invalid tables. After a failure, freeing @tables is allowed but not needed.
 */
int hf_tables_parse(struct hf_tables *tables, const void *text, size_t size,
		    struct hf_error *error);
void hf_tables_free(struct hf_tables *tables);

/* Returns the root whose name is the first @length bytes of @name, or NULL. */
static inline const struct hf_root *hf_tables_root(const struct hf_tables *tables, const char *name,
						   size_t length)
{
	return hf_index_find(&tables->root_index, name, length);
}

#endif
