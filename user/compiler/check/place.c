// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Checks expressions that name storage (variables, members, elements) and the access to it. */
#include <inttypes.h>

#include "compiler/check/checker.h"

struct variable *hf_check_find_variable(struct checker *c, const struct name *name)
{
	struct variable *v = NULL;

	if (c->pou->kind < POU_STRUCT)
		v = hf_st_lookup(c->u, c->pou, name);
	return v || c->pou->library ? v : hf_st_lookup(c->u, c->u->globals, name);
}

struct expr *hf_check_use(struct checker *c, struct variable *v, struct pos pos)
{
	struct expr *e = hf_st_expr(c->u, E_VARIABLE, pos, NULL, NULL);

	hf_st_variable_type(c->u, v);
	if (v->global)
		v = v->global;
	e->variable = v;
	e->type = hf_st_variable_type(c->u, v);
	v->used = true;
	if (is_root(v) && v->last_user != c->pou) {
		v->last_user = c->pou;
		PUSH(c->u, c->pou->globals, v);
	}
	return e;
}

static struct expr *unknown_name(struct checker *c, const struct expr *e, const struct type *hint)
{
	struct variable *type = hf_check_find_type(c, e->name);
	struct guess guess = { e->name->text };

	/* An undeclared or misspelt name is reported once, however often it is used. */
	if (c->pou->damaged || c->u->damaged ||
	    hf_st_bind(c->u, &c->pou->damaged, e->name, e->name))
		return hf_check_failed(c, e->pos);
	if (type && type->spec->pou && type->spec->pou->kind == POU_FUNCTION)
		return hf_check_error(c, e->pos, "'%s' is a function; call it as %s(...)",
				      guess.wrong, guess.wrong);
	if (type)
		return hf_check_error(c, e->pos, "'%s' is a type; declare a variable of it",
				      guess.wrong);
	hf_st_guess_space(c->u, &guess, c->pou);
	hf_st_guess_space(c->u, &guess, c->pou->actions);
	hf_st_guess_space(c->u, &guess, c->u->globals);
	hf_st_guess_space(c->u, &guess, &c->u->enumerations);
	if (hint && hint->kind == T_BOOL) {
		hf_st_guess_word(&guess, "TRUE");
		hf_st_guess_word(&guess, "FALSE");
	}
	return hf_check_error(c, e->pos, "'%s' is not declared%s", guess.wrong,
			      hf_st_guess_text(c->u, &guess));
}

static struct expr *named(struct checker *c, const struct expr *e, struct type *hint)
{
	struct variable *v = hf_check_find_variable(c, e->name);
	struct expr *value;

	if (v && v->instance && !e->synthetic)
		return hf_check_error(
			c, e->pos,
			"'%s' is a program instance; programs share data through VAR_GLOBAL",
			e->name->text);
	if (v) {
		value = hf_check_use(c, v, e->pos);
		value->read_only = v->constant;
		return value;
	}
	value = hf_check_enumerator(c, e, hint);
	if (value)
		return value;
	if (hf_st_name_is(e->name, "NULL"))
		return hf_st_integer(c->u, e->pos, basic(c, T_POINTER), 0);
	if (c->pou->eno && hf_st_name_is(e->name, "EN"))
		return hf_st_integer(c->u, e->pos, basic(c, T_BOOL), true);
	if (c->pou->library && hf_st_name_is(e->name, "DIALECT_OPENPLC"))
		return hf_st_integer(c->u, e->pos, basic(c, T_BOOL), is_openplc(c->u));
	return unknown_name(c, e, hint);
}

/* An address that is used as it stands becomes a global, with the address as its name. */
static struct expr *direct(struct checker *c, const struct expr *e)
{
	const struct address *address = e->address;
	struct type *type = address->width ? hf_st_integer_type(c->u, T_BYTE, address->width) :
					     basic(c, T_BOOL);
	const char *text = hf_st_address_text(c->u, address);
	struct variable *v = hf_st_lookup(c->u, c->u->globals, hf_st_name(c->u, text));

	if (address->open)
		return hf_check_error(c, e->pos, "an address with '*' belongs in a declaration");
	if (v && !hf_check_location(c->u, address, type, e->pos))
		return hf_check_failed(c, e->pos);
	if (!v) {
		v = hf_st_declare_hidden(c->u, c->u->globals, text, e->pos, SECTION_GLOBAL, type);
		v->address = address;
		hf_check_variable(c->u, v);
	}
	return hf_check_use(c, v, e->pos);
}

static struct expr *no_member(struct checker *c, const struct expr *e, const struct type *type)
{
	struct guess guess = { e->name->text };

	if (type->pou && type->pou->damaged)
		return hf_check_failed(c, e->pos);
	if (type->kind == T_POINTER)
		return hf_check_error(c, e->pos, "a pointer has no members; write ^.%s",
				      guess.wrong);
	if (type->pou)
		for_each(v, type->pou->variables)
			if (!v->hidden)
				hf_st_guess_word(&guess, v->name->text);
	return hf_check_error(c, e->pos, "%s has no member '%s'%s", text_of(c, type), guess.wrong,
			      hf_st_guess_text(c->u, &guess));
}

static struct expr *bit(struct checker *c, struct expr *left, int64_t number, struct pos pos)
{
	struct expr *e;

	if (!is_integer(left->type) || is_untyped(left->type))
		return hf_check_error(c, pos, "%s has no bits to select", text_of(c, left->type));
	if ((uint64_t)number >= 8ull * left->type->size)
		return hf_check_error(c, pos, "the bits of %s are 0 to %u", text_of(c, left->type),
				      8 * left->type->size - 1);
	e = hf_check_node(c, E_BIT, basic(c, T_BOOL), left, NULL);
	e->integer = number;
	return e;
}

/* Type.Value, which is how CODESYS writes Type#Value. */
static struct type *qualifying_enumeration(struct checker *c, const struct expr *left)
{
	struct variable *declaration;

	if (left->kind != E_NAME || hf_check_find_variable(c, left->name))
		return NULL;
	declaration = hf_check_find_type(c, left->name);
	if (!declaration || hf_st_variable_type(c->u, declaration)->kind != T_ENUM)
		return NULL;
	return hf_st_variable_type(c->u, declaration);
}

static struct expr *member(struct checker *c, struct expr *e)
{
	struct type *enumeration = qualifying_enumeration(c, e->left);
	struct variable *field;
	struct expr *left;
	int64_t number;

	if (enumeration)
		return hf_check_enumerator_of(c, enumeration, e);
	left = hf_check_place(c, e->left, NULL);
	if (failed(left))
		return left;
	field = is_integer(left->type) ? hf_check_find_variable(c, e->name) : NULL;
	if (field && field->constant)
		return hf_check_constant(c, hf_st_named(c->u, e->pos, e->name), &number) ?
			       bit(c, left, number, e->pos) :
			       hf_check_failed(c, e->pos);

	field = left->type->pou ? hf_st_lookup(c->u, left->type->pou, e->name) : NULL;
	if (!field || (field->hidden && !e->synthetic && field != field->owner->eno))
		return no_member(c, e, left->type);
	hf_st_variable_type(c->u, field);
	if (is_located(field))
		return hf_check_use(c, field, e->pos);
	if (!is_field(field) || (is_reference(field) && !e->synthetic))
		return hf_check_error(c, e->pos, "'%s' can only be used inside %s", e->name->text,
				      text_of(c, left->type));
	left = hf_check_node(c, E_MEMBER, hf_st_variable_type(c->u, field), left, NULL);
	left->pos = e->pos;
	left->variable = field;
	left->synthetic = e->synthetic;
	field->used = true;
	return left;
}

static struct expr *deref(struct checker *c, struct expr *pointer, struct pos pos)
{
	struct expr *e;

	if (failed(pointer))
		return pointer;
	if (pointer->type->kind != T_POINTER || !pointer->type->element)
		return hf_check_error(c, pos,
				      "'^' follows a POINTER TO or a REF_TO, and this is %s",
				      text_of(c, pointer->type));
	e = hf_check_node(c, E_DEREF, pointer->type->element, pointer, NULL);
	e->pos = pos;
	e->traps = true;
	c->pou->follows_pointers = true;
	return e;
}

static struct expr *subscript(struct checker *c, struct expr *e)
{
	e = hf_check_expr(c, e, basic(c, T_DINT));
	if (failed(e))
		return e;
	if (!is_integer(e->type) && e->type->kind != T_ENUM)
		return hf_check_error(c, hf_check_start(e), "an index is an integer, not %s",
				      text_of(c, e->type));
	return hf_check_type_literal(c, e, basic(c, T_LINT));
}

/* p[i] is the i-th element after the one that p points at. */
static struct expr *pointer_element(struct checker *c, struct expr *e, struct expr *pointer)
{
	uint32_t size = hf_st_size_of(c->u, pointer->type->element, e->pos);
	struct expr *index = subscript(c, e->arguments.at[0]->value);

	if (failed(index))
		return index;
	pointer = hf_check_helper(c, "advance", pointer->type, e->pos, pointer, index);
	hf_st_add_argument(c->u, pointer, hf_st_integer(c->u, e->pos, basic(c, T_UDINT), size));
	return deref(c, pointer, e->pos);
}

static struct expr *element(struct checker *c, struct expr *e)
{
	struct expr *array = hf_check_place(c, e->left, NULL), *result;
	struct type *type = array->type;

	if (failed(array))
		return array;
	if (type->kind == T_POINTER && type->element && e->arguments.count == 1)
		return pointer_element(c, e, array);
	if (type->kind != T_ARRAY)
		return hf_check_error(c, e->pos, "%s is not an array%s", text_of(c, type),
				      is_string(type) ? "; MID takes characters from a string" :
							"");
	if (e->arguments.count != type->dimensions.count)
		return hf_check_error(
			c, e->pos, "this array takes %zu %s, not %zu", type->dimensions.count,
			type->dimensions.count == 1 ? "index" : "indexes", e->arguments.count);
	result = hf_check_node(c, E_INDEX, type->element, array, NULL);
	result->pos = e->pos;
	for_each(a, e->arguments) {
		const struct dimension *d = type->dimensions.at[a_index];
		struct expr *index = subscript(c, a->value);

		if (failed(index))
			return index;
		if (index->kind == E_LITERAL && !is_open_ended(array) &&
		    (!hf_check_fits(index, basic(c, T_LINT)) || index->integer < d->low ||
		     index->integer > d->high))
			return hf_check_error(c, hf_check_start(a->value),
					      "this index is outside the bounds %" PRId64
					      "..%" PRId64,
					      d->low, d->high);
		result->traps |= index->kind != E_LITERAL;
		hf_st_add_argument(c->u, result, index);
	}
	return result;
}

static struct expr *selected_bit(struct checker *c, struct expr *e)
{
	struct expr *left = hf_check_place(c, e->left, NULL);

	return failed(left) ? left : bit(c, left, e->integer, e->pos);
}

struct expr *hf_check_place(struct checker *c, struct expr *e, struct type *hint)
{
	hf_check_descend(c->u, e->pos);
	if (e->kind == E_NAME)
		e = named(c, e, hint);
	else if (e->kind == E_ADDRESS)
		e = direct(c, e);
	else if (e->kind == E_MEMBER)
		e = member(c, e);
	else if (e->kind == E_BIT)
		e = selected_bit(c, e);
	else if (e->kind == E_INDEX)
		e = element(c, e);
	else if (e->kind == E_DEREF)
		e = deref(c, hf_check_expr(c, e->left, NULL), e->pos);
	else
		e = hf_check_expr(c, e, hint);
	c->u->depth--;
	return e;
}

static void record(struct checker *c, struct variable *v, const struct expr *place,
		   enum access access)
{
	v->writes++;
	v->bit_written |= place->kind == E_BIT;
	v->whole_written |= place->kind != E_BIT && place->type->kind != T_BOOL;
	v->address_taken |= access != ACCESS_WRITE;
	v->exposed |= access == ACCESS_EXPOSE;
	c->u->exposes_references |= v->exposed && is_reference(v);
}

struct expr *hf_check_access(struct checker *c, struct expr *place, enum access access)
{
	struct pos pos = hf_check_start(place);
	const struct expr *e = place;

	if (failed(place))
		return place;
	if (place->kind == E_BIT && access != ACCESS_WRITE)
		return hf_check_error(c, pos, "a single bit has no address; use a BOOL variable");
	for (; e->kind == E_MEMBER || e->kind == E_INDEX || e->kind == E_BIT; e = e->left) {
		const struct variable *field = e->variable;

		if (e->kind != E_MEMBER || e->synthetic || access == ACCESS_EXPOSE ||
		    field->owner->kind == POU_STRUCT || field->section == SECTION_INPUT)
			continue;
		return hf_check_error(c, e->pos,
				      "'%s' is not an input, so only %s itself can change it",
				      field->name->text, field->owner->name->text);
	}
	if (e->kind == E_DEREF)
		return place;
	if (e->kind != E_VARIABLE)
		return hf_check_error(c, pos, "a variable is needed here");
	if ((e->variable->constant || e->read_only) && access != ACCESS_EXPOSE)
		return hf_check_error(c, pos, "'%s' is CONSTANT, so it cannot be changed",
				      e->variable->name->text);
	record(c, e->variable, place, access);
	return place;
}
