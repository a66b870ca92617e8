// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Matches two programs' variables by name and type.
 *
 * The walk is over types, not values: an array's element is matched once, and the array only adds
 * a loop for each dimension. A leaf then moves all its instances by running those loops. So names
 * are compared, and losses reported, once for a declaration, however many elements share it.
 */
#include "app/carry.h"

#include <inttypes.h>
#include <string.h>

#include "app/move.h"
#include "app/value.h"
#include "util/macros.h"

struct carry {
	const struct hf_carry_side *from;
	const struct hf_carry_side *to;
	unsigned int flags;
	struct hf_lines *dropped;
	bool failed; /* for lack of memory */

	const struct hf_root *root; /* in @from */
	struct hf_text path; /* with ranges for indexes */
	unsigned int hidden; /* how many hidden fields the path goes through */
	struct hf_move_loop loops[HF_DEPTH_MAX];
	uint32_t loop_count;
};

static void match(struct carry *carry, const struct hf_variable *from,
		  const struct hf_variable *to);

static bool only_retained(const struct carry *carry)
{
	return carry->flags & HF_CARRY_RETAINED;
}

/* A constant's value belongs to the program, not to its state. */
static bool holds_state(const struct carry *carry, const struct hf_variable *variable)
{
	return !variable->constant && variable->type->size &&
	       (!only_retained(carry) || variable->type->retains[variable->retained]);
}

static void report(struct carry *carry, const char *name, const char *why)
{
	if (!carry->hidden && hf_lines_add(carry->dropped, "%s: %s", name, why))
		carry->failed = true;
}

static void append_indexes(struct carry *carry, const struct hf_type *array, uint32_t dimension,
			   int64_t low, int64_t high)
{
	hf_text_printf(&carry->path, "%c%" PRId64, dimension ? ',' : '[', low);
	if (high != low)
		hf_text_printf(&carry->path, "..%" PRId64, high);
	if (dimension + 1 == array->count)
		hf_text_printf(&carry->path, "]");
}

static void drop(struct carry *carry, const struct hf_variable *from, const char *why);

/* Drops the elements under the path so far, which has indexes for the dimensions before @first. */
static void drop_elements(struct carry *carry, const struct hf_variable *from, uint32_t first,
			  const char *why)
{
	const struct hf_type *array = from->type;
	struct hf_variable element = *from;

	for (uint32_t i = first; i < array->count; i++)
		append_indexes(carry, array, i, array->dimensions[i].low,
			       array->dimensions[i].high);
	element.type = array->element;
	drop(carry, &element, why);
}

/* Reports the outermost variables in @from that were to be carried. */
static void drop(struct carry *carry, const struct hf_variable *from, const char *why)
{
	const struct hf_type *type = from->type;
	size_t length = carry->path.length;

	if (!holds_state(carry, from))
		return;
	if (from->retained || !only_retained(carry)) {
		report(carry, hf_text_get(&carry->path), why);
		return;
	}
	if (type->kind == HF_KIND_ARRAY)
		drop_elements(carry, from, 0, why);
	for (uint32_t i = 0; type->fields && i < type->count; i++) {
		struct hf_variable member = *from;

		hf_variable_enter(&member, &type->fields[i]);
		hf_text_printf(&carry->path, ".%s", type->fields[i].name);
		if (!type->fields[i].hidden)
			drop(carry, &member, why);
		hf_text_truncate(&carry->path, length);
	}
	hf_text_truncate(&carry->path, length);
}

static void drop_retyped(struct carry *carry, const struct hf_variable *from,
			 const struct hf_type *to)
{
	struct hf_text why = { NULL };

	hf_text_printf(&why, "type changed from ");
	hf_type_describe(from->type, &why);
	hf_text_printf(&why, " to ");
	hf_type_describe(to, &why);
	/* If what changed only held retained variables, those are simply gone. */
	drop(carry, from, from->retained || !only_retained(carry) ? hf_text_get(&why) : "removed");
	carry->failed |= why.failed;
	hf_text_free(&why);
}

static void report_misfits(struct carry *carry, const struct hf_move *move)
{
	struct hf_variable root =
		hf_root_variable(carry->from->tables, carry->from->layout, carry->root);
	struct hf_text name = { NULL }, why = { NULL };

	hf_text_printf(&name, "%s", carry->root->name);
	hf_name_of_offset(root.type, move->first_misfit - root.offset, &name);
	if (move->from->kind == HF_KIND_POINTER) {
		hf_text_printf(&why, "a pointer is reset when the program changes");
	} else {
		hf_value_print(move->from, carry->from->memory + move->first_misfit, &why);
		hf_text_printf(&why, " does not fit ");
		hf_type_describe(move->to, &why);
	}
	if (move->misfits > 1)
		hf_text_printf(&why, " (and likewise %" PRIu32 " more of %s)", move->misfits - 1,
			       hf_text_get(&carry->path));
	report(carry, hf_text_get(&name), hf_text_get(&why));
	carry->failed |= name.failed || why.failed;
	hf_text_free(&name);
	hf_text_free(&why);
}

static void match_leaf(struct carry *carry, const struct hf_variable *from,
		       const struct hf_variable *to)
{
	struct hf_move move = {
		.from = from->type,
		.to = to->type,
		.source = carry->from->memory,
		.target = carry->to->memory,
		.loops = carry->loops,
		.loop_count = carry->loop_count,
		.verbatim = carry->flags & HF_CARRY_VERBATIM,
	};

	hf_move_run(&move, from->offset, to->offset);
	if (move.misfits)
		report_misfits(carry, &move);
}

static void drop_indexes(struct carry *carry, const struct hf_variable *from, uint32_t dimension,
			 int64_t low, int64_t high)
{
	size_t length = carry->path.length;

	append_indexes(carry, from->type, dimension, low, high);
	drop_elements(carry, from, dimension + 1, "outside the array's new bounds");
	hf_text_truncate(&carry->path, length);
}

static void match_elements(struct carry *carry, struct hf_variable from, struct hf_variable to)
{
	for (uint32_t i = 0; i < from.type->count; i++) {
		const struct hf_dimension *old = &from.type->dimensions[i];
		const struct hf_dimension *new = &to.type->dimensions[i];
		int64_t low = MAX(old->low, new->low), high = MIN(old->high, new->high);

		if (low > high) {
			drop_indexes(carry, &from, i, old->low, old->high);
			return;
		}
		if (old->low < low)
			drop_indexes(carry, &from, i, old->low, low - 1);
		if (old->high > high)
			drop_indexes(carry, &from, i, high + 1, old->high);

		append_indexes(carry, from.type, i, low, high);
		carry->loops[carry->loop_count++] =
			(struct hf_move_loop){ high - low + 1, old->stride, new->stride };
		from.offset += (low - old->low) * old->stride;
		to.offset += (low - new->low) * new->stride;
	}
	from.type = from.type->element;
	to.type = to.type->element;
	match(carry, &from, &to);
}

static void match_field(struct carry *carry, struct hf_variable from, struct hf_variable to,
			const struct hf_field *field)
{
	const struct hf_field *other =
		hf_index_find(&to.type->index, field->name, strlen(field->name));
	const struct hf_root *located = NULL;

	hf_variable_enter(&from, field);
	/* A variable that has been given an address has become a root, under its whole path. */
	if (!other && !carry->loop_count)
		located = hf_tables_root(carry->to->tables, hf_text_get(&carry->path),
					 carry->path.length);
	if (other)
		hf_variable_enter(&to, other);
	else if (located)
		to = hf_root_variable(carry->to->tables, carry->to->layout, located);
	match(carry, &from, other || located ? &to : NULL);
}

static void match_fields(struct carry *carry, const struct hf_variable *from,
			 const struct hf_variable *to)
{
	size_t length = carry->path.length;
	uint32_t loop_count = carry->loop_count;

	for (uint32_t i = 0; i < from->type->count; i++) {
		const struct hf_field *field = &from->type->fields[i];

		hf_text_printf(&carry->path, ".%s", field->name);
		carry->hidden += field->hidden;
		match_field(carry, *from, *to, field);
		carry->hidden -= field->hidden;
		carry->loop_count = loop_count;
		hf_text_truncate(&carry->path, length);
	}
}

static bool same_shape(const struct hf_type *from, const struct hf_type *to)
{
	if (from->fields && to->fields)
		return true;
	return from->kind == to->kind && (from->kind != HF_KIND_ARRAY || from->count == to->count);
}

/* @to is NULL if there is nothing of that name. The caller puts the path and the loops back. */
static void match(struct carry *carry, const struct hf_variable *from, const struct hf_variable *to)
{
	if (!holds_state(carry, from))
		return;
	if (!to)
		drop(carry, from, "removed");
	else if (!same_shape(from->type, to->type))
		drop_retyped(carry, from, to->type);
	else if (to->constant)
		drop(carry, from, "now a constant");
	else if (only_retained(carry) && from->retained && !to->retained && !holds_state(carry, to))
		drop(carry, from, "no longer retained");
	else if (hf_type_is_leaf(from->type))
		match_leaf(carry, from, to);
	else if (from->type->kind == HF_KIND_ARRAY)
		match_elements(carry, *from, *to);
	else
		match_fields(carry, from, to);
}

int hf_carry(const struct hf_carry_side *from, const struct hf_carry_side *to, unsigned int flags,
	     struct hf_lines *dropped)
{
	struct carry carry = { .from = from, .to = to, .flags = flags, .dropped = dropped };

	for (uint32_t i = 0; i < from->tables->root_count; i++) {
		const struct hf_root *root = &from->tables->roots[i];
		struct hf_variable old = hf_root_variable(from->tables, from->layout, root), new;
		bool found = !hf_name_resolve(to->tables, to->layout, root->name, &new, NULL);

		carry.root = root;
		carry.loop_count = 0;
		hf_text_truncate(&carry.path, 0);
		hf_text_printf(&carry.path, "%s", root->name);
		match(&carry, &old, found ? &new : NULL);
	}
	carry.failed |= carry.path.failed;
	hf_text_free(&carry.path);
	return carry.failed ? -ENOMEM : 0;
}
