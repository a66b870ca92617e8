/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The types of an application's data, as its tables describe them. A leaf is a value with no parts:
 * anything but an array, a structure or an instance.
 *
 * A type belongs to its tables and never changes, so any thread may use it. Only hf_type_describe()
 * allocates.
 */
#ifndef HF_APP_TYPES_TYPE_H
#define HF_APP_TYPES_TYPE_H

#include <stdbool.h>
#include <stdint.h>

#include "app/types/index.h"
#include "base/text/text.h"

/* Each structure and each dimension of an array is one level. */
#define HF_DEPTH_MAX 256

enum hf_kind {
	HF_KIND_BOOL,
	HF_KIND_SINT,
	HF_KIND_INT,
	HF_KIND_DINT,
	HF_KIND_LINT,
	HF_KIND_USINT,
	HF_KIND_UINT,
	HF_KIND_UDINT,
	HF_KIND_ULINT,
	HF_KIND_BYTE,
	HF_KIND_WORD,
	HF_KIND_DWORD,
	HF_KIND_LWORD,
	HF_KIND_REAL,
	HF_KIND_LREAL,
	HF_KIND_TIME,
	HF_KIND_DATE,
	HF_KIND_DT,
	HF_KIND_TOD,
	HF_KIND_CHAR,
	HF_KIND_WCHAR,
	HF_KIND_STRING,
	HF_KIND_WSTRING,
	HF_KIND_ENUM,
	HF_KIND_POINTER,
	HF_KIND_ARRAY,
	HF_KIND_STRUCT,
	HF_KIND_BLOCK,
	HF_KIND_PROGRAM,
	HF_KINDS
};

struct hf_field {
	const char *name;
	const struct hf_type *type;
	uint32_t offset;
	bool retain;
	bool non_retain;
	bool constant;
	bool hidden; /* internal state that users cannot name, such as a timer's start time */
	bool reference; /* a VAR_IN_OUT: it holds a pointer that every call sets */
	uint32_t padding; /* the unused bytes up to the next field, or to the structure's end */
};

struct hf_enumerator {
	const char *name;
	int64_t value;
};

struct hf_dimension {
	int64_t low;
	int64_t high;
	uint32_t stride; /* bytes from one index to the next */
};

struct hf_type {
	enum hf_kind kind;
	uint32_t size;
	const char *name; /* NULL if the type has no name */
	uint32_t depth; /* how many levels of nesting it has; 0 for a leaf */
	/*
	 * Whether a value of this type holds retained data. The index says whether the variable or
	 * field that has the type is itself retained.
	 */
	bool retains[2];
	bool has_pointer_or_constant; /* is or holds a pointer, or holds a constant */

	bool subrange;
	int64_t min; /* the subrange's limits; for an unsigned kind, cast them to uint64_t */
	int64_t max;
	uint32_t length; /* the most characters that a string can hold */

	/* The number of enumerators, dimensions or fields, whichever this kind has. */
	uint32_t count;
	struct hf_index index; /* finds an enumerator or a field by name */
	struct hf_enumerator *enumerators;
	struct hf_dimension *dimensions;
	const struct hf_type *element;
	struct hf_field *fields; /* in the order of their declaration */
};

/*
 * Returns the built-in type of @kind. Its name is the one that the tables use for the kind, and its
 * size is 0 if that depends on the declaration.
 */
const struct hf_type *hf_type_plain(enum hf_kind kind);

/* Appends the type as a declaration spells it: INT(0..9), STRING[20], ARRAY[1..3] OF Motor. */
void hf_type_describe(const struct hf_type *type, struct hf_text *out);

/* These load and store any leaf but a string as 64 bits, sign-extended if the type is signed. */
int64_t hf_type_load(const struct hf_type *type, const void *value);
void hf_type_store(const struct hf_type *type, void *value, int64_t number);

/* Returns whether @number is within the type's subrange, or true if it has none. */
bool hf_type_allows(const struct hf_type *type, int64_t number);

/* Returns the first enumerator whose value is @number, or NULL. */
const struct hf_enumerator *hf_type_enumerator(const struct hf_type *type, int64_t number);

/* Returns the number of characters in a stored string, which need not end with a zero. */
uint32_t hf_type_text_length(const struct hf_type *type, const void *value);

static inline bool hf_type_is_leaf(const struct hf_type *type)
{
	return type->kind < HF_KIND_ARRAY;
}

/* The bit strings, BYTE to LWORD, count as integers. */
static inline bool hf_type_is_integer(const struct hf_type *type)
{
	return type->kind >= HF_KIND_SINT && type->kind <= HF_KIND_LWORD;
}

static inline bool hf_type_is_signed(const struct hf_type *type)
{
	return (type->kind >= HF_KIND_SINT && type->kind <= HF_KIND_LINT) ||
	       (type->kind >= HF_KIND_TIME && type->kind <= HF_KIND_TOD) ||
	       type->kind == HF_KIND_ENUM;
}

static inline bool hf_type_is_text(const struct hf_type *type)
{
	return type->kind >= HF_KIND_CHAR && type->kind <= HF_KIND_WSTRING;
}

static inline bool hf_type_is_string(const struct hf_type *type)
{
	return type->kind == HF_KIND_STRING || type->kind == HF_KIND_WSTRING;
}

/* Returns CHAR or WCHAR, whichever a string or character type is made of. */
static inline const struct hf_type *hf_type_character(const struct hf_type *type)
{
	bool wide = type->kind == HF_KIND_WSTRING || type->kind == HF_KIND_WCHAR;

	return hf_type_plain(wide ? HF_KIND_WCHAR : HF_KIND_CHAR);
}

/* Returns whether @field is retained, given whether the structure that holds it is. */
static inline bool hf_field_retained(const struct hf_field *field, bool retained)
{
	return field->retain || (retained && !field->non_retain);
}

#endif
