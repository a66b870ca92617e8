// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Resolves a name to a variable, explains why a name is wrong, and finds the names of variables. */
#include "app/values/name.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "app/types/address.h"
#include "base/text/suggest.h"

struct lookup {
	const struct hf_tables *tables;
	const char *name;
	const char *rest; /* the part of @name that is not resolved yet */
	struct hf_variable variable;
	struct hf_error *error;
};

/* Returns the length of the part of the name that has been resolved. */
static int resolved_length(const struct lookup *lookup)
{
	return (int)(lookup->rest - lookup->name);
}

static int resolve_address(const struct hf_tables *tables, const struct hf_layout *layout,
			   const char *name, struct hf_variable *variable, struct hf_error *error)
{
	struct hf_address address;
	int ret = hf_address_parse(name, &address, error);

	if (ret)
		return ret;
	*variable = (struct hf_variable){ .type = address.type, .offset = address.offset };
	for (uint32_t i = 0; i < tables->root_count; i++) {
		const struct hf_root *root = &tables->roots[i];
		const struct hf_type *type = root->type;

		if (root->kind != HF_ROOT_LOCATED || address.offset - layout->at[i] >= type->size)
			continue;
		/* An address names a single cell, even within a located array. */
		while (type->kind == HF_KIND_ARRAY)
			type = type->element;
		*variable = hf_root_variable(tables, layout, root);
		variable->offset = address.offset;
		variable->type = type->size == address.type->size ? type : address.type;
		break;
	}
	return 0;
}

/* Users often leave out the instance, so for "count" this suggests "main.count". */
static bool suggest_instance(const struct lookup *lookup, size_t length)
{
	for (uint32_t i = 0; i < lookup->tables->root_count; i++) {
		const struct hf_root *root = &lookup->tables->roots[i];
		const char *dot = strrchr(root->name, '.');
		const struct hf_field *field = NULL;

		if (root->kind == HF_ROOT_PROGRAM && root->type->kind == HF_KIND_PROGRAM)
			field = hf_index_find(&root->type->index, lookup->name, length);
		if (field && field->hidden)
			field = NULL;
		if (field || (dot && !strcasecmp(dot + 1, lookup->name))) {
			hf_error_set(lookup->error, "%s; did you mean '%s%s%s'?",
				     lookup->error->text, root->name, field ? "." : "",
				     field ? field->name : "");
			return true;
		}
	}
	return false;
}

static int no_such_root(const struct lookup *lookup)
{
	struct hf_suggestion nearest = { lookup->name, strcspn(lookup->name, ".["), NULL, 0 };

	hf_error_set(lookup->error, "there is no variable '%.200s'", lookup->name);
	if (!lookup->error || suggest_instance(lookup, nearest.length))
		return -ENOENT;
	for (uint32_t i = 0; i < lookup->tables->root_count; i++)
		hf_suggestion_offer(&nearest, lookup->tables->roots[i].name);
	hf_suggestion_explain(&nearest, lookup->error);
	return -ENOENT;
}

static int no_such_member(const struct lookup *lookup, size_t length)
{
	struct hf_suggestion nearest = { lookup->rest + 1, length, NULL, 0 };
	const struct hf_type *type = lookup->variable.type;
	size_t prefix = resolved_length(lookup) + 1;

	if (!lookup->error)
		return -ENOENT;
	for (uint32_t i = 0; type->fields && i < type->count; i++)
		if (!type->fields[i].hidden)
			hf_suggestion_offer(&nearest, type->fields[i].name);
	/* An instance's located variables are roots of their own, named by their whole path. */
	for (uint32_t i = 0; i < lookup->tables->root_count; i++)
		if (!strncasecmp(lookup->tables->roots[i].name, lookup->name, prefix))
			hf_suggestion_offer(&nearest, lookup->tables->roots[i].name + prefix);
	hf_error_set(lookup->error, "there is no variable '%.200s': %.*s has no member '%.*s'",
		     lookup->name, resolved_length(lookup), lookup->name, (int)length,
		     nearest.wanted);
	hf_suggestion_explain(&nearest, lookup->error);
	return -ENOENT;
}

static int select_member(struct lookup *lookup)
{
	struct hf_variable *variable = &lookup->variable;
	size_t length = strcspn(lookup->rest + 1, ".[");
	const struct hf_field *field = NULL;

	if (variable->type->fields)
		field = hf_index_find(&variable->type->index, lookup->rest + 1, length);
	if (!field || field->hidden)
		return no_such_member(lookup, length);
	hf_variable_enter(variable, field);
	lookup->rest += 1 + length;
	return 0;
}

static int select_element(struct lookup *lookup)
{
	const struct hf_type *type = lookup->variable.type;
	const char *rest = lookup->rest;

	if (type->kind != HF_KIND_ARRAY)
		return hf_fail(lookup->error, -EINVAL, "%.*s is not an array",
			       resolved_length(lookup), lookup->name);
	for (uint32_t i = 0; i < type->count; i++) {
		const struct hf_dimension *dimension = &type->dimensions[i];
		long long index;
		char *end;

		errno = 0;
		index = strtoll(++rest, &end, 10);
		if (end == rest || end[strspn(end, " ")] != (i + 1 < type->count ? ',' : ']'))
			return hf_fail(lookup->error, -EINVAL,
				       "'%.200s' is malformed: %.*s takes %" PRIu32
				       " whole %s in brackets",
				       lookup->name, resolved_length(lookup), lookup->name,
				       type->count, type->count == 1 ? "number" : "numbers");
		if (errno || index < dimension->low || index > dimension->high)
			return hf_fail(lookup->error, -ERANGE,
				       "%.200s: index %.*s is outside the range %" PRId64
				       "..%" PRId64,
				       lookup->name, (int)(end - rest), rest, dimension->low,
				       dimension->high);
		lookup->variable.offset += (index - dimension->low) * dimension->stride;
		rest = end + strspn(end, " ");
	}
	lookup->variable.type = type->element;
	lookup->rest = rest + 1;
	return 0;
}

/* A root's name may itself be a path, so the longest prefix that names a root is taken. */
static const struct hf_root *find_root(struct lookup *lookup)
{
	for (size_t length = strlen(lookup->name); length; length--) {
		const struct hf_root *root = NULL;

		if (strchr(".[", lookup->name[length]))
			root = hf_tables_root(lookup->tables, lookup->name, length);
		if (root) {
			lookup->rest = lookup->name + length;
			return root;
		}
	}
	return NULL;
}

int hf_name_resolve(const struct hf_tables *tables, const struct hf_layout *layout,
		    const char *name, struct hf_variable *variable, struct hf_error *error)
{
	struct lookup lookup = { .tables = tables, .name = name, .error = error };
	const struct hf_root *root = find_root(&lookup);
	int ret = 0;

	if (!root && *name == '%')
		return resolve_address(tables, layout, name, variable, error);
	if (!root)
		return no_such_root(&lookup);

	lookup.variable = hf_root_variable(tables, layout, root);
	while (!ret && *lookup.rest) {
		if (*lookup.rest == '.')
			ret = select_member(&lookup);
		else if (*lookup.rest == '[')
			ret = select_element(&lookup);
		else
			ret = hf_fail(error, -EINVAL, "'%.200s' is malformed after %.*s", name,
				      resolved_length(&lookup), name);
	}
	if (!ret)
		*variable = lookup.variable;
	return ret;
}

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "bit 0 is in an integer's first byte");

static int select_bit(const char *name, unsigned long bit, struct hf_variable *variable,
		      struct hf_error *error)
{
	if (bit >= 8ul * variable->type->size)
		return hf_fail(error, -ERANGE, "%.200s: the bits go from 0 to %" PRIu32, name,
			       8 * variable->type->size - 1);
	if (variable->type->subrange)
		return hf_fail(error, -EINVAL, "%.200s: a subrange has no bits of its own", name);
	variable->type = hf_type_plain(HF_KIND_BOOL);
	variable->offset += bit / 8;
	variable->bit = 1u << bit % 8;
	return 0;
}

int hf_name_resolve_bit(const struct hf_tables *tables, const struct hf_layout *layout,
			const char *name, struct hf_variable *variable, struct hf_error *error)
{
	const char *dot = strrchr(name, '.');

	if (dot && dot[1] && !dot[1 + strspn(dot + 1, "0123456789")]) {
		char *word = strndup(name, dot - name);
		int ret;

		if (!word)
			return hf_fail_memory(error);
		ret = hf_name_resolve(tables, layout, word, variable, NULL);
		free(word);
		if (!ret && hf_type_is_integer(variable->type))
			return select_bit(name, strtoul(dot + 1, NULL, 10), variable, error);
	}
	return hf_name_resolve(tables, layout, name, variable, error);
}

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

/* Appends the path, such as [3].x, from a value of @type to the leaf @offset bytes into it. */
static void append_path(const struct hf_type *type, uint32_t offset, struct hf_text *out)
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
			append_path(root->type, offset - layout->at[i], out);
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
	int ret = 0;

	for (uint32_t i = 0; !ret && i < tables->root_count; i++) {
		struct hf_variable root = hf_root_variable(tables, layout, &tables->roots[i]);

		ret = hf_name_walk_variable(tables->roots[i].name, &root, visit, context);
	}
	return ret;
}
