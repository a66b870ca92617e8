/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The back end, which writes C. The contracts in unit.h apply.
 *
 * An expression is written as statements for whatever can trap or has a side effect, in the order
 * of the source, and as a C expression for the rest. Nothing therefore depends on C's order of
 * evaluation. That C expression is a value for a scalar, a struct hf_text for a string, and an
 * address for the other types.
 *
 * Because there is no recursion, each routine's frame has a fixed place on the untracked stack,
 * above the frames of all that it calls. A caller puts large arguments straight into the callee's
 * frame.
 */
#ifndef HF_COMPILER_EMITTER_H
#define HF_COMPILER_EMITTER_H

#include "compiler/unit.h"

/*
 * The offsets of this many roots are loaded once in a routine's prologue, and others at each use.
 */
#define MAX_HOISTED_ROOTS 32

/* A C function that has been written. */
struct routine {
	const char *name; /* NULL if there was nothing for it to do */
	uint64_t frame_start, frame_end;
	uint64_t c_stack; /* a generous estimate of the C stack that it and its callees need */
};

struct loop {
	struct loop *outer;
	uint32_t label;
	const char *site;
};

struct emitter {
	struct unit *u;
	struct pou *pou;
	struct routine *routine;
	struct buffer prologue, body;
	struct pos pos;
	uint32_t names; /* how many temporaries and labels there are */
	uint32_t statement_start, longest_statement, locals, hoisted_roots;
	uint32_t hoisted[MAX_HOISTED_ROOTS]; /* their indexes */
	uint64_t frame_used, frame_size;
	uint64_t callees_c_stack;
	struct loop *loop;
	bool marks_sites;

	/* What an E_OUTPUT reads: an instance, or the value of a standard function's output. */
	const char *instance, *output;
};

#define C(g, ...) hf_st_format((g)->u, __VA_ARGS__)

/* routine.c */
void hf_emit_begin(struct emitter *g, struct unit *u, struct pou *pou, struct pos pos);
struct routine *hf_emit_end(struct emitter *g, const char *name, const char *heading);
void hf_emit_pou(struct unit *u, struct pou *pou);
/* Notes that the routine under way calls @callee. */
void hf_emit_depend(struct emitter *g, const struct routine *callee);
void hf_emit_code(struct emitter *g, const char *format, ...) PRINTF(2, 3);
void hf_emit_line(struct emitter *g, struct pos pos);
/* Declares a temporary with this value, and returns its name. */
const char *hf_emit_let(struct emitter *g, const char *c_type, const char *value);
/* Reserves space in the frame until the end of the statement. */
const char *hf_emit_scratch(struct emitter *g, struct type *type);
uint32_t hf_emit_site(struct emitter *g, struct pos pos);
const char *hf_emit_quoted(struct unit *u, const void *bytes, size_t size);

/* type.c */
const char *hf_emit_type(struct emitter *g, struct type *type);
/* Returns the C type of a value, which may differ from that of a variable. */
const char *hf_emit_value_type(struct emitter *g, struct type *type);
const char *hf_emit_name(struct unit *u, const struct variable *v);

/* place.c */
const char *hf_emit_variable(struct emitter *g, struct variable *v);
/* A variable in the frame of a function that is called. */
const char *hf_emit_parameter(struct emitter *g, struct variable *v);
const char *hf_emit_lvalue(struct emitter *g, struct expr *e);
const char *hf_emit_instance(struct emitter *g, struct expr *e);
const char *hf_emit_offset(struct emitter *g, struct expr *e);
const char *hf_emit_get(struct emitter *g, const char *lvalue, struct type *type);
void hf_emit_put(struct emitter *g, const char *lvalue, struct type *type, const char *value);
/* A copy in the frame, for a value whose source may be overwritten. */
const char *hf_emit_copy(struct emitter *g, const char *value, struct type *type);
void hf_emit_assign(struct emitter *g, struct expr *target, struct expr *value);

/* expression.c */
const char *hf_emit_value(struct emitter *g, struct expr *e);
/* Returns the value in a form that later side effects cannot change. */
const char *hf_emit_fixed(struct emitter *g, struct expr *e);
/* The value of an integer as an int64_t. */
const char *hf_emit_wide(struct emitter *g, struct expr *e);
const char *hf_emit_literal(struct emitter *g, const struct expr *e);

/* call.c */
const char *hf_emit_call(struct emitter *g, struct expr *e);
const char *hf_emit_enable(struct emitter *g, struct expr *e);
const char *hf_emit_output(struct emitter *g, struct expr *e);

/* cache.c */
struct cache {
	struct variable *at[16];
	size_t count;
};

void hf_emit_cache(struct emitter *g, const struct stmt *loop, struct cache *cache);
void hf_emit_uncache(struct emitter *g, const struct cache *cache);

/* statement.c */
void hf_emit_block(struct emitter *g, const struct block *block);

/* initial.c. The memory is zero beforehand. */
void hf_emit_initial(struct emitter *g, const char *lvalue, struct variable *v);
void hf_emit_initial_value(struct emitter *g, const char *lvalue, struct type *type,
			   struct expr *e);
bool hf_emit_has_default(struct emitter *g, const struct spec *spec);

#endif
