// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Checks the standard functions for times and dates. */
#include "compiler/check/standard.h"

struct expr *hf_check_clock(struct standard_call *call)
{
	struct checker *c = call->c;
	struct expr *e = hf_check_helper(c, call->function->helper,
					 basic(c, call->function->types[0]), call->pos, NULL, NULL);

	if (c->initializing)
		return hf_check_error(c, call->pos, "an initial value must be constant");
	e->kind = E_CLOCK;
	return e;
}

struct expr *hf_check_time_operation(struct standard_call *call)
{
	const struct standard_function *f = call->function;
	struct checker *c = call->c;
	struct expr *left = hf_check_as(c, call->inputs[0], basic(c, f->types[0]));
	struct expr *right = f->types[1] ? hf_check_as(c, call->inputs[1], basic(c, f->types[1])) :
					   hf_check_input(call, 1, NULL, is_number, "a number");

	if (f->types[0] == T_DATE && f->types[1] == T_TOD) {
		left = hf_check_cast(c, left, basic(c, T_DT));
		right = hf_check_cast(c, right, basic(c, T_TIME));
	}
	return hf_check_binary(c, f->op, call->pos, left, right, NULL);
}

struct expr *hf_check_join_date(struct standard_call *call)
{
	struct checker *c = call->c;
	struct expr *e = hf_check_helper(c, call->function->helper,
					 basic(c, call->function->types[0]), call->pos, NULL, NULL);

	e->wants_scan = e->traps = true;
	for (size_t i = 0; i < call->count; i++) {
		struct expr *part = hf_check_input(call, i, NULL, is_integer, "an integer");

		if (failed(part))
			return part;
		hf_st_add_argument(c->u, e, hf_check_cast(c, part, basic(c, T_LINT)));
	}
	return e;
}

struct expr *hf_check_weekday(struct standard_call *call)
{
	struct checker *c = call->c;

	return hf_check_helper(c, "weekday", basic(c, T_USINT), call->pos,
			       hf_check_as(c, call->inputs[0], basic(c, T_DATE)), NULL);
}
