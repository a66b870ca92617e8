/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* From the names that users type to places in the data memory. */
#ifndef HF_APP_VALUES_NAME_H
#define HF_APP_VALUES_NAME_H

#include "app/layout/layout.h"

/* Valid as long as the tables are. It takes type->size bytes. */
struct hf_variable {
	const struct hf_type *type;
	uint32_t offset;
	const struct hf_root *root; /* NULL for an address that nothing declares */
	bool constant;
	bool retained;
	uint8_t bit; /* from hf_name_resolve_bit(): it is the BOOL in this bit of its byte; or 0 */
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

/* Takes instance.block.member[3,-1].x, global or %QX0.1, in any case. Messages quote the name. */
int hf_name_resolve(const struct hf_tables *tables, const struct hf_layout *layout,
		    const char *name, struct hf_variable *variable, struct hf_error *error);

/* Also takes one bit of an integer, such as word.3, for a caller that heeds variable->bit. */
int hf_name_resolve_bit(const struct hf_tables *tables, const struct hf_layout *layout,
			const char *name, struct hf_variable *variable, struct hf_error *error);

typedef int hf_name_visitor(void *context, const char *name, const struct hf_variable *variable);

/* Visits every leaf that is not hidden, in order. Stops at, and returns, a result other than 0. */
int hf_name_walk(const struct hf_tables *tables, const struct hf_layout *layout,
		 hf_name_visitor *visit, void *context);

/* Likewise within @variable, which is called @name. */
int hf_name_walk_variable(const char *name, const struct hf_variable *variable,
			  hf_name_visitor *visit, void *context);

/* Appends the indexes of the element that holds @offset, and returns the offset within it. */
uint32_t hf_name_of_element(const struct hf_type *array, uint32_t offset, struct hf_text *out);

/* Appends the path, such as [3].x, from a value of @type to the leaf @offset bytes into it. */
void hf_name_of_offset(const struct hf_type *type, uint32_t offset, struct hf_text *out);

/* Appends the name of the leaf that holds the byte at @offset, if a root holds it. */
void hf_name_at(const struct hf_tables *tables, const struct hf_layout *layout, uint32_t offset,
		struct hf_text *out);

#endif
