// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The grammar of expressions. */
#include <errno.h>

#include "compiler/parse/parser.h"

/* A higher level binds more tightly. All of them group from the left. */
static const struct {
	uint8_t level;
	enum operation op;
} binary_operators[TOKEN_KINDS] = {
	[TOK_OR] = { 1, OP_OR },	 [TOK_OR_ELSE] = { 1, OP_OR_ELSE },
	[TOK_XOR] = { 2, OP_XOR },	 [TOK_AND] = { 3, OP_AND },
	[TOK_AMPERSAND] = { 3, OP_AND }, [TOK_AND_THEN] = { 3, OP_AND_THEN },
	[TOK_EQ] = { 4, OP_EQ },	 [TOK_NE] = { 4, OP_NE },
	[TOK_LT] = { 5, OP_LT },	 [TOK_LE] = { 5, OP_LE },
	[TOK_GT] = { 5, OP_GT },	 [TOK_GE] = { 5, OP_GE },
	[TOK_PLUS] = { 6, OP_ADD },	 [TOK_MINUS] = { 6, OP_SUB },
	[TOK_STAR] = { 7, OP_MUL },	 [TOK_SLASH] = { 7, OP_DIV },
	[TOK_MOD] = { 7, OP_MOD },	 [TOK_POWER] = { 8, OP_POWER },
};

struct expr *hf_parse_limited(struct parser *p, struct expr *e)
{
	if (e->height > MAX_HEIGHT) {
		hf_st_error(p->u, e->pos,
			    "this expression chains more than the limit of %d operators",
			    MAX_HEIGHT);
		hf_st_abandon(p->u, -EINVAL);
	}
	return e;
}

struct expr *hf_parse_operation(struct parser *p, enum operation op, struct pos pos,
				struct expr *left, struct expr *right)
{
	struct expr *e = hf_st_expr(p->u, right ? E_BINARY : E_UNARY, pos, left, right);

	e->op = op;
	return hf_parse_limited(p, e);
}

static struct expr *missing(struct parser *p, const char *what)
{
	hf_parse_fail(p, what);
	return hf_st_expr(p->u, E_ERROR, next_pos(p), NULL, NULL);
}

/* argument: [name ':='] expression | [NOT] name '=>' variable */
static void argument(struct parser *p, struct expr *call)
{
	bool negated = at(p, TOK_NOT) && kind_at(p, 2) == TOK_ARROW && accept(p, TOK_NOT);
	bool output = kind_at(p, 1) == TOK_ARROW;
	struct pos pos = next_pos(p);
	struct name *name = NULL;
	struct argument *a;

	if (at(p, TOK_NAME) && (output || kind_at(p, 1) == TOK_ASSIGN)) {
		name = hf_parse_take(p).name;
		hf_parse_take(p);
		/* CODESYS lists the parameters that are not connected, too. */
		if (at(p, TOK_COMMA) || at(p, TOK_CLOSE))
			return;
	}
	a = hf_st_add_argument(p->u, call, hf_parse_expression(p));
	a->pos = pos;
	a->name = name;
	a->output = output && name;
	a->negated = negated;
}

/* call: callee '(' [argument {',' argument}] ')' */
struct expr *hf_parse_call(struct parser *p, struct expr *callee)
{
	struct expr *call = hf_st_expr(p->u, E_CALL, callee->pos, callee, NULL);

	hf_parse_expect(p, TOK_OPEN);
	while (!p->panic && !at(p, TOK_CLOSE)) {
		argument(p, call);
		if (!accept(p, TOK_COMMA))
			break;
	}
	hf_parse_expect(p, TOK_CLOSE);
	return call;
}

/* typed_literal: name '#' ['+' | '-'] (literal | name) */
static struct expr *typed_literal(struct parser *p)
{
	struct token prefix = hf_parse_take(p);
	bool negative = !accept(p, TOK_PLUS) && accept(p, TOK_MINUS);
	struct pos pos = next_pos(p);
	struct expr *value, *e;

	if (at(p, TOK_LITERAL))
		value = hf_parse_take(p).literal;
	else if (at(p, TOK_TRUE) || at(p, TOK_FALSE))
		value = hf_st_integer(p->u, pos, &p->u->types[T_BOOL],
				      hf_parse_take(p).kind == TOK_TRUE);
	else if (at(p, TOK_NAME))
		value = hf_st_named(p->u, pos, hf_parse_take(p).name);
	else
		value = missing(p, "a value");
	if (negative)
		value = hf_parse_operation(p, OP_NEGATE, pos, value, NULL);
	e = hf_st_expr(p->u, E_TYPED, prefix.pos, value, NULL);
	e->name = prefix.name;
	return e;
}

static struct expr *direct_address(struct parser *p)
{
	struct token token = hf_parse_take(p);
	struct expr *e =
		hf_st_expr(p->u, token.address ? E_ADDRESS : E_ERROR, token.pos, NULL, NULL);

	e->address = token.address;
	return e;
}

/* primary: literal | typed_literal | address | name | '(' expression ')' */
static struct expr *primary(struct parser *p)
{
	struct pos pos = next_pos(p);
	enum token_kind kind = kind_at(p, 0);
	struct expr *e;

	switch (kind) {
	case TOK_LITERAL:
		return hf_parse_take(p).literal;
	case TOK_TRUE:
	case TOK_FALSE:
		hf_parse_take(p);
		return hf_st_integer(p->u, pos, &p->u->types[T_BOOL], kind == TOK_TRUE);
	case TOK_PREFIX:
		return typed_literal(p);
	case TOK_ADDRESS:
		return direct_address(p);
	case TOK_NAME:
		return hf_st_named(p->u, pos, hf_parse_take(p).name);
	case TOK_OPEN:
		hf_parse_take(p);
		e = hf_parse_expression(p);
		hf_parse_expect(p, TOK_CLOSE);
		return e;
	case TOK_AND:
	case TOK_OR:
	case TOK_XOR:
	case TOK_MOD:
	case TOK_NOT:
		if (kind_at(p, 1) != TOK_OPEN)
			return missing(p, "an expression");
		hf_parse_take(p);
		return hf_st_named(p->u, pos, hf_st_name(p->u, hf_lex_spelling(kind)));
	default:
		return missing(p, "an expression");
	}
}

/* selector: '.' (name | integer) */
static struct expr *selector(struct parser *p, struct expr *left)
{
	struct expr *e = hf_st_expr(p->u, E_MEMBER, next_pos(p), left, NULL);

	if (at(p, TOK_LITERAL) && hf_parse_peek(p, 0)->literal->type->kind == T_ANY_INT) {
		e->kind = E_BIT;
		e->integer = hf_parse_take(p).literal->integer;
	} else {
		e->name = hf_parse_name(p, "a member or a bit number");
		if (!e->name)
			e->kind = E_ERROR;
	}
	return e;
}

/* subscripts: '[' expression {',' expression} ']' */
static struct expr *subscripts(struct parser *p, struct expr *left)
{
	struct expr *e = hf_st_expr(p->u, E_INDEX, p->previous.pos, left, NULL);

	do
		hf_st_add_argument(p->u, e, hf_parse_expression(p));
	while (accept(p, TOK_COMMA));
	hf_parse_expect(p, TOK_CLOSE_SQUARE);
	return e;
}

/* postfix: primary {selector | subscripts | '^' | call} */
static struct expr *postfix(struct parser *p, bool calls)
{
	struct expr *e = primary(p);

	for (;; hf_parse_limited(p, e)) {
		if (accept(p, TOK_DOT))
			e = selector(p, e);
		else if (accept(p, TOK_OPEN_SQUARE))
			e = subscripts(p, e);
		else if (accept(p, TOK_CARET))
			e = hf_st_expr(p->u, E_DEREF, p->previous.pos, e, NULL);
		else if (calls && at(p, TOK_OPEN) && e->kind != E_LITERAL && e->kind != E_CALL)
			e = hf_parse_call(p, e);
		else
			return e;
	}
}

/* unary: {'-' | '+' | NOT} postfix */
static struct expr *unary(struct parser *p, bool calls)
{
	enum token_kind kind = kind_at(p, 0);
	struct pos pos = next_pos(p);
	struct expr *operand;

	if ((kind != TOK_MINUS && kind != TOK_PLUS && kind != TOK_NOT) ||
	    (kind == TOK_NOT && kind_at(p, 1) == TOK_OPEN && kind_at(p, 3) == TOK_ASSIGN))
		return postfix(p, calls);
	hf_parse_take(p);
	hf_parse_enter(p);
	operand = unary(p, calls);
	leave(p);
	return hf_parse_operation(p,
				  kind == TOK_NOT   ? OP_NOT :
				  kind == TOK_MINUS ? OP_NEGATE :
						      OP_PLUS,
				  pos, operand, NULL);
}

/* binary: unary {operator unary}, with operators of at least this level */
static struct expr *binary(struct parser *p, unsigned int level)
{
	struct expr *e = unary(p, true);

	while (binary_operators[kind_at(p, 0)].level >= level) {
		struct token token = hf_parse_take(p);

		e = hf_parse_operation(p, binary_operators[token.kind].op, token.pos, e,
				       binary(p, binary_operators[token.kind].level + 1u));
	}
	return e;
}

struct expr *hf_parse_expression(struct parser *p)
{
	struct expr *e;

	hf_parse_enter(p);
	e = binary(p, 1);
	leave(p);
	return p->panic ? hf_st_expr(p->u, E_ERROR, e->pos, NULL, NULL) : e;
}

struct expr *hf_parse_operand(struct parser *p)
{
	return unary(p, false);
}

/* range: expression ['..' expression] */
struct range *hf_parse_range(struct parser *p)
{
	struct range *range = NEW(p->u, struct range, hf_parse_expression(p));

	if (accept(p, TOK_RANGE))
		range->high = hf_parse_expression(p);
	return range;
}
