// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The grammar of a whole file and of its POUs. */
#include "compiler/parse/parser.h"

static bool at_variables(struct parser *p)
{
	if (kind_at(p, 1) == TOK_NAME &&
	    (kind_at(p, 2) == TOK_COLON || kind_at(p, 2) == TOK_COMMA) && !hf_parse_at_chart(p) &&
	    !hf_parse_at_instructions(p))
		hf_parse_correct_keyword(p, TOK_VAR, TOK_VAR_GLOBAL);
	return kind_at(p, 0) >= TOK_VAR && kind_at(p, 0) <= TOK_VAR_GLOBAL;
}

/* A label of an instruction list looks the same at first. */
static bool at_declaration(struct parser *p)
{
	return at(p, TOK_NAME) &&
	       (kind_at(p, 1) == TOK_COMMA ||
		(hf_parse_at_word(p, 1, "AT") && kind_at(p, 2) == TOK_ADDRESS) ||
		(kind_at(p, 1) == TOK_COLON &&
		 (kind_at(p, 2) == TOK_ARRAY ||
		  (kind_at(p, 2) == TOK_NAME &&
		   (kind_at(p, 3) == TOK_SEMICOLON || kind_at(p, 3) == TOK_ASSIGN)))));
}

static void declare_pou(struct parser *p, struct pou *pou)
{
	struct pou *space = pou->library ? p->u->library_types : p->u->user_types;
	struct variable *v = hf_st_declare(p->u, space, pou->name, pou->pos, SECTION_TYPE);

	v->spec = NEW(p->u, struct spec, SPEC_POU, pou->pos, pou, .pou = pou);
}

/* heading: name [':' spec] */
static void heading(struct parser *p, struct pou *pou)
{
	pou->name = hf_parse_name(p, "a name");
	if (pou->name) {
		declare_pou(p, pou);
	} else {
		pou->name = hf_st_name(p->u, "?");
		p->u->damaged = true;
	}
	if (pou->kind == POU_FUNCTION && accept(p, TOK_COLON)) {
		pou->result = hf_st_declare(p->u, pou, pou->name, pou->pos, SECTION_RESULT);
		pou->result->spec = hf_parse_spec(p);
	}
	if (hf_parse_at_word(p, 0, "EXTENDS") || hf_parse_at_word(p, 0, "IMPLEMENTS")) {
		hf_parse_error(p, next_pos(p), "object-oriented blocks are not supported");
		p->panic = true;
	}
	pou->damaged |= p->panic;
	hf_parse_recover(p, TOK_SEMICOLON, TOK_IF);
	accept(p, TOK_SEMICOLON);
}

/* Says what is wrong with a keyword that ended the body early. Returns whether to go on. */
static bool resume_body(struct parser *p)
{
	if (at_variables(p)) {
		hf_parse_error(p, next_pos(p), "variables are declared before the first statement");
		hf_parse_variables(p);
		return true;
	}
	if (at(p, TOK_END) || kind_at(p, 0) >= TOK_END_RESOURCE)
		return false;
	hf_parse_error(p, next_pos(p), "%s does not belong here", hf_lex_spelling(kind_at(p, 0)));
	p->pou->damaged = true;
	hf_parse_take(p);
	return true;
}

static struct expr *own_flag(struct parser *p, const char *name, enum section section)
{
	struct variable *v = hf_st_lookup(p->u, p->pou, hf_st_name(p->u, name));

	if (!v || v->section != section || !hf_st_name_is(v->spec->name, "BOOL"))
		return NULL;
	if (section == SECTION_INPUT && !v->initial)
		v->initial = hf_st_integer(p->u, v->pos, &p->u->types[T_BOOL], true);
	return hf_st_named(p->u, v->pos, v->name);
}

/* In OpenPLC, an EN and an ENO that a POU declares work like those that it does not. */
static void honour_own_enable(struct parser *p)
{
	struct expr *en = own_flag(p, "EN", SECTION_INPUT),
		    *eno = own_flag(p, "ENO", SECTION_OUTPUT);
	struct block body = { 0 };

	if (!en)
		return;
	if (eno)
		PUSH(p->u, body, hf_st_assignment(p->u, eno, en));
	PUSH(p->u, body, hf_st_conditional(p->u, en, p->pou->body));
	p->pou->body = body;
}

/* pou: (FUNCTION | FUNCTION_BLOCK | PROGRAM) heading {variables} [BEGIN] (chart | body) its end */
static void pou(struct parser *p, enum pou_kind kind, enum token_kind end)
{
	struct pou *pou;

	hf_parse_take(p);
	p->pou = pou = hf_st_pou(p->u, kind, NULL, next_pos(p));
	p->else_if.line = 0;
	heading(p, pou);
	while (at_variables(p) || at_declaration(p))
		hf_parse_variables(p);
	if (hf_parse_at_word(p, 0, "BEGIN") &&
	    !hf_st_lookup(p->u, pou, hf_parse_peek(p, 0)->name) && starts_line(p, 1))
		hf_parse_take(p);
	pou->body = hf_parse_at_chart(p) ? hf_parse_chart(p) : hf_parse_body(p);
	while (resume_body(p))
		hf_parse_body(p);
	if (kind != POU_PROGRAM && is_openplc(p->u))
		honour_own_enable(p);
	if (kind != POU_PROGRAM && !hf_st_lookup(p->u, pou, hf_st_name(p->u, "ENO")))
		pou->eno = hf_st_declare_hidden(p->u, pou, "ENO", pou->pos, SECTION_OUTPUT,
						&p->u->types[T_BOOL]);
	if (!hf_parse_expect(p, end)) {
		p->panic = false;
		if (kind_at(p, 0) >= TOK_END_FUNCTION && kind_at(p, 0) <= TOK_END_PROGRAM)
			hf_parse_take(p);
	}
	p->pou = p->u->globals;
}

static bool at_types(struct parser *p)
{
	return hf_parse_at_word(p, 0, "TYPE");
}

static void skip_to_element(struct parser *p)
{
	p->u->damaged = true;
	p->panic = false;
	while (!at(p, TOK_END) && kind_at(p, 0) < TOK_FUNCTION && !at(p, TOK_VAR_GLOBAL) &&
	       !(at_types(p) && kind_at(p, 2) == TOK_COLON))
		hf_parse_take(p);
}

/* file: {pou | types | variables | settings | configuration} */
void hf_st_parse(struct unit *u, const struct source *source)
{
	struct parser parser = {
		.u = u,
		.lexer = { u, source, source->text, source->text, { source->index, 1, 1 } },
		.pou = u->globals,
	};
	struct parser *p = &parser;

	while (!at(p, TOK_END)) {
		if (!at_types(p))
			hf_parse_correct_keyword(p, TOK_FUNCTION, TOK_CONFIGURATION);
		if (at(p, TOK_FUNCTION))
			pou(p, POU_FUNCTION, TOK_END_FUNCTION);
		else if (at(p, TOK_FUNCTION_BLOCK))
			pou(p, POU_BLOCK, TOK_END_FUNCTION_BLOCK);
		else if (at(p, TOK_PROGRAM))
			pou(p, POU_PROGRAM, TOK_END_PROGRAM);
		else if (at(p, TOK_CONFIGURATION))
			hf_parse_configuration(p);
		else if (at(p, TOK_VAR_GLOBAL) || at(p, TOK_VAR))
			hf_parse_variables(p);
		else if (at(p, TOK_VAR_CONFIG))
			hf_parse_settings(p);
		else if (at_types(p))
			hf_parse_types(p);
		else if (!accept(p, TOK_SEMICOLON))
			hf_parse_fail(
				p,
				"PROGRAM, FUNCTION, FUNCTION_BLOCK, TYPE, VAR_GLOBAL or CONFIGURATION");
		if (p->panic)
			skip_to_element(p);
	}
	u->damaged |= p->lexer.cut_short;
}
