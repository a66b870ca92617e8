// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The built-in types, the spelling of a type for messages, and loading and storing leaf values. */
#include "app/types/type.h"

#include <inttypes.h>
#include <string.h>

#include "base/assert.h"
#include "base/macros.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the data memory is little-endian");

/* An enumeration that has no name is described by this many of its values. */
#define ENUMERATORS_SHOWN 4

#define KIND(id, text, bytes)                                                             \
	[HF_KIND_##id] = {                                                                \
		.kind = HF_KIND_##id, .size = (bytes), .name = (text), .retains[1] = true \
	}
#define ELEMENTARY(id, bytes) KIND(id, #id, bytes)

static const struct hf_type plain[HF_KINDS] = {
	ELEMENTARY(BOOL, 1),	     ELEMENTARY(SINT, 1),	  ELEMENTARY(INT, 2),
	ELEMENTARY(DINT, 4),	     ELEMENTARY(LINT, 8),	  ELEMENTARY(USINT, 1),
	ELEMENTARY(UINT, 2),	     ELEMENTARY(UDINT, 4),	  ELEMENTARY(ULINT, 8),
	ELEMENTARY(BYTE, 1),	     ELEMENTARY(WORD, 2),	  ELEMENTARY(DWORD, 4),
	ELEMENTARY(LWORD, 8),	     ELEMENTARY(REAL, 4),	  ELEMENTARY(LREAL, 8),
	ELEMENTARY(TIME, 8),	     ELEMENTARY(DATE, 8),	  ELEMENTARY(DT, 8),
	ELEMENTARY(TOD, 8),	     ELEMENTARY(CHAR, 1),	  ELEMENTARY(WCHAR, 2),
	ELEMENTARY(STRING, 0),	     ELEMENTARY(WSTRING, 0),	  KIND(ENUM, "enum", 0),
	KIND(POINTER, "pointer", 4), KIND(ARRAY, "array", 0),	  KIND(STRUCT, "struct", 0),
	KIND(BLOCK, "block", 0),     KIND(PROGRAM, "program", 0),
};

const struct hf_type *hf_type_plain(enum hf_kind kind)
{
	return &plain[kind];
}

static void describe_enumeration(const struct hf_type *type, struct hf_text *out)
{
	hf_text_printf(out, "(");
	for (uint32_t i = 0; i < MIN(type->count, ENUMERATORS_SHOWN); i++)
		hf_text_printf(out, "%s%s", i ? ", " : "", type->enumerators[i].name);
	hf_text_printf(out, "%s)", type->count > ENUMERATORS_SHOWN ? ", ..." : "");
}

void hf_type_describe(const struct hf_type *type, struct hf_text *out)
{
	const char *kind;

	for (; type->kind == HF_KIND_ARRAY; type = type->element) {
		for (uint32_t i = 0; i < type->count; i++)
			hf_text_printf(out, "%s%" PRId64 "..%" PRId64, i ? ", " : "ARRAY[",
				       type->dimensions[i].low, type->dimensions[i].high);
		hf_text_printf(out, "] OF ");
	}
	kind = plain[type->kind].name;
	if (hf_type_is_string(type))
		hf_text_printf(out, "%s[%" PRIu32 "]", kind, type->length);
	else if (type->subrange && hf_type_is_signed(type))
		hf_text_printf(out, "%s(%" PRId64 "..%" PRId64 ")", kind, type->min, type->max);
	else if (type->subrange)
		hf_text_printf(out, "%s(%" PRIu64 "..%" PRIu64 ")", kind, (uint64_t)type->min,
			       (uint64_t)type->max);
	else if (type->kind == HF_KIND_ENUM && !type->name)
		describe_enumeration(type, out);
	else
		hf_text_printf(out, "%s",
			       type->kind >= HF_KIND_ENUM && type->name ? type->name : kind);
}

int64_t hf_type_load(const struct hf_type *type, const void *value)
{
	uint64_t sign = hf_type_is_signed(type) ? 1ull << (8 * type->size - 1) : 0;
	uint64_t bits = 0;

	if (HF_ASSERT(type->size <= sizeof(bits)))
		memcpy(&bits, value, type->size);
	return (int64_t)((bits ^ sign) - sign);
}

void hf_type_store(const struct hf_type *type, void *value, int64_t number)
{
	if (HF_ASSERT(type->size <= sizeof(number)))
		memcpy(value, &number, type->size);
}

bool hf_type_allows(const struct hf_type *type, int64_t number)
{
	if (!type->subrange)
		return true;
	if (hf_type_is_signed(type))
		return number >= type->min && number <= type->max;
	return (uint64_t)number >= (uint64_t)type->min && (uint64_t)number <= (uint64_t)type->max;
}

const struct hf_enumerator *hf_type_enumerator(const struct hf_type *type, int64_t number)
{
	for (uint32_t i = 0; type->enumerators && i < type->count; i++)
		if (type->enumerators[i].value == number)
			return &type->enumerators[i];
	return NULL;
}

uint32_t hf_type_text_length(const struct hf_type *type, const void *value)
{
	const uint8_t *unit = value;
	uint32_t length = 0;

	if (type->kind == HF_KIND_STRING)
		return strnlen(value, type->length);
	for (; length < type->length && (unit[0] || unit[1]); unit += 2)
		length++;
	return length;
}
