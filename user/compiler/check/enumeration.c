// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Checks the declarations of enumerations, and resolves the names of their values. */
#include <inttypes.h>

#include "compiler/check/checker.h"

struct type *hf_check_enumeration(struct checker *c, struct spec *spec)
{
	struct type *t = NEW(c->u, struct type, T_ENUM, .enumeration = spec, .layout = FINISHED);
	struct type *base = spec->element ? hf_check_spec(c->u, spec->element) : basic(c, T_INT);
	int64_t next = 0;

	if (spec->element && !is_integer(base)) {
		if (base->kind != T_ERROR)
			hf_st_error(c->u, spec->element->pos,
				    "the base of an enumeration is an integer type");
		return NULL;
	}
	/* A value's expression may use the values before it. */
	spec->type = t;
	t->size = t->align = base->size;
	for_each(e, spec->enumerators) {
		if (e->given)
			hf_check_constant(c, e->given, &next);
		e->value = next;
		e->known = true;
		if (spec->element &&
		    !hf_check_fits(hf_st_integer(c->u, e->pos, basic(c, T_LINT), next), base))
			hf_st_error(c->u, e->pos, "%" PRId64 " does not fit in %s", next,
				    text_of(c, base));
		while (hf_check_wrap(t, (uint64_t)next) != next)
			t->align = t->size *= 2;
		next = (int64_t)((uint64_t)next + 1);
	}
	return t;
}

static struct expr *value_of(struct checker *c, const struct enumerator *e, struct pos pos)
{
	struct type *t = hf_check_spec(c->u, e->spec);

	if (t->kind == T_ERROR)
		return hf_check_failed(c, pos);
	if (!e->known)
		return hf_check_error(c, pos, "'%s' has no value yet", e->name->text);
	return hf_st_integer(c->u, pos, t, e->value);
}

struct expr *hf_check_enumerator_of(struct checker *c, struct type *type, const struct expr *name)
{
	const struct enumerator *e = hf_st_lookup(c->u, type->enumeration, name->name);
	struct guess guess = { name->name->text };

	if (e)
		return value_of(c, e, name->pos);
	hf_st_guess_space(c->u, &guess, type->enumeration);
	return hf_check_error(c, name->pos, "%s has no value '%s'%s", text_of(c, type), guess.wrong,
			      hf_st_guess_text(c->u, &guess));
}

struct expr *hf_check_enumerator(struct checker *c, const struct expr *name, struct type *hint)
{
	const struct enumerator *e;

	if (hint && hint->kind == T_ENUM && hf_st_lookup(c->u, hint->enumeration, name->name))
		return hf_check_enumerator_of(c, hint, name);
	e = hf_st_lookup(c->u, &c->u->enumerations, name->name);
	if (!e)
		return NULL;
	if (e->same_name && hint && hint->kind == T_ERROR)
		return hf_check_failed(c, name->pos);
	if (e->same_name)
		return hf_check_error(
			c, name->pos,
			"more than one enumeration has a value '%s'; put the type before it, as in Type#%s",
			name->name->text, name->name->text);
	return value_of(c, e, name->pos);
}
