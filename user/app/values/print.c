// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Prints values as IEC 61131-3 literals and initialisers. */
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "app/values/literal.h"
#include "app/values/value.h"
#include "base/duration.h"
#include "base/macros.h"

/* The powers of ten between which a real is written without an exponent. */
#define PLAIN_EXPONENT_MIN (-5)
#define PLAIN_EXPONENT_MAX 15

/* Prints the fewest digits that read back as the same value. */
static void print_real(double value, bool single, struct hf_text *out)
{
	char scientific[32], digits[32];
	int count = 0, exponent;

	if (!isfinite(value)) {
		hf_text_printf(out, "%s", isnan(value) ? "NaN" : value < 0 ? "-Inf" : "Inf");
		return;
	}
	if (signbit(value))
		hf_text_printf(out, "-");
	value = fabs(value);
	do
		snprintf(scientific, sizeof(scientific), "%#.*e", count++, value);
	while (count < DBL_DECIMAL_DIG &&
	       (single ? strtof(scientific, NULL) : strtod(scientific, NULL)) != value);

	exponent = (int)strtol(scientific + count + 2, NULL, 10);
	memset(digits, '0', sizeof(digits));
	digits[0] = scientific[0];
	memcpy(digits + 1, scientific + 2, count - 1);
	if (exponent < PLAIN_EXPONENT_MIN || exponent > PLAIN_EXPONENT_MAX)
		hf_text_printf(out, "%c.%.*sE%+d", digits[0], MAX(count - 1, 1), digits + 1,
			       exponent);
	else if (exponent < 0)
		hf_text_printf(out, "0.%.*s%.*s", -exponent - 1, digits + count, count, digits);
	else
		hf_text_printf(out, "%.*s.%.*s", exponent + 1, digits, MAX(count - exponent - 1, 1),
			       digits + exponent + 1);
}

static void print_number(const struct hf_type *type, int64_t number, struct hf_text *out)
{
	const struct hf_enumerator *enumerator = hf_type_enumerator(type, number);

	if (enumerator)
		hf_text_printf(out, "%s", enumerator->name);
	else if (hf_type_is_signed(type))
		hf_text_printf(out, "%" PRId64, number);
	else
		hf_text_printf(out, "%" PRIu64, (uint64_t)number);
}

static void print_leaf(const struct hf_type *type, const void *value, struct hf_text *out)
{
	char duration[HF_DURATION_SIZE];
	union {
		int64_t number;
		float real;
		double lreal;
	} as = { hf_type_load(type, value) };

	switch (type->kind) {
	case HF_KIND_BOOL:
		hf_text_printf(out, "%s", as.number ? "TRUE" : "FALSE");
		break;
	case HF_KIND_REAL:
		print_real(as.real, true, out);
		break;
	case HF_KIND_LREAL:
		print_real(as.lreal, false, out);
		break;
	case HF_KIND_TIME:
		hf_text_printf(out, "T#%s", hf_duration_format(as.number, duration));
		break;
	case HF_KIND_DATE:
	case HF_KIND_DT:
	case HF_KIND_TOD:
		hf_calendar_print(type->kind, as.number, out);
		break;
	case HF_KIND_CHAR:
	case HF_KIND_WCHAR:
		hf_quoted_print(type, value, 1, out);
		break;
	default:
		print_number(type, as.number, out);
	}
}

static void print_array(const struct hf_type *type, const uint8_t *value, struct hf_text *out)
{
	hf_text_printf(out, "[");
	for (uint32_t at = 0; at < type->size; at += type->element->size) {
		hf_text_append(out, ", ", at ? 2 : 0);
		hf_value_print(type->element, value + at, out);
	}
	hf_text_printf(out, "]");
}

static void print_fields(const struct hf_type *type, const uint8_t *value, struct hf_text *out)
{
	const char *separator = "";

	hf_text_printf(out, "(");
	for (uint32_t i = 0; i < type->count; i++) {
		const struct hf_field *field = &type->fields[i];

		if (field->hidden || !field->type->size)
			continue;
		hf_text_printf(out, "%s%s := ", separator, field->name);
		hf_value_print(field->type, value + field->offset, out);
		separator = ", ";
	}
	hf_text_printf(out, ")");
}

void hf_value_print(const struct hf_type *type, const void *value, struct hf_text *out)
{
	if (hf_type_is_string(type))
		hf_quoted_print(hf_type_character(type), value, hf_type_text_length(type, value),
				out);
	else if (hf_type_is_leaf(type))
		print_leaf(type, value, out);
	else if (type->kind == HF_KIND_ARRAY)
		print_array(type, value, out);
	else
		print_fields(type, value, out);
}

void hf_variable_print(const struct hf_variable *variable, const void *value, struct hf_text *out)
{
	uint8_t set = variable->bit && *(const uint8_t *)value & variable->bit;

	hf_value_print(variable->type, variable->bit ? &set : value, out);
}

void hf_value_quote(const void *bytes, size_t size, struct hf_text *out)
{
	hf_quoted_print(hf_type_plain(HF_KIND_CHAR), bytes, size, out);
}
