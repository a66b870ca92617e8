/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Retained data in the form in which a device stores it. The packed image holds, in ascending
 * order, word 0 of the data memory (the controller's flags) and every aligned 8-byte word that
 * overlaps a retained value. The description gives the names, types and offsets of those values, so
 * that a different program can restore them.
 *
 * Any thread may call these, but not during a scan. An opened description owns its memory and does
 * not change. The caller ensures that the data memory which it passes is not changing.
 */
#ifndef HF_APP_RETAIN_RETAIN_H
#define HF_APP_RETAIN_RETAIN_H

#include "app/app.h"
#include "app/layout/layout.h"

#define HF_RETAIN_WORD 8u

/* A parsed description. It can be used without the application that wrote it. */
struct hf_description {
	const char *application; /* the digest of that application */
	uint32_t *offsets; /* the offsets of all its roots, if a pointer is retained */
	uint32_t offset_count;
	struct hf_tables tables; /* the tasks' names, and the roots that hold retained values */
	struct hf_layout layout; /* those roots' offsets; nothing else is set */
	struct hf_spans spans; /* the words of the data memory that the packed image holds */
};

/* Fills the empty set @spans with the words that the packed image holds. The result is merged. */
int hf_retain_spans(const struct hf_tables *tables, const struct hf_layout *layout,
		    struct hf_spans *spans);

/*
 * Expands a packed image into *@memory, which ends with the last retained word and which the caller
 * frees. Returns -EBADMSG if @size does not match the description.
 */
int hf_retain_unpack(const struct hf_description *description, const void *packed, size_t size,
		     uint8_t **memory, struct hf_error *error);

/*
 * Writes a description into *@blob, which the caller frees. The same application and layout always
 * give the same bytes.
 */
int hf_description_make(const struct hf_app *app, const struct hf_layout *layout, void **blob,
			size_t *size, struct hf_error *error);

/* Parses a stored description. After a failure, freeing it is allowed but not needed. */
int hf_description_open(struct hf_description *description, const void *blob, size_t size,
			struct hf_error *error);
void hf_description_free(struct hf_description *description);

/*
 * Copies word 0, and every retained value that matches by name and type, into @memory, which holds
 * @app's initial values. Adds a line "NAME: why" to @dropped for each of the other values.
 * docs/reference/retained-data.md has the rules. After a failure, @memory must not be used.
 */
int hf_retain_restore(const struct hf_description *description, const void *packed,
		      size_t packed_size, const struct hf_app *app, const struct hf_layout *layout,
		      uint8_t *memory, struct hf_lines *dropped, struct hf_error *error);

#endif
