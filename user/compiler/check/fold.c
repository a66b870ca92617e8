// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Works out constant expressions, with the results that they would have at run time. */
#include <string.h>

#include "compiler/check/checker.h"
#include "compiler/support/number.h"

int64_t hf_check_wrap(const struct type *type, uint64_t value)
{
	unsigned int spare = 64 - 8 * type->size;

	if (type->kind == T_BOOL)
		return value != 0;
	return is_signed(type) ? (int64_t)(value << spare) >> spare :
				 (int64_t)(value << spare >> spare);
}

static struct expr *whole(struct checker *c, const struct expr *e, uint64_t value)
{
	return hf_st_integer(c->u, hf_check_start(e), e->type, hf_check_wrap(e->type, value));
}

static struct expr *real(struct checker *c, const struct expr *e, double value)
{
	struct expr *literal = hf_st_integer(c->u, hf_check_start(e), e->type, 0);

	literal->real = e->type->kind == T_REAL ? (float)value : value;
	return literal;
}

static struct expr *cast(struct checker *c, struct expr *e)
{
	const struct expr *x = e->left;

	if (is_real(x->type))
		return is_real(e->type) ? real(c, e, x->real) : whole(c, e, x->real != 0);
	if (e->type->kind == T_REAL)
		return real(c, e,
			    is_signed(x->type) ? (float)x->integer : (float)(uint64_t)x->integer);
	if (is_real(e->type))
		return real(c, e,
			    is_signed(x->type) ? (double)x->integer : (double)(uint64_t)x->integer);
	return whole(c, e, (uint64_t)x->integer);
}

static bool compare(enum operation op, const struct expr *a, const struct expr *b)
{
	bool less, equal, greater;

	if (is_real(a->type)) {
		less = a->real < b->real;
		equal = a->real == b->real;
		greater = a->real > b->real;
	} else {
		less = is_signed(a->type) ? a->integer < b->integer :
					    (uint64_t)a->integer < (uint64_t)b->integer;
		equal = a->integer == b->integer;
		greater = !less && !equal;
	}
	return op == OP_EQ ? equal :
	       op == OP_NE ? !equal :
	       op == OP_LT ? less :
	       op == OP_GT ? greater :
			     equal || (op == OP_LE ? less : greater);
}

static bool power_overflows(int64_t base, int64_t exponent, int64_t *result)
{
	if (base >= -1 && base <= 1 && exponent > 2)
		exponent = 2 - exponent % 2;
	for (*result = 1; exponent > 0; exponent--)
		if (__builtin_mul_overflow(*result, base, result))
			return true;
	return false;
}

static struct expr *integer_operation(struct checker *c, struct expr *e, int64_t a, int64_t b)
{
	bool overflow = false, with_sign = is_signed(e->type);
	int64_t result;

	switch (e->op) {
	case OP_ADD:
		overflow = __builtin_add_overflow(a, b, &result);
		break;
	case OP_SUB:
		overflow = __builtin_sub_overflow(a, b, &result);
		break;
	case OP_MUL:
		overflow = __builtin_mul_overflow(a, b, &result);
		break;
	case OP_POWER:
		overflow = power_overflows(a, b, &result);
		break;
	case OP_DIV:
		if (with_sign && b == -1)
			overflow = __builtin_sub_overflow(0, a, &result);
		else
			result = with_sign ? a / b : (int64_t)((uint64_t)a / (uint64_t)b);
		break;
	case OP_MOD:
		result = with_sign ? hf_modulo_s64(a, b) :
				     (int64_t)hf_modulo_u64((uint64_t)a, (uint64_t)b);
		break;
	case OP_XOR:
		result = a ^ b;
		break;
	default:
		result = e->op == OP_AND || e->op == OP_AND_THEN ? a & b : a | b;
	}
	if (overflow && is_untyped(e->type))
		return hf_check_error(c, e->pos, "the result does not fit in LINT");
	return whole(c, e, (uint64_t)result);
}

static struct expr *binary(struct checker *c, struct expr *e)
{
	const struct expr *a = e->left, *b = e->right;

	if (is_comparison(e->op))
		return whole(c, e, compare(e->op, a, b));
	if (!is_real(e->type))
		return integer_operation(c, e, a->integer, b->integer);
	return real(c, e,
		    e->op == OP_ADD ? a->real + b->real :
		    e->op == OP_SUB ? a->real - b->real :
		    e->op == OP_MUL ? a->real * b->real :
				      a->real / b->real);
}

static struct expr *unary(struct checker *c, struct expr *e)
{
	uint64_t bits = (uint64_t)e->left->integer;

	if (is_real(e->type))
		return real(c, e, -e->left->real);
	return whole(c, e, e->op == OP_NEGATE ? -bits : e->type->kind == T_BOOL ? !bits : ~bits);
}

static bool is_helper(const struct expr *e, const char *prefix)
{
	return !strncmp(e->helper, prefix, strlen(prefix));
}

/* The functions that bounds and lengths are commonly made of. */
static struct expr *helper(struct checker *c, struct expr *e)
{
	const struct expr *a, *b;

	for_each(argument, e->arguments)
		if (argument->value->kind != E_LITERAL || is_string(argument->value->type))
			return e;
	if (!e->arguments.count)
		return e;
	a = e->arguments.at[0]->value;
	b = e->arguments.at[e->arguments.count - 1]->value;
	if (is_helper(e, "pow"))
		return real(c, e, hf_pow(a->real, b->real));
	if (is_real(a->type))
		return e;
	if (is_helper(e, "min_") || is_helper(e, "max_"))
		return whole(
			c, e,
			(uint64_t)(compare(OP_LT, a, b) == is_helper(e, "min_") ? a : b)->integer);
	if (is_helper(e, "abs_signed"))
		return whole(c, e, (uint64_t)hf_abs_signed(a->integer));
	if (is_helper(e, "shl"))
		return whole(c, e, hf_shl64((uint64_t)a->integer, (uint64_t)b->integer));
	if (is_helper(e, "shr_signed"))
		return whole(c, e, (uint64_t)hf_shr_signed(a->integer, (uint64_t)b->integer));
	if (is_helper(e, "shr"))
		return whole(c, e, hf_shr64((uint64_t)a->integer, (uint64_t)b->integer));
	return e;
}

struct expr *hf_check_fold(struct checker *c, struct expr *e)
{
	if (e->kind == E_HELPER)
		return helper(c, e);
	if (failed(e) || e->left->kind != E_LITERAL || (e->right && e->right->kind != E_LITERAL))
		return e;
	return e->right ? binary(c, e) : e->kind == E_CAST ? cast(c, e) : unary(c, e);
}
