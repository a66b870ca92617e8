// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Compares types, and converts leaf values from one type to another. */
#include "app/values/convert.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "app/values/value.h"
#include "base/assert.h"

static bool is_real(const struct hf_type *type)
{
	return type->kind == HF_KIND_REAL || type->kind == HF_KIND_LREAL;
}

static bool is_bits(const struct hf_type *type)
{
	return type->kind >= HF_KIND_BYTE && type->kind <= HF_KIND_LWORD;
}

bool hf_type_widens(const struct hf_type *from, const struct hf_type *to)
{
	if (from->size >= to->size || is_bits(from) != is_bits(to))
		return false;
	if (is_real(to))
		return is_real(from) || hf_type_is_integer(from);
	return hf_type_is_integer(from) && hf_type_is_integer(to) &&
	       (hf_type_is_signed(to) || !hf_type_is_signed(from));
}

static bool same_field(const struct hf_field *a, const struct hf_field *b)
{
	return a->offset == b->offset && a->constant == b->constant &&
	       a->type->size == b->type->size && !strcasecmp(a->name, b->name) &&
	       (!a->type->size || hf_type_equals(a->type, b->type));
}

static bool same_part(const struct hf_type *a, const struct hf_type *b, uint32_t i)
{
	if (a->kind == HF_KIND_ARRAY)
		return a->dimensions[i].low == b->dimensions[i].low &&
		       a->dimensions[i].high == b->dimensions[i].high;
	if (a->kind == HF_KIND_ENUM)
		return a->enumerators[i].value == b->enumerators[i].value &&
		       !strcasecmp(a->enumerators[i].name, b->enumerators[i].name);
	return same_field(&a->fields[i], &b->fields[i]);
}

bool hf_type_equals(const struct hf_type *a, const struct hf_type *b)
{
	if (a->kind != b->kind || a->size != b->size || a->count != b->count ||
	    a->subrange != b->subrange || a->min != b->min || a->max != b->max)
		return false;
	for (uint32_t i = 0; i < a->count; i++)
		if (!same_part(a, b, i))
			return false;
	return a->kind != HF_KIND_ARRAY || hf_type_equals(a->element, b->element);
}

static int map_enumerators(struct hf_conversion *conversion)
{
	const struct hf_type *from = conversion->from;

	conversion->enumerator_map = calloc(from->count + 1, sizeof(const struct hf_enumerator *));
	if (!conversion->enumerator_map)
		return -ENOMEM;
	for (uint32_t i = 0; i < from->count; i++) {
		const struct hf_enumerator *old = &from->enumerators[i];
		const struct hf_enumerator *target =
			hf_index_find(&conversion->to->index, old->name, strlen(old->name));

		conversion->enumerator_map[i] = target;
		conversion->always_fits &= target != NULL;
		conversion->plain = conversion->plain && target && (target->value == old->value);
	}
	return 0;
}

static bool every_value_fits(const struct hf_type *from, const struct hf_type *to)
{
	if (to->size < from->size)
		return false;
	return !to->subrange ||
	       (from->subrange && hf_type_allows(to, from->min) && hf_type_allows(to, from->max));
}

int hf_conversion_make(struct hf_conversion *conversion, const struct hf_type *from,
		       const struct hf_type *to)
{
	bool always_fits = every_value_fits(from, to);

	HF_ASSERT(hf_type_is_leaf(from) && hf_type_is_leaf(to));
	*conversion = (struct hf_conversion){
		.from = from,
		.to = to,
		.always_fits = always_fits,
		.plain = always_fits && from->size == to->size,
	};
	return from->kind == HF_KIND_ENUM ? map_enumerators(conversion) : 0;
}

void hf_conversion_free(struct hf_conversion *conversion)
{
	free(conversion->enumerator_map);
	conversion->enumerator_map = NULL;
}

static bool convert_text(const struct hf_conversion *conversion, const uint8_t *from, uint8_t *to)
{
	size_t length = hf_type_text_length(conversion->from, from);

	if (length > conversion->to->length)
		return false;
	memset(to, 0, conversion->to->size);
	memcpy(to, from, length * hf_type_character(conversion->to)->size);
	return true;
}

static bool store_integer(const struct hf_type *type, uint8_t *to, int64_t number)
{
	if (hf_type_load(type, &number) != number || !hf_type_allows(type, number))
		return false;
	hf_type_store(type, to, number);
	return true;
}

static double load_real(const struct hf_type *type, const uint8_t *from)
{
	union {
		int64_t integer;
		float real;
		double lreal;
	} as = { hf_type_load(type, from) };

	if (!is_real(type))
		return (double)as.integer;
	return type->kind == HF_KIND_REAL ? as.real : as.lreal;
}

static bool store_real(const struct hf_type *type, uint8_t *to, double number)
{
	float narrow;

	if (!is_real(type))
		return fabs(number) <= UINT32_MAX && number == (double)(int64_t)number &&
		       store_integer(type, to, (int64_t)number);
	if (type->kind == HF_KIND_LREAL) {
		memcpy(to, &number, sizeof(number));
		return true;
	}
	if (isfinite(number) && fabs(number) > FLT_MAX)
		return false;
	narrow = (float)number;
	memcpy(to, &narrow, sizeof(narrow));
	return true;
}

static bool convert(const struct hf_conversion *conversion, const uint8_t *from, uint8_t *to)
{
	const struct hf_type *type = conversion->from;
	const struct hf_enumerator *enumerator;

	if (hf_type_is_string(type))
		return convert_text(conversion, from, to);
	if (is_real(type) || is_real(conversion->to))
		return store_real(conversion->to, to, load_real(type, from));
	if (type->kind != HF_KIND_ENUM)
		return store_integer(conversion->to, to, hf_type_load(type, from));

	enumerator = hf_type_enumerator(type, hf_type_load(type, from));
	if (enumerator)
		enumerator = conversion->enumerator_map[enumerator - type->enumerators];
	return enumerator && store_integer(conversion->to, to, enumerator->value);
}

void hf_convert(struct hf_conversion *conversion, uint32_t offset, const uint8_t *from, uint8_t *to)
{
	if (!convert(conversion, from, to) && !conversion->failures++)
		conversion->first_failure = offset;
}

void hf_conversion_explain(const struct hf_conversion *conversion, const uint8_t *value,
			   const char *path, struct hf_text *out)
{
	if (conversion->from->kind == HF_KIND_POINTER) {
		hf_text_printf(out, "a pointer is reset when the program changes");
	} else {
		hf_value_print(conversion->from, value, out);
		hf_text_printf(out, " does not fit ");
		hf_type_describe(conversion->to, out);
	}
	if (conversion->failures > 1)
		hf_text_printf(out, " (and likewise %" PRIu32 " more of %s)",
			       conversion->failures - 1, path);
}
