// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The standard functions for strings. Each result has a type that is long enough for it. */
#include <string.h>

#include "compiler/check/standard.h"

static bool is_text(const struct type *t)
{
	return is_string(t) || is_character(t);
}

/* Checks the first @count inputs as strings of one kind. Their lengths add up in the type. */
static struct type *texts(struct standard_call *call, size_t count)
{
	struct checker *c = call->c;
	enum type_kind kind = T_STRING;
	uint64_t length = 0;
	bool valid = true;

	for (size_t i = 0; i < count; i++) {
		call->inputs[i] = hf_check_input(call, i, NULL, is_text, "a string");
		if (unit_size(call->inputs[i]->type) == 2)
			kind = T_WSTRING;
	}
	for (size_t i = 0; i < count; i++) {
		call->inputs[i] = hf_check_coerce(c, call->inputs[i],
						  hf_st_string_type(c->u, kind, MAX_STRING_LENGTH));
		valid &= !failed(call->inputs[i]);
		length += call->inputs[i]->type->length;
	}
	return valid ? hf_st_string_type(c->u, kind, length) : NULL;
}

/* The inputs after the first @count are lengths and positions. */
static struct expr *apply(struct standard_call *call, const char *helper, size_t count)
{
	struct checker *c = call->c;
	struct type *type = texts(call, count);
	struct expr *e = hf_check_helper(c, helper, type, call->pos, NULL, NULL);

	for (size_t i = 0; i < call->count; i++) {
		struct expr *input = call->inputs[i];

		if (i >= count)
			input = hf_check_cast(
				c, hf_check_input(call, i, NULL, is_integer, "an integer"),
				basic(c, T_LINT));
		if (failed(input))
			type = NULL;
		hf_st_add_argument(c->u, e, input);
	}
	return type ? e : NULL;
}

static struct expr *giving_int(struct standard_call *call, struct expr *e)
{
	if (e) {
		e->type = basic(call->c, T_INT);
		/* The standard lets the result be of any integer type. */
		e->nominal_size = call->hint && is_integer(call->hint) ? 1 : 0;
	}
	return e;
}

struct expr *hf_check_length(struct standard_call *call)
{
	return giving_int(call, apply(call, "length", 1));
}

struct expr *hf_check_find(struct standard_call *call)
{
	return giving_int(call, apply(call, "find", 2));
}

struct expr *hf_check_substring(struct standard_call *call)
{
	return apply(call, call->function->helper, 1);
}

struct expr *hf_check_splice(struct standard_call *call)
{
	struct expr *e =
		apply(call, call->function->helper, strstr(call->function->inputs, "IN2") ? 2 : 1);

	if (e)
		e->wants_buffer = true;
	return e;
}

struct expr *hf_check_concat(struct standard_call *call)
{
	struct expr *e = apply(call, "concat", call->count);

	if (e)
		e->kind = E_CONCAT;
	return e;
}
