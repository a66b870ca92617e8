/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Values as text, both ways. */
#ifndef HF_APP_VALUES_VALUE_H
#define HF_APP_VALUES_VALUE_H

#include "app/values/name.h"

/* Appends the type->size bytes at @value, whatever they are, as one line of valid UTF-8. */
void hf_value_print(const struct hf_type *type, const void *value, struct hf_text *out);

/* Likewise, and heeds variable->bit. */
void hf_variable_print(const struct hf_variable *variable, const void *value, struct hf_text *out);

/* Appends @size bytes as a STRING literal. */
void hf_value_quote(const void *bytes, size_t size, struct hf_text *out);

/* A write that has been checked. One to an array or a structure may leave parts of it alone. */
struct hf_assignment {
	uint32_t offset; /* in the data memory */
	uint32_t size;
	uint8_t *bytes;
	uint8_t *mask; /* for each byte, 0xff if it is written, else 0; or a variable's bit */
};

/*
 * @text is a literal or an initialiser, such as [1, 2(0)] or (a := 1). A string may go without its
 * quotes, and is then taken as it stands. Messages do not name the variable.
 */
int hf_assignment_parse(struct hf_assignment *assignment, const struct hf_variable *variable,
			const char *text, struct hf_error *error);

/* hf_name_resolve(), then hf_assignment_parse(). Messages name the variable. */
int hf_assignment_make(struct hf_assignment *assignment, const struct hf_tables *tables,
		       const struct hf_layout *layout, const char *name, const char *text,
		       struct hf_error *error);

/* @memory is offset 0 of the data memory. Safe on the scan path. */
void hf_assignment_apply(const struct hf_assignment *assignment, uint8_t *memory);
/* Moves the bytes that are written to the front of assignment->bytes, and says where they go. */
int hf_assignment_compact(struct hf_assignment *assignment, struct hf_spans *spans);
void hf_assignment_free(struct hf_assignment *assignment);

#endif
