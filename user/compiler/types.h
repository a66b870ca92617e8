/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The types of the language, as the compiler sees them. They belong to the unit (see unit.h). */
#ifndef HF_COMPILER_TYPES_H
#define HF_COMPILER_TYPES_H

#include "compiler/base.h"

enum type_kind {
	T_ERROR, /* the type of anything with a reported error; it is compatible with every type */
	T_BOOL,
	T_SINT,
	T_INT,
	T_DINT,
	T_LINT,
	T_USINT,
	T_UINT,
	T_UDINT,
	T_ULINT,
	T_BYTE,
	T_WORD,
	T_DWORD,
	T_LWORD,
	T_REAL,
	T_LREAL,
	T_TIME,
	T_DATE,
	T_TOD,
	T_DT,
	T_CHAR,
	T_WCHAR,
	T_STRING,
	T_WSTRING,
	T_ANY_INT, /* an integer literal that has not been given a type yet */
	T_ANY_REAL,
	T_VOID,
	T_POINTER,
	T_ENUM,
	T_ARRAY,
	T_STRUCT,
	T_BLOCK,
	T_PROGRAM,
	TYPE_KINDS
};

/* The state of work that is done on demand, by which a cycle of dependencies is detected. */
enum progress {
	NOT_STARTED,
	STARTED,
	FINISHED
};

struct dimension {
	int64_t low, high;
};

struct type {
	enum type_kind kind;
	struct name *name;
	uint32_t length; /* of a string */
	bool subrange;
	bool strict; /* REF_TO rather than POINTER TO */
	int64_t min, max;
	/* an array's element, or a pointer's target; NULL for the result of ADR */
	struct type *element;
	LIST(struct dimension) dimensions;
	struct spec *enumeration;
	struct pou *pou; /* holds the fields */

	enum progress layout;
	uint32_t size, align, depth;
	bool holds_located;

	uint32_t table_index; /* counts from 1 */
	const char *c_name;
};

static inline bool is_signed(const struct type *t)
{
	return (t->kind >= T_SINT && t->kind <= T_LINT) || t->kind == T_ANY_INT ||
	       t->kind == T_ENUM || (t->kind >= T_TIME && t->kind <= T_DT);
}

static inline bool is_bit_string(const struct type *t)
{
	return t->kind >= T_BYTE && t->kind <= T_LWORD;
}

/* Bit strings count, since they take part in arithmetic. */
static inline bool is_integer(const struct type *t)
{
	return (t->kind >= T_SINT && t->kind <= T_LWORD) || t->kind == T_ANY_INT;
}

static inline bool is_real(const struct type *t)
{
	return t->kind == T_REAL || t->kind == T_LREAL || t->kind == T_ANY_REAL;
}

static inline bool is_number(const struct type *t)
{
	return is_integer(t) || is_real(t);
}

static inline bool is_untyped(const struct type *t)
{
	return t->kind == T_ANY_INT || t->kind == T_ANY_REAL;
}

static inline bool is_temporal(const struct type *t)
{
	return t->kind >= T_TIME && t->kind <= T_DT;
}

static inline bool is_character(const struct type *t)
{
	return t->kind == T_CHAR || t->kind == T_WCHAR;
}

static inline bool is_string(const struct type *t)
{
	return t->kind == T_STRING || t->kind == T_WSTRING;
}

static inline bool is_aggregate(const struct type *t)
{
	return t->kind >= T_ARRAY;
}

static inline bool is_scalar(const struct type *t)
{
	return !is_aggregate(t) && !is_string(t) && t->kind != T_VOID;
}

/* Bytes for each character of a string. */
static inline uint32_t unit_size(const struct type *t)
{
	return t->kind == T_WSTRING || t->kind == T_WCHAR ? 2 : 1;
}

void hf_st_types_init(struct unit *u);
const char *hf_st_kind_name(enum type_kind kind);
/* The elementary type with this name in upper case, or NULL. */
struct type *hf_st_elementary(struct unit *u, const char *name, size_t length);
/* @first is T_SINT, T_USINT or T_BYTE. */
struct type *hf_st_integer_type(struct unit *u, enum type_kind first, uint32_t size);
struct type *hf_st_string_type(struct unit *u, enum type_kind kind, uint64_t length);
bool hf_st_same_type(const struct type *a, const struct type *b);
const char *hf_st_type_text(struct unit *u, const struct type *t);
int64_t hf_st_type_min(const struct type *t);
uint64_t hf_st_type_max(const struct type *t);
/* Returns the number of elements, saturating at a value far above any memory's size. */
uint64_t hf_st_element_count(const struct type *array);

/* Returns the size, laying the type out if necessary. Reports at @pos if that is impossible. */
uint32_t hf_st_size_of(struct unit *u, struct type *t, struct pos pos);

static inline uint64_t align_up(uint64_t value, uint32_t align)
{
	return (value + align - 1) / align * align;
}

#endif
