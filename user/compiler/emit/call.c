// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writes the C for calls, with their outputs, EN and ENO. */
#include "compiler/emit/emitter.h"

const char *hf_emit_output(struct emitter *g, struct expr *e)
{
	struct variable *v = e->variable;

	if (!v)
		return g->output;
	if (v->owner->kind == POU_FUNCTION)
		return hf_emit_get(g, hf_emit_parameter(g, v), e->type);
	return hf_emit_get(g, C(g, "%s->%s", g->instance, hf_emit_name(g->u, v)), e->type);
}

static const char *enabled(struct emitter *g, struct expr *call)
{
	return call->right ? hf_emit_fixed(g, call->right) : "1";
}

/* A block that is not enabled still takes its inputs, and gives the outputs that it has. */
static void call_block(struct emitter *g, struct expr *e)
{
	const char *self = hf_emit_instance(g, e->left), *enable = enabled(g, e);
	struct variable *eno = e->pou->eno;

	for_each(a, e->arguments)
		if (!a->output)
			hf_emit_put(g, C(g, "%s->%s", self, hf_emit_name(g->u, a->parameter)),
				    is_reference(a->parameter) ? a->value->type :
								 a->parameter->type,
				    hf_emit_value(g, a->value));
	if (eno && eno->used)
		hf_emit_code(g, "%s->%s = %s; ", self, hf_emit_name(g->u, eno), enable);
	if (e->right)
		hf_emit_code(g, "if (%s) ", enable);
	hf_emit_code(g, "%s(scan, %s); ", e->pou->code->name, self);
	g->instance = self;
	for_each(a, e->arguments)
		if (a->output)
			hf_emit_assign(g, a->value, a->source);
}

/* Returns the C argument, if it is passed as one. @value is NULL for the default. */
static const char *pass(struct emitter *g, struct variable *v, const char *value)
{
	const char *lvalue;

	if (!v->in_frame && value)
		return value;
	lvalue = v->in_frame ? hf_emit_parameter(g, v) :
			       hf_emit_let(g, hf_emit_type(g, v->type), "0");
	/* A pointer could read what earlier calls left behind a string's end. */
	if (v->in_frame && (!value || (is_string(v->type) && v->address_taken && !is_reference(v))))
		hf_emit_code(g, "__builtin_memset(&%s, 0, %u); ", lvalue, v->type->size);
	if (value)
		hf_emit_put(g, lvalue, is_reference(v) ? &g->u->types[T_POINTER] : v->type, value);
	else
		hf_emit_initial(g, lvalue, v);
	return v->in_frame ? NULL : lvalue;
}

/* All arguments are worked out before any is passed, since calls among them share the frame. */
static const char *pass_arguments(struct emitter *g, struct expr *e)
{
	struct buffer list = { .text = "" };
	size_t last_effect = 0;

	for_each(a, e->arguments)
		if (a->value->effects)
			last_effect = a_index;
	for_each(a, e->arguments)
		if (!a->output)
			a->computed = a_index < last_effect ? hf_emit_fixed(g, a->value) :
							      hf_emit_value(g, a->value);
	for_each(v, e->pou->variables) {
		const struct argument *a;
		const char *value;

		if ((v->section != SECTION_INPUT && v->section != SECTION_IN_OUT) || !v->used)
			continue;
		a = hf_st_lookup(g->u, e, v->name);
		value = pass(g, v, a ? a->computed : NULL);
		if (value)
			hf_st_print(g->u, &list, ", %s", value);
	}
	return list.text;
}

/* The result of a function that is not enabled. */
static const char *zero(struct emitter *g, struct type *type)
{
	const char *scratch;

	if (is_scalar(type))
		return hf_emit_let(g, hf_emit_type(g, type), "0");
	scratch = hf_emit_scratch(g, type);
	hf_emit_code(g, "__builtin_memset(%s, 0, %u); ", scratch,
		     is_string(type) ? unit_size(type) : type->size);
	return hf_emit_let(g, hf_emit_value_type(g, type),
			   hf_emit_get(g, C(g, "*%s", scratch), type));
}

static const char *invoke(struct emitter *g, struct expr *e)
{
	struct pou *pou = e->pou;
	const char *call = C(g, "%s(scan%s)", pou->code->name, pass_arguments(g, e)), *result = "";

	if (pou->eno && pou->eno->used)
		hf_emit_code(g, "%s = 1; ", hf_emit_parameter(g, pou->eno));
	if (is_scalar(e->type)) {
		result = hf_emit_let(g, hf_emit_type(g, e->type), call);
	} else {
		hf_emit_code(g, "%s; ", call);
		if (pou->result)
			result = hf_emit_copy(
				g, hf_emit_get(g, hf_emit_parameter(g, pou->result), e->type),
				e->type);
	}
	for_each(a, e->arguments)
		if (a->output)
			hf_emit_assign(g, a->value, a->source);
	return result;
}

static const char *call_function(struct emitter *g, struct expr *e)
{
	const char *enable, *result, *value;
	uint32_t label;

	if (!e->right)
		return invoke(g, e);
	label = ++g->names;
	enable = enabled(g, e);
	result = e->pou->result ? zero(g, e->type) : "";
	hf_emit_code(g, "if (!%s) goto disabled%u; ", enable, label);
	value = invoke(g, e);
	if (e->pou->result)
		hf_emit_code(g, "%s = %s; ", result, value);
	hf_emit_code(g, "goto called%u; disabled%u:; ", label, label);
	for_each(a, e->arguments) {
		if (a->parameter == e->pou->eno) {
			hf_emit_code(g, "%s = 0; ", hf_emit_parameter(g, a->parameter));
			hf_emit_assign(g, a->value, a->source);
		}
	}
	hf_emit_code(g, "called%u:; ", label);
	return result;
}

const char *hf_emit_call(struct emitter *g, struct expr *e)
{
	hf_emit_depend(g, e->pou->code);
	if (!e->left)
		return call_function(g, e);
	call_block(g, e);
	return "";
}

static void enable_outputs(struct emitter *g, struct expr *e, bool results, const char *value)
{
	for_each(a, e->arguments) {
		g->output = value;
		if (a->output == results)
			hf_emit_assign(g, a->value, a->source);
	}
}

const char *hf_emit_enable(struct emitter *g, struct expr *e)
{
	const char *enable = enabled(g, e), *result = zero(g, e->type);
	uint32_t label = ++g->names;

	hf_emit_code(g, "if (!%s) goto disabled%u; ", enable, label);
	hf_emit_code(g, "%s = %s; ", result, hf_emit_fixed(g, e->left));
	enable_outputs(g, e, true, result);
	hf_emit_code(g, "disabled%u:; ", label);
	enable_outputs(g, e, false, enable);
	return result;
}
