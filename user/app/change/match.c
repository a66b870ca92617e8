// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Matches the variables of two programs by name and type.
 *
 * The walk is over types, not values. An array's element type is matched once, and the array only
 * adds a loop for each dimension. Names are therefore compared, and losses reported, once for each
 * declaration, however many elements the arrays have.
 */
#include "app/change/match.h"

#include <inttypes.h>
#include <string.h>

#include "app/values/convert.h"
#include "base/macros.h"

static void compare(struct hf_match *match, const struct hf_variable *from,
		    const struct hf_variable *to);

static bool only_retained(const struct hf_match *match)
{
	return match->flags & HF_MATCH_RETAINED;
}

static bool is_online(const struct hf_match *match)
{
	return match->flags & HF_MATCH_ONLINE;
}

/* Returns whether @variable holds anything to match. A constant is not part of the state. */
static bool holds_state(const struct hf_match *match, const struct hf_variable *variable)
{
	return (!variable->constant || is_online(match)) && variable->type->size &&
	       (!only_retained(match) || variable->type->retains[variable->retained]);
}

static void append_indexes(struct hf_match *match, const struct hf_type *array, uint32_t dimension,
			   int64_t low, int64_t high)
{
	hf_text_printf(&match->path, "%c%" PRId64, dimension ? ',' : '[', low);
	if (high != low)
		hf_text_printf(&match->path, "..%" PRId64, high);
	if (dimension + 1 == array->count)
		hf_text_printf(&match->path, "]");
}

static void drop(struct hf_match *match, const struct hf_variable *from, const char *why);

/*
 * Reports array elements as unmatched. The path already has indexes for the dimensions before
 * @first, and the others are appended with their whole spans.
 */
static void drop_elements(struct hf_match *match, const struct hf_variable *from, uint32_t first,
			  const char *why)
{
	const struct hf_type *array = from->type;
	struct hf_variable element = *from;

	for (uint32_t i = first; i < array->count; i++)
		append_indexes(match, array, i, array->dimensions[i].low,
			       array->dimensions[i].high);
	element.type = array->element;
	drop(match, &element, why);
}

/*
 * Reports @from as unmatched. If only retained data is being matched and @from is not retained
 * itself, its outermost retained parts are reported instead.
 */
static void drop(struct hf_match *match, const struct hf_variable *from, const char *why)
{
	const struct hf_type *type = from->type;
	size_t length = match->path.length;

	if (!holds_state(match, from))
		return;
	if (from->retained || !only_retained(match)) {
		match->calls->unmatched(match, from, why);
		return;
	}
	if (type->kind == HF_KIND_ARRAY)
		drop_elements(match, from, 0, why);
	for (uint32_t i = 0; type->fields && i < type->count; i++) {
		struct hf_variable member = *from;

		hf_variable_enter(&member, &type->fields[i]);
		hf_text_printf(&match->path, ".%s", type->fields[i].name);
		if (!type->fields[i].hidden)
			drop(match, &member, why);
		hf_text_truncate(&match->path, length);
	}
	hf_text_truncate(&match->path, length);
}

static void drop_retyped(struct hf_match *match, const struct hf_variable *from,
			 const struct hf_type *to)
{
	struct hf_text why = { NULL };

	hf_text_printf(&why, "type changed from ");
	hf_type_describe(from->type, &why);
	hf_text_printf(&why, " to ");
	hf_type_describe(to, &why);
	/* If the variable is not retained itself, its retained parts are reported as removed. */
	drop(match, from, from->retained || !only_retained(match) ? hf_text_get(&why) : "removed");
	match->failed |= why.failed;
	hf_text_free(&why);
}

static void drop_indexes(struct hf_match *match, const struct hf_variable *from, uint32_t dimension,
			 int64_t low, int64_t high)
{
	size_t length = match->path.length;

	append_indexes(match, from->type, dimension, low, high);
	drop_elements(match, from, dimension + 1, "outside the array's new bounds");
	hf_text_truncate(&match->path, length);
}

static void match_elements(struct hf_match *match, struct hf_variable from, struct hf_variable to)
{
	bool resized = from.type->element->size != to.type->element->size;

	for (uint32_t i = 0; i < from.type->count; i++) {
		const struct hf_dimension *old = &from.type->dimensions[i];
		const struct hf_dimension *new = &to.type->dimensions[i];
		int64_t low = MAX(old->low, new->low), high = MIN(old->high, new->high);

		if (low > high) {
			drop_indexes(match, &from, i, old->low, old->high);
			return;
		}
		if (old->low < low)
			drop_indexes(match, &from, i, old->low, low - 1);
		if (old->high > high)
			drop_indexes(match, &from, i, high + 1, old->high);

		append_indexes(match, from.type, i, low, high);
		match->loops[match->loop_count++] =
			(struct hf_move_loop){ high - low + 1, old->stride, new->stride, resized };
		from.offset += (low - old->low) * old->stride;
		to.offset += (low - new->low) * new->stride;
	}
	from.type = from.type->element;
	to.type = to.type->element;
	compare(match, &from, &to);
}

static void match_field(struct hf_match *match, struct hf_variable from, struct hf_variable to,
			const struct hf_field *field)
{
	const struct hf_field *other =
		hf_index_find(&to.type->index, field->name, strlen(field->name));
	const struct hf_root *located = NULL;

	hf_variable_enter(&from, field);
	/*
	 * A field that has been given an address is a root in the new program, named by its path.
	 */
	if (!other && !match->loop_count)
		located = hf_tables_root(match->to_tables, hf_text_get(&match->path),
					 match->path.length);
	if (other)
		hf_variable_enter(&to, other);
	else if (located)
		to = hf_root_variable(match->to_tables, match->to_layout, located);
	match->reference = field->reference || (other && other->reference);
	compare(match, &from, other || located ? &to : NULL);
}

static void match_padding(struct hf_match *match, const struct hf_variable *from,
			  const struct hf_variable *to, const struct hf_field *field)
{
	const struct hf_field *other =
		hf_index_find(&to->type->index, field->name, strlen(field->name));

	if (other && field->padding && other->padding)
		match->calls->padding(match, from->offset + field->offset + field->type->size,
				      to->offset + other->offset + other->type->size,
				      MIN(field->padding, other->padding));
}

static void match_fields(struct hf_match *match, const struct hf_variable *from,
			 const struct hf_variable *to)
{
	size_t length = match->path.length;
	uint32_t loop_count = match->loop_count;

	for (uint32_t i = 0; i < from->type->count; i++) {
		const struct hf_field *field = &from->type->fields[i];

		hf_text_printf(&match->path, ".%s", field->name);
		match->hidden += field->hidden;
		match_field(match, *from, *to, field);
		match->hidden -= field->hidden;
		match->loop_count = loop_count;
		match->reference = false;
		if (match->calls->padding)
			match_padding(match, from, to, field);
		hf_text_truncate(&match->path, length);
	}
}

static bool same_shape(const struct hf_match *match, const struct hf_type *from,
		       const struct hf_type *to)
{
	if (from->fields && to->fields)
		return true;
	if (from->kind == to->kind)
		return from->kind != HF_KIND_ARRAY || from->count == to->count;
	return (match->flags & HF_MATCH_WIDEN && hf_type_widens(from, to)) ||
	       (match->flags & HF_MATCH_NARROW && hf_type_widens(to, from));
}

static bool is_one_pair(const struct hf_match *match, const struct hf_variable *from,
			const struct hf_variable *to)
{
	if (hf_type_is_leaf(from->type))
		return true;
	return is_online(match) &&
	       (from->constant || to->constant || !from->type->has_pointer_or_constant) &&
	       hf_type_equals(from->type, to->type);
}

static void match_parts(struct hf_match *match, const struct hf_variable *from,
			const struct hf_variable *to)
{
	if (match->calls->enter)
		match->calls->enter(match, from, to);
	if (from->type->kind == HF_KIND_ARRAY)
		match_elements(match, *from, *to);
	else
		match_fields(match, from, to);
}

/*
 * Matches one variable. @to is NULL if the new program has none of that name. The caller restores
 * the path and the loops afterwards.
 */
static void compare(struct hf_match *match, const struct hf_variable *from,
		    const struct hf_variable *to)
{
	if (!holds_state(match, from))
		return;
	if (!to)
		drop(match, from, "removed");
	else if (!same_shape(match, from->type, to->type))
		drop_retyped(match, from, to->type);
	else if (to->constant && !is_online(match))
		drop(match, from, "now a constant");
	else if (only_retained(match) && from->retained && !to->retained && !holds_state(match, to))
		drop(match, from, "no longer retained");
	else if (!is_one_pair(match, from, to))
		match_parts(match, from, to);
	else if (match->calls->pair)
		match->calls->pair(match, from, to);
}

int hf_match_run(struct hf_match *match)
{
	const struct hf_tables *tables = match->from_tables;

	for (uint32_t i = 0; i < tables->root_count; i++) {
		const struct hf_root *root = &tables->roots[i];
		struct hf_variable old = hf_root_variable(tables, match->from_layout, root), new;
		bool found = !hf_name_resolve(match->to_tables, match->to_layout, root->name, &new,
					      NULL);

		match->loop_count = 0;
		match->reference = false;
		hf_text_truncate(&match->path, 0);
		hf_text_printf(&match->path, "%s", root->name);
		compare(match, &old, found ? &new : NULL);
	}
	match->failed |= match->path.failed;
	hf_text_free(&match->path);
	return match->failed ? -ENOMEM : 0;
}
