// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Turns written types into types, and checks the declarations of variables. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "compiler/check/checker.h"

void hf_check_descend(struct unit *u, struct pos pos)
{
	if (++u->depth <= 2 * MAX_HEIGHT)
		return;
	hf_st_error(u, pos, "too long a chain of declarations depends on this one");
	hf_st_abandon(u, -EINVAL);
}

/* A user's declaration hides the library's, except from the library itself. */
struct variable *hf_check_find_type(struct checker *c, const struct name *name)
{
	struct variable *v = c->pou->library ? NULL : hf_st_lookup(c->u, c->u->user_types, name);

	return v ? v : hf_st_lookup(c->u, c->u->library_types, name);
}

static struct type *elementary(struct unit *u, const struct name *name)
{
	return hf_st_elementary(u, name->key->text, strlen(name->text));
}

static struct type *unknown_type(struct checker *c, const struct spec *spec)
{
	struct guess guess = { spec->name->text };

	if (c->u->damaged || hf_st_bind(c->u, &c->u->damaged, spec->name, spec->name))
		return NULL;
	for (enum type_kind kind = T_BOOL; kind <= T_WSTRING; kind++)
		hf_st_guess_word(&guess, hf_st_kind_name(kind));
	hf_st_guess_space(c->u, &guess, c->u->user_types);
	hf_st_guess_library(c->u, &guess);
	hf_st_error(c->u, spec->pos, "unknown type '%s'%s", guess.wrong,
		    hf_st_guess_text(c->u, &guess));
	return NULL;
}

static struct type *string_type(struct checker *c, const struct spec *spec, enum type_kind kind)
{
	int64_t length;

	if (!hf_check_constant(c, spec->length, &length))
		return NULL;
	if (length >= 1 && length <= MAX_STRING_LENGTH)
		return hf_st_string_type(c->u, kind, (uint64_t)length);
	hf_st_error(c->u, spec->length->pos, "the length of a string is 1 to %d",
		    MAX_STRING_LENGTH);
	return NULL;
}

static bool bounds(struct checker *c, const struct range *range, int64_t min, int64_t max,
		   struct dimension *d)
{
	struct pos pos = hf_check_start(range->low);

	if (!hf_check_constant(c, range->low, &d->low) ||
	    !hf_check_constant(c, range->high, &d->high))
		return false;
	if (d->low > d->high)
		hf_st_error(c->u, pos, "the range %" PRId64 "..%" PRId64 " is empty", d->low,
			    d->high);
	else if (d->low < min || d->high > max)
		hf_st_error(c->u, pos, "these bounds must lie in %" PRId64 "..%" PRId64, min, max);
	else
		return true;
	return false;
}

static struct type *subrange_type(struct checker *c, const struct spec *spec, struct type *base)
{
	struct dimension d;
	struct type *t;
	uint64_t max;

	if (!is_integer(base) || base->subrange) {
		hf_st_error(c->u, spec->pos, "a subrange is of an integer type, not of %s",
			    text_of(c, base));
		return NULL;
	}
	max = hf_st_type_max(base);
	if (!bounds(c, spec->ranges.at[0], hf_st_type_min(base),
		    max > INT64_MAX ? INT64_MAX : (int64_t)max, &d))
		return NULL;
	t = NEW(c->u, struct type, base->kind, .subrange = true, .min = d.low, .max = d.high);
	t->size = t->align = base->size;
	t->layout = FINISHED;
	return t;
}

static struct type *named_type(struct checker *c, struct spec *spec)
{
	struct type *t = elementary(c->u, spec->name);

	if (!t) {
		struct variable *declaration = hf_check_find_type(c, spec->name);

		if (!declaration)
			return unknown_type(c, spec);
		t = hf_st_variable_type(c->u, declaration);
		if (t->kind == T_VOID)
			hf_st_error(c->u, spec->pos,
				    "'%s' is a function, which is called without an instance",
				    spec->name->text);
		if (t->kind == T_VOID || t->kind == T_ERROR)
			return NULL;
		spec->declaration = declaration;
	}
	if (spec->length)
		return string_type(c, spec, t->kind);
	return spec->ranges.count ? subrange_type(c, spec, t) : t;
}

static struct type *wrapping_type(struct checker *c, struct spec *spec, enum type_kind kind)
{
	struct type *element = hf_check_spec(c->u, spec->element);

	if (element->kind == T_PROGRAM)
		hf_st_error(c->u, spec->element->pos, "a program cannot be part of a type");
	if (element->kind == T_ERROR || element->kind == T_PROGRAM)
		return NULL;
	return NEW(c->u, struct type, kind, .element = element);
}

static struct type *array_type(struct checker *c, struct spec *spec)
{
	struct type *t = wrapping_type(c, spec, T_ARRAY);

	if (spec->ranges.count > MAX_DIMENSIONS) {
		hf_st_error(c->u, spec->pos, "an array has at most %d dimensions", MAX_DIMENSIONS);
		return NULL;
	}
	for_each(range, spec->ranges) {
		struct dimension *d = hf_st_alloc(c->u, sizeof(*d));

		if (!bounds(c, range, INT32_MIN, INT32_MAX, d) || !t)
			return NULL;
		PUSH(c->u, t->dimensions, d);
	}
	return t;
}

static struct type *pointer_type(struct checker *c, struct spec *spec)
{
	struct type *t = wrapping_type(c, spec, T_POINTER);

	if (t) {
		t->strict = spec->kind == SPEC_REFERENCE;
		t->size = t->align = basic(c, T_POINTER)->size;
		t->layout = FINISHED;
	}
	return t;
}

/* The fields are resolved later, so a structure can point at its own kind. */
static struct type *pou_type(struct checker *c, struct pou *pou)
{
	if (pou->kind == POU_FUNCTION)
		return basic(c, T_VOID);
	pou->type = NEW(c->u, struct type,
			pou->kind == POU_STRUCT ? T_STRUCT :
			pou->kind == POU_BLOCK	? T_BLOCK :
						  T_PROGRAM,
			.name = pou->name, .pou = pou);
	return pou->type;
}

struct type *hf_check_spec(struct unit *u, struct spec *spec)
{
	struct checker c = { .u = u, .pou = spec->scope };
	struct type *t = NULL;

	if (spec->type)
		return spec->type;
	hf_check_descend(u, spec->pos);
	if (spec->kind == SPEC_NAMED)
		t = named_type(&c, spec);
	else if (spec->kind == SPEC_ARRAY)
		t = array_type(&c, spec);
	else if (spec->kind == SPEC_POINTER || spec->kind == SPEC_REFERENCE)
		t = pointer_type(&c, spec);
	else if (spec->kind == SPEC_ENUM)
		t = hf_check_enumeration(&c, spec);
	else if (spec->kind == SPEC_POU)
		t = pou_type(&c, spec->pou);
	u->depth--;
	if (spec->declaration || spec->element)
		spec->depth =
			(spec->declaration ? spec->declaration->spec : spec->element)->depth + 1;
	if (spec->depth > MAX_NESTING)
		hf_st_too_deep(u, spec->pos, "types");
	spec->type = t ? t : &u->types[T_ERROR];
	return spec->type;
}

bool hf_check_location(struct unit *u, const struct address *address, struct type *type,
		       struct pos pos)
{
	const struct type *cell = type->kind == T_ARRAY ? type->element : type;
	uint64_t count = type->kind == T_ARRAY ? hf_st_element_count(type) : 1;
	const char *text = hf_st_address_text(u, address);
	const struct address *other =
		hf_st_bind(u, &u->roots, hf_st_name(u, text), (void *)address);
	struct address fitting = *address;

	fitting.width = cell->kind == T_BOOL ? 0 : cell->size;
	if (type->kind == T_ERROR)
		return false;
	if (!is_scalar(cell) || cell->kind == T_POINTER)
		hf_st_error(u, pos, "%s cannot be placed at an address", hf_st_type_text(u, type));
	else if (fitting.width != address->width)
		hf_st_error(u, pos, "%s does not have the size of %s; it needs an address like %s",
			    hf_st_type_text(u, cell), text, hf_st_address_text(u, &fitting));
	else if (count > HF_IMAGE_CELLS - address->cell)
		hf_st_error(u, pos, "this array runs past the end of the process image");
	else if (other && (other->dotted || address->dotted) &&
		 strcmp(other->spelling, address->spelling) != 0)
		hf_st_error(u, pos, "%s and %s are both %s, since a.b counts as 8a + b",
			    address->spelling, other->spelling, text);
	else
		return true;
	return false;
}

static void locate(struct unit *u, struct variable *v)
{
	if (v->owner->kind == POU_FUNCTION || v->owner->kind == POU_STRUCT ||
	    (v->section != SECTION_LOCAL && v->section != SECTION_GLOBAL)) {
		hf_st_error(u, v->pos, "AT is for VAR_GLOBAL, and for VAR in a program or a block");
	} else if (v->address->open) {
		if (v->section == SECTION_LOCAL)
			return;
		hf_st_error(u, v->pos, "a global variable needs a whole address");
	} else if (v->type->kind == T_REAL && v->address->width == 2) {
		/*
		 * Programs for OpenPLC do this, and there the variable is simply not connected to
		 * any I/O.
		 */
		hf_st_warning(
			u, v->pos,
			"a REAL does not fit the 16 bits of %s, so '%s' is not connected to it; use a %%%cD address",
			v->address->spelling, v->name->text, "IQM"[v->address->zone]);
	} else if (hf_check_location(u, v->address, v->type, v->pos)) {
		return;
	}
	v->address = NULL;
}

static void link_external(struct unit *u, struct variable *v)
{
	struct variable *global = hf_st_lookup(u, u->globals, v->name);
	struct guess guess = { v->name->text };
	struct type *type;

	/* A library's globals come with the application that uses it. */
	if (!global && !u->instances.count)
		return;
	if (!global) {
		if (!u->damaged) {
			hf_st_guess_space(u, &guess, u->globals);
			hf_st_error(u, v->pos, "no VAR_GLOBAL declares '%s'%s", v->name->text,
				    hf_st_guess_text(u, &guess));
		}
		v->type = &u->types[T_ERROR];
		return;
	}
	type = hf_st_variable_type(u, global);
	if (!hf_st_same_type(type, v->type) && !(is_string(type) && type->kind == v->type->kind))
		hf_st_error(u, v->spec->pos, "the global '%s' is %s, not %s", v->name->text,
			    hf_st_type_text(u, type), hf_st_type_text(u, v->type));
	v->global = global;
}

static void restrict_kind(struct unit *u, struct variable *v)
{
	enum type_kind kind = v->type->kind;

	if (kind == T_ERROR)
		return;
	if (v->instance && kind != T_PROGRAM)
		hf_st_error(u, v->spec->pos, "'%s' is not a PROGRAM", v->spec->name->text);
	else if (!v->instance && kind == T_PROGRAM && v->spec->kind != SPEC_POU)
		hf_st_error(
			u, v->spec->pos,
			"only a CONFIGURATION makes instances of a program; make '%s' a FUNCTION_BLOCK",
			v->type->name->text);
	else if (v->edge && kind != T_BOOL)
		hf_st_error(u, v->spec->pos, "only a BOOL has edges");
	else
		return;
	v->type = &u->types[T_ERROR];
}

struct type *hf_st_variable_type(struct unit *u, struct variable *v)
{
	if (v->typing == STARTED && !v->spec->type) {
		hf_st_error(u, v->pos, "the type of '%s' depends on itself", v->name->text);
		return &u->types[T_ERROR];
	}
	if (v->typing != NOT_STARTED)
		return v->spec->type && !v->type ? v->spec->type : v->type;

	v->typing = STARTED;
	v->type = hf_check_spec(u, v->spec);
	restrict_kind(u, v);
	if (v->section == SECTION_TYPE && !v->type->name && v->type != &u->types[v->type->kind] &&
	    !is_string(v->type))
		v->type->name = v->name;
	if (v->address)
		locate(u, v);
	if (v->section == SECTION_EXTERNAL)
		link_external(u, v);
	v->typing = FINISHED;
	return v->type;
}

void hf_check_variable(struct unit *u, struct variable *v)
{
	struct type *type = hf_st_variable_type(u, v);

	if (v->section == SECTION_TYPE && type->kind != T_VOID && elementary(u, v->name))
		hf_st_error(u, v->pos, "%s is an elementary type", v->name->key->text);
	if (v->section != SECTION_TYPE || type->pou)
		hf_st_size_of(u, type, v->pos);
	hf_check_initial(u, v);
}
