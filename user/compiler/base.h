/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What every pass of the compiler needs: memory, lists, names and messages. The contracts in unit.h
 * apply.
 */
#ifndef HF_COMPILER_BASE_H
#define HF_COMPILER_BASE_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/macros.h"

/* docs/reference/language.md states these limits. */
#define MAX_SOURCE_BYTES  (32u << 20)
#define MAX_NAME_LENGTH	  255
#define MAX_NESTING	  100 /* of statements and brackets, of types, and of calls */
#define MAX_HEIGHT	  1000 /* operators between an expression's top and an operand */
#define MAX_STRING_LENGTH 32767
#define MAX_DIMENSIONS	  8
#define MAX_ROOTS	  100000
#define MAX_MESSAGES	  100

#define PRINTF(string, first) __attribute__((format(printf, string, first)))

struct unit;

/* Lines and columns count from 1, columns in characters. */
struct pos {
	uint32_t file, line, column;
};

/* All memory is zeroed and lasts as long as the unit. If it runs out, hf_st_abandon() is called. */
void *hf_st_alloc(struct unit *u, size_t size);
void *hf_st_grow(struct unit *u, void *items, size_t count, size_t item_size);
void hf_st_release(struct unit *u);
char *hf_st_vformat(struct unit *u, const char *format, va_list args) PRINTF(2, 0);
char *hf_st_format(struct unit *u, const char *format, ...) PRINTF(2, 3);
/* Ends the compilation with longjmp(), and makes it return @error. */
void hf_st_abandon(struct unit *u, int error) __attribute__((noreturn));

#define NEW(u, type, ...)                                  \
	({                                                 \
		type *new_ = hf_st_alloc(u, sizeof(type)); \
		*new_ = (type){ __VA_ARGS__ };             \
		new_;                                      \
	})

/* A list of pointers. It may grow while it is walked. */
#define LIST(type)            \
	struct {              \
		type **at;    \
		size_t count; \
	}

#define PUSH(u, list, item)                                                         \
	do {                                                                        \
		void *item_ = (item);                                               \
		(list).at = hf_st_grow(u, (list).at, (list).count, sizeof(void *)); \
		(list).at[(list).count++] = item_;                                  \
	} while (0)

#define for_each(item, list)                                                                   \
	for (size_t item##_index = 0, item##_go = 1; item##_go && item##_index < (list).count; \
	     item##_index++)                                                                   \
		for (__typeof__ (*(list).at)(item) = (item##_go = 0, (list).at[item##_index]); \
		     !item##_go; item##_go = 1)

/* Text that grows at its end, and is always ended by a zero once it is not empty. */
struct buffer {
	char *text;
	size_t length, capacity;
};

void hf_st_append(struct unit *u, struct buffer *b, const void *bytes, size_t count);
void hf_st_vprint(struct unit *u, struct buffer *b, const char *format, va_list args) PRINTF(3, 0);
void hf_st_print(struct unit *u, struct buffer *b, const char *format, ...) PRINTF(3, 4);

/* One spelling of a name. All spellings share a key, which is the name in upper case. */
struct name {
	const char *text;
	struct name *key;
	struct name *next;
	struct binding *recent; /* in a key: the binding that was last made or found, or NULL */
	uint32_t hash;
	uint8_t token; /* in a key: its token kind if it is a keyword, or 0 */
};

struct name *hf_st_intern(struct unit *u, const char *text, size_t length);
struct name *hf_st_name(struct unit *u, const char *text);
bool hf_st_name_is(const struct name *name, const char *upper);

/*
 * The symbol table. Any address can serve as a name space. If @name is already bound there,
 * hf_st_bind() keeps and returns the earlier value.
 */
void *hf_st_bind(struct unit *u, const void *space, struct name *name, void *value);
void *hf_st_lookup(struct unit *u, const void *space, const struct name *name);

/* A search for the name that a misspelt one was meant to be. */
struct guess {
	const char *wrong, *best;
	size_t distance;
};

void hf_st_guess_word(struct guess *guess, const char *word);
void hf_st_guess_space(struct unit *u, struct guess *guess, const void *space);
/* Returns "; did you mean 'x'?" or "". */
const char *hf_st_guess_text(struct unit *u, const struct guess *guess);

void hf_st_error(struct unit *u, struct pos pos, const char *format, ...) PRINTF(3, 4);
void hf_st_warning(struct unit *u, struct pos pos, const char *format, ...) PRINTF(3, 4);
/* Reports that @what nest beyond MAX_NESTING, and abandons the unit. */
void hf_st_too_deep(struct unit *u, struct pos pos, const char *what) __attribute__((noreturn));
/* For a failure that has no place in the source. Returns @error. */
int hf_st_failure(struct unit *u, int error, const char *format, ...) PRINTF(3, 4);
void hf_st_print_messages(struct unit *u);

#endif
