/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The checking of calls to standard functions. standard.c matches the arguments to the inputs, and
 * function.c lists the functions and builds their expressions. The contracts in unit.h apply.
 */
#ifndef HF_COMPILER_STANDARD_H
#define HF_COMPILER_STANDARD_H

#include "compiler/check/checker.h"

struct standard_call {
	struct checker *c;
	const struct standard_function *function;
	const char *name;
	struct pos pos;
	struct type *hint;
	struct expr **inputs; /* in the function's order, and not checked yet */
	size_t count;
	/* a check function may set this to the condition under which the call succeeds */
	struct expr *guard;
};

struct standard_function {
	const char *name;
	/*
	 * The inputs' names, separated by spaces. A last one such as "IN1+" continues as IN2, IN3
	 * and so on.
	 */
	const char *inputs;
	struct expr *(*check)(struct standard_call *call);
	enum operation op;
	const char *helper;
	enum type_kind types[2]; /* of the inputs, where they are fixed */
};

/* Ends with a NULL name. */
extern const struct standard_function hf_check_functions[];

/* Checks one input, or all from @first on, to a type that they share. NULL means a failure. */
struct expr *hf_check_input(struct standard_call *call, size_t index, struct type *hint,
			    bool (*suits)(const struct type *type), const char *wanted);
struct type *hf_check_inputs(struct standard_call *call, size_t first, uint8_t *nominal_size);

/* text.c */
struct expr *hf_check_length(struct standard_call *call);
struct expr *hf_check_substring(struct standard_call *call);
struct expr *hf_check_concat(struct standard_call *call);
struct expr *hf_check_splice(struct standard_call *call);
struct expr *hf_check_find(struct standard_call *call);

/* date.c */
struct expr *hf_check_clock(struct standard_call *call);
struct expr *hf_check_time_operation(struct standard_call *call);
struct expr *hf_check_join_date(struct standard_call *call);
struct expr *hf_check_weekday(struct standard_call *call);

#endif
