// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Turns a chart into variables and statements. One cycle, in the order that matiec has:
 *
 *   1. The times of active steps, and the delays of actions, move on.
 *   2. Each transition whose steps are all active is tested. One with a PRIORITY leaves its steps
 *      at once, which disables its rivals; the others leave theirs when all have been tested.
 *   3. The steps after the transitions that fired become active.
 *   4. The associations of each step decide which actions are active.
 *   5. The active actions run, in the order of their declarations.
 */
#include <string.h>

#include "compiler/parse/chart.h"

/* Where the statements go, and where in the source they are said to be. */
struct builder {
	struct chart *chart;
	struct unit *u;
	struct pos pos;
	struct block *block;
};

static struct expr *variable(const struct builder *b, struct name *name)
{
	return hf_st_named(b->u, b->pos, name);
}

static struct expr *field(const struct builder *b, struct name *owner, const char *name)
{
	struct expr *e = hf_st_expr(b->u, E_MEMBER, b->pos, variable(b, owner), NULL);

	e->name = hf_st_name(b->u, name);
	e->synthetic = true;
	return e;
}

static struct expr *truth(const struct builder *b, bool value)
{
	return hf_st_integer(b->u, b->pos, &b->u->types[T_BOOL], value);
}

static struct expr *no_time(const struct builder *b)
{
	return hf_st_integer(b->u, b->pos, &b->u->types[T_TIME], 0);
}

static struct expr *apply(const struct builder *b, enum operation op, struct expr *left,
			  struct expr *right)
{
	struct expr *e = hf_st_expr(b->u, right ? E_BINARY : E_UNARY, b->pos, left, right);

	e->op = op;
	return e;
}

static struct expr *but_not(const struct builder *b, struct expr *left, struct expr *right)
{
	return apply(b, OP_AND, left, apply(b, OP_NOT, right, NULL));
}

static void set(const struct builder *b, struct expr *target, struct expr *value)
{
	PUSH(b->u, *b->block, hf_st_assignment(b->u, target, value));
}

/* Returns a builder for the statements that depend on the condition. */
static struct builder when(const struct builder *b, struct expr *condition)
{
	struct stmt *s = hf_st_conditional(b->u, condition, (struct block){ 0 });

	PUSH(b->u, *b->block, s);
	return (struct builder){ b->chart, b->u, b->pos, &s->branches.at[0]->body };
}

static void set_when(const struct builder *b, struct expr *condition, struct expr *target,
		     struct expr *value)
{
	struct builder then = when(b, condition);

	set(&then, target, value);
}

static struct name *state(const struct builder *b, const char *name, enum section section,
			  enum type_kind kind)
{
	return hf_st_declare_hidden(b->u, b->chart->pou, name, b->pos, section, &b->u->types[kind])
		->name;
}

/* Declares an instance of a block of library/chart.st, and starts its cycle. */
static struct variable *start_instance(const struct builder *b, struct name *name, const char *type,
				       struct name *elapsed)
{
	struct variable *v = hf_st_declare(b->u, b->chart->pou, name, b->pos, SECTION_LOCAL);

	v->spec = NEW(b->u, struct spec, SPEC_NAMED, b->pos, b->u->library_types,
		      hf_st_name(b->u, type));
	if (hf_st_lookup(b->u, b->chart->pou, name) != v)
		return NULL;
	set(b, field(b, name, "elapsed"), variable(b, elapsed));
	PUSH(b->u, *b->block,
	     NEW(b->u, struct stmt, S_CALL, b->pos,
		 .value = hf_st_expr(b->u, E_CALL, b->pos, variable(b, name), NULL)));
	return v;
}

static struct name *measure_cycle(const struct builder *b)
{
	struct name *elapsed = state(b, "chart__elapsed", SECTION_TEMP, T_TIME);
	struct name *clock = state(b, "chart__clock", SECTION_LOCAL, T_TIME);
	struct name *started = state(b, "chart__started", SECTION_LOCAL, T_BOOL);
	struct expr *now = hf_st_expr(b->u, E_CLOCK, b->pos, NULL, NULL);

	now->type = &b->u->types[T_TIME];
	set_when(b, variable(b, started), variable(b, elapsed),
		 apply(b, OP_SUB, now, variable(b, clock)));
	set(b, variable(b, started), truth(b, true));
	set(b, variable(b, clock), now);
	return elapsed;
}

/* Returns whether all is well. */
static bool start_steps(struct builder *b, struct name *elapsed)
{
	bool valid = true, initial = false;

	for_each(step, b->chart->steps) {
		struct variable *v;

		b->pos = step->pos;
		v = start_instance(b, step->name, "SFC_STEP", elapsed);
		valid &= v != NULL;
		initial |= step->initial;
		if (v && step->initial) {
			v->initial = hf_st_expr(b->u, E_STRUCT_VALUE, b->pos, NULL, NULL);
			hf_st_add_argument(b->u, v->initial, truth(b, true))->name =
				hf_st_name(b->u, "X");
		}
	}
	if (!initial && !b->chart->pou->damaged)
		hf_st_error(b->u, b->chart->pos, "this chart has no INITIAL_STEP");
	return valid;
}

/* A name that is not an ACTION is a variable, or else an error that the checker will report. */
static void find_action(struct chart *chart, const struct association *a)
{
	struct action *action =
		NEW(chart->u, struct action, a->action, a->pos, .is_variable = true);

	if (!hf_st_bind(chart->u, &chart->actions, a->action, action))
		PUSH(chart->u, chart->actions, action);
}

static bool start_actions(struct builder *b, struct name *elapsed)
{
	for_each(step, b->chart->steps)
		for_each(a, step->associations)
			find_action(b->chart, a);
	for_each(action, b->chart->actions) {
		struct variable *v;

		b->pos = action->pos;
		action->control =
			hf_st_name(b->u, hf_st_format(b->u, "%s__action", action->name->text));
		v = start_instance(b, action->control, "SFC_ACTION", elapsed);
		if (!v)
			return false;
		v->hidden = true;
	}
	return true;
}

static bool is_step(struct chart *chart, const struct expr *name)
{
	struct guess guess = { name->name->text };

	if (hf_st_lookup(chart->u, &chart->steps, name->name))
		return true;
	hf_st_guess_space(chart->u, &guess, &chart->steps);
	if (!chart->pou->damaged)
		hf_st_error(chart->u, name->pos, "there is no step '%s'%s", guess.wrong,
			    hf_st_guess_text(chart->u, &guess));
	return false;
}

static void leave_steps(const struct builder *b, const struct transition *t)
{
	struct builder fired = when(b, variable(b, t->fires));

	for_each(step, t->from)
		if (is_step(b->chart, step))
			set(&fired, field(b, step->name, "X"), truth(b, false));
}

static void enter_steps(const struct builder *b, const struct transition *t)
{
	struct builder fired = when(b, variable(b, t->fires));

	for_each(step, t->to) {
		if (is_step(b->chart, step)) {
			set(&fired, field(b, step->name, "X"), truth(b, true));
			set(&fired, field(b, step->name, "T"), no_time(b));
		}
	}
}

static void test_transition(const struct builder *b, const struct transition *t)
{
	struct expr *fires = variable(b, t->fires);
	struct builder enabled;

	set(b, fires, truth(b, true));
	for_each(step, t->from)
		if (is_step(b->chart, step))
			set(b, fires, apply(b, OP_AND, fires, field(b, step->name, "X")));
	enabled = when(b, fires);
	*enabled.block = t->instructions;
	set(&enabled, fires, t->condition);
	if (t->has_priority)
		leave_steps(b, t);
}

/* A transition with a PRIORITY goes before the first whose number is higher. */
static struct transition **testing_order(struct chart *chart)
{
	struct transition **order =
		hf_st_alloc(chart->u, chart->transitions.count * sizeof(void *));

	for_each(t, chart->transitions) {
		size_t place = t->has_priority ? 0 : t_index;

		while (place < t_index && order[place]->priority <= t->priority)
			place++;
		memmove(order + place + 1, order + place, (t_index - place) * sizeof(void *));
		order[place] = t;
	}
	return order;
}

static void run_transitions(struct builder *b)
{
	struct transition **order = testing_order(b->chart);

	for (size_t i = 0; i < b->chart->transitions.count; i++) {
		b->pos = order[i]->pos;
		order[i]->fires =
			state(b, hf_st_format(b->u, "transition__%zu", i), SECTION_TEMP, T_BOOL);
		test_transition(b, order[i]);
	}
	for_each(t, b->chart->transitions)
		if (!t->has_priority)
			leave_steps(b, t);
	for_each(t, b->chart->transitions)
		enter_steps(b, t);
}

/* What an association can ask about its step. */
struct moments {
	struct expr *active, *was, *entered, *left;
};

static struct moments moments_of(const struct builder *b, const struct step *step)
{
	struct expr *active = field(b, step->name, "X"), *was = field(b, step->name, "was_active");

	return (struct moments){ active, was, but_not(b, active, was), but_not(b, was, active) };
}

static bool is_pulse(enum qualifier q)
{
	return q == Q_P || q == Q_P1 || q == Q_P0;
}

/* Unlike an ACTION, a variable keeps its value until something changes it. */
static void switch_off(const struct builder *b, const struct step *step,
		       const struct association *a)
{
	const struct action *action = hf_st_lookup(b->u, &b->chart->actions, a->action);
	struct moments m = moments_of(b, step);

	if (!action->is_variable)
		return;
	if (is_pulse(a->qualifier))
		set(b, variable(b, a->action), truth(b, false));
	else if (a->qualifier == Q_L)
		set_when(b, apply(b, OP_OR, m.active, m.was), variable(b, a->action),
			 truth(b, false));
	else if (a->qualifier == Q_N || a->qualifier == Q_D)
		set_when(b, m.left, variable(b, a->action), truth(b, false));
}

static void store_later(const struct builder *b, const struct moments *m,
			const struct association *a, struct name *control)
{
	struct expr *delay = field(b, control, a->qualifier == Q_SL ? "until_reset" : "until_set");
	struct builder entered = when(b, m->entered);

	set(&entered, delay, a->time);
	set_when(&entered, apply(b, a->qualifier == Q_SL ? OP_GT : OP_LE, delay, no_time(b)),
		 field(b, control, "set"), truth(b, true));
	if (a->qualifier == Q_DS)
		set_when(b, m->left, delay, no_time(b));
}

static void switch_on(const struct builder *b, const struct step *step, const struct association *a)
{
	const struct action *action = hf_st_lookup(b->u, &b->chart->actions, a->action);
	struct expr *output =
		action->is_variable ? variable(b, a->action) : field(b, action->control, "active");
	struct moments m = moments_of(b, step);
	enum qualifier q = a->qualifier;
	struct expr *on = m.active;

	if (q == Q_SD || q == Q_DS || q == Q_SL) {
		store_later(b, &m, a, action->control);
		return;
	}
	if (q == Q_S || q == Q_R)
		output = field(b, action->control, q == Q_S ? "set" : "reset");
	else if (is_pulse(q))
		on = q == Q_P0 ? m.left : m.entered;
	else if (q == Q_L || q == Q_D)
		on = apply(b, OP_AND, on,
			   apply(b, q == Q_L ? OP_LT : OP_GE, field(b, step->name, "T"), a->time));
	set_when(b, on, output, truth(b, true));
}

static void settle_action(const struct builder *b, const struct action *action)
{
	struct builder on = when(b, field(b, action->control, "set"));
	struct builder off = when(b, field(b, action->control, "reset"));

	set(&on, field(b, action->control, "until_set"), no_time(b));
	set(&off, field(b, action->control, "until_reset"), no_time(b));
	for (int value = true; value >= false; value--)
		set(value ? &on : &off,
		    action->is_variable ? variable(b, action->name) :
					  field(b, action->control, "stored"),
		    truth(b, value));
}

static void run_actions(struct builder *b)
{
	/* Steps may share a variable, so all switching off comes before any switching on. */
	for (int on = false; on <= true; on++) {
		for_each(step, b->chart->steps) {
			for_each(a, step->associations) {
				b->pos = a->pos;
				(on ? switch_on : switch_off)(b, step, a);
			}
		}
	}
	for_each(action, b->chart->actions) {
		b->pos = action->pos;
		settle_action(b, action);
	}
	for_each(action, b->chart->actions) {
		b->pos = action->pos;
		if (!action->is_variable)
			*when(b, apply(b, OP_OR, field(b, action->control, "active"),
				       field(b, action->control, "stored")))
				 .block = action->body;
	}
}

struct block hf_parse_lower_chart(struct chart *chart)
{
	struct block cycle = { 0 };
	struct builder b = { chart, chart->u, chart->pos, &cycle };
	struct name *elapsed = measure_cycle(&b);

	if (!start_steps(&b, elapsed) || !start_actions(&b, elapsed))
		return (struct block){ 0 };
	run_transitions(&b);
	run_actions(&b);
	return cycle;
}
