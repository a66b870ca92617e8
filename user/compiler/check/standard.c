// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Finds a standard function, sorts the arguments of a call into its inputs, and applies EN. */
#include <stdlib.h>
#include <string.h>

#include "compiler/check/standard.h"

/* Each input of a function like ADD is one more operator. */
#define MAX_INPUTS 256

struct expr *hf_check_input(struct standard_call *call, size_t index, struct type *hint,
			    bool (*suits)(const struct type *type), const char *wanted)
{
	struct checker *c = call->c;
	struct expr *e = hf_check_expr(c, call->inputs[index], hint);

	if (failed(e) || suits(e->type))
		return e;
	return hf_check_error(c, hf_check_start(call->inputs[index]), "%s takes %s here, not %s",
			      call->name, wanted, text_of(c, e->type));
}

/* With nothing but literals, the type is the one that the context would like. */
static void type_literal_inputs(struct standard_call *call, struct operands *operands)
{
	for_each(e, *operands)
		if (!is_untyped(e->type))
			return;
	for_each(e, *operands)
		operands->at[e_index] = hf_check_type_literal(call->c, e, call->hint);
}

struct type *hf_check_inputs(struct standard_call *call, size_t first, uint8_t *nominal_size)
{
	struct operands operands = { call->inputs + first, call->count - first, .exact = true };
	struct type *hint = call->hint, *odd = NULL, *type;
	struct checker *c = call->c;
	bool valid = true;

	for_each(e, operands) {
		e = operands.at[e_index] = hf_check_expr(c, e, hint);
		valid &= !failed(e);
		if (!is_untyped(e->type))
			hint = e->type;
	}
	if (!valid)
		return NULL;
	type_literal_inputs(call, &operands);
	hint = operands.at[0]->type;
	for_each(e, operands)
		if (!odd || is_number(odd) == is_number(hint))
			odd = e->type;
	type = hf_check_unify(c, &operands, call->hint);
	if (!type)
		hf_st_error(c->u, call->pos, "the inputs of %s must be of one type, not %s and %s",
			    call->name, text_of(c, hint), text_of(c, odd));
	*nominal_size = operands.nominal_size;
	return type;
}

static size_t count_names(const char *names)
{
	size_t count = *names != 0;

	for (; *names; names++)
		count += *names == ' ';
	return count;
}

/* The position of the input with this name, or MAX_INPUTS. */
static size_t position(const char *names, const char *name)
{
	for (size_t index = 0; *names; index++) {
		size_t length = strcspn(names, " ");

		if (names[length - 1] == '+' && !strncmp(name, "IN", 2) && name[2]) {
			char *end;
			unsigned long number = strtoul(name + 2, &end, 10);
			size_t lowest = (size_t)(names[2] - '0');

			if (!*end && number >= lowest && number < MAX_INPUTS - index)
				return index + number - lowest;
		}
		if (!strncmp(names, name, length) && !name[length])
			return index;
		names += length + (names[length] == ' ');
	}
	return MAX_INPUTS;
}

static bool sort_inputs(struct standard_call *call, const struct expr *written, const char *names)
{
	bool extensible = strchr(names, '+');
	size_t needed = count_names(names) + extensible, unnamed = 0;
	struct unit *u = call->c->u;

	for_each(a, written->arguments)
		call->count += !hf_st_name_is(a->name, "EN") && !a->output;
	if (call->count < needed || call->count > (extensible ? MAX_INPUTS : needed)) {
		hf_st_error(u, call->pos, "%s takes %zu%s %s, not %zu", call->name, needed,
			    extensible ? hf_st_format(u, " to %d", MAX_INPUTS) : "",
			    needed == 1 ? "input" : "inputs", call->count);
		return false;
	}
	call->inputs = hf_st_alloc(u, call->count * sizeof(void *));
	for_each(a, written->arguments) {
		size_t index;

		if (hf_st_name_is(a->name, "EN") || a->output)
			continue;
		index = a->name ? position(names, a->name->key->text) : unnamed++;
		if (index >= call->count || call->inputs[index]) {
			hf_st_error(u, a->pos, "%s takes the inputs %.*s%s, each once", call->name,
				    (int)strcspn(names, "+"), names,
				    extensible ? " and so on" : "");
			return false;
		}
		call->inputs[index] = a->value;
	}
	return true;
}

static struct expr *assigned_output(struct checker *c, const struct argument *a,
				    struct expr *enabled)
{
	struct expr *source = hf_st_expr(c->u, E_OUTPUT, a->pos, NULL, NULL);
	struct expr *place = hf_check_destination(c, a);
	bool eno = hf_st_name_is(a->name, "ENO");

	if (!eno && !hf_st_name_is(a->name, "OUT"))
		return hf_check_error(c, a->pos, "a standard function has the outputs ENO and OUT");
	source->type = eno ? basic(c, T_BOOL) : enabled->type;
	if (a->negated)
		source = hf_check_unary(c, OP_NOT, a->pos, source, NULL);
	hf_st_add_argument(c->u, enabled, place)->source = hf_check_coerce(c, source, place->type);
	enabled->arguments.at[enabled->arguments.count - 1]->output = !eno;
	enabled->effects = true;
	return enabled;
}

static struct expr *apply_enable(struct standard_call *call, const struct expr *written,
				 struct expr *value)
{
	struct checker *c = call->c;
	struct type *boolean = basic(c, T_BOOL);
	struct expr *enable = NULL, *enabled;
	bool outputs = false, eno = false;

	for_each(a, written->arguments) {
		outputs |= a->output;
		eno |= a->output && hf_st_name_is(a->name, "ENO");
		if (hf_st_name_is(a->name, "EN") && !a->output)
			enable = hf_check_as(c, a->value, boolean);
	}
	if (failed(value) || (!enable && !outputs))
		return value;
	if (c->initializing)
		return hf_check_error(c, call->pos, "an initial value cannot use EN or outputs");
	if (!enable)
		enable = hf_st_integer(c->u, call->pos, boolean, true);
	/* If the caller reads ENO, a failure clears ENO instead of trapping. */
	if (eno && call->guard && !call->guard->effects)
		enable = hf_check_binary(c, OP_AND_THEN, call->pos, enable, call->guard, NULL);
	value = hf_check_type_literal(c, value, call->hint);
	enabled = hf_check_node(c, E_ENABLE, value->type, value, enable);
	enabled->nominal_size = value->nominal_size;
	for_each(a, written->arguments)
		if (a->output && !failed(enabled))
			enabled = assigned_output(c, a, enabled);
	return enabled;
}

static const struct standard_function *find_function(const char *name, size_t length)
{
	for (const struct standard_function *f = hf_check_functions; f->name; f++)
		if (*f->name == *name && !strncmp(f->name, name, length) && !f->name[length])
			return f;
	return NULL;
}

/* All times have 64 bits, so SUB_LDT_LTIME is SUB_DT_TIME. */
static const struct standard_function *find_long(struct unit *u, const char *name)
{
	struct buffer plain = { .text = "" };

	for (const char *s = name; *s; s++)
		if (s == name || s[-1] != '_' || *s != 'L' || (s[1] != 'T' && s[1] != 'D'))
			hf_st_append(u, &plain, s, 1);
	return find_function(plain.text, plain.length);
}

/* ADD_INT is ADD for inputs of one type. */
static const struct standard_function *find_typed(struct standard_call *call, const char *name)
{
	const char *suffix = strchr(name, '_');
	struct type *type =
		suffix ? hf_st_elementary(call->c->u, suffix + 1, strlen(suffix + 1)) : NULL;

	if (!type)
		return NULL;
	call->hint = type;
	return find_function(name, (size_t)(suffix - name));
}

struct expr *hf_check_standard(struct checker *c, struct expr *written, struct type *hint)
{
	const char *name = written->left->name->key->text;
	struct standard_call call = { c, find_function(name, strlen(name)), name, written->pos,
				      hint };
	struct conversion conversion = { 0 };
	struct expr *value;

	if (!call.function && !hf_check_parse_conversion(c->u, name, &conversion)) {
		call.function = find_long(c->u, name);
		if (!call.function)
			call.function = find_typed(&call, name);
		if (!call.function)
			return NULL;
	}
	if (!sort_inputs(&call, written, call.function ? call.function->inputs : "IN"))
		return hf_check_failed(c, call.pos);
	if (call.function) {
		value = call.function->check(&call);
	} else {
		value = hf_check_expr(c, call.inputs[0], conversion.from);
		value = hf_check_convert(c, &conversion, value, call.pos);
	}
	return apply_enable(&call, written, value ? value : hf_check_failed(c, call.pos));
}

void hf_check_guess_standard(struct guess *guess)
{
	for (const struct standard_function *f = hf_check_functions; f->name; f++)
		hf_st_guess_word(guess, f->name);
}
