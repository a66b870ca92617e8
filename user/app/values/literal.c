// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Parses the literal of a BOOL, a number, a time or an enumerator, and checks it against its type.
 */
#include "app/values/literal.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/duration.h"
#include "base/macros.h"
#include "base/text/suggest.h"

#define DIGITS "0123456789"

struct integer {
	uint64_t magnitude;
	bool negative;
};

static const struct {
	const char *name;
	enum hf_kind kind;
} other_prefixes[] = {
	{ "T", HF_KIND_TIME },	 { "LT", HF_KIND_TIME },	  { "LTIME", HF_KIND_TIME },
	{ "D", HF_KIND_DATE },	 { "LD", HF_KIND_DATE },	  { "LDATE", HF_KIND_DATE },
	{ "LTOD", HF_KIND_TOD }, { "TIME_OF_DAY", HF_KIND_TOD },  { "LTIME_OF_DAY", HF_KIND_TOD },
	{ "LDT", HF_KIND_DT },	 { "DATE_AND_TIME", HF_KIND_DT }, { "LDATE_AND_TIME", HF_KIND_DT },
};

static bool take_prefix(const char **text, const char *name, char mark)
{
	size_t length = strlen(name);

	if (strncasecmp(*text, name, length) || (*text)[length] != mark)
		return false;
	*text += length + 1;
	return true;
}

/*
 * Skips a prefix such as INT# and returns the type that it names, or @otherwise if there is none.
 */
static const struct hf_type *take_type(const char **text, const struct hf_type *otherwise)
{
	if (otherwise->name && otherwise->kind == HF_KIND_ENUM &&
	    take_prefix(text, otherwise->name, '.'))
		return otherwise;
	if (otherwise->name && take_prefix(text, otherwise->name, '#'))
		return otherwise;
	for (enum hf_kind kind = HF_KIND_BOOL; kind <= HF_KIND_TOD; kind++)
		if (take_prefix(text, hf_type_plain(kind)->name, '#'))
			return hf_type_plain(kind);
	for (size_t i = 0; i < HF_COUNT(other_prefixes); i++)
		if (take_prefix(text, other_prefixes[i].name, '#'))
			return hf_type_plain(other_prefixes[i].kind);
	return otherwise;
}

static unsigned int digit_value(char digit)
{
	if (!isxdigit((unsigned char)digit))
		return 16;
	return isdigit((unsigned char)digit) ? digit - '0' : toupper(digit) - 'A' + 10;
}

static int read_integer(const char *text, struct integer *integer)
{
	unsigned int base = 10;
	int ret = 0;

	*integer = (struct integer){ .negative = *text == '-' };
	text += *text == '-' || *text == '+';
	if (take_prefix(&text, "2", '#'))
		base = 2;
	else if (take_prefix(&text, "8", '#'))
		base = 8;
	else if (take_prefix(&text, "16", '#'))
		base = 16;
	text += base != 10 && *text == '_';
	for (;;) {
		unsigned int digit = digit_value(*text++);

		if (digit >= base)
			return -EINVAL;
		if (__builtin_mul_overflow(integer->magnitude, base, &integer->magnitude) ||
		    __builtin_add_overflow(integer->magnitude, digit, &integer->magnitude))
			ret = -ERANGE;
		if (!*text)
			return ret;
		text += *text == '_';
	}
}

static int parse_integer(const struct hf_type *type, const char *text, int64_t *number,
			 struct hf_error *error)
{
	bool is_signed = hf_type_is_signed(type);
	uint64_t max = UINT64_MAX >> (64 - 8 * type->size + is_signed);
	uint64_t min = is_signed ? ~max : 0;
	struct integer integer;
	int ret = read_integer(text, &integer);

	if (ret == -EINVAL)
		return hf_fail(error, ret, "'%.80s' is not a whole number", text);
	*number = (int64_t)(integer.negative ? -integer.magnitude : integer.magnitude);
	if (!ret && integer.magnitude <= (integer.negative ? -min : max) &&
	    hf_type_allows(type, *number))
		return 0;

	if (type->subrange) {
		min = type->min;
		max = type->max;
	}
	if (is_signed)
		return hf_fail(error, -ERANGE, "%.80s is outside the range %" PRId64 "..%" PRId64,
			       text, (int64_t)min, (int64_t)max);
	return hf_fail(error, -ERANGE, "%.80s is outside the range %" PRIu64 "..%" PRIu64, text,
		       min, max);
}

/* Copies a run of digits without its underscores. */
static bool copy_digits(const char **text, struct hf_text *out)
{
	size_t length = strspn(*text, DIGITS);

	for (size_t run = length; run; run = strspn(*text, DIGITS)) {
		hf_text_append(out, *text, run);
		*text += run;
		*text += **text == '_' && isdigit((unsigned char)(*text)[1]);
	}
	return length;
}

static bool copy_one_of(const char **text, const char *characters, struct hf_text *out)
{
	if (!**text || !strchr(characters, **text))
		return false;
	hf_text_append(out, (*text)++, 1);
	return true;
}

/*
 * Checks the syntax of a real literal and rewrites it for strtod(), which rejects underscores and
 * based integers but would accept forms that the language does not have.
 */
static bool copy_real(const char *text, struct hf_text *out)
{
	struct integer integer;
	bool digits;

	if (!read_integer(text, &integer)) {
		hf_text_printf(out, "%s%" PRIu64, integer.negative ? "-" : "", integer.magnitude);
		return true;
	}
	copy_one_of(&text, "+-", out);
	if (!strcasecmp(text, "Inf") || !strcasecmp(text, "NaN")) {
		hf_text_printf(out, "%s", text);
		return true;
	}
	digits = copy_digits(&text, out);
	if (copy_one_of(&text, ".", out))
		digits |= copy_digits(&text, out);
	if (digits && copy_one_of(&text, "eE", out)) {
		copy_one_of(&text, "+-", out);
		digits = copy_digits(&text, out);
	}
	return digits && !*text;
}

static int parse_real(const struct hf_type *type, const char *text, int64_t *bits,
		      struct hf_error *error)
{
	struct hf_text plain = { NULL };
	int ret = 0;

	if (!copy_real(text, &plain)) {
		ret = hf_fail(error, -EINVAL, "'%.80s' is not a number", text);
	} else if (plain.failed) {
		ret = hf_fail_memory(error);
	} else {
		bool single = type->kind == HF_KIND_REAL;
		float real = strtof(hf_text_get(&plain), NULL);
		double lreal = strtod(hf_text_get(&plain), NULL);

		memcpy(bits, single ? (void *)&real : (void *)&lreal, type->size);
		if (isinf(single ? real : lreal) && strpbrk(text, DIGITS))
			ret = hf_fail(error, -ERANGE, "%.80s is outside the range of %s", text,
				      hf_type_plain(type->kind)->name);
	}
	hf_text_free(&plain);
	return ret;
}

static int parse_enumerator(const struct hf_type *type, const char *text, int64_t *number,
			    struct hf_error *error)
{
	const struct hf_enumerator *enumerator = hf_index_find(&type->index, text, strlen(text));
	struct hf_suggestion nearest = { text, strlen(text), NULL, 0 };
	struct hf_text known = { NULL };

	if (enumerator) {
		*number = enumerator->value;
		return 0;
	}
	if (!parse_integer(type, text, number, NULL) && hf_type_enumerator(type, *number))
		return 0;
	for (uint32_t i = 0; i < type->count; i++) {
		hf_suggestion_offer(&nearest, type->enumerators[i].name);
		hf_text_printf(&known, "%s%s", i ? ", " : "", type->enumerators[i].name);
	}
	hf_error_set(error, "'%.80s' is not one of %.200s%s", text, hf_text_get(&known),
		     known.length > 200 ? "..." : "");
	hf_suggestion_explain(&nearest, error);
	hf_text_free(&known);
	return -EINVAL;
}

static int parse_bare(const struct hf_type *type, const char *text, int64_t *bits,
		      struct hf_error *error)
{
	switch (type->kind) {
	case HF_KIND_BOOL:
		*bits = !strcasecmp(text, "TRUE") || !strcmp(text, "1");
		if (*bits || !strcasecmp(text, "FALSE") || !strcmp(text, "0"))
			return 0;
		return hf_fail(error, -EINVAL, "'%.80s' is not a BOOL: use TRUE or FALSE", text);
	case HF_KIND_REAL:
	case HF_KIND_LREAL:
		return parse_real(type, text, bits, error);
	case HF_KIND_TIME:
		return hf_duration_parse(text, bits, error);
	case HF_KIND_DATE:
	case HF_KIND_DT:
	case HF_KIND_TOD:
		return hf_calendar_parse(type->kind, text, bits, error);
	case HF_KIND_ENUM:
		return parse_enumerator(type, text, bits, error);
	case HF_KIND_POINTER:
		return hf_fail(error, -EPERM, "a pointer can be set only by the program");
	default:
		return parse_integer(type, text, bits, error);
	}
}

static bool is_number(const struct hf_type *type)
{
	return type->kind >= HF_KIND_SINT && type->kind <= HF_KIND_LREAL;
}

int hf_literal_parse(const struct hf_type *type, const char *text, void *value,
		     struct hf_error *error)
{
	const char *bare = text;
	const struct hf_type *stated = take_type(&bare, type);
	int64_t bits = 0;
	int ret = 0;

	/* A number may have the prefix of another numeric type, and must then fit both types. */
	if (stated->kind != type->kind && !(is_number(stated) && is_number(type)))
		return hf_fail(error, -EINVAL, "%.80s is of type %s, not %s", text, stated->name,
			       type->name ? type->name : hf_type_plain(type->kind)->name);
	if (stated->kind != type->kind)
		ret = parse_bare(stated, bare, &bits, error);
	if (!ret)
		ret = parse_bare(type, bare, &bits, error);
	if (!ret)
		hf_type_store(type, value, bits);
	return ret;
}
