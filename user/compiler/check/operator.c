// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Checks the operators. The functions that mirror them, such as ADD and GT, use the same rules. */
#include "compiler/check/checker.h"

static const char *const symbols[] = {
	"OR", "OR_ELSE", "XOR", "AND", "AND_THEN", "=",	  "<>", "<", "<=", ">",
	">=", "+",	 "-",	"*",   "/",	   "MOD", "**", "-", "+",  "NOT",
};

struct expr *hf_check_helper(struct checker *c, const char *name, struct type *type, struct pos pos,
			     struct expr *first, struct expr *second)
{
	struct expr *e = hf_st_expr(c->u, E_HELPER, pos, NULL, NULL);

	if ((first && failed(first)) || (second && failed(second)))
		return hf_check_failed(c, pos);
	e->helper = name;
	e->type = type;
	if (first)
		hf_st_add_argument(c->u, e, first);
	if (second)
		hf_st_add_argument(c->u, e, second);
	return e;
}

const char *hf_check_variant(struct checker *c, const char *name, const struct type *type)
{
	return hf_st_format(c->u, "%s_%s", name,
			    is_string(type)	 ? "text" :
			    type->kind == T_REAL ? "real" :
			    is_real(type)	 ? "lreal" :
			    is_signed(type)	 ? "signed" :
						   "unsigned");
}

static struct expr *operation(struct checker *c, enum operation op, struct pos pos,
			      struct type *type, struct expr *left, struct expr *right)
{
	struct expr *e = hf_check_node(c, right ? E_BINARY : E_UNARY, type, left, right);

	e->op = op;
	e->pos = pos;
	if (op == OP_DIV && right && !is_real(type)) {
		if (right->kind == E_LITERAL && !right->integer)
			return hf_check_error(c, pos, "this divides by zero");
		e->traps |= right->kind != E_LITERAL;
	}
	return hf_check_fold(c, e);
}

struct expr *hf_check_unary(struct checker *c, enum operation op, struct pos pos, struct expr *e,
			    struct type *hint)
{
	struct type *t = e->type;

	if (failed(e))
		return e;
	if (op == OP_NOT && t->kind == T_ANY_INT && hint &&
	    (hint->kind == T_BOOL || is_integer(hint)) && hf_check_fits(e, hint))
		e = hf_check_cast(c, e, basic(c, hint->kind));
	if (op == OP_NOT ? t->kind != T_BOOL && !is_integer(t) : !is_number(t) && t->kind != T_TIME)
		return hf_check_error(c, pos, "'%s' cannot be applied to %s", symbols[op],
				      text_of(c, t));
	if (op == OP_PLUS)
		return e;
	/* The lowest LINT is written as the negation of a number that only ULINT holds. */
	if (op == OP_NEGATE && e->kind == E_LITERAL && t->kind == T_ULINT &&
	    e->integer == INT64_MIN)
		return hf_st_integer(c->u, pos, basic(c, T_ANY_INT), INT64_MIN);
	if (op == OP_NEGATE && is_integer(t))
		return hf_check_binary(
			c, OP_SUB, pos,
			hf_st_integer(c->u, pos, basic(c, is_signed(t) ? T_ANY_INT : T_SINT), 0), e,
			hint);
	return operation(c, op, pos, basic(c, e->type->kind), e, NULL);
}

static struct expr *scaled_time(struct checker *c, enum operation op, struct pos pos,
				struct expr *time, struct expr *factor)
{
	struct expr *e;

	if (is_integer(factor->type))
		return operation(c, op, pos, time->type, time,
				 hf_check_cast(c, factor, time->type));
	e = hf_check_helper(c, op == OP_MUL ? "time_times" : "time_over", time->type, pos, time,
			    hf_check_cast(c, factor, basic(c, T_LREAL)));
	e->wants_scan = e->traps = op == OP_DIV;
	e->traps |= time->traps || factor->traps;
	return e;
}

static struct expr *temporal(struct checker *c, enum operation op, struct pos pos,
			     struct expr *left, struct expr *right)
{
	struct type *a = left->type, *b = right->type;

	if ((op == OP_ADD || op == OP_SUB) && is_temporal(a) && b->kind == T_TIME)
		return operation(c, op, pos, a, left, right);
	if (op == OP_ADD && a->kind == T_TIME && is_temporal(b))
		return operation(c, op, pos, b, left, right);
	if (a->kind == b->kind && (op == OP_SUB || (op == OP_MOD && a->kind == T_TIME)))
		return operation(c, op, pos, basic(c, T_TIME), left, right);
	if ((op == OP_MUL || op == OP_DIV) && a->kind == T_TIME && is_number(b))
		return scaled_time(c, op, pos, left, right);
	if (op == OP_MUL && is_number(a) && b->kind == T_TIME)
		return scaled_time(c, op, pos, right, left);
	return NULL;
}

static struct expr *power(struct checker *c, struct pos pos, struct expr *base,
			  struct expr *exponent, struct type *hint)
{
	struct type *lreal = basic(c, T_LREAL), *type = base->type;

	if (!is_number(type) || !is_number(exponent->type))
		return NULL;
	if (type->kind == T_ANY_INT && exponent->type->kind == T_ANY_INT &&
	    exponent->integer >= 0 && !(hint && is_real(hint)))
		return operation(c, OP_POWER, pos, type, base, exponent);
	if (type->kind != T_REAL && type->kind != T_LREAL)
		type = exponent->type->kind == T_REAL ? exponent->type : lreal;
	return hf_check_fold(c, hf_check_helper(c, "pow", type, pos, hf_check_cast(c, base, lreal),
						hf_check_cast(c, exponent, lreal)));
}

static struct expr *comparison(struct checker *c, enum operation op, struct pos pos,
			       struct expr **sides)
{
	struct type *t = hf_check_unify(c, &(struct operands){ sides, 2, .exact = true }, NULL);
	struct type *dint = basic(c, T_DINT);

	if (!t || is_aggregate(t))
		return NULL;
	if (!is_string(t))
		return operation(c, op, pos, basic(c, T_BOOL), sides[0], sides[1]);
	return operation(c, op, pos, basic(c, T_BOOL),
			 hf_check_helper(c, "compare_text", dint, pos, sides[0], sides[1]),
			 hf_st_integer(c->u, pos, dint, 0));
}

static struct expr *logical(struct checker *c, enum operation op, struct pos pos,
			    struct expr **sides)
{
	struct operands operands = { sides, 2, .bitwise = true };
	struct type *t = hf_check_unify(c, &operands, NULL);
	struct expr *e;

	if (!t || (t->kind != T_BOOL && (op == OP_AND_THEN || op == OP_OR_ELSE)))
		return NULL;
	if (t->kind != T_BOOL && !is_integer(t) && t->kind != T_ENUM)
		return NULL;
	/* CODESYS makes every call in a condition, and OpenPLC only those that can change it. */
	if (t->kind == T_BOOL && (op == OP_AND || op == OP_OR) &&
	    (sides[1]->effects ? is_openplc(c->u) : sides[1]->traps))
		op = op == OP_AND ? OP_AND_THEN : OP_OR_ELSE;
	e = operation(c, op, pos, t, sides[0], sides[1]);
	e->nominal_size = operands.nominal_size;
	return e;
}

/* OpenPLC computes in C's int, and narrows only the result of the whole expression. */
static struct expr *promoted(struct checker *c, enum operation op, struct pos pos, struct type *t,
			     struct expr **sides)
{
	struct type *dint = basic(c, T_DINT);
	struct expr *e;

	for (size_t i = 0; i < 2; i++)
		sides[i] = hf_check_cast(c, sides[i]->promoted ? sides[i]->left : sides[i], dint);
	e = operation(c, op, pos, dint, sides[0], sides[1]);
	if (failed(e))
		return e;
	e = hf_check_node(c, E_CAST, t, e, NULL);
	e->promoted = true;
	return e->left->kind == E_LITERAL && hf_check_fits(e->left, t) ? hf_check_fold(c, e) : e;
}

static struct expr *arithmetic(struct checker *c, enum operation op, struct pos pos,
			       struct expr **sides, struct type *hint)
{
	struct expr *given[2] = { sides[0], sides[1] }, *e;
	struct operands operands = { sides, 2, .exact = op == OP_DIV || op == OP_MOD };
	struct type *t = hf_check_unify(c, &operands, hint);

	if (t && (t->kind == T_ENUM || t->kind == T_POINTER))
		t = hf_st_integer_type(c->u, t->kind == T_ENUM ? T_SINT : T_BYTE, t->size);
	if (!t || !is_number(t) || (op == OP_MOD && is_real(t)))
		return NULL;
	if (is_openplc(c->u) && t->size < 4)
		e = promoted(c, op, pos, t, given);
	else
		e = operation(c, op, pos, t, hf_check_cast(c, sides[0], t),
			      hf_check_cast(c, sides[1], t));
	e->nominal_size = operands.nominal_size;
	return e;
}

static struct expr *mismatch(struct checker *c, enum operation op, struct pos pos,
			     const struct type *a, const struct type *b)
{
	const char *advice = "";

	if (op == OP_ADD && is_string(a))
		advice = "; CONCAT joins strings";
	else if (is_integer(a) && is_integer(b) && !is_logical(op))
		advice = "; no type holds both, so convert one of them";
	else if ((a->kind == T_TIME && is_number(b)) || (b->kind == T_TIME && is_number(a)))
		advice = "; a duration is written like T#500ms";
	else if (a->kind == T_BLOCK || b->kind == T_BLOCK)
		advice = "; name one of the block's outputs";
	else if (a->kind == T_BOOL && is_number(b) && is_comparison(op))
		advice = "; a < x < b is written a < x AND x < b";
	return hf_check_error(c, pos, "'%s' cannot be applied to %s and %s%s", symbols[op],
			      text_of(c, a), text_of(c, b), advice);
}

/* Looks through the narrowing of a promoted result. */
static struct expr *unpromoted(struct expr *e)
{
	return e->promoted ? e->left : e;
}

struct expr *hf_check_binary(struct checker *c, enum operation op, struct pos pos,
			     struct expr *left, struct expr *right, struct type *hint)
{
	struct expr *sides[2] = { left, right }, *e;
	struct type *a = left->type, *b = right->type;

	if (failed(left) || failed(right))
		return hf_check_failed(c, pos);
	if (is_logical(op))
		e = logical(c, op, pos, sides);
	else if (is_comparison(op))
		e = comparison(c, op, pos,
			       (struct expr *[]){ unpromoted(left), unpromoted(right) });
	else if (op == OP_POWER)
		e = power(c, pos, left, right, hint);
	else if (is_temporal(a) || is_temporal(b))
		e = temporal(c, op, pos, left, right);
	else if (a->kind == T_POINTER && is_integer(b) && (op == OP_ADD || op == OP_SUB))
		e = operation(c, op, pos, a, left, hf_check_cast(c, right, a));
	else
		e = arithmetic(c, op, pos, sides, hint);
	return e ? e : mismatch(c, op, pos, a, b);
}
