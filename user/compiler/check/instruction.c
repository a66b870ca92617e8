// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Checks Instruction List, whose current result changes its type from line to line.
 *
 * The result is kept in a temporary variable: one for all integers, one for reals, and one for each
 * other type. At a label it has the type on which all the paths to that label agree.
 */
#include "compiler/check/checker.h"

struct label {
	struct stmt *stmt;
	struct current current;
	bool passed;
	bool read; /* its current result is used before anything is loaded */
};

static struct variable *result_variable(struct checker *c, struct type *type, struct pos pos)
{
	struct variable *v;
	uint32_t number = 0;
	const char *name;

	if (is_scalar(type))
		type = basic(c, is_real(type) ? T_LREAL : T_LINT);
	/* Types that differ may be spelt alike. */
	do {
		name = hf_st_format(c->u, "result %s %u", text_of(c, type), number++);
		v = hf_st_lookup(c->u, c->pou, hf_st_name(c->u, name));
	} while (v && !hf_st_same_type(v->type, type));
	if (!v) {
		v = hf_st_declare_hidden(c->u, c->pou, name, pos, SECTION_TEMP, type);
		hf_check_variable(c->u, v);
	}
	return v;
}

struct expr *hf_check_current(struct checker *c, struct pos pos)
{
	struct type *type = c->current.type;
	struct expr *e;

	if (c->current.label)
		c->current.label->read = true;
	if (c->current.literal)
		return c->current.literal;
	if (!type) {
		c->current.type = basic(c, T_ERROR);
		return hf_check_error(
			c, pos, "there is no current result of one type here; load one with LD");
	}
	if (type->kind == T_ERROR)
		return hf_check_failed(c, pos);
	e = hf_check_use(c, result_variable(c, type, pos), pos);
	if (!is_scalar(type) || type->kind == T_ANY_REAL)
		return e;
	e = hf_check_node(c, E_CAST, type->kind == T_ANY_INT ? e->type : type, e, NULL);
	/* One of several literals suits any integer, as each of them would. */
	e->nominal_size = type->kind == T_ANY_INT ? 1 : c->current.nominal_size;
	return e;
}

static void load(struct checker *c, struct stmt *s)
{
	struct expr *e = s->value->kind == E_CALL ? hf_check_call(c, s->value, NULL) :
						    hf_check_expr(c, s->value, NULL);

	c->current = (struct current){ e->type->kind == T_VOID ? NULL : e->type,
				       e->kind == E_LITERAL ? e : NULL, e->nominal_size };
	s->value = e;
	s->kind = S_CALL;
	if (failed(e) || !c->current.type)
		return;
	s->kind = S_ASSIGN;
	s->target = hf_check_use(c, result_variable(c, e->type, s->pos), s->pos);
	if (is_scalar(e->type))
		s->value = hf_check_cast(c, e, s->target->type);
}

static struct type *agreed(struct type *a, struct type *b)
{
	if (!a || !b)
		return NULL;
	if (is_untyped(a) && is_number(b) && is_real(a) == is_real(b))
		return b;
	if (is_untyped(b) && is_number(a) && is_real(a) == is_real(b))
		return a;
	return hf_st_same_type(a, b) ? a : NULL;
}

static struct current joined(struct current a, struct current b)
{
	if (a.unreachable || b.unreachable)
		return a.unreachable ? b : a;
	return (struct current){ agreed(a.type, b.type) };
}

static void jump(struct checker *c, struct stmt *s)
{
	struct label *label = hf_st_lookup(c->u, s->list, s->label);
	struct guess guess = { s->label->text };

	if (!label) {
		hf_st_guess_space(c->u, &guess, s->list);
		hf_st_error(c->u, s->pos, "there is no label '%s'%s", guess.wrong,
			    hf_st_guess_text(c->u, &guess));
	} else if (!label->passed) {
		label->current = joined(label->current, c->current);
	} else if (label->read && label->current.type && !joined(label->current, c->current).type) {
		hf_st_error(c->u, s->pos,
			    "the instructions after '%s' expect a current result of %s",
			    guess.wrong, text_of(c, label->current.type));
	}
	s->unbounded = label && label->passed;
}

void hf_check_labels(struct checker *c, struct block *block)
{
	for_each(s, *block) {
		struct label *first;

		/* The actions of a chart are branches by now. */
		for_each(branch, s->branches)
			hf_check_labels(c, &branch->body);
		if (s->kind != S_LABEL)
			continue;
		first = hf_st_bind(c->u, s->list, s->label,
				   NEW(c->u, struct label, s, { .unreachable = true }));
		if (first)
			hf_st_report_duplicate(c->u, s->label, s->pos, first->stmt->pos);
	}
}

void hf_check_instruction(struct checker *c, struct stmt *s)
{
	struct label *label;

	if (s->kind == S_LOAD) {
		load(c, s);
	} else if (s->kind == S_JUMP) {
		if (s->value)
			s->value = hf_check_as(c, s->value, basic(c, T_BOOL));
		if (s->label)
			jump(c, s);
		if (!s->value)
			c->current = (struct current){ .unreachable = true };
	} else {
		label = hf_st_lookup(c->u, s->list, s->label);
		label->passed = true;
		label->current = joined(label->current, c->current);
		c->current = (struct current){ label->current.type, .label = label };
	}
}
