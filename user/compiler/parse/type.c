// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The grammar of types and initial values. */
#include "compiler/parse/parser.h"

static struct expr *initial_value(struct parser *p);

/* enumeration: '(' name [':=' expression] {',' name [':=' expression]} ')' */
static void enumeration(struct parser *p, struct spec *spec)
{
	spec->kind = SPEC_ENUM;
	hf_parse_take(p);
	do {
		struct enumerator *e =
			NEW(p->u, struct enumerator, .pos = next_pos(p), .spec = spec);
		struct enumerator *first;

		e->name = hf_parse_name(p, "the name of a value");
		if (!e->name)
			return;
		if (accept(p, TOK_ASSIGN))
			e->given = hf_parse_expression(p);
		first = hf_st_bind(p->u, spec, e->name, e);
		if (first) {
			hf_st_report_duplicate(p->u, e->name, e->pos, first->pos);
			continue;
		}
		PUSH(p->u, spec->enumerators, e);
		first = hf_st_bind(p->u, &p->u->enumerations, e->name, e);
		if (first) {
			e->same_name = first->same_name;
			first->same_name = e;
		}
	} while (accept(p, TOK_COMMA));
	hf_parse_expect(p, TOK_CLOSE);
}

static void bounds(struct parser *p, struct spec *spec)
{
	struct range *range;

	if (at(p, TOK_STAR)) {
		hf_parse_error(p, next_pos(p),
			       "arrays of variable length are not supported; pass ADR and SIZEOF");
		p->panic = true;
	}
	range = hf_parse_range(p);
	if (!range->high) {
		hf_parse_error(p, range->low->pos, "bounds are written low..high, such as 1..10");
		p->panic = true;
	}
	PUSH(p->u, spec->ranges, range);
}

/* array: ARRAY '[' range {',' range} ']' OF spec */
static void array(struct parser *p, struct spec *spec)
{
	spec->kind = SPEC_ARRAY;
	hf_parse_expect(p, TOK_OPEN_SQUARE);
	do
		bounds(p, spec);
	while (accept(p, TOK_COMMA));
	hf_parse_expect(p, TOK_CLOSE_SQUARE);
	hf_parse_expect(p, TOK_OF);
	spec->element = hf_parse_spec(p);
}

/* structure: STRUCT {declaration} END_STRUCT */
static void structure(struct parser *p, struct spec *spec)
{
	struct pou *outer = p->pou;

	spec->kind = SPEC_POU;
	spec->pou = p->pou = hf_st_pou(p->u, POU_STRUCT, NULL, spec->pos);
	hf_parse_fields(p);
	p->pou = outer;
}

/* named: name ['(' range ')' | '(' length ')' | '[' length ']' | enumeration] */
static void named(struct parser *p, struct spec *spec)
{
	struct name *name = hf_parse_name(p, "a type");
	enum token_kind third = kind_at(p, 2);

	spec->kind = SPEC_NAMED;
	spec->name = name;
	if (hf_st_name_is(name, "STRING") || hf_st_name_is(name, "WSTRING")) {
		bool square = accept(p, TOK_OPEN_SQUARE);

		if (square || accept(p, TOK_OPEN)) {
			spec->length = hf_parse_expression(p);
			hf_parse_expect(p, square ? TOK_CLOSE_SQUARE : TOK_CLOSE);
		}
	} else if (at(p, TOK_OPEN) && (third == TOK_ASSIGN || third == TOK_COMMA)) {
		spec->element = NEW(p->u, struct spec, SPEC_NAMED, spec->pos, p->pou, name);
		enumeration(p, spec);
	} else if (accept(p, TOK_OPEN)) {
		bounds(p, spec);
		hf_parse_expect(p, TOK_CLOSE);
	}
}

/* spec: array | structure | enumeration [name] | POINTER TO spec | REF_TO spec | named */
struct spec *hf_parse_spec(struct parser *p)
{
	struct spec *spec = NEW(p->u, struct spec, SPEC_ERROR, next_pos(p), p->pou);

	hf_parse_enter(p);
	if (accept(p, TOK_ARRAY)) {
		array(p, spec);
	} else if (accept(p, TOK_STRUCT)) {
		structure(p, spec);
	} else if (at(p, TOK_OPEN)) {
		enumeration(p, spec);
		if (at(p, TOK_NAME) && !starts_line(p, 0))
			spec->element = hf_parse_spec(p);
	} else if (kind_at(p, 1) == TOK_TO && hf_parse_accept_word(p, "POINTER")) {
		hf_parse_take(p);
		spec->kind = SPEC_POINTER;
		spec->element = hf_parse_spec(p);
	} else if (hf_parse_accept_word(p, "REF_TO")) {
		spec->kind = SPEC_REFERENCE;
		spec->element = hf_parse_spec(p);
	} else if (kind_at(p, 1) == TOK_TO && hf_parse_at_word(p, 0, "REFERENCE")) {
		hf_parse_error(p, spec->pos,
			       "REFERENCE TO is not supported; use REF_TO or VAR_IN_OUT");
		p->panic = true;
	} else {
		named(p, spec);
	}
	leave(p);
	if (p->panic)
		spec->kind = SPEC_ERROR;
	return spec;
}

/* element: initial_value | count '(' [initial_value] ')' */
static void array_element(struct parser *p, struct expr *list)
{
	struct expr *repeat = NULL, *value = NULL;

	if (at(p, TOK_LITERAL) && kind_at(p, 1) == TOK_OPEN) {
		repeat = hf_parse_take(p).literal;
		hf_parse_take(p);
	}
	if (!repeat || !at(p, TOK_CLOSE))
		value = initial_value(p);
	if (repeat)
		hf_parse_expect(p, TOK_CLOSE);
	hf_st_add_argument(p->u, list, value)->repeat = repeat;
}

/* structure_value: '(' name ':=' initial_value {',' name ':=' initial_value} ')' */
static struct expr *structure_value(struct parser *p)
{
	struct expr *e = hf_st_expr(p->u, E_STRUCT_VALUE, hf_parse_take(p).pos, NULL, NULL);

	do {
		struct pos pos = next_pos(p);
		struct name *name = hf_parse_name(p, "the name of a member");
		struct argument *a;

		hf_parse_expect(p, TOK_ASSIGN);
		a = hf_st_add_argument(p->u, e, initial_value(p));
		a->name = name;
		a->pos = pos;
	} while (accept(p, TOK_COMMA));
	hf_parse_expect(p, TOK_CLOSE);
	return e;
}

static struct expr *array_elements(struct parser *p, struct pos pos)
{
	struct expr *list = hf_st_expr(p->u, E_ARRAY_VALUE, pos, NULL, NULL);

	do
		array_element(p, list);
	while (accept(p, TOK_COMMA) && !at(p, TOK_CLOSE_SQUARE));
	return list;
}

/* initial_value: '[' element {',' element} ']' | structure_value | expression */
static struct expr *initial_value(struct parser *p)
{
	struct expr *e;

	hf_parse_enter(p);
	if (accept(p, TOK_OPEN_SQUARE)) {
		e = array_elements(p, p->previous.pos);
		hf_parse_expect(p, TOK_CLOSE_SQUARE);
	} else if (at(p, TOK_OPEN) && kind_at(p, 2) == TOK_ASSIGN) {
		e = structure_value(p);
	} else {
		e = hf_parse_expression(p);
	}
	leave(p);
	return e;
}

/* initial: [':=' element {',' element}]. CODESYS leaves the brackets of a list out. */
struct expr *hf_parse_initial(struct parser *p)
{
	struct expr *list;

	if (at(p, TOK_EQ)) {
		hf_parse_error(p, next_pos(p), "an initial value is given with ':='");
		hf_parse_take(p);
	} else if (!accept(p, TOK_ASSIGN)) {
		return NULL;
	}
	list = array_elements(p, next_pos(p));
	if (p->panic)
		return hf_st_expr(p->u, E_ERROR, list->pos, NULL, NULL);
	if (list->arguments.count == 1 && !list->arguments.at[0]->repeat)
		return list->arguments.at[0]->value;
	return list;
}
