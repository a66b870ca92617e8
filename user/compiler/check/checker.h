/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The checker resolves names, gives every expression a type and folds constants. The contracts in
 * unit.h apply.
 *
 * Declarations are resolved when they are first needed, so their order never matters. An expression
 * with a reported error is replaced by an E_ERROR of type T_ERROR, which causes no further
 * messages.
 */
#ifndef HF_COMPILER_CHECKER_H
#define HF_COMPILER_CHECKER_H

#include "compiler/unit.h"

/* What is known about the current result of an instruction list. */
struct current {
	struct type *type; /* NULL if there is none */
	struct expr *literal;
	uint8_t nominal_size;
	struct label *label; /* the label that it comes from, if nothing has been loaded since */
	bool unreachable;
};

struct checker {
	struct unit *u;
	struct pou *pou;
	struct variable *initializing;
	uint32_t loops; /* how many loops enclose the statement */
	uint32_t loops_seen;
	struct current current;
};

static inline struct type *basic(const struct checker *c, enum type_kind kind)
{
	return &c->u->types[kind];
}

static inline bool failed(const struct expr *e)
{
	return e->type->kind == T_ERROR;
}

static inline const char *text_of(const struct checker *c, const struct type *t)
{
	return hf_st_type_text(c->u, t);
}

/* declaration.c */
struct variable *hf_check_find_type(struct checker *c, const struct name *name);
struct type *hf_check_spec(struct unit *u, struct spec *spec);
void hf_check_variable(struct unit *u, struct variable *v);
/* Bounds the recursion through declarations that need one another. */
void hf_check_descend(struct unit *u, struct pos pos);
bool hf_check_location(struct unit *u, const struct address *address, struct type *type,
		       struct pos pos);

/* initial.c */
void hf_check_initial(struct unit *u, struct variable *v);
struct expr *hf_check_initial_value(struct checker *c, struct expr *e, struct type *type);

/* expression.c. @hint is the type that the context would like, or NULL. */
struct expr *hf_check_expr(struct checker *c, struct expr *e, struct type *hint);
struct expr *hf_check_as(struct checker *c, struct expr *e, struct type *type);
bool hf_check_constant(struct checker *c, struct expr *e, int64_t *value);
struct expr *hf_check_error(struct checker *c, struct pos pos, const char *format, ...)
	PRINTF(3, 4);
struct expr *hf_check_failed(struct checker *c, struct pos pos);
struct expr *hf_check_node(struct checker *c, enum expr_kind kind, struct type *type,
			   struct expr *left, struct expr *right);
struct pos hf_check_start(const struct expr *e);

/* place.c */
enum access {
	ACCESS_WRITE,
	ACCESS_REFER, /* as a VAR_IN_OUT */
	ACCESS_EXPOSE, /* by ADR */
};

struct variable *hf_check_find_variable(struct checker *c, const struct name *name);
/* Checks an expression that names storage. Unlike hf_check_expr(), it does not fold a constant. */
struct expr *hf_check_place(struct checker *c, struct expr *e, struct type *hint);
struct expr *hf_check_access(struct checker *c, struct expr *place, enum access access);
struct expr *hf_check_use(struct checker *c, struct variable *v, struct pos pos);

/* enumeration.c */
struct type *hf_check_enumeration(struct checker *c, struct spec *spec);
/* NULL if no enumeration has this value. */
struct expr *hf_check_enumerator(struct checker *c, const struct expr *name, struct type *hint);
struct expr *hf_check_enumerator_of(struct checker *c, struct type *type, const struct expr *name);

/* convert.c */
struct operands {
	struct expr **at;
	size_t count;
	bool exact; /* values must keep their meaning, as for a comparison */
	bool bitwise;
	uint8_t nominal_size; /* set for the result */
};

bool hf_check_fits(const struct expr *literal, const struct type *type);
struct expr *hf_check_coerce(struct checker *c, struct expr *e, struct type *to);
struct expr *hf_check_cast(struct checker *c, struct expr *e, struct type *to);
/* Gives an untyped literal a type. */
struct expr *hf_check_type_literal(struct checker *c, struct expr *e, struct type *hint);
/* Converts the operands to a type that they share. Returns it, or NULL if there is none. */
struct type *hf_check_unify(struct checker *c, struct operands *operands, struct type *hint);

/* operator.c. The operands are checked already. */
struct expr *hf_check_unary(struct checker *c, enum operation op, struct pos pos, struct expr *e,
			    struct type *hint);
struct expr *hf_check_binary(struct checker *c, enum operation op, struct pos pos,
			     struct expr *left, struct expr *right, struct type *hint);
/* Calls hf_@name() of support/. Operands that are not needed are NULL. */
struct expr *hf_check_helper(struct checker *c, const char *name, struct type *type, struct pos pos,
			     struct expr *first, struct expr *second);
/* The helper @name for this class of type, such as min_signed. */
const char *hf_check_variant(struct checker *c, const char *name, const struct type *type);

/* fold.c. Returns a literal if @e is constant, else @e. */
struct expr *hf_check_fold(struct checker *c, struct expr *e);
int64_t hf_check_wrap(const struct type *type, uint64_t value);

/* call.c, standard.c, conversion.c */
struct expr *hf_check_call(struct checker *c, struct expr *e, struct type *hint);
/* NULL if there is no standard function of that name. */
struct expr *hf_check_standard(struct checker *c, struct expr *written, struct type *hint);
void hf_check_guess_standard(struct guess *guess);
/* Checks the variable after "=>". */
struct expr *hf_check_destination(struct checker *c, const struct argument *a);

struct conversion {
	struct type *from, *to; /* from may be NULL: any */
	bool truncates, from_bcd, to_bcd;
	bool nanoseconds; /* the name has LTIME or another of the long time types */
};

bool hf_check_parse_conversion(struct unit *u, const char *name, struct conversion *conversion);
void hf_check_guess_conversion(struct unit *u, struct guess *guess);
struct expr *hf_check_convert(struct checker *c, const struct conversion *conversion,
			      struct expr *e, struct pos pos);

/* statement.c, instruction.c */
void hf_check_block(struct checker *c, struct block *block);
struct expr *hf_check_current(struct checker *c, struct pos pos);
void hf_check_labels(struct checker *c, struct block *block);
void hf_check_instruction(struct checker *c, struct stmt *s);

/* configuration.c, roots.c, graph.c */
void hf_check_default_instance(struct unit *u);
void hf_check_configuration(struct unit *u);
void hf_check_roots(struct unit *u);
void hf_check_calls(struct unit *u);

#endif
