// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writes the C for expressions. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "compiler/emit/emitter.h"

/* Longer C expressions are broken up, since C compilers limit their nesting. */
#define LONGEST_EXPRESSION 160

static const char *real_literal(struct emitter *g, double x)
{
	int exponent;
	double fraction = frexp(fabs(x), &exponent);

	if (isnan(x))
		return "__builtin_nan(\"\")";
	if (isinf(x))
		return x < 0 ? "-__builtin_inf()" : "__builtin_inf()";
	return C(g, "%s0x%" PRIx64 "p%d", signbit(x) ? "-" : "", (uint64_t)ldexp(fraction, 53),
		 exponent - 53);
}

static const char *string_literal(struct emitter *g, const struct expr *e)
{
	size_t unit = unit_size(e->type), length = 0;

	while (length < e->type->length &&
	       (e->bytes[length * unit] || e->bytes[length * unit + unit - 1]))
		length++;
	return C(g, "((struct hf_text){ (const uint8_t *)%s, %zu, %zu })",
		 hf_emit_quoted(g->u, e->bytes, length * unit), length, unit);
}

const char *hf_emit_literal(struct emitter *g, const struct expr *e)
{
	const char *type;

	if (is_string(e->type))
		return string_literal(g, e);
	type = hf_emit_type(g, e->type);
	if (is_real(e->type))
		return C(g, "(%s)%s", type, real_literal(g, e->real));
	if (e->integer >= -INT32_MAX && e->integer <= INT32_MAX)
		return C(g, "(%s)%" PRId64, type, e->integer);
	return C(g, "(%s)0x%" PRIx64 "ULL", type, (uint64_t)e->integer);
}

const char *hf_emit_fixed(struct emitter *g, struct expr *e)
{
	const char *value = hf_emit_value(g, e);

	return e->kind == E_LITERAL ? value : hf_emit_copy(g, value, e->type);
}

const char *hf_emit_wide(struct emitter *g, struct expr *e)
{
	return C(g, !is_signed(e->type) && e->type->size == 8 ? "hf_saturated(%s)" : "(int64_t)%s",
		 hf_emit_value(g, e));
}

static const char *cast(struct emitter *g, struct type *type, const char *value)
{
	return C(g, "(%s)(%s)", hf_emit_type(g, type), value);
}

/* Integers are computed without a sign, where wrapping is defined. */
static const char *unsigned_type(const struct type *type)
{
	return is_real(type) ? "" : type->size == 8 ? "(uint64_t)" : "(uint32_t)";
}

static const char *unary(struct emitter *g, struct expr *e)
{
	const char *x = hf_emit_value(g, e->left);

	if (e->type->kind == T_BOOL)
		return C(g, "(%s ^ 1)", x);
	return cast(g, e->type,
		    C(g, "%c(%s%s)", e->op == OP_NOT ? '~' : '-', unsigned_type(e->type), x));
}

static const char *short_circuit(struct emitter *g, struct expr *e)
{
	const char *result = hf_emit_let(g, "uint8_t", hf_emit_value(g, e->left)), *right;
	uint32_t label = ++g->names;

	hf_emit_code(g, "if (%s%s) goto known%u; ", e->op == OP_AND_THEN ? "!" : "", result, label);
	right = hf_emit_value(g, e->right);
	hf_emit_code(g, "%s = %s; known%u:; ", result, right, label);
	return result;
}

static const char *division(struct emitter *g, struct expr *e, const char *a, const char *b)
{
	const char *variant =
		C(g, "%c%d", is_signed(e->type) ? 's' : 'u', e->type->size == 8 ? 64 : 32);
	const char *call;

	if (e->op == OP_MOD)
		return cast(g, e->type, C(g, "hf_modulo_%s(%s, %s)", variant, a, b));
	if (e->right->kind == E_LITERAL)
		return cast(g, e->type, C(g, "hf_divide_%s(scan, 0, %s, %s)", variant, a, b));
	call = C(g, "hf_divide_%s(scan, %u, %s, %s)", variant, hf_emit_site(g, e->pos), a, b);
	return hf_emit_let(g, hf_emit_type(g, e->type), call);
}

static const char *binary(struct emitter *g, struct expr *e)
{
	static const char *const symbols[OP_NOT + 1] = {
		[OP_OR] = "|",	[OP_XOR] = "^", [OP_AND] = "&", [OP_EQ] = "==", [OP_NE] = "!=",
		[OP_LT] = "<",	[OP_LE] = "<=", [OP_GT] = ">",	[OP_GE] = ">=", [OP_ADD] = "+",
		[OP_SUB] = "-", [OP_MUL] = "*", [OP_DIV] = "/",
	};
	const char *a, *b, *as = unsigned_type(e->type);

	if (e->op == OP_AND_THEN || e->op == OP_OR_ELSE)
		return short_circuit(g, e);
	a = e->right->effects ? hf_emit_fixed(g, e->left) : hf_emit_value(g, e->left);
	b = hf_emit_value(g, e->right);
	if (e->type->kind == T_BOOL)
		return C(g, "(%s %s %s)", a, symbols[e->op], b);
	if ((e->op == OP_DIV || e->op == OP_MOD) && !is_real(e->type))
		return division(g, e, a, b);
	return cast(g, e->type, C(g, "%s%s %s %s%s", as, a, symbols[e->op], as, b));
}

static const char *writer(struct emitter *g, struct type *type)
{
	return C(g, "((struct hf_writer){ %s, %u, %u })", hf_emit_scratch(g, type), type->length,
		 unit_size(type));
}

static const char *helper(struct emitter *g, struct expr *e)
{
	struct buffer list = { .text = "" };
	size_t last_effect = 0;
	const char *call;

	if (e->wants_scan)
		hf_st_print(g->u, &list, "scan, %u", hf_emit_site(g, e->pos));
	if (e->wants_buffer)
		hf_st_print(g->u, &list, "%s", writer(g, e->type));
	for_each(a, e->arguments)
		if (a->value->effects)
			last_effect = a_index;
	for_each(a, e->arguments)
		hf_st_print(g->u, &list, "%s%s", list.length ? ", " : "",
			    a_index < last_effect ? hf_emit_fixed(g, a->value) :
						    hf_emit_value(g, a->value));
	call = C(g, "hf_%s(%s)", e->helper, list.text);
	if (e->wants_scan || is_string(e->type))
		return hf_emit_let(g, hf_emit_value_type(g, e->type), call);
	return cast(g, e->type, call);
}

static const char *concatenation(struct emitter *g, struct expr *e)
{
	const char *w = hf_emit_let(g, "struct hf_writer", writer(g, e->type));

	for_each(a, e->arguments)
		hf_emit_code(g, "hf_write(&%s, %s); ", w, hf_emit_value(g, a->value));
	return C(g, "hf_written(&%s)", w);
}

/* Inputs that are not chosen are left alone, unless they hold calls. */
static const char *selection(struct emitter *g, struct expr *e)
{
	const char **values = hf_st_alloc(g->u, e->arguments.count * sizeof(*values));
	const char *selector = hf_emit_let(g, "int64_t", hf_emit_wide(g, e->left)), *result;
	uint32_t label = ++g->names;

	for_each(a, e->arguments)
		if (e->effects && (a->value->effects || !a->value->traps))
			values[a_index] = hf_emit_fixed(g, a->value);
	if (e->left->type->kind != T_BOOL)
		hf_emit_code(g, "hf_checked_range(scan, %u, %s, 0, %zu); ", hf_emit_site(g, e->pos),
			     selector, e->arguments.count - 1);
	result = hf_emit_let(g, hf_emit_value_type(g, e->type), "{ 0 }");
	for_each(a, e->arguments) {
		bool last = a_index + 1 == e->arguments.count;

		if (!last)
			hf_emit_code(g, "if (%s != %zu) goto other%u_%zu; ", selector, a_index,
				     label, a_index);
		hf_emit_code(g, "%s = %s; ", result,
			     values[a_index] ? values[a_index] : hf_emit_value(g, a->value));
		if (!last)
			hf_emit_code(g, "goto chosen%u; other%u_%zu:; ", label, label, a_index);
	}
	hf_emit_code(g, "chosen%u:; ", label);
	return result;
}

static const char *in_range(struct emitter *g, struct expr *e)
{
	return hf_emit_let(g, hf_emit_type(g, e->type),
			   C(g,
			     "hf_checked_range(scan, %u, %s, (int64_t)%" PRIu64
			     "ULL, (int64_t)%" PRIu64 "ULL)",
			     hf_emit_site(g, e->pos), hf_emit_wide(g, e->left),
			     (uint64_t)e->type->min, (uint64_t)e->type->max));
}

static const char *dispatch(struct emitter *g, struct expr *e)
{
	switch (e->kind) {
	case E_LITERAL:
		return hf_emit_literal(g, e);
	case E_BIT:
		return C(g, "(uint8_t)((uint64_t)%s >> %d & 1)", hf_emit_value(g, e->left),
			 (int)e->integer);
	case E_UNARY:
		return unary(g, e);
	case E_BINARY:
		return binary(g, e);
	case E_CAST:
		if (e->type->kind == T_BOOL)
			return C(g, "(%s != 0)", hf_emit_value(g, e->left));
		return C(g, "(%s)%s", hf_emit_type(g, e->type), hf_emit_value(g, e->left));
	case E_RANGE:
		return in_range(g, e);
	case E_HELPER:
		return helper(g, e);
	case E_CONCAT:
		return concatenation(g, e);
	case E_CLOCK:
		return e->type->kind == T_TIME ? "scan->now" : "scan->date";
	case E_ADR:
		return hf_emit_offset(g, e->left);
	case E_SELECT:
		return selection(g, e);
	case E_KEEP:
		return e->right->kept = hf_emit_fixed(g, e->left);
	case E_KEPT:
		return e->kept;
	case E_CALL:
		return hf_emit_call(g, e);
	case E_ENABLE:
		return hf_emit_enable(g, e);
	case E_OUTPUT:
		return hf_emit_output(g, e);
	default:
		return hf_emit_get(g, hf_emit_lvalue(g, e), e->type);
	}
}

const char *hf_emit_value(struct emitter *g, struct expr *e)
{
	const char *value = dispatch(g, e);

	if (e->kind != E_LITERAL && strnlen(value, LONGEST_EXPRESSION) == LONGEST_EXPRESSION)
		return hf_emit_let(g, hf_emit_value_type(g, e->type), value);
	return value;
}
