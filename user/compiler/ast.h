/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The syntax tree. The parser builds it. The checker replaces each expression by a typed one in
 * which every conversion is spelt out, so that the back end has no rule of the language to know.
 */
#ifndef HF_COMPILER_AST_H
#define HF_COMPILER_AST_H

#include "compiler/types.h"
#include "holdfast/code.h"

struct address {
	enum hf_zone zone;
	uint32_t width, cell; /* as for hf_image_offset() */
	bool open; /* %I*: VAR_CONFIG gives the rest */
	bool dotted; /* %IW0.1 */
	const char *spelling;
};

enum operation {
	OP_OR,
	OP_OR_ELSE,
	OP_XOR,
	OP_AND,
	OP_AND_THEN,
	OP_EQ,
	OP_NE,
	OP_LT,
	OP_LE,
	OP_GT,
	OP_GE,
	OP_ADD,
	OP_SUB,
	OP_MUL,
	OP_DIV,
	OP_MOD,
	OP_POWER,
	OP_NEGATE,
	OP_PLUS,
	OP_NOT,
};

static inline bool is_logical(enum operation op)
{
	return op <= OP_AND_THEN;
}

static inline bool is_comparison(enum operation op)
{
	return op >= OP_EQ && op <= OP_GE;
}

enum expr_kind {
	E_ERROR,
	E_LITERAL,
	E_MEMBER, /* left.name */
	E_BIT, /* left.integer */
	E_INDEX, /* left[arguments] */
	E_DEREF, /* left^ */
	E_UNARY,
	E_BINARY,
	E_CALL, /* left(arguments). Once checked: of pou, on instance left, with EN in right */
	E_ARRAY_VALUE, /* arguments, each with its repeat */
	E_STRUCT_VALUE,

	/* Only before checking. */
	E_NAME,
	E_TYPED, /* name#left */
	E_ADDRESS,
	E_CURRENT, /* the current result of an instruction list */

	/* Only after checking. */
	E_VARIABLE,
	E_CAST, /* left, converted as C would */
	E_RANGE, /* left, checked against a subrange */
	E_HELPER, /* a function of support/, applied to the arguments */
	E_CONCAT, /* of the arguments */
	E_CLOCK, /* the time of the scan: the controller's TIME, or the DT */
	E_ADR, /* the offset of left */
	E_SELECT, /* the argument that left counts to */
	E_OUTPUT, /* variable, as the call that has just ended left it */
	E_KEEP, /* left, whose value is used again where right stands */
	E_KEPT,
	E_GATE, /* left if right (EN) holds; the arguments take ENO or, as outputs, OUT */
};

struct argument {
	struct pos pos;
	struct name *name;
	struct expr *value; /* NULL in an array's value: these elements keep their defaults */
	bool output; /* name => value */
	bool negated; /* NOT name => value */
	struct expr *repeat;

	struct variable *parameter;
	struct expr *source; /* of an output: what is assigned to value */
	const char *computed; /* the back end's C for value */
};

struct expr {
	enum expr_kind kind;
	enum operation op;
	struct pos pos;
	uint16_t height;
	uint8_t nominal_size; /* of an integer that is computed wider than its operands, else 0 */
	bool effects : 1; /* evaluating it may change a variable */
	bool traps : 1;
	bool promoted : 1; /* a cast that further arithmetic looks through */
	bool made_up : 1; /* by the compiler, which may reach hidden and read-only state */
	bool read_only : 1; /* a global that is named by VAR_EXTERNAL CONSTANT */
	bool wants_scan : 1; /* of a helper */
	bool wants_buffer : 1;
	struct type *type;
	struct expr *left, *right;
	LIST(struct argument) arguments;
	union {
		int64_t integer; /* extended to 64 bits as its type demands */
		double real;
		const uint8_t *bytes; /* type->length characters */
		struct name *name;
		const struct address *address;
		struct variable *variable; /* also the field of a checked E_MEMBER */
		struct pou *pou;
		const char *helper;
		const char *kept; /* the back end's name for the value */
	};
};

enum stmt_kind {
	S_ASSIGN, /* target := value */
	S_CALL, /* value */
	S_IF,
	S_CASE, /* of value */
	S_FOR, /* target := value TO limit BY step */
	S_WHILE,
	S_REPEAT,
	S_EXIT,
	S_CONTINUE,
	S_RETURN,
	S_LOAD, /* value becomes the current result; the checker makes it an assignment */
	S_LABEL,
	S_JUMP, /* to label or out of the POU, if there is no value or it holds */
};

struct block {
	struct stmt **at;
	size_t count;
};

struct range {
	struct expr *low, *high; /* high may be NULL */
};

/* With neither a condition nor labels, it is the ELSE. */
struct branch {
	struct expr *condition;
	LIST(struct range) labels;
	struct block body;
};

struct stmt {
	enum stmt_kind kind;
	struct pos pos;
	struct expr *target, *value, *limit, *step;
	LIST(struct branch) branches;
	struct block body;
	struct name *label;
	const struct pos
		*list; /* where its instruction list starts; the name space of the labels */
	bool steady; /* the body of this FOR leaves its variable alone */
	bool unbounded; /* a loop or a jump that may keep a scan from ending */
};

struct enumerator {
	struct name *name;
	struct pos pos;
	struct expr *given;
	struct spec *spec;
	int64_t value;
	bool known;
	struct enumerator *namesake; /* in another enumeration */
};

enum spec_kind {
	SPEC_ERROR,
	SPEC_NAMED, /* name, with a length or with one range */
	SPEC_ARRAY,
	SPEC_POINTER,
	SPEC_REFERENCE,
	SPEC_ENUM,
	SPEC_POU,
};

/* A type as it is written. */
struct spec {
	enum spec_kind kind;
	struct pos pos;
	struct pou *scope;
	struct name *name;
	struct expr *length;
	LIST(struct range) ranges;
	struct spec *element; /* also an enumeration's base type */
	LIST(struct enumerator) enumerators;
	struct pou *pou;

	struct type *type;
	uint32_t depth; /* of names and arrays, down to an elementary type or a POU */
	struct variable *declaration; /* what name stands for, unless that is elementary */
};

enum section {
	SECTION_LOCAL,
	SECTION_INPUT,
	SECTION_OUTPUT,
	SECTION_IN_OUT,
	SECTION_TEMP,
	SECTION_RESULT,
	SECTION_EXTERNAL,
	SECTION_GLOBAL,
	SECTION_TYPE, /* not a variable: the declaration of a type or a POU */
};

enum retention {
	RETENTION_RETAIN,
	RETENTION_INHERITED,
	RETENTION_NON_RETAIN
};

enum edge {
	EDGE_NONE,
	EDGE_RISING,
	EDGE_FALLING
};

struct variable {
	struct name *name;
	struct pos pos;
	struct pou *owner;
	enum section section;
	enum retention retention;
	enum edge edge;
	bool constant, hidden;
	const struct address *address;
	struct spec *spec;
	struct expr *initial;
	struct variable *edge_memory;
	struct instance *instance; /* if it is a program instance */

	enum progress typing, initializing;
	struct type *type;
	struct variable *global; /* what a VAR_EXTERNAL stands for */
	bool used, bit_written, whole_written;
	bool address_taken; /* by ADR or for a VAR_IN_OUT */
	bool exposed; /* by ADR */
	uint32_t writes; /* how many statements assign it */
	struct pou *last_user;
	LIST(struct root) roots;

	uint32_t offset; /* in its instance, or in its POU's frame */
	bool in_frame;
	const char *cached; /* the C variable that stands in for it */
};

enum pou_kind {
	POU_FUNCTION,
	POU_BLOCK,
	POU_PROGRAM,
	POU_STRUCT,
	POU_CONFIGURATION, /* the globals, or the statements that run one program instance */
};

/* A POU, or anything else that has variables. Its address is their name space. */
struct pou {
	enum pou_kind kind;
	struct name *name;
	struct pos pos;
	uint32_t id;
	bool library;
	bool damaged; /* a declaration was lost to a syntax error */
	LIST(struct variable) variables;
	struct block body;
	const void *actions; /* the name space of a chart's actions */
	struct variable *result;
	struct variable *eno; /* NULL if the POU declares an ENO of its own */

	struct type *type;
	LIST(struct variable) fields; /* by offset */
	LIST(struct variable) initial_order;
	LIST(struct variable) globals; /* the roots that it names */
	LIST(struct expr) calls;
	bool follows_pointers;
	bool exposed; /* ADR is applied to a field, at any depth */
	struct pos converts_time;

	enum progress ordering;
	uint32_t call_depth, visit;
	bool reachable;

	struct routine *code, *initializer;
};

struct task {
	struct name *name;
	struct pos pos;
	struct expr *interval, *priority, *single;
	uint32_t index;
};

struct instance {
	struct variable *variable;
	struct name *task_name;
	struct pos task_pos;
	struct expr *call; /* with the connections of its inputs and outputs */

	struct task *task;
	struct pou *runner;
};

/* One line of VAR_CONFIG. */
struct setting {
	LIST(struct name) path;
	struct variable *declared;
};

struct root {
	const char *name;
	struct variable *variable;
	enum retention retention;
	uint32_t index, visit;
};

static inline bool is_located(const struct variable *v)
{
	return v->address && !v->address->open;
}

/* Its storage holds the offset of its value. */
static inline bool is_reference(const struct variable *v)
{
	return v->section == SECTION_IN_OUT || (v->address && v->address->open);
}

static inline bool is_root(const struct variable *v)
{
	return v->section == SECTION_GLOBAL || is_located(v);
}

/* It lasts for one call. */
static inline bool is_temporary(const struct variable *v)
{
	return !is_root(v) && v->section != SECTION_EXTERNAL && v->section != SECTION_TYPE &&
	       (v->section == SECTION_TEMP || v->owner->kind == POU_FUNCTION);
}

static inline bool is_field(const struct variable *v)
{
	return !is_root(v) && v->section != SECTION_EXTERNAL && !is_temporary(v);
}

/* POINTER TO ARRAY[0..0] is the idiom for an array of any length. */
static inline bool is_open_ended(const struct expr *array)
{
	return array->kind == E_DEREF && array->type->dimensions.count == 1 &&
	       hf_st_element_count(array->type) == 1;
}

/* A node over its operands, either of which may be NULL. */
struct expr *hf_st_expr(struct unit *u, enum expr_kind kind, struct pos pos, struct expr *left,
			struct expr *right);
struct argument *hf_st_add_argument(struct unit *u, struct expr *e, struct expr *value);
struct expr *hf_st_integer(struct unit *u, struct pos pos, struct type *type, int64_t value);
struct expr *hf_st_named(struct unit *u, struct pos pos, struct name *name);
struct stmt *hf_st_assignment(struct unit *u, struct expr *target, struct expr *value);
struct stmt *hf_st_conditional(struct unit *u, struct expr *condition, struct block body);
struct pou *hf_st_pou(struct unit *u, enum pou_kind kind, struct name *name, struct pos pos);
/* Adds a variable to @owner, and reports a second one of that name. */
struct variable *hf_st_declare(struct unit *u, struct pou *owner, struct name *name, struct pos pos,
			       enum section section);
/* The same for state that the compiler adds. */
struct variable *hf_st_declare_hidden(struct unit *u, struct pou *owner, const char *name,
				      struct pos pos, enum section section, struct type *type);
void hf_st_report_duplicate(struct unit *u, const struct name *name, struct pos pos,
			    struct pos first);
const char *hf_st_address_text(struct unit *u, const struct address *address);

#endif
