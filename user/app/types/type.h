/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The types of an application's data, as its tables describe them. */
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
	bool hidden;
	bool reference; /* a VAR_IN_OUT, which every call sets */
	uint32_t padding; /* bytes between it and the next field, or the end */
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
	const char *name; /* or NULL */
	uint32_t depth;
	/*
	 * Does it hold a retained value? Indexed by whether it stands in a retained place itself.
	 */
	bool retains[2];
	bool delicate; /* it is or holds a pointer, or holds a constant */

	bool subrange;
	int64_t min; /* the bits of a uint64_t, for an unsigned kind */
	int64_t max;
	uint32_t length; /* of a string */

	/* How many enumerators, dimensions or fields, and the first or last of these by name. */
	uint32_t count;
	struct hf_index index;
	struct hf_enumerator *enumerators;
	struct hf_dimension *dimensions;
	const struct hf_type *element;
	struct hf_field *fields; /* in the order of their declaration */
};

/* The plain type of @kind, whose name is the kind's in the tables. Its size is 0 if that varies. */
const struct hf_type *hf_type_plain(enum hf_kind kind);

/* Appends what a declaration would say: INT(0..9), STRING[20], ARRAY[1..3] OF Motor. */
void hf_type_describe(const struct hf_type *type, struct hf_text *out);

/* Any leaf but a string, as 64 bits: sign-extended if the type is signed. */
int64_t hf_type_load(const struct hf_type *type, const void *value);
void hf_type_store(const struct hf_type *type, void *value, int64_t number);

/* Whether an integer type's subrange, if it has one, allows @number. */
bool hf_type_allows(const struct hf_type *type, int64_t number);

/* The first enumerator that is @number, or NULL. */
const struct hf_enumerator *hf_type_enumerator(const struct hf_type *type, int64_t number);

/* How many characters a stored string has. It need not be terminated. */
uint32_t hf_type_text_length(const struct hf_type *type, const void *value);

static inline bool hf_type_is_leaf(const struct hf_type *type)
{
	return type->kind < HF_KIND_ARRAY;
}

/* Bit strings included. */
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

/* The type of one character of a string or character type. */
static inline const struct hf_type *hf_type_character(const struct hf_type *type)
{
	bool wide = type->kind == HF_KIND_WSTRING || type->kind == HF_KIND_WCHAR;

	return hf_type_plain(wide ? HF_KIND_WCHAR : HF_KIND_CHAR);
}

/* @retained says whether the structure that holds @field stands in a retained place. */
static inline bool hf_field_retained(const struct hf_field *field, bool retained)
{
	return field->retain || (retained && !field->non_retain);
}

#endif
