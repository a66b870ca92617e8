// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The grammar of Structured Text's statements. */
#include "compiler/parse/parser.h"

static struct block statements(struct parser *p, enum token_kind end, bool in_case);

static struct stmt *start(struct parser *p, enum stmt_kind kind)
{
	return NEW(p->u, struct stmt, kind, hf_parse_take(p).pos);
}

/* After an error in the head of a statement, its body is still parsed. */
static void end_head(struct parser *p, enum token_kind keyword)
{
	if (at(p, TOK_ASSIGN)) {
		hf_parse_error(p, next_pos(p), "':=' assigns; write '=' to compare");
		p->panic = true;
	} else if (kind_at(p, 0) != keyword &&
		   (at(p, TOK_THEN) || at(p, TOK_DO) || at(p, TOK_OF))) {
		hf_parse_fail(p, hf_st_format(p->u, "'%s'", hf_lex_spelling(keyword)));
		p->panic = false;
		hf_parse_take(p);
		return;
	}
	hf_parse_assume(p, keyword);
	hf_parse_recover(p, keyword, TOK_IF);
}

static struct expr *condition(struct parser *p, enum token_kind keyword)
{
	struct expr *e = hf_parse_expression(p);

	if (!at(p, keyword))
		e = hf_st_expr(p->u, E_ERROR, e->pos, NULL, NULL);
	end_head(p, keyword);
	return e;
}

static struct block body_until(struct parser *p, enum token_kind end)
{
	struct block body;

	p->awaited[end]++;
	body = statements(p, end, false);
	p->awaited[end]--;
	return body;
}

static void end_statement(struct parser *p, const struct stmt *s, enum token_kind opener,
			  enum token_kind end)
{
	enum token_kind kind = kind_at(p, 0);

	if (accept(p, end))
		return;
	if (opener == TOK_IF && p->else_if.line >= s->pos.line)
		hf_parse_error(
			p, p->else_if,
			"ELSE IF opens a second IF, which needs an END_IF of its own; did you mean ELSIF?");
	else
		hf_parse_error(p, at(p, TOK_END) ? s->pos : next_pos(p),
			       "expected '%s' for the %s of line %u", hf_lex_spelling(end),
			       hf_lex_spelling(opener), s->pos.line);
	if (kind >= TOK_END_IF && kind <= TOK_END_REPEAT && !p->awaited[kind])
		hf_parse_take(p);
}

static struct branch *add_branch(struct parser *p, struct stmt *s)
{
	struct branch *branch = hf_st_alloc(p->u, sizeof(*branch));

	PUSH(p->u, s->branches, branch);
	return branch;
}

/* if: IF expression THEN statements {ELSIF expression THEN statements} [ELSE statements] END_IF */
static struct stmt *if_statement(struct parser *p)
{
	bool chained = p->previous.kind == TOK_ELSE && !starts_line(p, 0);
	struct stmt *s = start(p, S_IF);

	p->awaited[TOK_ELSIF]++;
	p->awaited[TOK_ELSE]++;
	do {
		struct branch *branch = add_branch(p, s);

		branch->condition = condition(p, TOK_THEN);
		branch->body = body_until(p, TOK_END_IF);
	} while (accept(p, TOK_ELSIF));
	p->awaited[TOK_ELSIF]--;
	p->awaited[TOK_ELSE]--;
	if (accept(p, TOK_ELSE)) {
		struct branch *branch = add_branch(p, s);

		if (at(p, TOK_IF) && !starts_line(p, 0) && !chained)
			p->else_if = p->previous.pos;
		branch->body = body_until(p, TOK_END_IF);
	}
	end_statement(p, s, TOK_IF, TOK_END_IF);
	return s;
}

static bool at_case_label(struct parser *p)
{
	for (size_t i = 0; i < LOOKAHEAD; i++) {
		enum token_kind kind = kind_at(p, i);

		if (kind == TOK_COLON || kind == TOK_COMMA || kind == TOK_RANGE)
			return i > 0;
		if (kind == TOK_LITERAL || kind == TOK_PREFIX || kind == TOK_MINUS ||
		    kind == TOK_PLUS || kind == TOK_TRUE || kind == TOK_FALSE || kind == TOK_OPEN) {
			if (!i)
				return true;
			if (kind == TOK_OPEN)
				return false;
		} else if (kind != TOK_NAME && kind != TOK_DOT && kind != TOK_STAR) {
			return false;
		}
	}
	return false;
}

/* case: CASE expression OF {range {',' range} ':' statements} [ELSE statements] END_CASE */
static struct stmt *case_statement(struct parser *p)
{
	struct stmt *s = start(p, S_CASE);

	s->value = condition(p, TOK_OF);
	p->awaited[TOK_ELSE]++;
	p->awaited[TOK_END_CASE]++;
	while (!at(p, TOK_END) && kind_at(p, 0) < TOK_ELSIF) {
		struct branch *branch = add_branch(p, s);

		do
			PUSH(p->u, branch->labels, hf_parse_range(p));
		while (accept(p, TOK_COMMA));
		hf_parse_assume(p, TOK_COLON);
		if (p->panic)
			branch->labels.count = 0;
		hf_parse_recover(p, TOK_COLON, TOK_IF);
		branch->body = statements(p, TOK_END_CASE, true);
	}
	p->awaited[TOK_ELSE]--;
	p->awaited[TOK_END_CASE]--;
	if (accept(p, TOK_ELSE)) {
		struct branch *branch = add_branch(p, s);

		accept(p, TOK_COLON);
		branch->body = body_until(p, TOK_END_CASE);
	}
	end_statement(p, s, TOK_CASE, TOK_END_CASE);
	return s;
}

static void assignment_sign(struct parser *p)
{
	if (at(p, TOK_EQ) || at(p, TOK_COLON)) {
		hf_parse_error(p, next_pos(p), "an assignment is written ':='");
		hf_parse_take(p);
	} else if (kind_at(p, 0) >= TOK_PLUS && kind_at(p, 0) <= TOK_SLASH &&
		   (kind_at(p, 1) == TOK_EQ || kind_at(p, 1) == kind_at(p, 0))) {
		hf_parse_error(p, next_pos(p),
			       "there is no such operator; write it out, as in x := x %s 1",
			       hf_lex_spelling(kind_at(p, 0)));
		p->panic = true;
	} else {
		hf_parse_expect(p, TOK_ASSIGN);
	}
}

/* for: FOR variable ':=' expression TO expression [BY expression] DO statements END_FOR */
static struct stmt *for_statement(struct parser *p)
{
	struct stmt *s = start(p, S_FOR);

	s->target = hf_parse_operand(p);
	assignment_sign(p);
	s->value = hf_parse_expression(p);
	hf_parse_expect(p, TOK_TO);
	s->limit = hf_parse_expression(p);
	if (hf_parse_accept_word(p, "BY"))
		s->step = hf_parse_expression(p);
	end_head(p, TOK_DO);
	s->body = body_until(p, TOK_END_FOR);
	end_statement(p, s, TOK_FOR, TOK_END_FOR);
	return s;
}

/* while: WHILE expression DO statements END_WHILE */
static struct stmt *while_statement(struct parser *p)
{
	struct stmt *s = start(p, S_WHILE);

	s->value = condition(p, TOK_DO);
	s->body = body_until(p, TOK_END_WHILE);
	end_statement(p, s, TOK_WHILE, TOK_END_WHILE);
	return s;
}

/* repeat: REPEAT statements UNTIL expression END_REPEAT */
static struct stmt *repeat_statement(struct parser *p)
{
	struct stmt *s = start(p, S_REPEAT);

	p->awaited[TOK_END_REPEAT]++;
	s->body = body_until(p, TOK_UNTIL);
	p->awaited[TOK_END_REPEAT]--;
	hf_parse_expect(p, TOK_UNTIL);
	s->value = hf_parse_expression(p);
	hf_parse_recover(p, TOK_SEMICOLON, TOK_IF);
	accept(p, TOK_SEMICOLON);
	end_statement(p, s, TOK_REPEAT, TOK_END_REPEAT);
	return s;
}

static struct stmt *jump_statement(struct parser *p, enum stmt_kind kind)
{
	struct stmt *s = start(p, kind);

	if (kind == S_RETURN && kind_at(p, 0) < TOK_THEN && !at(p, TOK_SEMICOLON) &&
	    !starts_line(p, 0)) {
		hf_parse_error(p, next_pos(p),
			       "RETURN takes no value; assign the result to the function's name");
		p->panic = true;
	}
	hf_parse_assume(p, TOK_SEMICOLON);
	return s;
}

/* simple: variable ':=' expression ';' | call ';' */
static struct stmt *simple_statement(struct parser *p)
{
	struct stmt *s = NEW(p->u, struct stmt, S_CALL, next_pos(p));
	struct expr *e = hf_parse_operand(p);

	if (at(p, TOK_OPEN)) {
		s->value = hf_parse_call(p, e);
	} else if (at(p, TOK_SEMICOLON)) {
		s->value = hf_st_expr(p->u, E_CALL, e->pos, e, NULL);
	} else {
		assignment_sign(p);
		s->kind = S_ASSIGN;
		s->target = e;
		s->value = hf_parse_expression(p);
	}
	hf_parse_assume(p, TOK_SEMICOLON);
	return s;
}

/* Whether the name that comes next can be the start of an assignment or a call. */
static bool at_variable(struct parser *p)
{
	enum token_kind second = kind_at(p, 1);

	if (second == TOK_OPEN)
		return !hf_parse_at_word(p, 0, "ELSEIF") && !hf_parse_at_word(p, 0, "ELIF");
	if (second == TOK_SEMICOLON)
		return hf_st_lookup(p->u, p->pou, hf_parse_peek(p, 0)->name);
	return second == TOK_ASSIGN || second == TOK_DOT || second == TOK_OPEN_SQUARE ||
	       second == TOK_CARET || second == TOK_EQ || second == TOK_COLON ||
	       second == TOK_COMMA || second == TOK_RANGE;
}

/* END IF is read as END_IF. */
static void join_split_end(struct parser *p)
{
	struct token *second = hf_parse_peek(p, 1);
	const char *whole = hf_st_format(p->u, "END_%s", hf_lex_spelling(second->kind));

	if (!hf_st_name(p->u, whole)->token || starts_line(p, 1))
		return;
	hf_parse_error(p, next_pos(p), "%s is one word", whole);
	second->kind = hf_st_name(p->u, whole)->token;
	second->pos = hf_parse_take(p).pos;
}

static struct stmt *statement(struct parser *p)
{
	switch (kind_at(p, 0)) {
	case TOK_IF:
		return if_statement(p);
	case TOK_CASE:
		return case_statement(p);
	case TOK_FOR:
		return for_statement(p);
	case TOK_WHILE:
		return while_statement(p);
	case TOK_REPEAT:
		return repeat_statement(p);
	case TOK_EXIT:
		return jump_statement(p, S_EXIT);
	case TOK_RETURN:
		return jump_statement(p, S_RETURN);
	case TOK_NAME:
		if (hf_parse_at_word(p, 0, "CONTINUE") && !at_variable(p))
			return jump_statement(p, S_CONTINUE);
		return simple_statement(p);
	case TOK_ADDRESS:
		return simple_statement(p);
	default:
		hf_parse_fail(p, "a statement");
		return NULL;
	}
}

static void skip_stray_keyword(struct parser *p)
{
	hf_parse_error(p, next_pos(p), "this %s belongs to no open statement",
		       hf_lex_spelling(kind_at(p, 0)));
	if (hf_parse_take(p).kind == TOK_ELSIF) {
		p->panic = true;
		hf_parse_recover(p, TOK_THEN, TOK_IF);
	}
}

/* @end closes the innermost statement, or is TOK_END if there is none. */
static struct block statements(struct parser *p, enum token_kind end, bool in_case)
{
	struct block block = { 0 };

	hf_parse_enter(p);
	for (;;) {
		enum token_kind kind;
		struct stmt *s;

		if (hf_parse_at_word(p, 0, "END") && !at_variable(p))
			join_split_end(p);
		if (at(p, TOK_NAME) && !at_variable(p) && !(in_case && at_case_label(p)))
			hf_parse_correct_keyword(p, TOK_IF, TOK_END_PROGRAM);
		kind = kind_at(p, 0);
		if (kind == TOK_END || kind > TOK_END_REPEAT || p->awaited[kind] ||
		    (p->awaited[TOK_END_CASE] && end != TOK_END && at_case_label(p) &&
		     (in_case || !at(p, TOK_NAME))))
			break;
		if (kind >= TOK_END_IF && end != TOK_END &&
		    kind_at(p, 1 + (kind_at(p, 1) == TOK_SEMICOLON)) != end)
			break; /* the wrong end for the innermost statement */
		if (kind >= TOK_ELSIF) {
			skip_stray_keyword(p);
		} else if (!accept(p, TOK_SEMICOLON)) {
			s = statement(p);
			if (s && !p->panic)
				PUSH(p->u, block, s);
			hf_parse_recover(p, TOK_SEMICOLON, TOK_IF);
		}
	}
	leave(p);
	return block;
}

struct block hf_parse_body(struct parser *p)
{
	return hf_parse_at_instructions(p) ? hf_parse_instructions(p) :
					     statements(p, TOK_END, false);
}
