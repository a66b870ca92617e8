// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Inserts implicit conversions, and finds the common type of several operands. */
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "compiler/check/checker.h"

static bool is_whole(const struct type *t)
{
	return is_integer(t) || t->kind == T_ENUM;
}

static bool is_negative(const struct expr *literal)
{
	return is_signed(literal->type) && literal->integer < 0;
}

bool hf_check_fits(const struct expr *literal, const struct type *type)
{
	if (is_negative(literal))
		return literal->integer >= hf_st_type_min(type);
	return (uint64_t)literal->integer <= hf_st_type_max(type);
}

static const char *number_text(struct checker *c, const struct expr *literal)
{
	return is_negative(literal) ? hf_st_format(c->u, "%" PRId64, literal->integer) :
				      hf_st_format(c->u, "%" PRIu64, (uint64_t)literal->integer);
}

static uint32_t nominal_size(const struct expr *e)
{
	return e->nominal_size ? e->nominal_size : e->type->size;
}

struct expr *hf_check_cast(struct checker *c, struct expr *e, struct type *to)
{
	if (failed(e) || (e->type == to && !e->nominal_size && !e->promoted))
		return e;
	return hf_check_fold(c, hf_check_node(c, E_CAST, to, e, NULL));
}

static struct type *smallest_type(struct checker *c, const struct expr *literal,
				  enum type_kind first, uint32_t size)
{
	if (is_negative(literal))
		first = T_SINT;
	while (size < 8 && !hf_check_fits(literal, hf_st_integer_type(c->u, first, size)))
		size *= 2;
	return hf_st_integer_type(c->u, first, size);
}

struct expr *hf_check_type_literal(struct checker *c, struct expr *e, struct type *hint)
{
	if (!is_untyped(e->type))
		return e;
	if (hint && !is_untyped(hint) &&
	    (is_real(hint) || (is_integer(hint) && is_integer(e->type) && hf_check_fits(e, hint))))
		return hf_check_cast(c, e, basic(c, hint->kind));
	return hf_check_cast(c, e,
			     is_real(e->type) ? basic(c, T_LREAL) : smallest_type(c, e, T_SINT, 2));
}

static const char *advice(struct checker *c, const struct expr *e, const struct type *to)
{
	const struct type *from = e->type;

	if (from->kind == T_ANY_INT && to->kind == T_TIME)
		return hf_st_format(c->u, "; did you mean T#%sms?", number_text(c, e));
	if (e->kind == E_LITERAL && from->kind == T_WSTRING && to->kind == T_STRING)
		return "; a STRING stands between single quotes";
	if (is_number(from) && to->kind == T_BOOL)
		return "; compare it, as in x <> 0";
	if (from->kind == T_BLOCK)
		return "; name one of its outputs";
	if (from->kind == T_POINTER && hf_st_same_type(from->element, to))
		return "; follow the pointer with '^'";
	if (from->kind > T_WSTRING || to->kind > T_WSTRING)
		return "";
	if (is_integer(from))
		from = hf_st_integer_type(c->u, from->kind - (from->kind - T_SINT) % 4,
					  nominal_size(e));
	return hf_st_format(c->u, "; convert it with %s_TO_%s", hf_st_kind_name(from->kind),
			    hf_st_kind_name(to->kind));
}

static struct expr *in_subrange(struct checker *c, struct expr *e, struct type *to)
{
	struct expr *checked;

	if (e->kind == E_LITERAL) {
		if (hf_check_fits(e, basic(c, T_LINT)) && e->integer >= to->min &&
		    e->integer <= to->max)
			return hf_check_cast(c, e, to);
		return hf_check_error(c, e->pos, "%s is outside the range %" PRId64 "..%" PRId64,
				      number_text(c, e), to->min, to->max);
	}
	checked = hf_check_node(c, E_RANGE, to, e, NULL);
	checked->traps = true;
	return checked;
}

static struct expr *to_integer(struct checker *c, struct expr *e, struct type *to)
{
	bool literal = e->kind == E_LITERAL;

	if (e->type->kind == T_POINTER && to->size >= e->type->size && !to->subrange)
		return hf_check_cast(c, e, to);
	if (!is_whole(e->type))
		return NULL;
	if (literal && !hf_check_fits(e, to) && (is_untyped(e->type) || e->type->size > to->size))
		return hf_check_error(c, e->pos,
				      "%s does not fit in %s, which holds %" PRId64 "..%" PRIu64,
				      number_text(c, e), hf_st_kind_name(to->kind),
				      hf_st_type_min(to), hf_st_type_max(to));
	if (to->subrange)
		return in_subrange(c, e, to);
	return literal || nominal_size(e) <= to->size ? hf_check_cast(c, e, to) : NULL;
}

static struct expr *to_real(struct checker *c, struct expr *e, struct type *to)
{
	if (!is_number(e->type))
		return NULL;
	if (e->type->kind == T_ANY_REAL && to->kind == T_REAL && isinf((float)e->real) &&
	    !isinf(e->real))
		return hf_check_error(c, e->pos, "this number is too large for REAL; use LREAL");
	return hf_check_cast(c, e, to);
}

static struct expr *widened(struct checker *c, const struct expr *literal)
{
	struct expr *e = hf_st_expr(c->u, E_LITERAL, literal->pos, NULL, NULL);
	size_t size = literal->type->length, count = 0;
	uint8_t *units = hf_st_alloc(c->u, 2 * size + 2);

	for (size_t i = 0, length; i < size; i += length, count++) {
		uint32_t code;

		length = hf_utf8_decode(literal->bytes + i, size - i, &code);
		if (!length || code > 0xffff)
			return NULL;
		units[2 * count] = (uint8_t)code;
		units[2 * count + 1] = (uint8_t)(code >> 8);
	}
	e->type = hf_st_string_type(c->u, T_WSTRING, count);
	e->bytes = units;
	return e;
}

static struct expr *to_text(struct checker *c, struct expr *e, struct type *to)
{
	bool literal = e->kind == E_LITERAL && is_string(e->type);
	struct expr *cut;

	if (literal && unit_size(e->type) < unit_size(to))
		e = widened(c, e);
	if (!e || (!is_string(e->type) && !is_character(e->type)) ||
	    unit_size(e->type) != unit_size(to))
		return NULL;
	if (is_character(to) && literal && e->type->length == 1)
		return hf_st_integer(c->u, e->pos, to,
				     e->bytes[0] | (to->size == 2 ? e->bytes[1] << 8 : 0));
	if (is_character(to))
		return e->type->kind == to->kind ? e : NULL;
	if (is_character(e->type))
		return hf_check_convert(c, &(struct conversion){ .to = basic(c, to->kind) }, e,
					e->pos);
	if (!literal || e->type->length <= to->length)
		return e;
	hf_st_warning(c->u, e->pos, "this text takes %u %s, and is cut to %u", e->type->length,
		      to->kind == T_STRING ? "bytes" : "units", to->length);
	cut = memcpy(hf_st_alloc(c->u, sizeof(*cut)), e, sizeof(*cut));
	cut->type = to;
	return cut;
}

static bool converts_to_pointer(const struct expr *e, const struct type *to)
{
	const struct type *from = e->type;

	if (from->kind == T_POINTER)
		return !to->strict || !from->element || hf_st_same_type(from->element, to->element);
	if (from->kind == T_ANY_INT)
		return hf_check_fits(e, to) && (!to->strict || !e->integer);
	return is_integer(from) && !to->strict;
}

/* NULL if there is no such conversion. */
static struct expr *implicitly(struct checker *c, struct expr *e, struct type *to)
{
	struct type *from = e->type;

	if (is_string(to) || is_character(to))
		return to_text(c, e, to);
	if (is_integer(to))
		return from == to ? e : to_integer(c, e, to);
	if (is_real(to))
		return to_real(c, e, to);
	if (hf_st_same_type(from, to))
		return e;
	if ((to->kind == T_BOOL && from->kind == T_ANY_INT && hf_check_fits(e, to)) ||
	    (to->kind == T_POINTER && converts_to_pointer(e, to)))
		return hf_check_cast(c, e, to);
	return to->kind == T_ENUM && is_integer(from) ? to_integer(c, e, to) : NULL;
}

struct expr *hf_check_coerce(struct checker *c, struct expr *e, struct type *to)
{
	struct expr *converted;

	if (failed(e) || to->kind == T_ERROR)
		return hf_check_failed(c, e->pos);
	converted = implicitly(c, e, to);
	if (converted)
		return converted;
	return hf_check_error(c, hf_check_start(e), "expected %s, but this is %s%s", text_of(c, to),
			      text_of(c, e->type), advice(c, e, to));
}

static struct type *merge_integers(struct checker *c, struct type *a, struct type *b,
				   const struct operands *operands)
{
	struct type *with_sign = is_signed(a) ? a : b, *without = is_signed(a) ? b : a;

	if (is_signed(a) == is_signed(b))
		return b->size > a->size ? b : a;
	if (with_sign->size > without->size)
		return with_sign;
	if (operands->bitwise)
		return without;
	if (without->size < 8)
		return hf_st_integer_type(c->u, T_SINT, 2 * without->size);
	return operands->exact ? NULL : without;
}

/* The type in which a value takes part in arithmetic. */
static struct type *computing_type(struct checker *c, struct type *t)
{
	if (t->kind == T_ENUM)
		return hf_st_integer_type(c->u, T_SINT, t->size);
	if (t->kind == T_POINTER)
		return basic(c, T_DWORD);
	return t->subrange ? basic(c, t->kind) : t;
}

static struct type *merge(struct checker *c, struct type *a, struct type *b,
			  const struct operands *operands)
{
	if (is_string(a) && a->kind == b->kind)
		return a->length > b->length ? a : b;
	if (hf_st_same_type(a, b))
		return a->subrange ? basic(c, a->kind) : a;
	if (a->kind == T_ENUM && b->kind == T_ENUM)
		return NULL;
	a = computing_type(c, a);
	b = computing_type(c, b);
	if (is_integer(a) && is_integer(b))
		return merge_integers(c, a, b, operands);
	if (is_number(a) && is_number(b))
		return basic(c, a->kind == T_LREAL || b->kind == T_LREAL ? T_LREAL : T_REAL);
	return NULL;
}

/* Widens @t, if it must be, to take a literal that has no type of its own. */
static struct type *widen_for_literal(struct checker *c, struct type *t, const struct expr *literal,
				      struct operands *operands, const struct type *hint)
{
	struct type *needed;

	if (is_string(literal->type))
		return is_string(t) && t->kind == literal->type->kind ?
			       merge(c, t, literal->type, operands) :
		       t->kind == T_WSTRING ? hf_st_string_type(c->u, T_WSTRING,
								t->length + literal->type->length) :
		       is_character(t)	    ? t :
					      NULL;
	t = computing_type(c, t);
	if (t->kind == T_BOOL || is_real(t))
		return t;
	if (!is_integer(t))
		return NULL;
	if (is_real(literal->type))
		return basic(c, hint && hint->kind == T_REAL ? T_REAL : T_LREAL);
	needed = smallest_type(c, literal, is_signed(t) && !operands->bitwise ? T_SINT : T_BYTE, 1);
	if (hf_check_fits(literal, t) || (operands->bitwise && needed->size <= t->size))
		return t;
	if (needed->size > operands->nominal_size)
		operands->nominal_size = (uint8_t)needed->size;
	return merge_integers(c, t, needed, operands);
}

static bool adapts(const struct expr *e)
{
	return is_untyped(e->type) || (e->kind == E_LITERAL && e->type->kind == T_STRING);
}

static struct type *shared_type(struct checker *c, struct operands *operands, struct type *hint)
{
	struct type *t = NULL;

	for_each(e, *operands) {
		if (adapts(e))
			continue;
		t = merge(c, t ? t : e->type, e->type, operands);
		if (!t)
			return NULL;
		if (is_whole(e->type) && nominal_size(e) > operands->nominal_size)
			operands->nominal_size = (uint8_t)nominal_size(e);
	}
	for_each(e, *operands) {
		if (!adapts(e))
			continue;
		if (!t || (is_untyped(t) && is_untyped(e->type)))
			t = t && is_real(t) ? t : e->type;
		else
			t = widen_for_literal(c, t, e, operands, hint);
		if (!t)
			return NULL;
	}
	return t;
}

struct type *hf_check_unify(struct checker *c, struct operands *operands, struct type *hint)
{
	struct type *t = shared_type(c, operands, hint);

	if (!t)
		return NULL;
	for_each(e, *operands) {
		if (is_number(t) && !is_string(e->type))
			operands->at[e_index] = hf_check_cast(c, e, t);
		else
			operands->at[e_index] = implicitly(c, e, t);
		if (!operands->at[e_index] || failed(operands->at[e_index]))
			return NULL;
	}
	if (!is_integer(t) || operands->nominal_size >= t->size)
		operands->nominal_size = 0;
	return t;
}
