/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Prints values as text, and parses text into assignments, which are writes that have been checked
 * against the variable's type.
 *
 * Any thread may call these. The caller ensures that the memory which it passes is not changing.
 * Only hf_assignment_apply() may be used during a scan, since the others allocate.
 */
#ifndef HF_APP_VALUES_VALUE_H
#define HF_APP_VALUES_VALUE_H

#include "app/values/name.h"

/* Appends the value at @value as one line of valid UTF-8, whatever its type->size bytes hold. */
void hf_value_print(const struct hf_type *type, const void *value, struct hf_text *out);

/* Like hf_value_print(), and also handles a variable that is one bit of an integer. */
void hf_variable_print(const struct hf_variable *variable, const void *value, struct hf_text *out);

/* Appends @size bytes as a STRING literal. */
void hf_value_quote(const void *bytes, size_t size, struct hf_text *out);

/*
 * A checked write. For an array or a structure, it may cover only some of the parts. It owns its
 * buffers, which hf_assignment_free() releases.
 */
struct hf_assignment {
	uint32_t offset; /* in the data memory */
	uint32_t size;
	uint8_t *bytes;
	uint8_t *mask; /* for each byte, the bits to write: 0xff, 0, or the variable's single bit */
};

/*
 * Parses a literal, or an initialiser such as [1, 2(0)] or (a := 1). A string may come without
 * quotes, and is then taken literally. Error messages do not name the variable.
 */
int hf_assignment_parse(struct hf_assignment *assignment, const struct hf_variable *variable,
			const char *text, struct hf_error *error);

/* Calls hf_name_resolve() and hf_assignment_parse(). Error messages name the variable. */
int hf_assignment_make(struct hf_assignment *assignment, const struct hf_tables *tables,
		       const struct hf_layout *layout, const char *name, const char *text,
		       struct hf_error *error);

/* Performs the write, in whole bytes. @memory is the start of the data memory. */
void hf_assignment_apply(const struct hf_assignment *assignment, uint8_t *memory);
/*
 * Packs the bytes that are written at the start of assignment->bytes, and appends their
 * destinations to @spans. The assignment cannot be applied afterwards.
 */
int hf_assignment_compact(struct hf_assignment *assignment, struct hf_spans *spans);
void hf_assignment_free(struct hf_assignment *assignment);

#endif
