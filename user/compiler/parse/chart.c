// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The grammar of sequential function charts, in their textual form. */
#include "compiler/parse/chart.h"

static bool at_element(struct parser *p, const char *word)
{
	return hf_parse_at_word(p, 0, word) && kind_at(p, 1) == TOK_NAME &&
	       kind_at(p, 2) == TOK_COLON;
}

static bool at_transition(struct parser *p)
{
	return hf_parse_at_word(p, 0, "TRANSITION") &&
	       (kind_at(p, 1) == TOK_NAME || hf_parse_at_word(p, 2, "PRIORITY"));
}

bool hf_parse_at_chart(struct parser *p)
{
	return at(p, TOK_INITIAL_STEP) || at_element(p, "STEP") || at_element(p, "ACTION") ||
	       at_transition(p);
}

static enum qualifier qualifier(struct parser *p)
{
	static const char *const words[QUALIFIERS] = {
		"N", "R", "S", "P", "P1", "P0", "L", "D", "SD", "DS", "SL",
	};

	for (enum qualifier q = 0; q < QUALIFIERS; q++)
		if (hf_parse_accept_word(p, words[q]))
			return q;
	if (!at(p, TOK_CLOSE) && !at(p, TOK_COMMA))
		hf_parse_fail(p, "a qualifier (N, R, S, L, D, P, P0, P1, SD, DS or SL)");
	return Q_N;
}

/* association: name '(' [qualifier [',' time]] {',' indicator} ')' ';' */
static void association(struct parser *p, struct step *step)
{
	struct association *a = NEW(p->u, struct association, .pos = next_pos(p));

	a->action = hf_parse_name(p, "the name of an action");
	hf_parse_expect(p, TOK_OPEN);
	a->qualifier = qualifier(p);
	if (a->qualifier >= Q_L && !accept(p, TOK_COMMA))
		hf_parse_fail(p, "',' and this qualifier's time");
	if (a->qualifier >= Q_L)
		a->time = hf_parse_expression(p);
	while (accept(p, TOK_COMMA))
		hf_parse_name(p, "an indicator variable (only L, D, SD, DS and SL take a time)");
	hf_parse_expect(p, TOK_CLOSE);
	if (!p->panic)
		PUSH(p->u, step->associations, a);
	hf_parse_assume(p, TOK_SEMICOLON);
	hf_parse_recover(p, TOK_SEMICOLON, TOK_END_ACTION);
}

/* step: (INITIAL_STEP | STEP) name ':' {association} END_STEP */
static void step(struct parser *p, struct chart *chart)
{
	struct step *s =
		NEW(p->u, struct step, .initial = hf_parse_take(p).kind == TOK_INITIAL_STEP);

	s->pos = next_pos(p);
	s->name = hf_parse_name(p, "the name of the step");
	if (!s->name)
		return;
	hf_st_bind(p->u, &chart->steps, s->name, s);
	PUSH(p->u, chart->steps, s);
	hf_parse_assume(p, TOK_COLON);
	while (at(p, TOK_NAME) && !hf_parse_at_chart(p))
		association(p, s);
	hf_parse_assume(p, TOK_END_STEP);
}

static struct expr *step_name(struct parser *p)
{
	struct pos pos = next_pos(p);

	return hf_st_named(p->u, pos, hf_parse_name(p, "the name of a step"));
}

/* steps: name | '(' name {',' name} ')' */
static void steps(struct parser *p, struct transition *t, bool from)
{
	bool several = accept(p, TOK_OPEN);

	do {
		if (from)
			PUSH(p->u, t->from, step_name(p));
		else
			PUSH(p->u, t->to, step_name(p));
	} while (several && accept(p, TOK_COMMA));
	if (several)
		hf_parse_expect(p, TOK_CLOSE);
}

/* priority: '(' PRIORITY ':=' integer ')' */
static void priority(struct parser *p, struct transition *t)
{
	if (!hf_parse_accept_word(p, "PRIORITY"))
		hf_parse_fail(p, "'PRIORITY'");
	hf_parse_expect(p, TOK_ASSIGN);
	if (at(p, TOK_LITERAL) && hf_parse_peek(p, 0)->literal->type->kind == T_ANY_INT)
		t->priority = hf_parse_take(p).literal->integer;
	else
		hf_parse_fail(p, "a number");
	t->has_priority = true;
	hf_parse_expect(p, TOK_CLOSE);
}

/*
 * transition: TRANSITION [name] [priority] FROM steps TO steps
 *             (':=' expression ';' | ':' instructions) END_TRANSITION
 */
static void transition(struct parser *p, struct chart *chart)
{
	struct transition *t = NEW(p->u, struct transition, hf_parse_take(p).pos);

	if (!hf_parse_at_word(p, 0, "FROM"))
		accept(p, TOK_NAME);
	if (accept(p, TOK_OPEN))
		priority(p, t);
	if (!hf_parse_accept_word(p, "FROM"))
		hf_parse_fail(p, "'FROM'");
	steps(p, t, true);
	hf_parse_expect(p, TOK_TO);
	steps(p, t, false);
	if (accept(p, TOK_COLON)) {
		t->condition = hf_st_expr(p->u, E_CURRENT, next_pos(p), NULL, NULL);
		t->instructions = hf_parse_instructions(p);
	} else {
		hf_parse_expect(p, TOK_ASSIGN);
		t->condition = hf_parse_expression(p);
		accept(p, TOK_SEMICOLON);
	}
	if (!p->panic)
		PUSH(p->u, chart->transitions, t);
	hf_parse_assume(p, TOK_END_TRANSITION);
}

/* action: ACTION name ':' body END_ACTION */
static void action(struct parser *p, struct chart *chart)
{
	struct action *a = hf_st_alloc(p->u, sizeof(*a)), *first;

	hf_parse_take(p);
	a->pos = next_pos(p);
	a->name = hf_parse_take(p).name;
	hf_parse_take(p);
	first = hf_st_bind(p->u, &chart->actions, a->name, a);
	if (first)
		hf_st_report_duplicate(p->u, a->name, a->pos, first->pos);
	else
		PUSH(p->u, chart->actions, a);
	a->body = hf_parse_body(p);
	hf_parse_assume(p, TOK_END_ACTION);
}

/* chart: {step | transition | action} */
struct block hf_parse_chart(struct parser *p)
{
	struct chart *chart = NEW(p->u, struct chart, p->u, p->pou, next_pos(p));

	p->pou->actions = &chart->actions;
	if (p->pou->kind == POU_FUNCTION)
		hf_parse_error(p, chart->pos,
			       "a chart has state, so it cannot be the body of a FUNCTION");
	while (!at(p, TOK_END) && kind_at(p, 0) < TOK_END_STRUCT) {
		if (at(p, TOK_INITIAL_STEP) || hf_parse_at_word(p, 0, "STEP"))
			step(p, chart);
		else if (at_transition(p))
			transition(p, chart);
		else if (at_element(p, "ACTION"))
			action(p, chart);
		else if (!accept(p, TOK_SEMICOLON))
			hf_parse_fail(p, "STEP, TRANSITION or ACTION");
		if (!p->panic)
			continue;
		p->panic = false;
		p->pou->damaged = true;
		while (!at(p, TOK_END) && kind_at(p, 0) < TOK_END_STRUCT && !hf_parse_at_chart(p))
			hf_parse_take(p);
	}
	return hf_parse_lower_chart(chart);
}
