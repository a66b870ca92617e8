// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* From places in the data memory to their names. */
#include <inttypes.h>

#include "app/values/name.h"

struct walk {
	struct hf_text name;
	hf_name_visitor *visit;
	void *context;
};

uint32_t hf_name_of_element(const struct hf_type *array, uint32_t offset, struct hf_text *out)
{
	for (uint32_t i = 0; i < array->count; i++) {
		const struct hf_dimension *dimension = &array->dimensions[i];

		hf_text_printf(out, "%c%" PRId64, i ? ',' : '[',
			       dimension->low + offset / dimension->stride);
		offset %= dimension->stride;
	}
	hf_text_append(out, "]", 1);
	return offset;
}

void hf_name_of_offset(const struct hf_type *type, uint32_t offset, struct hf_text *out)
{
	while (!hf_type_is_leaf(type) && offset < type->size) {
		uint32_t i = 0;

		if (type->kind == HF_KIND_ARRAY) {
			offset = hf_name_of_element(type, offset, out);
			type = type->element;
			continue;
		}
		while (i < type->count &&
		       offset - type->fields[i].offset >= type->fields[i].type->size)
			i++;
		if (i == type->count)
			return;
		hf_text_printf(out, ".%s", type->fields[i].name);
		offset -= type->fields[i].offset;
		type = type->fields[i].type;
	}
}

void hf_name_at(const struct hf_tables *tables, const struct hf_layout *layout, uint32_t offset,
		struct hf_text *out)
{
	for (uint32_t i = 0; i < tables->root_count; i++) {
		const struct hf_root *root = &tables->roots[i];

		if (offset - layout->at[i] < root->type->size) {
			hf_text_printf(out, "%s", root->name);
			hf_name_of_offset(root->type, offset - layout->at[i], out);
			return;
		}
	}
}

static int walk_variable(struct walk *walk, const struct hf_variable *variable)
{
	const struct hf_type *type = variable->type;
	size_t length = walk->name.length;
	int ret = 0;

	if (walk->name.failed)
		return -ENOMEM;
	if (hf_type_is_leaf(type))
		return walk->visit(walk->context, hf_text_get(&walk->name), variable);

	for (uint32_t at = 0; !ret && type->element && at < type->size; at += type->element->size) {
		struct hf_variable element = *variable;

		element.type = type->element;
		element.offset += at;
		hf_name_of_element(type, at, &walk->name);
		ret = walk_variable(walk, &element);
		hf_text_truncate(&walk->name, length);
	}
	for (uint32_t i = 0; !ret && type->fields && i < type->count; i++) {
		struct hf_variable member = *variable;

		if (type->fields[i].hidden || !type->fields[i].type->size)
			continue;
		hf_variable_enter(&member, &type->fields[i]);
		hf_text_printf(&walk->name, ".%s", type->fields[i].name);
		ret = walk_variable(walk, &member);
		hf_text_truncate(&walk->name, length);
	}
	return ret;
}

int hf_name_walk_variable(const char *name, const struct hf_variable *variable,
			  hf_name_visitor *visit, void *context)
{
	struct walk walk = { .visit = visit, .context = context };
	int ret;

	hf_text_printf(&walk.name, "%s", name);
	ret = walk_variable(&walk, variable);
	hf_text_free(&walk.name);
	return ret;
}

int hf_name_walk(const struct hf_tables *tables, const struct hf_layout *layout,
		 hf_name_visitor *visit, void *context)
{
	struct walk walk = { .visit = visit, .context = context };
	int ret = 0;

	for (uint32_t i = 0; !ret && i < tables->root_count; i++) {
		struct hf_variable root = hf_root_variable(tables, layout, &tables->roots[i]);

		hf_text_truncate(&walk.name, 0);
		hf_text_printf(&walk.name, "%s", tables->roots[i].name);
		ret = walk_variable(&walk, &root);
	}
	hf_text_free(&walk.name);
	return ret;
}
