// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Checks the explicit conversion functions, such as INT_TO_REAL, TO_STRING and BCD_TO_UINT. */
#include <string.h>

#include "compiler/check/checker.h"
#include "compiler/support/calendar.h"

/* No elementary value is longer than this as text. */
#define LONGEST_VALUE 40

static bool is_long_time(const char *name, const struct type *type)
{
	return type && is_temporal(type) && *name == 'L';
}

static bool strip_prefix(const char **s, const char *prefix)
{
	if (strncmp(*s, prefix, strlen(prefix)) != 0)
		return false;
	*s += strlen(prefix);
	return true;
}

/* What follows the source type: [BCD_] (TO_ | TRUNC_) [BCD_] type, or TO_BCD. */
static bool parse_target(struct unit *u, const char *s, struct conversion *conversion)
{
	conversion->from_bcd = strip_prefix(&s, "BCD_");
	conversion->truncates = strip_prefix(&s, "TRUNC_");
	if (!conversion->truncates && !strip_prefix(&s, "TO_"))
		return false;
	if (!strcmp(s, "BCD") && conversion->from && is_integer(conversion->from)) {
		conversion->to_bcd = true;
		conversion->to = hf_st_integer_type(u, T_BYTE, conversion->from->size);
		return !conversion->from_bcd && !conversion->truncates;
	}
	conversion->to_bcd = strip_prefix(&s, "BCD_");
	conversion->to = hf_st_elementary(u, s, strlen(s));
	conversion->nanoseconds |= is_long_time(s, conversion->to);
	if (conversion->to_bcd + conversion->from_bcd + conversion->truncates == 0)
		return conversion->to;
	return conversion->to_bcd + conversion->from_bcd + conversion->truncates == 1 &&
	       conversion->to && is_integer(conversion->to);
}

bool hf_check_parse_conversion(struct unit *u, const char *name, struct conversion *conversion)
{
	*conversion = (struct conversion){ 0 };
	if (parse_target(u, name, conversion))
		return true;
	for (const char *s = strchr(name, '_'); s; s = strchr(s + 1, '_')) {
		*conversion = (struct conversion){ hf_st_elementary(u, name, (size_t)(s - name)) };
		conversion->nanoseconds = is_long_time(name, conversion->from);
		if (conversion->from && parse_target(u, s + 1, conversion))
			return true;
	}
	return false;
}

void hf_check_guess_conversion(struct unit *u, struct guess *guess)
{
	if (!strchr(guess->wrong, '_'))
		return;
	for (enum type_kind from = T_BOOL; from <= T_WSTRING; from++)
		for (enum type_kind to = T_BOOL; to <= T_WSTRING; to++)
			hf_st_guess_word(guess, hf_st_format(u, "%s_TO_%s", hf_st_kind_name(from),
							     hf_st_kind_name(to)));
}

static struct expr *constant(struct checker *c, struct pos pos, enum type_kind kind, int64_t value)
{
	return hf_check_cast(c, hf_st_integer(c->u, pos, basic(c, T_LINT), value), basic(c, kind));
}

static struct expr *to_whole(struct checker *c, struct expr *e, struct type *to, bool truncates)
{
	struct type *lreal = basic(c, T_LREAL);

	e = hf_check_cast(c, e, lreal);
	if (truncates)
		e = hf_check_helper(c, "trunc", lreal, e->pos, e, NULL);
	return hf_check_helper(c, hf_check_variant(c, "round", to), to, e->pos, e,
			       constant(c, e->pos, T_ULINT, (int64_t)hf_st_type_max(to)));
}

static struct expr *between_numbers(struct checker *c, struct expr *e, struct type *to,
				    bool truncates)
{
	if (is_real(e->type) && !is_real(to) && to->kind != T_BOOL)
		return to_whole(c, e, to, truncates);
	return hf_check_cast(c, e, to);
}

/* Returns how many nanoseconds the number 1 stands for in this conversion. */
static int64_t time_unit(struct checker *c, const struct conversion *conversion,
			 const struct type *type, struct pos pos)
{
	if (conversion->nanoseconds)
		return 1;
	if (type->kind == T_DATE || type->kind == T_DT)
		return HF_SECOND;
	if (!c->pou->converts_time.line)
		c->pou->converts_time = pos;
	return is_openplc(c->u) ? HF_SECOND : HF_SECOND / 1000;
}

static struct expr *from_time(struct checker *c, struct expr *e, struct type *to, int64_t unit)
{
	enum type_kind kind = is_real(to) ? T_LREAL : T_LINT;

	e = hf_check_binary(c, OP_DIV, e->pos, hf_check_cast(c, e, basic(c, kind)),
			    constant(c, e->pos, kind, unit), NULL);
	return hf_check_cast(c, e, to);
}

static struct expr *to_time(struct checker *c, struct expr *e, struct type *to, int64_t unit)
{
	enum type_kind kind = is_real(e->type) ? T_LREAL : T_LINT;

	e = hf_check_binary(c, OP_MUL, e->pos, hf_check_cast(c, e, basic(c, kind)),
			    constant(c, e->pos, kind, unit), NULL);
	return between_numbers(c, e, to, false);
}

static struct expr *between_times(struct checker *c, struct expr *e, struct type *to)
{
	if (e->type->kind == T_DT && (to->kind == T_DATE || to->kind == T_TOD))
		return hf_check_helper(c, to->kind == T_DATE ? "date_of" : "daytime_of", to, e->pos,
				       e, NULL);
	return hf_check_cast(c, e, to);
}

static const char *text_helper(struct checker *c, const char *verb, const struct type *t)
{
	static const char *const classes[TYPE_KINDS] = {
		[T_BOOL] = "bool",	 [T_TIME] = "duration",	   [T_DATE] = "date",
		[T_TOD] = "daytime",	 [T_DT] = "date_and_time", [T_CHAR] = "character",
		[T_WCHAR] = "character",
	};

	if (classes[t->kind])
		return hf_st_format(c->u, "%s_%s", verb, classes[t->kind]);
	return hf_check_variant(c, verb, t);
}

static struct expr *buffered(struct checker *c, const char *helper, struct expr *e,
			     enum type_kind kind, uint64_t length)
{
	e = hf_check_helper(c, helper, hf_st_string_type(c->u, kind, length), e->pos, e, NULL);
	e->wants_buffer = true;
	return e;
}

static struct expr *to_string(struct checker *c, struct expr *e, enum type_kind kind)
{
	uint64_t length = e->type->length;

	if (is_character(e->type) && unit_size(e->type) == 2 && kind == T_STRING)
		return to_string(c, to_string(c, e, T_WSTRING), kind);
	if (!is_string(e->type))
		return buffered(c,
				is_bit_string(e->type) && is_openplc(c->u) ?
					"format_hex" :
					text_helper(c, "format", e->type),
				e, kind, is_character(e->type) ? 1 : LONGEST_VALUE);
	if (e->type->kind == kind)
		return e;
	return kind == T_STRING ? buffered(c, "narrow", e, kind, 3 * length) :
				  buffered(c, "widen", e, kind, length);
}

static struct expr *from_string(struct checker *c, struct expr *e, struct type *to)
{
	e = to_string(c, e, to->kind == T_WCHAR ? T_WSTRING : T_STRING);
	return hf_check_helper(c, is_integer(to) ? "scan_integer" : text_helper(c, "scan", to), to,
			       e->pos, e, NULL);
}

static struct expr *bcd(struct checker *c, const struct conversion *conversion, struct expr *e)
{
	if (!is_integer(e->type))
		return hf_check_error(c, e->pos, "BCD is converted to and from integers, not %s",
				      text_of(c, e->type));
	e = hf_check_cast(c, e, hf_st_integer_type(c->u, T_BYTE, e->type->size));
	return hf_check_helper(c, conversion->to_bcd ? "to_bcd" : "from_bcd", conversion->to,
			       e->pos, e, NULL);
}

struct expr *hf_check_convert(struct checker *c, const struct conversion *conversion,
			      struct expr *e, struct pos pos)
{
	struct type *from = conversion->from, *to = conversion->to;

	if (from && is_string(from))
		from = hf_st_string_type(c->u, from->kind, MAX_STRING_LENGTH);
	e = from ? hf_check_coerce(c, e, from) : hf_check_type_literal(c, e, NULL);
	from = e->type;
	if (failed(e))
		return e;
	if (is_aggregate(from))
		return hf_check_error(c, hf_check_start(e), "%s cannot be converted",
				      text_of(c, from));
	if (conversion->from_bcd || conversion->to_bcd)
		return bcd(c, conversion, e);
	if (is_string(to))
		return to_string(c, e, to->kind);
	if (is_string(from))
		return from_string(c, e, to);
	if (is_temporal(from) && is_temporal(to))
		return between_times(c, e, to);
	if (is_temporal(from) && to->kind != T_BOOL)
		return from_time(c, e, to, time_unit(c, conversion, from, pos));
	if (is_temporal(to))
		return to_time(c, e, to, time_unit(c, conversion, to, pos));
	return between_numbers(c, e, to, conversion->truncates);
}
