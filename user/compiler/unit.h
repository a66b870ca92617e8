/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A unit is the state of one compilation, which goes through these passes:
 *
 *   source.c   bytes to UTF-8          layout.c    sizes and offsets
 *   lex/       tokens                  emit/       C, which uses support/
 *   parse/     the syntax tree         tables.c    the JSON tables
 *   check/     names, types and roots  toolchain.c the C compiler
 *
 * The standard function blocks are ordinary source, in library/.
 *
 * One thread uses a unit, so there are no locks. The unit's arena owns every node, name and string,
 * and frees them together at the end. A function that allocates or reports an error may leave
 * through hf_st_abandon(), so no pass may hold other memory across such a call.
 */
#ifndef HF_COMPILER_UNIT_H
#define HF_COMPILER_UNIT_H

#include <setjmp.h>

#include "base/text/text.h"
#include "compiler/ast.h"
#include "compiler/compiler.h"

struct source {
	const char *path;
	const char *text; /* valid UTF-8 with "\n" between lines, ended by its only zero */
	uint32_t index;
	bool library;
};

/* A source position at which the generated code can trap, or be found looping. */
struct site {
	struct pos pos;
	const struct pou *pou;
};

struct unit {
	const struct hf_compile_options *options;
	jmp_buf abandon;
	int abandoned;

	struct chunk *chunks;
	char *free_space;
	size_t free_size;

	struct name **name_table;
	size_t name_count, name_slots;
	struct binding **binding_table;
	size_t binding_count, binding_slots;

	LIST(struct message) messages;
	size_t errors, warnings;

	LIST(struct source) sources;
	size_t source_bytes;
	void *file; /* the bytes that are being decoded */

	struct type types[TYPE_KINDS];
	struct pou *globals, *user_types, *library_types;
	LIST(struct pou) pous;
	char enumerations; /* only its address is used, as the name space of enumeration values */
	LIST(struct task) tasks;
	LIST(struct instance) instances;
	LIST(struct setting) settings; /* also the name space of resources */
	struct pos configuration;
	bool damaged; /* a global declaration was lost to a syntax error */
	uint32_t depth; /* the depth of the checker's recursion */
	uint32_t layout_depth;

	LIST(struct root) roots;
	LIST(struct pou) call_order; /* the POUs that can run, callees first */
	LIST(struct root) exposed_roots;
	bool exposes_references; /* ADR is applied to a VAR_IN_OUT */
	bool follows_pointers;
	uint32_t
		visit; /* the number of the current graph search, which marks what it has visited */

	struct buffer c; /* the generated C */
	struct buffer spare; /* a buffer that is reused for the body of the next routine */
	LIST(struct site) sites;
	uint64_t stack;
};

static inline bool is_openplc(const struct unit *u)
{
	return u->options->dialect == HF_DIALECT_OPENPLC;
}

/* A file of the source tree that is built into the tool. */
struct embedded {
	const char *path, *text;
};

/* The headers that generated code includes. The list ends with a NULL path. */
extern const struct embedded hf_st_headers[];

/* Reads and decodes a file. If it is not valid text, reports that and returns NULL. */
struct source *hf_st_read_source(struct unit *u, const char *path);
struct source *hf_st_add_source(struct unit *u, const char *path, const char *text);

void hf_st_parse(struct unit *u, const struct source *source);
/* Parses those standard blocks that the source may use. */
void hf_st_parse_library(struct unit *u);
void hf_st_guess_library(struct unit *u, struct guess *guess);
void hf_st_check(struct unit *u);
/* Calls @found for each root that the instance may touch, apart from its own. */
void hf_st_find_uses(struct unit *u, struct instance *instance,
		     void (*found)(void *context, struct root *root), void *context);
void hf_st_emit(struct unit *u);
/* The caller frees the text. NULL means that memory ran out. */
char *hf_st_tables(struct unit *u);
int hf_st_build_object(struct unit *u, struct hf_compiled *out);

/* Returns the type of a variable, which is worked out when it is first needed. */
struct type *hf_st_variable_type(struct unit *u, struct variable *v);

#endif
