/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * An application's tables (docs/internals/application-format.md) as C structures.
 * Once they are parsed,
 * every index is in range, every value lies inside its parent, no two fields overlap, and no type
 * nests deeper than HF_DEPTH_MAX.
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

struct hf_root {
	const char *name;
	enum hf_root_kind kind;
	const struct hf_type *type;
	bool retain;
	bool constant;
	bool bitwise;
	const char *address; /* located: as in the tables */
	uint32_t image_offset; /* located: where that is */
	uint32_t task; /* program */
	uint32_t *uses; /* program: indexes of roots */
	uint32_t use_count;
};

enum hf_task_kind {
	HF_TASK_CYCLIC,
	HF_TASK_EVENT, /* it may have an interval too, which counts while @single is FALSE */
	HF_TASK_FREE,
};

struct hf_task_info {
	const char *name;
	enum hf_task_kind kind;
	uint32_t priority; /* 0 is the highest */
	int64_t interval; /* ns, or 0 */
	const char *single; /* the name of a BOOL, or NULL */
	uint32_t *programs; /* indexes of roots, in the order they run */
	uint32_t program_count;
};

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
	uint32_t stack;
	json_t *json; /* owns every name */
};

/* Bad tables give -EINVAL. On failure there is nothing to free, and freeing is harmless. */
int hf_tables_parse(struct hf_tables *tables, const void *text, size_t size,
		    struct hf_error *error);
void hf_tables_free(struct hf_tables *tables);

/* The root called by the first @length bytes of @name, or NULL. */
static inline const struct hf_root *hf_tables_root(const struct hf_tables *tables, const char *name,
						   size_t length)
{
	return hf_index_find(&tables->root_index, name, length);
}

#endif
