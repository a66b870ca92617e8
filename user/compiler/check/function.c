// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The list of standard functions, and those for numbers, bits, selection and addresses. */
#include <string.h>

#include "compiler/check/standard.h"

static struct expr *literal(struct standard_call *call, int64_t value)
{
	return hf_st_integer(call->c->u, call->pos, basic(call->c, T_ANY_INT), value);
}

static struct expr *chain(struct standard_call *call)
{
	struct checker *c = call->c;
	enum operation op = call->function->op;
	struct expr *e = hf_check_expr(c, call->inputs[0], call->hint);

	for (size_t i = 1; i < call->count; i++) {
		struct expr *next = hf_check_expr(c, call->inputs[i],
						  is_untyped(e->type) ? call->hint : e->type);

		if (op == OP_DIV && is_number(next->type) && next->kind != E_LITERAL)
			call->guard =
				hf_check_binary(c, OP_NE, call->pos, next, literal(call, 0), NULL);
		e = hf_check_binary(c, op, call->pos, e, next, call->hint);
	}
	return e;
}

/* Evaluates @e once, for two uses: the second is the right operand of what is returned. */
static struct expr *kept(struct checker *c, struct expr *e)
{
	struct expr *keep, *again;

	if (e->kind == E_LITERAL || failed(e))
		return e;
	keep = hf_check_node(c, E_KEEP, e->type, e, NULL);
	again = hf_st_expr(c->u, E_KEPT, e->pos, NULL, NULL);
	again->type = e->type;
	keep->right = again;
	return keep;
}

/* GT(a, b, c) is a > b AND b > c. */
static struct expr *compare(struct standard_call *call)
{
	struct checker *c = call->c;
	struct expr *left = hf_check_expr(c, call->inputs[0], NULL), *all = NULL;

	for (size_t i = 1; i < call->count; i++) {
		struct expr *right = hf_check_expr(c, call->inputs[i], left->type), *step;

		if (i + 1 < call->count)
			right = kept(c, right);
		step = hf_check_binary(c, call->function->op, call->pos, left, right, NULL);
		if (all && !failed(all) && !failed(step)) {
			step = hf_check_node(c, E_BINARY, step->type, all, step);
			step->op = OP_AND;
		}
		all = all && failed(all) ? all : step;
		left = right->kind == E_KEEP ? right->right : right;
	}
	return all;
}

static struct expr *negation(struct standard_call *call)
{
	return hf_check_unary(call->c, call->function->op, call->pos,
			      hf_check_expr(call->c, call->inputs[0], call->hint), call->hint);
}

static struct expr *move(struct standard_call *call)
{
	return hf_check_expr(call->c, call->inputs[0], call->hint);
}

static bool has_magnitude(const struct type *t)
{
	return is_number(t) || t->kind == T_TIME;
}

static struct expr *absolute(struct standard_call *call)
{
	struct checker *c = call->c;
	struct expr *x = hf_check_input(call, 0, call->hint, has_magnitude, "a number"), *e;

	x = hf_check_type_literal(c, x, call->hint);
	if (!is_signed(x->type) && !is_real(x->type))
		return x;
	e = hf_check_helper(c, hf_check_variant(c, "abs", x->type), basic(c, x->type->kind),
			    call->pos, x, NULL);
	e->nominal_size = x->nominal_size;
	return hf_check_fold(c, e);
}

/* A REAL is computed as an LREAL and rounded, which hides the C libraries' last digits. */
static struct expr *mathematical(struct standard_call *call)
{
	struct checker *c = call->c;
	struct type *type = NULL, *lreal = basic(c, T_LREAL);
	struct expr *x[2] = { NULL, NULL };

	for (size_t i = 0; i < call->count; i++) {
		x[i] = hf_check_input(call, i, call->hint, is_number, "a number");
		if (x[i]->type == lreal || (x[i]->type->kind == T_REAL && !type))
			type = x[i]->type;
		x[i] = hf_check_cast(c, x[i], lreal);
	}
	if (!type)
		type = call->hint && call->hint->kind == T_REAL ? call->hint : lreal;
	return hf_check_helper(c, call->function->helper, type, call->pos, x[0], x[1]);
}

static struct expr *truncation(struct standard_call *call)
{
	struct checker *c = call->c;
	struct conversion conversion = { .to = basic(c, T_DINT), .truncates = true };
	struct expr *x = hf_check_input(call, 0, basic(c, T_LREAL), is_number, "a number");

	if (call->hint && is_integer(call->hint) && !is_untyped(call->hint))
		conversion.to = basic(c, call->hint->kind);
	return hf_check_convert(c, &conversion, x, call->pos);
}

static struct expr *shift(struct standard_call *call)
{
	struct checker *c = call->c;
	struct expr *x = hf_check_input(call, 0, call->hint, is_integer, "a bit string");
	struct expr *count = hf_check_input(call, 1, NULL, is_integer, "an integer"), *e;
	struct type *type = x->type;
	const char *helper = call->function->helper;
	bool adapted = is_untyped(type);
	/*
	 * LEN and FIND are typed as a byte so that they suit any integer, but can give larger
	 * values.
	 */
	bool whole = x->nominal_size == 1 && !strncmp(helper, "sh", 2);

	if (failed(x))
		return x;
	if (adapted && call->hint && is_integer(call->hint) && !is_untyped(call->hint) &&
	    hf_check_fits(x, call->hint))
		type = call->hint;
	else if (adapted)
		type = basic(c, hf_check_fits(x, basic(c, T_DWORD)) ? T_DWORD : T_LWORD);
	else if (x->nominal_size && !whole)
		type = hf_st_integer_type(c->u, T_BYTE, x->nominal_size);
	type = basic(c, type->kind);
	helper = is_signed(type) && !strcmp(helper, "shr") ?
			 "shr_signed" :
			 hf_st_format(c->u, "%s%u", helper, 8 * type->size);
	e = hf_check_helper(c, helper, type, call->pos, hf_check_cast(c, x, type),
			    hf_check_cast(c, count, basic(c, T_ULINT)));
	e = hf_check_fold(c, e);
	if (whole)
		e->nominal_size = x->nominal_size;
	return e;
}

static struct expr *extreme(struct standard_call *call, const char *which, struct type *type,
			    struct expr *a, struct expr *b)
{
	struct checker *c = call->c;

	if (is_aggregate(type))
		return hf_check_error(c, call->pos, "%s cannot compare values of %s", call->name,
				      text_of(c, type));
	return hf_check_fold(
		c, hf_check_helper(c, hf_check_variant(c, which, type), type, call->pos, a, b));
}

static struct expr *extremum(struct standard_call *call)
{
	uint8_t nominal_size;
	struct type *type = hf_check_inputs(call, 0, &nominal_size);
	struct expr *e = call->inputs[0];

	if (!type)
		return NULL;
	for (size_t i = 1; i < call->count; i++)
		e = extreme(call,
			    call->function->helper ? call->function->helper :
			    i == 1		   ? "max" :
						     "min",
			    type, e, call->inputs[i]);
	e->nominal_size = nominal_size;
	return e;
}

static struct expr *selection(struct standard_call *call, struct expr *selector)
{
	uint8_t nominal_size;
	struct type *type = hf_check_inputs(call, 1, &nominal_size);
	struct expr *e;

	if (!type || failed(selector))
		return NULL;
	e = hf_check_node(call->c, E_SELECT, type, selector, NULL);
	e->pos = call->pos;
	e->nominal_size = nominal_size;
	e->traps |= selector->type->kind != T_BOOL;
	for (size_t i = 1; i < call->count; i++)
		hf_st_add_argument(call->c->u, e, call->inputs[i]);
	return e;
}

static struct expr *select_of_two(struct standard_call *call)
{
	return selection(call, hf_check_as(call->c, call->inputs[0], basic(call->c, T_BOOL)));
}

static bool counts(const struct type *t)
{
	return is_integer(t) || t->kind == T_ENUM;
}

static struct expr *multiplex(struct standard_call *call)
{
	struct checker *c = call->c;
	struct expr *k =
		hf_check_type_literal(c, hf_check_input(call, 0, NULL, counts, "an integer"), NULL);

	call->guard = hf_check_binary(c, OP_LT, call->pos, hf_check_cast(c, k, basic(c, T_ULINT)),
				      literal(call, (int64_t)call->count - 1), NULL);
	return selection(call, k);
}

static struct expr *is_valid(struct standard_call *call)
{
	struct checker *c = call->c;
	struct expr *x = hf_check_input(call, 0, NULL, is_real, "a REAL or an LREAL");

	return hf_check_helper(c, "is_finite", basic(c, T_BOOL), call->pos,
			       hf_check_cast(c, x, basic(c, T_LREAL)), NULL);
}

static struct expr *is_valid_bcd(struct standard_call *call)
{
	struct checker *c = call->c;
	struct expr *x = hf_check_input(call, 0, NULL, is_integer, "a bit string");

	return hf_check_helper(c, "is_bcd", basic(c, T_BOOL), call->pos,
			       hf_check_cast(c, x, hf_st_integer_type(c->u, T_BYTE, x->type->size)),
			       NULL);
}

/* Every target is little-endian, so only the functions for big-endian have a helper. */
static struct expr *byte_order(struct standard_call *call)
{
	struct checker *c = call->c;
	struct expr *x = hf_check_type_literal(
		c, hf_check_input(call, 0, call->hint, is_integer, "an integer or a bit string"),
		call->hint);

	if (!call->function->helper)
		return x;
	return hf_check_helper(c, call->function->helper, basic(c, x->type->kind), call->pos, x,
			       hf_check_type_literal(c, literal(call, x->type->size), NULL));
}

static struct expr *address_of(struct standard_call *call)
{
	struct checker *c = call->c;
	struct expr *place =
		hf_check_access(c, hf_check_place(c, call->inputs[0], NULL), ACCESS_EXPOSE);
	struct type *type = basic(c, T_POINTER);
	const struct expr *base = place;

	if (failed(place))
		return place;
	while (base->kind == E_MEMBER || base->kind == E_INDEX)
		base = base->left;
	if (c->initializing &&
	    (base->kind != E_VARIABLE || place->traps || is_reference(base->variable) ||
	     (!is_root(base->variable) &&
	      (is_root(c->initializing) ||
	       is_temporary(base->variable) > is_temporary(c->initializing) ||
	       (is_temporary(base->variable) && c->initializing->section == SECTION_INPUT)))))
		return hf_check_error(c, call->pos,
				      "this address is not known until the program runs");
	if (!strcmp(call->function->name, "REF")) {
		type = memcpy(hf_st_alloc(c->u, sizeof(*type)), type, sizeof(*type));
		type->element = place->type;
		type->strict = true;
	}
	return hf_check_node(c, E_ADR, type, place, NULL);
}

static struct expr *size_of(struct standard_call *call)
{
	struct checker *c = call->c;
	struct expr *e = call->inputs[0];
	struct type *type;

	if (e->kind == E_NAME && !hf_check_find_variable(c, e->name))
		type = hf_check_spec(c->u,
				     NEW(c->u, struct spec, SPEC_NAMED, e->pos, c->pou, e->name));
	else
		type = hf_check_type_literal(c, hf_check_place(c, e, NULL), NULL)->type;
	return type->kind == T_ERROR ? NULL : literal(call, hf_st_size_of(c->u, type, e->pos));
}

static struct expr *bound(struct standard_call *call)
{
	struct checker *c = call->c;
	struct type *type = hf_check_place(c, call->inputs[0], NULL)->type;
	const struct dimension *d;
	int64_t number;

	if (type->kind == T_ERROR || !hf_check_constant(c, call->inputs[1], &number))
		return NULL;
	if (number < 1 || (uint64_t)number > type->dimensions.count)
		return hf_check_error(c, call->pos, "%s has no dimension with this number",
				      text_of(c, type));
	d = type->dimensions.at[number - 1];
	return literal(call, call->function->op == OP_LT ? d->low : d->high);
}

#define MATH(name, c_name)                                   \
	{                                                    \
		name, "IN", mathematical, .helper = (c_name) \
	}
#define TIMED(name, op, a, b)                                                   \
	{                                                                       \
		name, "IN1 IN2", hf_check_time_operation, op, .types = { a, b } \
	}

const struct standard_function hf_check_functions[] = {
	{ "ADD", "IN1+", chain, OP_ADD },
	{ "MUL", "IN1+", chain, OP_MUL },
	{ "SUB", "IN1 IN2", chain, OP_SUB },
	{ "DIV", "IN1 IN2", chain, OP_DIV },
	{ "MOD", "IN1 IN2", chain, OP_MOD },
	{ "EXPT", "IN1 IN2", chain, OP_POWER },
	{ "AND", "IN1+", chain, OP_AND },
	{ "OR", "IN1+", chain, OP_OR },
	{ "XOR", "IN1+", chain, OP_XOR },
	{ "NOT", "IN", negation, OP_NOT },
	{ "NEG", "IN", negation, OP_NEGATE },
	{ "GT", "IN1+", compare, OP_GT },
	{ "GE", "IN1+", compare, OP_GE },
	{ "EQ", "IN1+", compare, OP_EQ },
	{ "LE", "IN1+", compare, OP_LE },
	{ "LT", "IN1+", compare, OP_LT },
	{ "NE", "IN1 IN2", compare, OP_NE },
	{ "MOVE", "IN", move },
	{ "ABS", "IN", absolute },
	MATH("SQRT", "sqrt"),
	MATH("LN", "log"),
	MATH("LOG", "log10"),
	MATH("EXP", "exp"),
	MATH("SIN", "sin"),
	MATH("COS", "cos"),
	MATH("TAN", "tan"),
	MATH("ASIN", "asin"),
	MATH("ACOS", "acos"),
	MATH("ATAN", "atan"),
	{ "ATAN2", "Y X", mathematical, .helper = "atan2" },
	{ "TRUNC", "IN", truncation },
	{ "IS_VALID", "IN", is_valid },
	{ "IS_VALID_BCD", "IN", is_valid_bcd },
	{ "TO_BIG_ENDIAN", "IN", byte_order, .helper = "swap_bytes" },
	{ "FROM_BIG_ENDIAN", "IN", byte_order, .helper = "swap_bytes" },
	{ "TO_LITTLE_ENDIAN", "IN", byte_order },
	{ "FROM_LITTLE_ENDIAN", "IN", byte_order },
	{ "SHL", "IN N", shift, .helper = "shl" },
	{ "SHR", "IN N", shift, .helper = "shr" },
	{ "ROL", "IN N", shift, .helper = "rol" },
	{ "ROR", "IN N", shift, .helper = "ror" },
	{ "MIN", "IN1+", extremum, .helper = "min" },
	{ "MAX", "IN1+", extremum, .helper = "max" },
	{ "LIMIT", "MN IN MX", extremum },
	{ "SEL", "G IN0 IN1", select_of_two },
	{ "MUX", "K IN0+", multiplex },
	{ "ADR", "IN", address_of },
	{ "REF", "IN", address_of },
	{ "SIZEOF", "IN", size_of },
	{ "LOWER_BOUND", "ARR DIM", bound, OP_LT },
	{ "UPPER_BOUND", "ARR DIM", bound, OP_GT },
	{ "LEN", "IN", hf_check_length },
	{ "LEFT", "IN L", hf_check_substring, .helper = "left" },
	{ "RIGHT", "IN L", hf_check_substring, .helper = "right" },
	{ "MID", "IN L P", hf_check_substring, .helper = "mid" },
	{ "CONCAT", "IN1+", hf_check_concat },
	{ "INSERT", "IN1 IN2 P", hf_check_splice, .helper = "insert" },
	{ "DELETE", "IN L P", hf_check_splice, .helper = "delete" },
	{ "REPLACE", "IN1 IN2 L P", hf_check_splice, .helper = "replace" },
	{ "FIND", "IN1 IN2", hf_check_find },
	{ "TIME", "", hf_check_clock, .types = { T_TIME } },
	{ "LTIME", "", hf_check_clock, .types = { T_TIME } },
	{ "CURRENT_DT", "", hf_check_clock, .types = { T_DT } },
	TIMED("ADD_TOD_TIME", OP_ADD, T_TOD, T_TIME),
	TIMED("ADD_DT_TIME", OP_ADD, T_DT, T_TIME),
	TIMED("SUB_DATE_DATE", OP_SUB, T_DATE, T_DATE),
	TIMED("SUB_TOD_TIME", OP_SUB, T_TOD, T_TIME),
	TIMED("SUB_TOD_TOD", OP_SUB, T_TOD, T_TOD),
	TIMED("SUB_DT_TIME", OP_SUB, T_DT, T_TIME),
	TIMED("SUB_DT_DT", OP_SUB, T_DT, T_DT),
	TIMED("MULTIME", OP_MUL, T_TIME, T_ERROR),
	TIMED("DIVTIME", OP_DIV, T_TIME, T_ERROR),
	TIMED("CONCAT_DATE_TOD", OP_ADD, T_DATE, T_TOD),
	{ "CONCAT_DATE", "YEAR MONTH DAY", hf_check_join_date, .helper = "make_date",
	  .types = { T_DATE } },
	{ "CONCAT_TOD", "HOUR MINUTE SECOND MILLISECOND", hf_check_join_date,
	  .helper = "make_daytime", .types = { T_TOD } },
	{ "CONCAT_DT", "YEAR MONTH DAY HOUR MINUTE SECOND MILLISECOND", hf_check_join_date,
	  .helper = "make_date_and_time", .types = { T_DT } },
	{ "DAY_OF_WEEK", "IN", hf_check_weekday },
	{ NULL },
};
