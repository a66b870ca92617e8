// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Gives an expression its type, by passing each kind of node to the function that checks it. */
#include <string.h>

#include "compiler/check/checker.h"

struct expr *hf_check_failed(struct checker *c, struct pos pos)
{
	return hf_st_expr(c->u, E_ERROR, pos, NULL, NULL);
}

struct expr *hf_check_error(struct checker *c, struct pos pos, const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	text = hf_st_vformat(c->u, format, args);
	va_end(args);
	hf_st_error(c->u, pos, "%s", text);
	return hf_check_failed(c, pos);
}

struct expr *hf_check_node(struct checker *c, enum expr_kind kind, struct type *type,
			   struct expr *left, struct expr *right)
{
	struct expr *e = hf_st_expr(c->u, kind, left->pos, left, right);

	e->type = type;
	return e;
}

/* A node's position is that of its operator. */
struct pos hf_check_start(const struct expr *e)
{
	struct pos pos = e->pos;

	for (; e; e = e->left)
		if (e->pos.line < pos.line ||
		    (e->pos.line == pos.line && e->pos.column < pos.column))
			pos = e->pos;
	return pos;
}

static struct expr *typed_literal(struct checker *c, struct expr *e)
{
	struct type *type = hf_st_elementary(c->u, e->name->key->text, strlen(e->name->text));
	struct variable *declaration = type ? NULL : hf_check_find_type(c, e->name);
	struct expr *value;

	if (declaration)
		type = hf_st_variable_type(c->u, declaration);
	if (!type)
		return hf_check_error(c, e->pos, "unknown type '%s'", e->name->text);
	if (type->kind == T_ENUM && e->left->kind == E_NAME)
		return hf_check_enumerator_of(c, type, e->left);
	value = hf_check_expr(c, e->left, type);
	if (is_character(type) && value->type->kind == T_ANY_INT && hf_check_fits(value, type))
		return hf_check_cast(c, value, type);
	value = hf_check_coerce(c, value, type);
	if (!failed(value) && value->kind != E_LITERAL)
		return hf_check_error(c, e->left->pos, "a literal must follow '#'");
	return value;
}

/* Whether the expression can only be understood once the other operand's type is known. */
static bool needs_hint(struct checker *c, const struct expr *e)
{
	return e->kind == E_NAME && !hf_check_find_variable(c, e->name);
}

static struct expr *binary(struct checker *c, struct expr *e, struct type *hint)
{
	struct expr *left, *right;

	if (is_comparison(e->op))
		hint = NULL;
	if (needs_hint(c, e->left)) {
		right = hf_check_expr(c, e->right, hint);
		left = hf_check_expr(c, e->left, right->type);
	} else {
		left = hf_check_expr(c, e->left, hint);
		right = hf_check_expr(c, e->right, is_untyped(left->type) ? hint : left->type);
	}
	return hf_check_binary(c, e->op, e->pos, left, right, hint);
}

static struct expr *constant_value(struct checker *c, struct expr *e)
{
	struct variable *v = e->variable;
	struct expr *value;

	if (!v->constant || v->address || v->section == SECTION_INPUT ||
	    v->section == SECTION_IN_OUT)
		return e;
	hf_check_initial(c->u, v);
	if (v->initializing != FINISHED || (v->initial && failed(v->initial)))
		return hf_check_failed(c, e->pos);
	if (!v->initial && is_integer(v->type) && !v->spec->declaration && !v->type->subrange)
		return hf_st_integer(c->u, e->pos, v->type, 0);
	if (!v->initial || v->initial->kind != E_LITERAL)
		return e;
	value = memcpy(hf_st_alloc(c->u, sizeof(*value)), v->initial, sizeof(*value));
	value->pos = e->pos;
	return value;
}

/* An initial value is computed before anything runs, and often with no instance to read from. */
static struct expr *read_in_initial(struct checker *c, struct expr *e)
{
	const struct variable *initializing = c->initializing;
	const struct expr *base = e;
	struct variable *v;

	while (base->kind == E_MEMBER || base->kind == E_INDEX || base->kind == E_BIT)
		base = base->left;
	if (base->kind != E_VARIABLE)
		return hf_check_error(c, base->pos, "an initial value must be constant");
	v = base->variable;
	if (!v->constant || is_reference(v) ||
	    (!is_root(v) &&
	     (is_root(initializing) || is_temporary(v) != is_temporary(initializing) ||
	      (is_temporary(v) && initializing->section == SECTION_INPUT))))
		return hf_check_error(c, base->pos,
				      "an initial value must be constant, and '%s' is not",
				      v->name->text);
	hf_check_initial(c->u, v);
	/* Like a structure, a temporary instance takes its defaults even if it is never called. */
	if (is_root(v) && c->pou->kind == POU_BLOCK && is_field(initializing))
		PUSH(c->u, c->u->user_types->globals, v);
	return e;
}

static struct expr *place_value(struct checker *c, struct expr *e, struct type *hint)
{
	e = hf_check_place(c, e, hint);
	if (e->kind == E_VARIABLE)
		e = constant_value(c, e);
	if (c->initializing && e->kind != E_LITERAL && !failed(e))
		return read_in_initial(c, e);
	return e;
}

static struct expr *dispatch(struct checker *c, struct expr *e, struct type *hint)
{
	switch (e->kind) {
	case E_NAME:
	case E_ADDRESS:
	case E_MEMBER:
	case E_BIT:
	case E_INDEX:
	case E_DEREF:
		return place_value(c, e, hint);
	case E_TYPED:
		return typed_literal(c, e);
	case E_CURRENT:
		return hf_check_current(c, e->pos);
	case E_UNARY:
		return hf_check_unary(c, e->op, e->pos, hf_check_expr(c, e->left, hint), hint);
	case E_BINARY:
		return binary(c, e, hint);
	case E_CALL:
		e = hf_check_call(c, e, hint);
		if (e->type->kind != T_VOID)
			return e;
		return hf_check_error(c, e->pos, "%s gives no value; %s", e->pou->name->text,
				      e->left ? "call it in a statement, then read its outputs" :
						"it was declared without a type");
	default:
		return e;
	}
}

struct expr *hf_check_expr(struct checker *c, struct expr *e, struct type *hint)
{
	hf_check_descend(c->u, e->pos);
	e = dispatch(c, e, hint);
	c->u->depth--;
	/*
	 * Conversions, and the inputs of functions like ADD, make the tree higher than the
	 * source's.
	 */
	if (e->height > 4 * MAX_HEIGHT)
		return hf_check_error(c, e->pos,
				      "this expression chains more than the limit of %d operators",
				      MAX_HEIGHT);
	return e;
}

struct expr *hf_check_as(struct checker *c, struct expr *e, struct type *type)
{
	return hf_check_coerce(c, hf_check_expr(c, e, type), type);
}

bool hf_check_constant(struct checker *c, struct expr *e, int64_t *value)
{
	struct pos pos = hf_check_start(e);

	e = hf_check_expr(c, e, NULL);
	if (failed(e))
		return false;
	if (e->kind != E_LITERAL)
		hf_st_error(c->u, pos, "this must be a constant: a literal, or from VAR CONSTANT");
	else if (!is_integer(e->type) && e->type->kind != T_ENUM)
		hf_st_error(c->u, pos, "this must be an integer, not %s", text_of(c, e->type));
	else if (!hf_check_fits(e, basic(c, T_LINT)))
		hf_st_error(c->u, pos, "this number is too large");
	else {
		*value = e->integer;
		return true;
	}
	return false;
}
