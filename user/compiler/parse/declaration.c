// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The grammar of variable and type declarations. */
#include "compiler/parse/parser.h"

static void recover_declaration(struct parser *p)
{
	if (!p->panic)
		return;
	p->pou->damaged = true;
	p->u->damaged |= p->pou->kind == POU_CONFIGURATION;
	hf_parse_recover(p, TOK_SEMICOLON, TOK_END_ACTION);
}

/* After END_STRUCT, and before the end of a list, the ';' may be left out. */
static void end_declaration(struct parser *p)
{
	if (p->previous.kind == TOK_END_STRUCT || at(p, TOK_END_STRUCT) || at(p, TOK_END_TYPE))
		accept(p, TOK_SEMICOLON);
	else
		hf_parse_assume(p, TOK_SEMICOLON);
	recover_declaration(p);
}

static bool at_location(struct parser *p)
{
	return hf_parse_at_word(p, 0, "AT") && kind_at(p, 1) == TOK_ADDRESS;
}

static struct variable *declared_name(struct parser *p, const struct variable *like)
{
	struct pos pos = next_pos(p);
	struct name *name;

	if (at_location(p)) {
		const struct address *address = hf_parse_peek(p, 1)->address;

		if (!address) {
			p->panic = true;
			return NULL;
		}
		name = hf_st_name(p->u, hf_st_address_text(p->u, address));
	} else if (kind_at(p, 0) >= TOK_FIRST_KEYWORD) {
		hf_parse_error(p, pos, "%s is a keyword, so it cannot be the name of a variable",
			       hf_lex_spelling(kind_at(p, 0)));
		hf_parse_take(p);
		p->panic = true;
		return NULL;
	} else {
		name = hf_parse_name(p, "the name of a variable");
	}
	return name ? hf_st_declare(p->u, p->pou, name, pos, like->section) : NULL;
}

static void add_edge_memory(struct parser *p, struct variable *v)
{
	if (v->section != SECTION_INPUT || p->pou->kind == POU_FUNCTION) {
		hf_st_error(p->u, v->pos,
			    "only an input of a block or a program can detect an edge");
		return;
	}
	v->edge_memory =
		hf_st_declare_hidden(p->u, p->pou, hf_st_format(p->u, "%s__edge", v->name->text),
				     v->pos, SECTION_LOCAL, &p->u->types[T_BOOL]);
}

/* declaration: [name {',' name}] [AT address] ':' spec [R_EDGE | F_EDGE] initial ';' */
static void declaration(struct parser *p, struct variable like)
{
	LIST(struct variable) declared = { 0 };

	do {
		struct variable *v = declared_name(p, &like);

		if (v)
			PUSH(p->u, declared, v);
	} while (accept(p, TOK_COMMA));
	if (hf_parse_accept_word(p, "AT")) {
		if (declared.count > 1)
			hf_parse_error(p, p->previous.pos, "AT places one variable, not a list");
		if (hf_parse_expect(p, TOK_ADDRESS))
			like.address = p->previous.address;
	}
	hf_parse_expect(p, TOK_COLON);
	like.spec = hf_parse_spec(p);
	like.edge = hf_parse_accept_word(p, "R_EDGE") ? EDGE_RISING :
		    hf_parse_accept_word(p, "F_EDGE") ? EDGE_FALLING :
							EDGE_NONE;
	like.initial = hf_parse_initial(p);

	for_each(v, declared) {
		v->retention = like.retention;
		v->constant = like.constant;
		v->hidden = p->pou->library && like.section == SECTION_LOCAL;
		v->address = like.address;
		v->spec = like.spec;
		v->initial = like.initial;
		v->edge = like.edge;
		if (v->edge)
			add_edge_memory(p, v);
	}
	end_declaration(p);
}

/* Whether the END_VAR was forgotten, and the body has begun. */
static bool at_statement(struct parser *p)
{
	enum token_kind second = kind_at(p, 1);

	if (kind_at(p, 0) >= TOK_IF)
		return second != TOK_COLON && second != TOK_COMMA;
	if (!at(p, TOK_NAME) || (second != TOK_ASSIGN && second != TOK_OPEN && second != TOK_DOT &&
				 second != TOK_OPEN_SQUARE))
		return false;
	return hf_st_lookup(p->u, p->pou, hf_parse_peek(p, 0)->name);
}

static void declarations(struct parser *p, const struct variable *like, enum token_kind end,
			 bool opened)
{
	while (!at(p, TOK_END) && !at_statement(p)) {
		if (kind_at(p, 1) != TOK_COLON && kind_at(p, 1) != TOK_COMMA &&
		    !hf_parse_at_word(p, 1, "AT") && hf_parse_correct_keyword(p, end, end))
			break;
		if (!accept(p, TOK_SEMICOLON))
			declaration(p, *like);
	}
	if (!opened)
		accept(p, end);
	else if (!hf_parse_expect(p, end))
		p->panic = false;
}

void hf_parse_fields(struct parser *p)
{
	declarations(p, &(struct variable){ .retention = RETENTION_INHERITED }, TOK_END_STRUCT,
		     true);
}

static bool qualifier(struct parser *p, const char *word)
{
	return kind_at(p, 1) != TOK_COLON && kind_at(p, 1) != TOK_COMMA &&
	       hf_parse_accept_word(p, word);
}

static struct token section_keyword(struct parser *p)
{
	if (!at(p, TOK_NAME))
		return hf_parse_take(p);
	hf_parse_error(p, next_pos(p), "a declaration stands between VAR and END_VAR");
	return (struct token){ TOK_NAME, next_pos(p) };
}

/* variables: (VAR | VAR_INPUT | ...) {CONSTANT | RETAIN | ...} {declaration} END_VAR */
void hf_parse_variables(struct parser *p)
{
	static const enum section sections[] = {
		SECTION_LOCAL, SECTION_INPUT,	 SECTION_OUTPUT, SECTION_IN_OUT,
		SECTION_TEMP,  SECTION_EXTERNAL, SECTION_GLOBAL,
	};
	struct token keyword = section_keyword(p);
	struct variable like = { .section = sections[keyword.kind ? keyword.kind - TOK_VAR : 0],
				 .retention = RETENTION_INHERITED };
	struct pou *outer = p->pou;

	for (;;) {
		if (qualifier(p, "CONSTANT"))
			like.constant = true;
		else if (qualifier(p, "RETAIN") || qualifier(p, "PERSISTENT"))
			like.retention = RETENTION_RETAIN;
		else if (qualifier(p, "NON_RETAIN"))
			like.retention = RETENTION_NON_RETAIN;
		else
			break;
	}
	if (like.retention == RETENTION_RETAIN &&
	    (like.section == SECTION_TEMP ||
	     (p->pou->kind == POU_FUNCTION && like.section < SECTION_TEMP)))
		hf_st_error(p->u, keyword.pos,
			    "these variables last for one call, so they cannot be retained");
	if (keyword.kind == TOK_VAR && p->pou == p->u->globals) {
		hf_st_warning(p->u, keyword.pos, "a VAR outside any POU is read as VAR_GLOBAL");
		like.section = SECTION_GLOBAL;
	}
	if (like.section == SECTION_IN_OUT)
		like.retention = RETENTION_INHERITED;
	if (like.section == SECTION_GLOBAL)
		p->pou = p->u->globals;
	declarations(p, &like, TOK_END_VAR, keyword.kind != TOK_NAME);
	accept(p, TOK_SEMICOLON);
	p->pou = outer;
}

/* types: TYPE {name ':' spec initial ';'} END_TYPE */
void hf_parse_types(struct parser *p)
{
	struct pou *space = p->lexer.source->library ? p->u->library_types : p->u->user_types;

	hf_parse_take(p);
	while (!at(p, TOK_END) && kind_at(p, 0) < TOK_END_ACTION) {
		struct pos pos = next_pos(p);
		struct name *name = hf_parse_name(p, "the name of a type");
		struct spec *spec;
		struct expr *initial;

		hf_parse_expect(p, TOK_COLON);
		spec = hf_parse_spec(p);
		initial = hf_parse_initial(p);
		if (name) {
			struct variable *v = hf_st_declare(p->u, space, name, pos, SECTION_TYPE);

			v->spec = spec;
			v->initial = initial;
			if (spec->pou)
				spec->pou->name = name;
		}
		end_declaration(p);
	}
	if (!hf_parse_expect(p, TOK_END_TYPE))
		p->panic = false;
}
