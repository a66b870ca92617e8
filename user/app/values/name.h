/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Converts between the names that users type, such as main.pump[3].speed, and variables in the data
 * memory. A leaf is a variable that is not an array, a structure or an instance.
 *
 * These functions only read the tables and the layout, and never the data memory, so any thread may
 * call them without a lock. They may allocate, so they are not for use during a scan.
 */
#ifndef HF_APP_VALUES_NAME_H
#define HF_APP_VALUES_NAME_H

#include "app/layout/layout.h"

/* A variable: type->size bytes at @offset. It points into the tables, which must outlive it. */
struct hf_variable {
	const struct hf_type *type;
	uint32_t offset;
	const struct hf_root *root; /* the root that holds it, or NULL for an undeclared address */
	bool constant;
	bool retained;
	/* if it is one bit of an integer, the mask of that bit in the byte; otherwise 0 */
	uint8_t bit;
};

static inline struct hf_variable hf_root_variable(const struct hf_tables *tables,
						  const struct hf_layout *layout,
						  const struct hf_root *root)
{
	return (struct hf_variable){ root->type,   layout->at[root - tables->roots],
				     root,	   root->constant,
				     root->retain, 0 };
}

/* Narrows @variable to one of its fields. */
static inline void hf_variable_enter(struct hf_variable *variable, const struct hf_field *field)
{
	variable->type = field->type;
	variable->offset += field->offset;
	variable->constant |= field->constant;
	variable->retained = hf_field_retained(field, variable->retained);
}

/*
 * Finds the variable @name, in any letter case: instance.block.member[3,-1].x, a global, or an
 * address such as %QX0.1. Error messages quote the name.
 */
int hf_name_resolve(const struct hf_tables *tables, const struct hf_layout *layout,
		    const char *name, struct hf_variable *variable, struct hf_error *error);

/* Also accepts one bit of an integer, such as word.3. The caller must handle variable->bit. */
int hf_name_resolve_bit(const struct hf_tables *tables, const struct hf_layout *layout,
			const char *name, struct hf_variable *variable, struct hf_error *error);

typedef int hf_name_visitor(void *context, const char *name, const struct hf_variable *variable);

/*
 * Calls @visit for every leaf that is not hidden, in order. If that returns anything but 0, the
 * walk stops and returns it. The name is valid only during the call.
 */
int hf_name_walk(const struct hf_tables *tables, const struct hf_layout *layout,
		 hf_name_visitor *visit, void *context);

/* Like hf_name_walk(), but only for the leaves of @variable, whose name is @name. */
int hf_name_walk_variable(const char *name, const struct hf_variable *variable,
			  hf_name_visitor *visit, void *context);

/* Appends the indexes of the element that holds @offset, and returns the offset within it. */
uint32_t hf_name_of_element(const struct hf_type *array, uint32_t offset, struct hf_text *out);

/* Appends the name of the leaf that holds the byte at @offset, if a root holds it. */
void hf_name_at(const struct hf_tables *tables, const struct hf_layout *layout, uint32_t offset,
		struct hf_text *out);

#endif
