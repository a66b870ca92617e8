// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Checks initial values, and finds an order in which they can be given. */
#include <inttypes.h>

#include "compiler/check/checker.h"

/* How many elements one item of a list stands for, or 0 after an error. */
static uint64_t repetitions(struct checker *c, const struct argument *item)
{
	int64_t count = 1;

	if (item->repeat && !hf_check_constant(c, item->repeat, &count))
		return 0;
	if (count >= 1)
		return (uint64_t)count;
	hf_st_error(c->u, item->repeat->pos, "a value is repeated at least once");
	return 0;
}

/* Turns [[1, 2], [3, 4]] for an array of two dimensions into [1, 2, 3, 4]. */
static struct expr *flatten_rows(struct checker *c, struct expr *e, const struct type *type,
				 size_t dimension)
{
	struct expr *flat = hf_st_expr(c->u, E_ARRAY_VALUE, e->pos, NULL, NULL);
	const struct dimension *d = type->dimensions.at[dimension];
	uint64_t count = 0;

	for_each(row, e->arguments) {
		bool nested = dimension + 1 < type->dimensions.count;
		struct expr *items = row->value;

		if (!nested) {
			PUSH(c->u, flat->arguments, row);
			count += repetitions(c, row);
			continue;
		}
		items = !row->repeat && items->kind == E_ARRAY_VALUE ?
				flatten_rows(c, items, type, dimension + 1) :
				NULL;
		if (!items)
			return NULL;
		for_each(item, items->arguments)
			PUSH(c->u, flat->arguments, item);
		count++;
	}
	return dimension && count != (uint64_t)(d->high - d->low + 1) ? NULL : flat;
}

/* The parser takes n(0) for a call, since it does not know that n is a constant. */
static struct argument repeated(struct checker *c, const struct argument *item)
{
	const struct expr *e = item->value;

	if (item->repeat || !e || e->kind != E_CALL || e->left->kind != E_NAME ||
	    e->arguments.count != 1 || !hf_check_find_variable(c, e->left->name))
		return *item;
	return (struct argument){ .value = e->arguments.at[0]->value, .repeat = e->left };
}

static struct expr *array_value(struct checker *c, struct expr *e, struct type *type)
{
	struct expr *list = hf_st_expr(c->u, E_ARRAY_VALUE, e->pos, NULL, NULL);
	const struct expr *first = e->arguments.at[0]->value;
	uint64_t remaining = hf_st_element_count(type);

	if (type->dimensions.count > 1 && type->element->kind != T_ARRAY && first &&
	    first->kind == E_ARRAY_VALUE) {
		e = flatten_rows(c, e, type, 0);
		if (!e)
			return hf_check_error(c, list->pos, "each row must have all of its values");
	}
	list->type = type;
	for_each(written, e->arguments) {
		const struct argument item = repeated(c, written);
		uint64_t count = repetitions(c, &item);
		struct expr *value = NULL;

		if (count > remaining)
			return hf_check_error(c, item.value ? hf_check_start(item.value) : e->pos,
					      "too many values: the array has %" PRIu64 " elements",
					      hf_st_element_count(type));
		remaining -= count;
		if (item.value)
			value = hf_check_initial_value(c, item.value, type->element);
		hf_st_add_argument(c->u, list, value)->repeat =
			hf_st_integer(c->u, e->pos, basic(c, T_LINT), (int64_t)count);
	}
	return list;
}

static struct expr *structure_value(struct checker *c, struct expr *e, struct type *type)
{
	struct expr *list = hf_st_expr(c->u, E_STRUCT_VALUE, e->pos, NULL, NULL);

	list->type = type;
	for_each(item, e->arguments) {
		struct variable *field = hf_st_lookup(c->u, type->pou, item->name);
		struct guess guess = { item->name->text };
		struct expr *value;

		if (!field || field->hidden) {
			hf_st_guess_space(c->u, &guess, type->pou);
			if (!type->pou->damaged)
				hf_st_error(c->u, item->pos, "%s has no member '%s'%s",
					    text_of(c, type), guess.wrong,
					    hf_st_guess_text(c->u, &guess));
			continue;
		}
		value = hf_check_initial_value(c, item->value, hf_st_variable_type(c->u, field));
		if (!is_field(field) || is_reference(field) ||
		    (field->constant && field->section != SECTION_INPUT))
			hf_st_error(c->u, item->pos, "'%s' cannot be given a value here",
				    guess.wrong);
		else if (hf_st_bind(c->u, list, item->name, item))
			hf_st_error(c->u, item->pos, "'%s' is given twice", guess.wrong);
		hf_st_add_argument(c->u, list, value)->parameter = field;
	}
	return list;
}

struct expr *hf_check_initial_value(struct checker *c, struct expr *e, struct type *type)
{
	if (type->kind == T_ERROR)
		return hf_check_failed(c, e->pos);
	if (type->kind == T_ARRAY && e->kind != E_ARRAY_VALUE && e->kind != E_NAME &&
	    e->kind != E_ERROR) {
		struct expr *list = hf_st_expr(c->u, E_ARRAY_VALUE, e->pos, NULL, NULL);

		hf_st_add_argument(c->u, list, e);
		e = list;
	}
	if (e->kind == E_ARRAY_VALUE && type->kind == T_ARRAY)
		return array_value(c, e, type);
	if (e->kind == E_STRUCT_VALUE && type->pou)
		return structure_value(c, e, type);
	if (e->kind == E_ARRAY_VALUE || e->kind == E_STRUCT_VALUE)
		return hf_check_error(c, e->pos, "%s does not take a list of %s", text_of(c, type),
				      e->kind == E_ARRAY_VALUE ? "values" : "members");
	return hf_check_as(c, e, type);
}

/* The defaults of a constant's type may read other constants, which must then come first. */
static void check_defaults(struct unit *u, const struct spec *spec)
{
	while (spec->kind == SPEC_ARRAY)
		spec = spec->element;
	if (spec->declaration && spec->declaration->initializing == NOT_STARTED)
		hf_check_initial(u, spec->declaration);
	if (spec->kind != SPEC_POU || spec->pou->kind != POU_STRUCT)
		return;
	for_each(field, spec->pou->variables)
		if (field->initializing == NOT_STARTED)
			hf_check_initial(u, field);
}

void hf_check_initial(struct unit *u, struct variable *v)
{
	struct checker c = { .u = u, .pou = v->owner, .initializing = v };
	struct type *type = hf_st_variable_type(u, v);

	if (v->initializing == STARTED)
		hf_st_error(u, v->pos, "the value of '%s' depends on itself", v->name->text);
	if (v->initializing != NOT_STARTED)
		return;
	v->initializing = STARTED;
	hf_check_descend(u, v->pos);
	check_defaults(u, v->spec);
	if (v->initial && v->section == SECTION_IN_OUT)
		hf_st_error(u, v->initial->pos,
			    "a VAR_IN_OUT has its caller's value, not one of its own");
	/* Editors repeat a global's initial value where they name it. */
	if (v->global)
		v->initial = NULL;
	if (v->initial)
		v->initial = hf_check_initial_value(&c, v->initial, type);
	u->depth--;
	v->initializing = FINISHED;
	PUSH(u, v->owner->initial_order, v);
}
