/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Columns are the single values that some names stand for, with their places in a row of bytes.
 *
 * Only the main thread uses them. They own their arrays, and are valid as long as the program is.
 */
#ifndef HF_RUNTIME_WATCH_COLUMNS_H
#define HF_RUNTIME_WATCH_COLUMNS_H

#include <jansson.h>

#include "app/values/name.h"
#include "runtime/task/tap.h"

#define HF_COLUMNS_MAX 4096
#define HF_ROW_MAX     (64u << 10)

struct hf_column {
	struct hf_variable variable;
	uint32_t at; /* its offset in a row */
};

struct hf_columns {
	json_t *names;
	struct hf_column *items;
	size_t count;
	struct hf_row_format row;
};

/*
 * @task names the task whose scans make the rows. If it is NULL, the most urgent of the tasks that
 * use the most columns is chosen. The caller frees @columns after a failure too.
 */
int hf_columns_make(struct hf_columns *columns, const struct hf_program *program,
		    const json_t *names, const char *task, struct hf_error *error);
void hf_columns_free(struct hf_columns *columns);

/* Returns the texts of the values in @row as a new array, or NULL if memory ran out. */
json_t *hf_columns_print(const struct hf_columns *columns, const uint8_t *row);

#endif
