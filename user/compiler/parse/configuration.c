// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The grammar of configurations, resources and tasks. */
#include "compiler/parse/parser.h"

static void task_property(struct parser *p, struct task *task, const struct argument *a)
{
	struct expr **property = hf_st_name_is(a->name, "INTERVAL") ? &task->interval :
				 hf_st_name_is(a->name, "PRIORITY") ? &task->priority :
				 hf_st_name_is(a->name, "SINGLE")   ? &task->single :
								      NULL;

	if (!property || a->output)
		hf_st_error(p->u, a->pos, "a task takes INTERVAL :=, PRIORITY := and SINGLE :=");
	else if (*property)
		hf_st_error(p->u, a->pos, "%s is given twice", a->name->key->text);
	else
		*property = a->value;
}

/* task: TASK name '(' name ':=' expression {',' name ':=' expression} ')' ';' */
static void task(struct parser *p)
{
	struct task *t = NEW(p->u, struct task, .pos = next_pos(p)), *first;
	struct expr *properties;

	t->name = hf_parse_name(p, "the name of the task");
	if (!t->name)
		return;
	first = hf_st_bind(p->u, &p->u->tasks, t->name, t);
	if (first)
		hf_st_report_duplicate(p->u, t->name, t->pos, first->pos);
	PUSH(p->u, p->u->tasks, t);
	properties = hf_parse_call(p, hf_st_named(p->u, t->pos, t->name));
	for_each(a, properties->arguments)
		if (!p->panic)
			task_property(p, t, a);
	hf_parse_assume(p, TOK_SEMICOLON);
}

/* instance: PROGRAM [RETAIN | NON_RETAIN] name [WITH name] ':' name [connections] ';' */
static void instance(struct parser *p)
{
	struct instance *in = hf_st_alloc(p->u, sizeof(*in));
	enum retention retention = RETENTION_INHERITED;
	struct expr *callee;
	struct spec *spec;

	if (kind_at(p, 1) == TOK_NAME && hf_parse_accept_word(p, "RETAIN"))
		retention = RETENTION_RETAIN;
	else if (kind_at(p, 1) == TOK_NAME)
		hf_parse_accept_word(p, "NON_RETAIN");
	callee = hf_st_named(p->u, next_pos(p), NULL);
	callee->name = hf_parse_name(p, "the name of the instance");
	callee->synthetic = true;
	if (hf_parse_accept_word(p, "WITH")) {
		in->task_pos = next_pos(p);
		in->task_name = hf_parse_name(p, "the name of a task");
	}
	hf_parse_expect(p, TOK_COLON);
	spec = NEW(p->u, struct spec, SPEC_NAMED, next_pos(p), p->pou);
	spec->name = hf_parse_name(p, "the name of a program");
	in->call = at(p, TOK_OPEN) ? hf_parse_call(p, callee) :
				     hf_st_expr(p->u, E_CALL, callee->pos, callee, NULL);
	if (p->panic)
		return;
	in->variable = hf_st_declare(p->u, p->pou, callee->name, callee->pos, SECTION_GLOBAL);
	in->variable->spec = spec;
	in->variable->retention = retention;
	in->variable->instance = in;
	PUSH(p->u, p->u->instances, in);
	hf_parse_assume(p, TOK_SEMICOLON);
}

/* setting: name {'.' name} [AT address] ':' spec initial ';' */
static void setting(struct parser *p)
{
	struct variable *v = NEW(p->u, struct variable, .pos = next_pos(p), .owner = p->pou,
				 .section = SECTION_GLOBAL, .retention = RETENTION_INHERITED);
	struct setting *s = NEW(p->u, struct setting, .declared = v);

	do
		PUSH(p->u, s->path, hf_parse_name(p, "the path of a variable"));
	while (accept(p, TOK_DOT));
	if (hf_parse_accept_word(p, "AT") && hf_parse_expect(p, TOK_ADDRESS))
		v->address = p->previous.address;
	hf_parse_expect(p, TOK_COLON);
	v->spec = hf_parse_spec(p);
	v->initial = hf_parse_initial(p);
	v->name = s->path.at[s->path.count - 1];
	if (!p->panic)
		PUSH(p->u, p->u->settings, s);
	hf_parse_assume(p, TOK_SEMICOLON);
}

static void recover(struct parser *p)
{
	p->u->damaged |= p->panic;
	hf_parse_recover(p, TOK_SEMICOLON, TOK_END_ACTION);
}

/* settings: VAR_CONFIG {setting} END_VAR */
void hf_parse_settings(struct parser *p)
{
	hf_parse_take(p);
	while (!at(p, TOK_END) && kind_at(p, 0) < TOK_END_ACTION) {
		setting(p);
		recover(p);
	}
	hf_parse_expect(p, TOK_END_VAR);
}

/* Access paths give other systems names for variables. Here every variable has one already. */
static void access_paths(struct parser *p)
{
	hf_st_warning(p->u, hf_parse_take(p).pos,
		      "VAR_ACCESS is ignored: every variable can be reached by its own name");
	while (!at(p, TOK_END) && kind_at(p, 0) < TOK_END_ACTION)
		hf_parse_take(p);
	hf_parse_expect(p, TOK_END_VAR);
}

/* resource: RESOURCE name ON name */
static void resource(struct parser *p)
{
	struct name *name = hf_parse_name(p, "the name of the resource");

	if (name)
		hf_st_bind(p->u, &p->u->settings, name, name);
	if (!hf_parse_accept_word(p, "ON"))
		hf_parse_fail(p, "'ON'");
	hf_parse_name(p, "the type of the resource");
}

static void element(struct parser *p, bool *in_resource)
{
	if (at(p, TOK_VAR_GLOBAL)) {
		hf_parse_variables(p);
	} else if (at(p, TOK_VAR_CONFIG)) {
		hf_parse_settings(p);
	} else if (at(p, TOK_VAR_ACCESS)) {
		access_paths(p);
	} else if (hf_parse_accept_word(p, "TASK")) {
		task(p);
	} else if (accept(p, TOK_PROGRAM)) {
		instance(p);
	} else if (!*in_resource && hf_parse_accept_word(p, "RESOURCE")) {
		*in_resource = true;
		resource(p);
	} else if (*in_resource && accept(p, TOK_END_RESOURCE)) {
		*in_resource = false;
	} else if (!accept(p, TOK_SEMICOLON)) {
		hf_parse_fail(p, *in_resource ? "TASK, PROGRAM, VAR_GLOBAL or END_RESOURCE" :
						"RESOURCE, VAR_GLOBAL or END_CONFIGURATION");
		hf_parse_take(p);
	}
}

/*
 * configuration: CONFIGURATION name {element | resource {element} END_RESOURCE} END_CONFIGURATION
 */
void hf_parse_configuration(struct parser *p)
{
	struct pos pos = hf_parse_take(p).pos;
	bool in_resource = false;

	if (p->u->configuration.line)
		hf_st_error(p->u, pos, "an application has one CONFIGURATION, and that is at %s:%u",
			    p->u->sources.at[p->u->configuration.file]->path,
			    p->u->configuration.line);
	else
		p->u->configuration = pos;
	hf_parse_name(p, "the name of the configuration");
	recover(p);
	while (!at(p, TOK_END) && (kind_at(p, 0) < TOK_END_CONFIGURATION || at(p, TOK_PROGRAM))) {
		element(p, &in_resource);
		recover(p);
	}
	if (in_resource)
		hf_parse_assume(p, TOK_END_RESOURCE);
	hf_parse_assume(p, TOK_END_CONFIGURATION);
}
