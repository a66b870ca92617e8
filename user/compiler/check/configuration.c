// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Checks tasks, program instances and VAR_CONFIG, and supplies them where a source has none. */
#include "compiler/check/checker.h"

#define DEFAULT_INTERVAL 10000000
#define LOWEST_PRIORITY	 65535

static struct task *add_task(struct unit *u, const char *name, struct pos pos, int64_t interval,
			     int64_t priority)
{
	struct task *task = NEW(u, struct task, hf_st_name(u, name), pos,
				hf_st_integer(u, pos, &u->types[T_TIME], interval),
				hf_st_integer(u, pos, &u->types[T_ANY_INT], priority));

	while (hf_st_bind(u, &u->tasks, task->name, task))
		task->name = hf_st_name(u, hf_st_format(u, "%s_", task->name->text));
	PUSH(u, u->tasks, task);
	return task;
}

void hf_check_default_instance(struct unit *u)
{
	struct name *name = hf_st_name(u, "main");
	struct pou *program = NULL;
	struct instance *instance;
	struct variable *other;
	struct expr *callee;

	if (u->configuration.line)
		return;
	for_each(pou, u->pous) {
		if (pou->kind != POU_PROGRAM)
			continue;
		if (program && !u->damaged && program->name->key != pou->name->key) {
			hf_st_error(
				u, pou->pos,
				"with more than one PROGRAM, a CONFIGURATION must say which run in which task");
			return;
		}
		program = pou;
	}
	if (!program || !hf_st_lookup(u, u->user_types, program->name))
		return;
	other = hf_st_lookup(u, u->globals, name);
	if (other) {
		hf_st_error(
			u, other->pos,
			"without a CONFIGURATION, 'main' is the name of the program's instance");
		return;
	}
	callee = hf_st_named(u, program->pos, name);
	callee->synthetic = true;
	instance = NEW(u, struct instance,
		       hf_st_declare(u, u->globals, name, program->pos, SECTION_GLOBAL),
		       .call = hf_st_expr(u, E_CALL, program->pos, callee, NULL),
		       .task = add_task(u, "cyclic", program->pos, DEFAULT_INTERVAL, 1));
	instance->variable->instance = instance;
	instance->variable->spec =
		NEW(u, struct spec, SPEC_NAMED, program->pos, u->globals, program->name);
	PUSH(u, u->instances, instance);
}

static void check_task(struct checker *c, struct task *task)
{
	struct expr *e;
	int64_t priority = 0;

	if (task->priority && hf_check_constant(c, task->priority, &priority) &&
	    (priority < 0 || priority > LOWEST_PRIORITY))
		hf_st_error(c->u, hf_check_start(task->priority),
			    "a PRIORITY is 0 (the highest) to %d", LOWEST_PRIORITY);
	task->priority = hf_st_integer(c->u, task->pos, basic(c, T_LINT), priority);
	if (task->interval) {
		e = task->interval = hf_check_as(c, task->interval, basic(c, T_TIME));
		if (!failed(e) && (e->kind != E_LITERAL || e->integer < 0))
			hf_st_error(c->u, hf_check_start(e),
				    "an INTERVAL is a constant time, and not negative");
	}
	if (task->single) {
		e = task->single = hf_check_place(c, task->single, NULL);
		if (!failed(e) && (e->kind != E_VARIABLE || e->type->kind != T_BOOL))
			hf_st_error(c->u, hf_check_start(e),
				    "SINGLE names a global BOOL, or a bit's address");
	}
}

static void find_task(struct unit *u, struct instance *instance, struct task **background)
{
	struct guess guess = { 0 };

	if (instance->task)
		return;
	if (!instance->task_name) {
		if (!*background)
			*background = add_task(u, "background", instance->variable->pos, 0,
					       LOWEST_PRIORITY);
		instance->task = *background;
		return;
	}
	instance->task = hf_st_lookup(u, &u->tasks, instance->task_name);
	if (instance->task || u->damaged)
		return;
	guess.wrong = instance->task_name->text;
	hf_st_guess_space(u, &guess, &u->tasks);
	hf_st_error(u, instance->task_pos, "there is no task '%s'%s", guess.wrong,
		    hf_st_guess_text(u, &guess));
}

/* Returns the variable that a line of VAR_CONFIG is about, and its path without the resource. */
static struct expr *configured_place(struct checker *c, const struct setting *s,
				     struct buffer *path)
{
	struct pos pos = s->declared->pos;
	struct expr *e = NULL;

	for_each(name, s->path) {
		if (!name_index && s->path.count > 2 && hf_st_lookup(c->u, &c->u->settings, name))
			continue;
		if (name_index > MAX_NESTING)
			hf_st_too_deep(c->u, pos, "types");
		hf_st_print(c->u, path, "%s%s", e ? "." : "", name->text);
		e = hf_st_expr(c->u, e ? E_MEMBER : E_NAME, pos, e, NULL);
		e->name = name;
		e->synthetic = true;
	}
	return e ? hf_check_place(c, e, NULL) : hf_check_failed(c, pos);
}

/* The instance is told the address before each run, so no stored state can contradict it. */
static void bind_address(struct checker *c, struct expr *place, struct variable *located)
{
	const struct variable *open = place->variable;
	const struct expr *base = place;
	struct expr *address;

	while (base->kind == E_MEMBER)
		base = base->left;
	if (place->kind != E_MEMBER || !open->address || !base->variable->instance) {
		hf_st_error(c->u, located->pos,
			    "'%s' is not declared AT %%I*, %%Q* or %%M* in a program",
			    located->name->text);
		return;
	}
	if (!is_located(located) || open->address->zone != located->address->zone) {
		hf_st_error(c->u, located->pos, "'%s' needs a whole address in %%%c",
			    located->name->text, "IQM"[open->address->zone]);
		return;
	}
	if (hf_st_bind(c->u, &c->u->instances, located->name, located))
		hf_st_error(c->u, located->pos, "'%s' is given an address twice",
			    located->name->text);
	if (!located->initial && open->initial && open->initial->kind == E_LITERAL)
		located->initial = open->initial;
	located->retention = open->retention;
	c->pou = base->variable->instance->runner;
	address = hf_check_access(c, hf_check_use(c, located, located->pos), ACCESS_REFER);
	place->type = basic(c, T_POINTER);
	PUSH(c->u, c->pou->body,
	     hf_st_assignment(c->u, place, hf_check_node(c, E_ADR, place->type, address, NULL)));
}

static void give_value(struct unit *u, struct expr *place, const struct variable *given)
{
	if (place->variable->constant && place->variable->section != SECTION_INPUT)
		hf_st_warning(u, given->pos,
			      "'%s' is CONSTANT, so the program may go on using its declared value",
			      given->name->text);
	PUSH(u, u->globals->body, hf_st_assignment(u, place, given->initial));
}

static void check_setting(struct unit *u, struct setting *s)
{
	struct checker c = { .u = u, .pou = u->globals };
	struct variable *v = s->declared;
	struct buffer path = { 0 };
	struct expr *place = configured_place(&c, s, &path);

	if (failed(place))
		return;
	v->name = hf_st_name(u, path.text);
	hf_check_variable(u, v);
	if (place->kind != E_MEMBER && place->kind != E_VARIABLE)
		hf_st_error(u, v->pos, "'%s' is not a variable", path.text);
	else if (!hf_st_same_type(v->type, place->type))
		hf_st_error(u, v->spec->pos, "'%s' is %s, not %s", path.text,
			    text_of(&c, place->type), text_of(&c, v->type));
	else if (v->address || is_reference(place->variable))
		bind_address(&c, place, v);
	else if (v->initial)
		give_value(u, place, v);
}

void hf_check_configuration(struct unit *u)
{
	struct checker c = { .u = u, .pou = u->globals };
	struct task *background = NULL;

	for_each(instance, u->instances) {
		instance->runner = hf_st_pou(u, POU_CONFIGURATION, instance->variable->name,
					     instance->variable->pos);
		find_task(u, instance, &background);
	}
	for_each(task, u->tasks) {
		task->index = (uint32_t)task_index;
		if (task_index == HF_TASKS_MAX)
			hf_st_error(u, task->pos, "there are more tasks than the limit of %d",
				    HF_TASKS_MAX);
		check_task(&c, task);
	}
	for_each(s, u->settings)
		check_setting(u, s);
	for_each(instance, u->instances) {
		struct stmt *s = NEW(u, struct stmt, S_CALL, instance->variable->pos);

		c.pou = instance->runner;
		s->value = hf_check_call(&c, instance->call, NULL);
		PUSH(u, c.pou->body, s);
	}
	if (u->configuration.line && !u->instances.count && !u->damaged)
		hf_st_error(u, u->configuration, "this CONFIGURATION runs no PROGRAM");
}
