// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Calls of functions and of function blocks that are written in the language. */
#include "compiler/check/checker.h"

struct expr *hf_check_destination(struct checker *c, const struct argument *a)
{
	struct expr *place = hf_check_access(c, hf_check_place(c, a->value, NULL), ACCESS_WRITE);

	if (place->effects)
		return hf_check_error(c, hf_check_start(place),
				      "the variable that takes an output cannot hold a call");
	return place;
}

static void output(struct checker *c, struct argument *checked, const struct argument *a)
{
	struct expr *source = hf_st_expr(c->u, E_OUTPUT, a->pos, NULL, NULL);

	source->variable = checked->parameter;
	source->type = checked->parameter->type;
	if (a->negated)
		source = hf_check_unary(c, OP_NOT, a->pos, source, NULL);
	checked->output = true;
	checked->source = hf_check_coerce(c, source, checked->value->type);
}

static struct expr *in_out(struct checker *c, const struct variable *parameter, struct expr *e)
{
	struct type *wanted = parameter->type, *given;

	e = hf_check_access(c, hf_check_place(c, e, NULL),
			    parameter->constant ? ACCESS_EXPOSE : ACCESS_REFER);
	given = e->type;
	if (is_string(wanted) && given->kind == wanted->kind) {
		if (given->length < wanted->length)
			return hf_check_error(
				c, hf_check_start(e),
				"the VAR_IN_OUT '%s' may be given %u characters, and this holds only %u",
				parameter->name->text, wanted->length, given->length);
	} else if (!hf_st_same_type(given, wanted)) {
		return hf_check_error(c, hf_check_start(e),
				      "the VAR_IN_OUT '%s' needs a variable of type %s, not %s",
				      parameter->name->text, text_of(c, wanted), text_of(c, given));
	}
	return hf_check_node(c, E_ADR, basic(c, T_POINTER), e, NULL);
}

static bool is_parameter(const struct variable *v)
{
	return v->section == SECTION_INPUT || v->section == SECTION_IN_OUT ||
	       v->section == SECTION_OUTPUT;
}

/* Other vendors spell out the inputs of the standard blocks. */
static struct variable *find_parameter(struct checker *c, struct pou *pou, struct name *name)
{
	static const char *const synonyms[][2] = {
		{ "RESET", "R" }, { "RESET1", "R1" }, { "SET", "S" },
		{ "SET1", "S1" }, { "LOAD", "LD" },
	};

	for (size_t i = 0; pou->library && i < HF_COUNT(synonyms); i++)
		if (hf_st_name_is(name, synonyms[i][0]))
			name = hf_st_name(c->u, synonyms[i][1]);
	return hf_st_lookup(c->u, pou, name);
}

static struct variable *named_parameter(struct checker *c, struct pou *pou,
					const struct argument *a)
{
	struct variable *v = find_parameter(c, pou, a->name);
	struct guess guess = { a->name->text };

	if (v && is_parameter(v)) {
		if (a->output == (v->section == SECTION_OUTPUT))
			return v;
		hf_st_error(c->u, a->pos, "'%s' is an %s; write '%s'", guess.wrong,
			    a->output ? "input" : "output", a->output ? ":=" : "=>");
		return NULL;
	}
	for_each(other, pou->variables)
		if (is_parameter(other))
			hf_st_guess_word(&guess, other->name->text);
	if (!pou->damaged)
		hf_st_error(c->u, a->pos, "%s has no %s '%s'%s", pou->name->text,
			    a->output ? "output" : "input", guess.wrong,
			    hf_st_guess_text(c->u, &guess));
	return NULL;
}

static bool takes_position(const struct variable *v, bool with_outputs)
{
	return is_parameter(v) && !v->hidden && (with_outputs || v->section != SECTION_OUTPUT);
}

static size_t count_positions(const struct pou *pou, bool with_outputs)
{
	size_t count = 0;

	for_each(v, pou->variables)
		count += takes_position(v, with_outputs);
	return count;
}

static void pass(struct checker *c, struct expr *call, struct variable *parameter,
		 const struct argument *a)
{
	struct type *type = hf_st_variable_type(c->u, parameter);
	struct argument *checked;
	struct expr *value;

	if (parameter->section == SECTION_OUTPUT)
		value = hf_check_destination(c, a);
	else if (parameter->section == SECTION_IN_OUT)
		value = in_out(c, parameter, a->value);
	else
		value = hf_check_as(c, a->value, type);
	checked = hf_st_add_argument(c->u, call, value);
	checked->parameter = parameter;
	parameter->used = true;
	if (hf_st_bind(c->u, call, parameter->name, checked))
		hf_st_error(c->u, a->pos, "'%s' is given twice", parameter->name->text);
	if (parameter->section == SECTION_OUTPUT)
		output(c, checked, a);
}

/* Returns whether every argument found its parameter. */
static bool pass_arguments(struct checker *c, struct expr *call, const struct expr *written)
{
	struct pou *pou = call->pou;
	size_t unnamed = 0, inputs = 0, next = 0;
	bool complete = true;

	for_each(a, written->arguments)
		unnamed += !a->name;
	if (unnamed)
		inputs = count_positions(pou, false);
	if (unnamed > inputs ?
		    unnamed != count_positions(pou, true) :
		    unnamed == written->arguments.count && unnamed < inputs && !call->left) {
		if (!pou->damaged)
			hf_st_error(c->u, written->pos, "%s takes %zu %s, not %zu", pou->name->text,
				    inputs, inputs == 1 ? "input" : "inputs", unnamed);
		return false;
	}
	for_each(a, written->arguments) {
		struct variable *parameter;

		if (pou->eno && hf_st_name_is(a->name, "EN") && !a->output && !call->right &&
		    !hf_st_lookup(c->u, pou, a->name)) {
			call->right = hf_check_as(c, a->value, basic(c, T_BOOL));
			continue;
		}
		while (!a->name && !takes_position(pou->variables.at[next], unnamed > inputs))
			next++;
		parameter = a->name ? named_parameter(c, pou, a) : pou->variables.at[next++];
		if (parameter)
			pass(c, call, parameter, a);
		else
			complete = false;
	}
	return complete;
}

static struct expr *call_pou(struct checker *c, struct expr *written, struct pou *pou,
			     struct expr *instance)
{
	struct expr *call = hf_st_expr(c->u, E_CALL, written->pos, instance, NULL);

	if (c->initializing)
		return hf_check_error(c, written->pos,
				      "an initial value must be constant, so it cannot call %s",
				      pou->name->text);
	call->pou = pou;
	call->effects = true;
	call->type = pou->result ? hf_st_variable_type(c->u, pou->result) : basic(c, T_VOID);
	if (pass_arguments(c, call, written))
		for_each(v, pou->variables)
			if (v->section == SECTION_IN_OUT && !hf_st_lookup(c->u, call, v->name))
				hf_st_error(c->u, written->pos,
					    "every call of %s must give its VAR_IN_OUT '%s'",
					    pou->name->text, v->name->text);
	PUSH(c->u, c->pou->calls, call);
	return call;
}

static struct expr *call_instance(struct checker *c, struct expr *written)
{
	struct expr *instance = hf_check_place(c, written->left, NULL), *base = instance;

	if (failed(instance))
		return instance;
	if (instance->type->kind != T_BLOCK && instance->type->kind != T_PROGRAM)
		return hf_check_error(
			c, hf_check_start(written), "this is %s, which cannot be called%s",
			text_of(c, instance->type),
			instance->type->kind == T_ARRAY ? "; an index stands in [ ]" : "");
	while (base->kind == E_MEMBER || base->kind == E_INDEX)
		base = base->left;
	base = hf_check_access(c, base, ACCESS_WRITE);
	return failed(base) ? base : call_pou(c, written, instance->type->pou, instance);
}

static struct expr *unknown_function(struct checker *c, const struct expr *callee)
{
	struct guess guess = { callee->name->text };

	if (c->u->damaged || c->pou->damaged ||
	    hf_st_bind(c->u, &c->pou->damaged, callee->name, callee->name))
		return hf_check_failed(c, callee->pos);
	hf_check_guess_standard(&guess);
	hf_st_guess_library(c->u, &guess);
	hf_check_guess_conversion(c->u, &guess);
	hf_st_guess_space(c->u, &guess, c->u->user_types);
	hf_st_guess_space(c->u, &guess, c->pou);
	hf_st_guess_space(c->u, &guess, c->u->globals);
	return hf_check_error(c, callee->pos, "there is no function or block instance '%s'%s",
			      guess.wrong, hf_st_guess_text(c->u, &guess));
}

/* A variable may share its name with a function, so only an instance hides one. */
struct expr *hf_check_call(struct checker *c, struct expr *e, struct type *hint)
{
	struct variable *variable, *declaration;
	struct expr *standard;
	struct pou *pou;

	if (e->left->kind != E_NAME)
		return call_instance(c, e);
	variable = hf_check_find_variable(c, e->left->name);
	if (variable && hf_st_variable_type(c->u, variable)->kind >= T_BLOCK)
		return call_instance(c, e);
	declaration = hf_check_find_type(c, e->left->name);
	pou = declaration ? declaration->spec->pou : NULL;
	if (pou && pou->kind == POU_FUNCTION)
		return call_pou(c, e, pou, NULL);
	standard = hf_check_standard(c, e, hint);
	if (standard)
		return standard;
	if (variable)
		return call_instance(c, e);
	if (pou && pou->kind == POU_BLOCK)
		return hf_check_error(
			c, e->pos,
			"%s is a function block; declare an instance, as in 'x : %s;', and call that",
			pou->name->text, pou->name->text);
	if (pou && pou->kind == POU_PROGRAM)
		return hf_check_error(
			c, e->pos,
			"only a task runs a program; make %s a FUNCTION_BLOCK to call it",
			pou->name->text);
	return unknown_function(c, e->left);
}
