// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads numbers, strings, times, dates and addresses. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "compiler/lex/token.h"
#include "compiler/support/calendar.h"

static struct expr *malformed(struct lexer *l, struct pos pos, const char *message)
{
	hf_st_error(l->u, pos, "%s", message);
	while (is_letter(*l->s) || is_digit(*l->s) || (*l->s == '.' && is_digit(l->s[1])))
		l->s++;
	return hf_st_expr(l->u, E_ERROR, pos, NULL, NULL);
}

/* Returns whether there were any digits, and they fitted. */
static bool digits(struct lexer *l, uint32_t base, uint64_t *value)
{
	bool any = false, overflow = false;

	for (*value = 0; *l->s == '_' || hf_digit_value((uint8_t)*l->s) < base; l->s++) {
		if (*l->s == '_')
			continue;
		any = true;
		overflow |= __builtin_mul_overflow(*value, base, value);
		overflow |= __builtin_add_overflow(*value, hf_digit_value((uint8_t)*l->s), value);
	}
	return any && !overflow;
}

static bool at_exponent(const char *s)
{
	return (*s | 0x20) == 'e' && is_digit(s[1 + (s[1] == '+' || s[1] == '-')]);
}

/* strtod() is given no decimal point, since its spelling depends on the locale. */
static struct expr *real_number(struct lexer *l, struct pos pos)
{
	struct expr *e = hf_st_integer(l->u, pos, &l->u->types[T_ANY_REAL], 0);
	struct buffer text = { 0 };
	long long exponent = 0;
	bool fraction = false;

	for (; is_digit(*l->s) || *l->s == '_' || (*l->s == '.' && !fraction); l->s++) {
		fraction |= *l->s == '.';
		if (is_digit(*l->s)) {
			hf_st_append(l->u, &text, l->s, 1);
			exponent -= fraction;
		}
	}
	if (at_exponent(l->s)) {
		bool negative = *++l->s == '-';
		uint64_t given;

		l->s += !is_digit(*l->s);
		if (!digits(l, 10, &given) || given > INT32_MAX)
			given = INT32_MAX;
		exponent += negative ? -(long long)given : (long long)given;
	}
	hf_st_print(l->u, &text, "e%lld", exponent);
	e->real = strtod(text.text, NULL);
	if (is_letter(*l->s))
		return malformed(l, pos, "a number cannot run into a name");
	return isinf(e->real) ? malformed(l, pos, "this number is too large for LREAL") : e;
}

struct expr *hf_lex_number(struct lexer *l, struct pos pos)
{
	const char *start = l->s;
	uint64_t value, base = 10;
	bool fits = digits(l, 10, &value);

	if (l->previous != TOK_DOT &&
	    ((*l->s == '.' && l->s[1] != '.' && (!is_letter(l->s[1]) || at_exponent(l->s + 1))) ||
	     at_exponent(l->s))) {
		l->s = start;
		return real_number(l, pos);
	}
	if (*l->s == '#') {
		base = value;
		start = ++l->s;
		if (base != 2 && base != 8 && base != 10 && base != 16)
			return malformed(l, pos, "a number's base is 2, 8, 10 or 16");
		fits = digits(l, (uint32_t)base, &value);
		if (l->s == start || is_letter(*l->s) || is_digit(*l->s))
			return malformed(l, pos,
					 hf_st_format(l->u, "this is not a number in base %u",
						      (unsigned int)base));
	}
	if (is_letter(*l->s))
		return malformed(l, pos,
				 !value && (*l->s | 0x20) == 'x' ?
					 "a hexadecimal number is written like 16#FF" :
				 strchr("dhms", *l->s) ? "a duration is written like T#500ms" :
							 "a name cannot start with a digit");
	if (!fits)
		return malformed(l, pos, "this number does not fit in 64 bits");
	return hf_st_integer(l->u, pos, &l->u->types[value > INT64_MAX ? T_ULINT : T_ANY_INT],
			     (int64_t)value);
}

/* Reads what follows a '$'. Returns the character, or -1. */
static int32_t escape(struct lexer *l, size_t hex_digits)
{
	static const char letters[] = "$'\"LNPRTlnprt", meanings[] = "$'\"\n\n\f\r\t\n\n\f\r\t";
	const char *letter = *l->s ? strchr(letters, *l->s) : NULL;
	int32_t code = 0;

	if (letter) {
		l->s++;
		return meanings[letter - letters];
	}
	for (size_t i = 0; i < hex_digits; i++, l->s++) {
		if (hf_digit_value((uint8_t)*l->s) >= 16)
			return -1;
		code = code * 16 + (int32_t)hf_digit_value((uint8_t)*l->s);
	}
	return code;
}

static void append_unit(struct lexer *l, struct buffer *text, uint32_t code, size_t size)
{
	uint8_t bytes[2] = { (uint8_t)code, (uint8_t)(code >> 8) };

	hf_st_append(l->u, text, bytes, size);
}

static void append_character(struct lexer *l, struct buffer *text, size_t size)
{
	uint32_t code = (uint8_t)*l->s;

	l->s += size == 1 ? 1 : hf_utf8_decode(l->s, 4, &code);
	if (code > 0xffff) {
		append_unit(l, text, 0xd800 + ((code - 0x10000) >> 10), size);
		code = 0xdc00 + (code & 0x3ff);
	}
	append_unit(l, text, code, size);
}

struct expr *hf_lex_string(struct lexer *l, struct pos pos)
{
	char quote = *l->s++;
	size_t size = quote == '"' ? 2 : 1;
	struct buffer text = { .text = "" };
	const char *problem = NULL;
	struct expr *e;

	while (*l->s != quote) {
		int32_t code;

		if (!*l->s || *l->s == '\n')
			return malformed(l, pos, "this string does not end on its line");
		if (*l->s != '$') {
			append_character(l, &text, size);
			continue;
		}
		l->s++;
		code = escape(l, 2 * size);
		if (code < 0)
			problem = "this string has an unknown escape; a dollar sign is written $$";
		append_unit(l, &text, (uint32_t)code, size);
	}
	l->s++;
	if (text.length / size > MAX_STRING_LENGTH)
		problem = hf_st_format(l->u, "this string is longer than the limit of %d",
				       MAX_STRING_LENGTH);
	if (problem)
		return malformed(l, pos, problem);
	e = hf_st_expr(l->u, E_LITERAL, pos, NULL, NULL);
	e->type = hf_st_string_type(l->u, size == 1 ? T_STRING : T_WSTRING, text.length / size);
	e->bytes = (const uint8_t *)text.text;
	return e;
}

struct expr *hf_lex_temporal(struct lexer *l, struct pos pos, enum type_kind kind)
{
	static const char *const forms[] = {
		"this is not a duration like T#1h30m or T#2.5s, of at most 106751 days",
		"this is not a date like D#2024-02-29, in the years 1678 to 2261",
		"this is not a time of day like TOD#23:59:30.5",
		"this is not a date and time like DT#2024-02-29-23:59:30, in the years 1678 to 2261",
	};
	struct hf_reader r = { (const uint8_t *)l->s, (const uint8_t *)l->s + strnlen(l->s, 256) };
	int64_t value = 0;
	bool valid = kind == T_TIME ? hf_read_duration(&r, &value) :
		     kind == T_DATE ? hf_read_date(&r, &value) :
		     kind == T_TOD  ? hf_read_daytime(&r, &value) :
				      hf_read_date_and_time(&r, &value);

	if (valid && !is_letter((char)*r.at) && !is_digit((char)*r.at)) {
		l->s = (const char *)r.at;
		return hf_st_integer(l->u, pos, &l->u->types[kind], value);
	}
	while (is_digit(*l->s) || (*l->s && strchr("-:.", *l->s) && is_digit(l->s[1])))
		l->s++;
	return malformed(l, pos, forms[kind - T_TIME]);
}

static const char *address_cell(struct lexer *l, struct address *a)
{
	uint64_t first, second = 0;
	bool dotted;

	if (!digits(l, 10, &first))
		return "an address is written like %IX0.1, %QW2 or %MD3";
	dotted = *l->s == '.' && is_digit(l->s[1]);
	if (dotted) {
		l->s++;
		if (!digits(l, 10, &second))
			second = UINT64_MAX;
	}
	if (is_letter(*l->s) || (*l->s == '.' && is_digit(l->s[1])))
		return "an address has one or two numbers, like %QW2 or %IX0.1";
	if (!a->width && second > 7 && second < HF_IMAGE_CELLS && first < HF_IMAGE_CELLS / 8)
		return hf_st_format(l->u, "the bits of a byte are 0 to 7; did you mean %%%cX%u.%u?",
				    "IQM"[a->zone], (unsigned int)(first + second / 8),
				    (unsigned int)second % 8);
	if (first >= HF_IMAGE_CELLS || second >= HF_IMAGE_CELLS ||
	    (dotted ? 8 * first + second : first) >= HF_IMAGE_CELLS) {
		a->cell = HF_IMAGE_CELLS - 1;
		return hf_st_format(l->u, "the process image ends at %s",
				    hf_st_address_text(l->u, a));
	}
	a->cell = (uint32_t)(dotted ? 8 * first + second : first);
	a->dotted = dotted && a->width;
	return NULL;
}

const struct address *hf_lex_address(struct lexer *l, struct pos pos)
{
	static const char zones[] = "iqm", sizes[] = "xbwdl";
	struct address *a = hf_st_alloc(l->u, sizeof(*a));
	const char *start = l->s++, *zone = strchr(zones, *l->s | 0x20), *size, *problem = NULL;

	if (!zone) {
		malformed(l, pos, "an address starts with %I, %Q or %M");
		return NULL;
	}
	a->zone = (enum hf_zone)(zone - zones);
	size = strchr(sizes, *++l->s | 0x20);
	if (size) {
		a->width = 1u << (size - sizes) >> 1;
		l->s++;
	}
	a->open = *l->s == '*';
	if (a->open)
		l->s++;
	else
		problem = address_cell(l, a);
	if (problem) {
		malformed(l, pos, problem);
		return NULL;
	}
	a->spelling = hf_st_intern(l->u, start, (size_t)(l->s - start))->key->text;
	return a;
}
