// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The elementary types, and what can be asked about any type. */
#include <inttypes.h>
#include <string.h>

#include "compiler/unit.h"

static const struct {
	const char *name;
	uint8_t size;
} kinds[TYPE_KINDS] = {
	[T_ERROR] = { "?", 1 },
	[T_BOOL] = { "BOOL", 1 },
	[T_SINT] = { "SINT", 1 },
	[T_INT] = { "INT", 2 },
	[T_DINT] = { "DINT", 4 },
	[T_LINT] = { "LINT", 8 },
	[T_USINT] = { "USINT", 1 },
	[T_UINT] = { "UINT", 2 },
	[T_UDINT] = { "UDINT", 4 },
	[T_ULINT] = { "ULINT", 8 },
	[T_BYTE] = { "BYTE", 1 },
	[T_WORD] = { "WORD", 2 },
	[T_DWORD] = { "DWORD", 4 },
	[T_LWORD] = { "LWORD", 8 },
	[T_REAL] = { "REAL", 4 },
	[T_LREAL] = { "LREAL", 8 },
	[T_TIME] = { "TIME", 8 },
	[T_DATE] = { "DATE", 8 },
	[T_TOD] = { "TOD", 8 },
	[T_DT] = { "DT", 8 },
	[T_CHAR] = { "CHAR", 1 },
	[T_WCHAR] = { "WCHAR", 2 },
	[T_STRING] = { "STRING", 0 },
	[T_WSTRING] = { "WSTRING", 0 },
	[T_ANY_INT] = { "an integer", 8 },
	[T_ANY_REAL] = { "a real number", 8 },
	[T_VOID] = { "no value", 1 },
	[T_POINTER] = { "pointer", 4 },
	[T_ENUM] = { "enum", 0 },
	[T_ARRAY] = { "array", 0 },
	[T_STRUCT] = { "struct", 0 },
	[T_BLOCK] = { "block", 0 },
	[T_PROGRAM] = { "program", 0 },
};

static const struct {
	const char *name;
	enum type_kind kind;
} synonyms[] = {
	{ "TIME_OF_DAY", T_TOD }, { "DATE_AND_TIME", T_DT },  { "LTIME", T_TIME },
	{ "LDATE", T_DATE },	  { "LTOD", T_TOD },	      { "LTIME_OF_DAY", T_TOD },
	{ "LDT", T_DT },	  { "LDATE_AND_TIME", T_DT },
};

void hf_st_types_init(struct unit *u)
{
	for (enum type_kind kind = 0; kind < TYPE_KINDS; kind++) {
		struct type *t = &u->types[kind];

		t->kind = kind;
		t->size = t->align = kinds[kind].size;
		t->layout = t->size ? FINISHED : NOT_STARTED;
		if (is_string(t))
			t->length = is_openplc(u) ? 126 : 80;
	}
}

const char *hf_st_kind_name(enum type_kind kind)
{
	return kinds[kind].name;
}

static bool spells(const char *word, const char *name, size_t length)
{
	return !strncmp(word, name, length) && !word[length];
}

struct type *hf_st_elementary(struct unit *u, const char *name, size_t length)
{
	for (enum type_kind kind = T_BOOL; kind <= T_WSTRING; kind++)
		if (spells(kinds[kind].name, name, length))
			return &u->types[kind];
	for (size_t i = 0; i < HF_COUNT(synonyms); i++)
		if (spells(synonyms[i].name, name, length))
			return &u->types[synonyms[i].kind];
	return NULL;
}

struct type *hf_st_integer_type(struct unit *u, enum type_kind first, uint32_t size)
{
	return &u->types[first + (size > 1) + (size > 2) + (size > 4)];
}

struct type *hf_st_string_type(struct unit *u, enum type_kind kind, uint64_t length)
{
	if (length == u->types[kind].length)
		return &u->types[kind];
	return NEW(u, struct type, .kind = kind,
		   .length = length < MAX_STRING_LENGTH ? (uint32_t)length : MAX_STRING_LENGTH);
}

static bool same_dimensions(const struct type *a, const struct type *b)
{
	if (a->dimensions.count != b->dimensions.count)
		return false;
	for (size_t i = 0; i < a->dimensions.count; i++)
		if (a->dimensions.at[i]->low != b->dimensions.at[i]->low ||
		    a->dimensions.at[i]->high != b->dimensions.at[i]->high)
			return false;
	return true;
}

bool hf_st_same_type(const struct type *a, const struct type *b)
{
	for (; a && b && a != b; a = a->element, b = b->element) {
		if (a->kind == T_ERROR || b->kind == T_ERROR)
			return true;
		if (a->kind != b->kind || a->length != b->length || a->subrange != b->subrange ||
		    a->min != b->min || a->max != b->max || a->pou != b->pou ||
		    a->enumeration != b->enumeration || !same_dimensions(a, b))
			return false;
	}
	return a == b;
}

const char *hf_st_type_text(struct unit *u, const struct type *t)
{
	struct buffer text = { 0 };

	for (; t->element && !t->name; t = t->element) {
		if (t->kind == T_POINTER) {
			hf_st_print(u, &text, t->strict ? "REF_TO " : "POINTER TO ");
			continue;
		}
		for_each(d, t->dimensions)
			hf_st_print(u, &text, "%s%" PRId64 "..%" PRId64, d_index ? ", " : "ARRAY[",
				    d->low, d->high);
		hf_st_print(u, &text, "] OF ");
	}
	if (t->name)
		hf_st_print(u, &text, "%s", t->name->text);
	else if (t->subrange)
		hf_st_print(u, &text, "%s(%" PRId64 "..%" PRId64 ")", kinds[t->kind].name, t->min,
			    t->max);
	else if (is_string(t) && text.length)
		hf_st_print(u, &text, "%s(%u)", kinds[t->kind].name, t->length);
	else if (t->kind == T_POINTER)
		hf_st_print(u, &text, "an address");
	else if (t->kind == T_ENUM)
		hf_st_print(u, &text, "an enumeration");
	else
		hf_st_print(u, &text, "%s", kinds[t->kind].name);
	return text.text;
}

int64_t hf_st_type_min(const struct type *t)
{
	return is_signed(t) ? -(int64_t)hf_st_type_max(t) - 1 : 0;
}

uint64_t hf_st_type_max(const struct type *t)
{
	return t->kind == T_BOOL ? 1 : UINT64_MAX >> (64 - 8 * t->size + is_signed(t));
}

uint64_t hf_st_element_count(const struct type *array)
{
	uint64_t count = 1;

	for_each(d, array->dimensions) {
		count *= (uint64_t)(d->high - d->low + 1);
		if (count > UINT32_MAX)
			count = UINT32_MAX;
	}
	return count;
}
