// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Checks statements. */
#include <stdlib.h>

#include "compiler/check/checker.h"

/* A FOR loop of at most this many rounds, with no loop inside, cannot be what stalls a scan. */
#define SHORT_LOOP 4096

static struct expr *condition(struct checker *c, struct expr *e)
{
	return hf_check_as(c, e, basic(c, T_BOOL));
}

static struct expr *target(struct checker *c, struct expr *e)
{
	return hf_check_access(c, hf_check_place(c, e, NULL), ACCESS_WRITE);
}

static void if_statement(struct checker *c, struct stmt *s)
{
	for_each(branch, s->branches) {
		if (branch->condition)
			branch->condition = condition(c, branch->condition);
		hf_check_block(c, &branch->body);
	}
}

static struct expr *case_label(struct checker *c, struct expr *e, struct type *type)
{
	struct expr *label = hf_check_expr(c, e, type);

	if (!failed(label) && label->kind != E_LITERAL)
		return hf_check_error(c, hf_check_start(e), "a CASE label must be a constant");
	return hf_check_coerce(c, label, type);
}

/* Orders the values of any one integer type. */
static uint64_t rank(const struct expr *literal)
{
	return (uint64_t)literal->integer ^ (uint64_t)is_signed(literal->type) << 63;
}

static int compare_labels(const void *left, const void *right)
{
	const struct expr *a = (*(struct range *const *)left)->low;
	const struct expr *b = (*(struct range *const *)right)->low;

	if (rank(a) != rank(b))
		return rank(a) < rank(b) ? -1 : 1;
	return (a->pos.line > b->pos.line) - (a->pos.line < b->pos.line);
}

static void warn_of_overlaps(struct checker *c, struct range **labels, size_t count)
{
	const struct range *reach = NULL;

	if (count)
		qsort(labels, count, sizeof(void *), compare_labels);
	for (size_t i = 0; i < count; i++) {
		if (reach && rank(labels[i]->low) <= rank(reach->high))
			hf_st_warning(c->u, labels[i]->low->pos,
				      "this label overlaps one on line %u; the first of them wins",
				      reach->low->pos.line);
		if (!reach || rank(labels[i]->high) > rank(reach->high))
			reach = labels[i];
	}
}

static void case_statement(struct checker *c, struct stmt *s)
{
	LIST(struct range) labels = { 0 };
	struct type *type;

	s->value = hf_check_type_literal(c, hf_check_expr(c, s->value, NULL), basic(c, T_LINT));
	type = s->value->type;
	if (!failed(s->value) && !is_integer(type) && !is_character(type) && type->kind != T_ENUM &&
	    type->kind != T_BOOL) {
		hf_st_error(c->u, hf_check_start(s->value),
			    "CASE selects by an integer or an enumeration, not by %s",
			    text_of(c, type));
		type = basic(c, T_ERROR);
	}
	if (type->subrange)
		type = basic(c, type->kind);
	for_each(branch, s->branches) {
		for_each(label, branch->labels) {
			label->low = case_label(c, label->low, type);
			label->high = label->high ? case_label(c, label->high, type) : label->low;
			if (failed(label->low) || failed(label->high))
				continue;
			if (rank(label->low) > rank(label->high))
				hf_st_error(c->u, label->low->pos, "this range is empty");
			PUSH(c->u, labels, label);
		}
		hf_check_block(c, &branch->body);
	}
	warn_of_overlaps(c, labels.at, labels.count);
}

static void loop_body(struct checker *c, struct stmt *s)
{
	s->unbounded = true;
	c->loops++;
	hf_check_block(c, &s->body);
	c->loops--;
	c->loops_seen++;
}

static struct expr *loop_bound(struct checker *c, struct expr *e, struct type *type)
{
	e = hf_check_expr(c, e, type);
	if (!failed(e) && !is_integer(e->type) && e->type->kind != T_ENUM)
		return hf_check_error(c, hf_check_start(e),
				      "FOR counts in integers, and this is %s",
				      text_of(c, e->type));
	return e;
}

static bool is_short(const struct stmt *s, const struct expr *limit)
{
	int64_t distance;

	return s->value->kind == E_LITERAL && limit->kind == E_LITERAL &&
	       s->step->kind == E_LITERAL &&
	       !__builtin_sub_overflow(limit->integer, s->value->integer, &distance) &&
	       distance >= -SHORT_LOOP && distance <= SHORT_LOOP;
}

static void for_statement(struct checker *c, struct stmt *s)
{
	struct expr *variable = target(c, s->target), *limit;
	struct type *type = variable->type;
	uint32_t loops_seen = c->loops_seen, writes = 0;

	if (!failed(variable) &&
	    ((!is_integer(type) && type->kind != T_ENUM) || variable->effects)) {
		hf_st_error(c->u, variable->pos,
			    "FOR counts in an integer variable, and this is %s",
			    variable->effects ? "not one" : text_of(c, type));
		type = basic(c, T_ERROR);
	}
	s->target = variable;
	s->value = hf_check_as(c, s->value, type);
	if (type->kind == T_ERROR) {
		loop_body(c, s);
		return;
	}
	limit = loop_bound(c, s->limit, type);
	s->limit = hf_check_type_literal(c, limit, type);
	s->step = s->step ? loop_bound(c, s->step, type) :
			    hf_st_integer(c->u, s->pos, basic(c, T_INT), 1);
	s->step = hf_check_type_literal(c, s->step, NULL);
	if (s->step->kind == E_LITERAL && !s->step->integer)
		hf_st_error(c->u, s->step->pos, "with a step of 0, this loop would never end");
	if (variable->kind == E_VARIABLE)
		writes = variable->variable->writes;
	loop_body(c, s);
	s->counter_unchanged = variable->kind == E_VARIABLE &&
			       variable->variable->writes == writes &&
			       !is_root(variable->variable) && !is_reference(variable->variable);
	s->unbounded =
		!s->counter_unchanged || !is_short(s, limit) || c->loops_seen != loops_seen + 1;
}

static void statement(struct checker *c, struct stmt *s)
{
	switch (s->kind) {
	case S_ASSIGN:
		s->target = target(c, s->target);
		s->value = hf_check_as(c, s->value, s->target->type);
		break;
	case S_CALL:
		s->value = hf_check_type_literal(c, hf_check_call(c, s->value, NULL), NULL);
		break;
	case S_IF:
		if_statement(c, s);
		break;
	case S_CASE:
		case_statement(c, s);
		break;
	case S_FOR:
		for_statement(c, s);
		break;
	case S_WHILE:
	case S_REPEAT:
		s->value = condition(c, s->value);
		loop_body(c, s);
		break;
	case S_EXIT:
	case S_CONTINUE:
		if (!c->loops)
			hf_st_error(c->u, s->pos, "%s belongs inside a loop",
				    s->kind == S_EXIT ? "EXIT" : "CONTINUE");
		break;
	case S_RETURN:
		break;
	default:
		hf_check_instruction(c, s);
	}
}

void hf_check_block(struct checker *c, struct block *block)
{
	for_each(s, *block)
		statement(c, s);
}
