/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Retained data as a device keeps it: a description, and a packed image that holds, in ascending
 * order, word 0 and every aligned 8-byte word of the data memory that overlaps a retained value.
 */
#ifndef HF_APP_RETAIN_RETAIN_H
#define HF_APP_RETAIN_RETAIN_H

#include "app/app.h"
#include "app/layout/layout.h"

#define HF_RETAIN_WORD 8u

/* An opened description. It needs no application file. */
struct hf_description {
	const char *application; /* its digest, as in struct hf_app */
	uint32_t *offsets; /* of all its roots, if a pointer is retained */
	uint32_t offset_count;
	struct hf_tables tables; /* the tasks' names, and the roots that hold retained values */
	struct hf_layout layout; /* those roots' offsets; nothing else is set */
	struct hf_spans ranges; /* what the packed image holds */
};

/* Fills the empty @ranges with the packed image's words, sorted and merged. */
int hf_retain_ranges(const struct hf_tables *tables, const struct hf_layout *layout,
		     struct hf_spans *ranges);

/* @packed takes hf_spans_bytes(@ranges) bytes. */
void hf_retain_pack(const struct hf_spans *ranges, const uint8_t *memory, void *packed);

/* The reverse. The caller frees *@memory, which ends with the last retained word. */
int hf_retain_unpack(const struct hf_description *description, const void *packed, size_t size,
		     uint8_t **memory, struct hf_error *error);

/* The same application and layout give the same bytes. The caller frees *@blob. */
int hf_description_make(const struct hf_app *app, const struct hf_layout *layout, void **blob,
			size_t *size, struct hf_error *error);

/* On failure there is nothing to free, and freeing is harmless. */
int hf_description_open(struct hf_description *description, const void *blob, size_t size,
			struct hf_error *error);
void hf_description_free(struct hf_description *description);

/*
 * Copies word 0 and every retained value that still matches into @memory, which holds @app's
 * initial values, and adds a line "NAME: why" to @dropped for the others. After a failure
 * @memory is of no use.
 */
int hf_retain_restore(const struct hf_description *description, const void *packed,
		      size_t packed_size, const struct hf_app *app, const struct hf_layout *layout,
		      uint8_t *memory, struct hf_lines *dropped, struct hf_error *error);

#endif
