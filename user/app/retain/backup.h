/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Retained values as NAME = VALUE lines. docs/reference/retained-data.md gives the format. */
#ifndef HF_APP_RETAIN_BACKUP_H
#define HF_APP_RETAIN_BACKUP_H

#include <stdio.h>

#include "app/retain/retain.h"

/* @packed is the image that @description describes. -EBADMSG if its size is another. */
int hf_backup_write(const struct hf_description *description, const void *packed, size_t size,
		    FILE *out, struct hf_error *error);

/* A backup that has been checked against a program, as one write. */
struct hf_backup {
	struct hf_spans spans; /* of the data memory, sorted and merged */
	uint8_t *bytes; /* their contents, side by side */
	size_t count; /* of lines that set something */
	struct hf_lines skipped; /* "NAME: why", for those that do not */
};

/*
 * @text is UTF-8, as from hf_text_decode(), and is cut up. @tables and @layout are a program's or
 * a description's. Messages start with @path and the line. After a failure there is nothing to
 * free.
 */
int hf_backup_parse(struct hf_backup *backup, const char *path, char *text,
		    const struct hf_tables *tables, const struct hf_layout *layout,
		    struct hf_error *error);

/* Into a packed image. @backup was parsed with the tables and the layout of @description. */
void hf_backup_apply(const struct hf_backup *backup, const struct hf_description *description,
		     void *packed);
void hf_backup_free(struct hf_backup *backup);

#endif
