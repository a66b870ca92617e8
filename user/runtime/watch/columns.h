/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The single values that some names stand for, and their places in a row of bytes. */
#ifndef HF_RUNTIME_WATCH_COLUMNS_H
#define HF_RUNTIME_WATCH_COLUMNS_H

#include "app/values/name.h"
#include "runtime/task/program.h"

#define HF_COLUMNS_MAX 4096
#define HF_ROW_MAX     (64u << 10)

struct hf_column {
	struct hf_variable variable;
	uint32_t at; /* in a row */
};

/*
 * Valid as long as the program is. A row is the bytes of the ranges, side by side: first those that
 * the task has in its view, and then the others.
 */
struct hf_columns {
	json_t *names;
	struct hf_column *items;
	size_t count;
	const struct hf_task_plan *task;
	struct hf_range *ranges;
	size_t range_count;
	size_t own_count;
	uint32_t size;
	uint32_t own_size;
};

/*
 * @task names the task; or it is NULL, for the most urgent of those that use the most columns. Free
 * @columns after a failure too.
 */
int hf_columns_make(struct hf_columns *columns, const struct hf_program *program,
		    const json_t *names, const char *task, struct hf_error *error);
void hf_columns_free(struct hf_columns *columns);

/* The texts of @row's values, as a new array. NULL if memory ran out. */
json_t *hf_columns_print(const struct hf_columns *columns, const uint8_t *row);

#endif
