/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Backups of retained values as text, with one NAME = VALUE on each line.
 * docs/reference/retained-data.md gives the format.
 *
 * Any thread may call these, but not during a scan. A parsed backup owns its memory, and the caller
 * frees it with hf_backup_free().
 */
#ifndef HF_APP_RETAIN_BACKUP_H
#define HF_APP_RETAIN_BACKUP_H

#include <stdio.h>

#include "app/retain/retain.h"

/* Prints the values in the image @packed. Returns -EBADMSG if @size does not match @description. */
int hf_backup_write(const struct hf_description *description, const void *packed, size_t size,
		    FILE *out, struct hf_error *error);

/* A backup that has been checked against a program, in the form of one write. */
struct hf_backup {
	struct hf_spans spans; /* the bytes of the data memory that it writes, merged */
	uint8_t *bytes; /* the contents of those spans, one after another */
	size_t count; /* how many lines set a value */
	struct hf_lines skipped; /* "NAME: why" for each line that was skipped */
};

/*
 * Parses @text, which is UTF-8 and is modified. @tables and @layout belong to a program or to a
 * description. Messages start with @path and the line. A failure leaves nothing to free.
 */
int hf_backup_parse(struct hf_backup *backup, const char *path, char *text,
		    const struct hf_tables *tables, const struct hf_layout *layout,
		    struct hf_error *error);

/* Writes the values into a packed image. @backup must have been parsed against @description. */
void hf_backup_apply(const struct hf_backup *backup, const struct hf_description *description,
		     void *packed);
void hf_backup_free(struct hf_backup *backup);

#endif
