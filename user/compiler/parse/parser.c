// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The parser's lookahead over the tokens, its error messages, and its recovery after an error. */
#include "compiler/parse/parser.h"

struct token *hf_parse_peek(struct parser *p, size_t ahead)
{
	while (p->read <= p->taken + ahead)
		hf_lex_token(&p->lexer, &p->window[p->read++ % LOOKAHEAD]);
	return &p->window[(p->taken + ahead) % LOOKAHEAD];
}

struct token hf_parse_take(struct parser *p)
{
	p->previous = *hf_parse_peek(p, 0);
	p->taken++;
	if (p->previous.kind == TOK_BAD ||
	    (p->previous.kind == TOK_LITERAL && p->previous.literal->kind == E_ERROR))
		p->quiet_until = p->taken + 1;
	return p->previous;
}

bool hf_parse_at_word(struct parser *p, size_t ahead, const char *word)
{
	return kind_at(p, ahead) == TOK_NAME && hf_st_name_is(hf_parse_peek(p, ahead)->name, word);
}

bool hf_parse_accept_word(struct parser *p, const char *word)
{
	return hf_parse_at_word(p, 0, word) && accept(p, TOK_NAME);
}

void hf_parse_error(struct parser *p, struct pos pos, const char *format, ...)
{
	enum token_kind next = hf_parse_peek(p, 0)->kind;
	va_list args;

	if (!p->panic && p->taken >= p->quiet_until && next != TOK_BAD &&
	    !(next == TOK_END && p->lexer.cut_short)) {
		const char *text;

		va_start(args, format);
		text = hf_st_vformat(p->u, format, args);
		va_end(args);
		hf_st_error(p->u, pos, "%s", text);
	}
	p->quiet_until = p->taken + 1;
}

static const char *quoted(struct parser *p, enum token_kind kind)
{
	return hf_st_format(p->u, kind < TOK_FIRST_SYMBOL ? "%s" : "'%s'", hf_lex_spelling(kind));
}

static void report_expected(struct parser *p, const char *what, bool at_line_end)
{
	const struct token *next = hf_parse_peek(p, 0);
	struct pos pos = next->pos;

	if (p->taken && (next->kind == TOK_END || (at_line_end && starts_line(p, 0)))) {
		pos = p->previous.pos;
		pos.column = p->previous.end_column;
	}
	hf_parse_error(p, pos, "expected %s before %s", what,
		       next->kind == TOK_NAME ? hf_st_format(p->u, "'%s'", next->name->text) :
						quoted(p, next->kind));
}

void hf_parse_fail(struct parser *p, const char *what)
{
	if (!p->panic)
		report_expected(p, what, false);
	p->panic = true;
}

bool hf_parse_expect(struct parser *p, enum token_kind kind)
{
	if (accept(p, kind))
		return true;
	if (!p->panic)
		report_expected(p, quoted(p, kind), true);
	p->panic = true;
	return false;
}

bool hf_parse_correct_keyword(struct parser *p, enum token_kind first, enum token_kind last)
{
	struct token *next = hf_parse_peek(p, 0);
	struct guess guess = { 0 };

	if (!at(p, TOK_NAME))
		return false;
	guess.wrong = next->name->text;
	for (enum token_kind kind = first; kind <= last; kind++)
		hf_st_guess_word(&guess, hf_lex_spelling(kind));
	if (!guess.best)
		return false;
	hf_parse_error(p, next->pos, "'%s' is not a keyword%s", guess.wrong,
		       hf_st_guess_text(p->u, &guess));
	next->kind = hf_st_name(p->u, guess.best)->token;
	return true;
}

/* Whether the next token looks like the start of what follows a lost ';', THEN or DO. */
static bool at_fresh_start(struct parser *p)
{
	return starts_line(p, 0) || kind_at(p, 0) >= TOK_IF ||
	       (at(p, TOK_NAME) && (kind_at(p, 1) == TOK_ASSIGN || kind_at(p, 1) == TOK_COLON));
}

void hf_parse_assume(struct parser *p, enum token_kind kind)
{
	if (p->panic || accept(p, kind))
		return;
	if (kind >= TOK_FIRST_KEYWORD && kind_at(p, 1) != TOK_ASSIGN &&
	    hf_parse_correct_keyword(p, kind, kind)) {
		hf_parse_take(p);
		return;
	}
	report_expected(p, quoted(p, kind), true);
	p->panic = !at_fresh_start(p);
}

struct name *hf_parse_name(struct parser *p, const char *what)
{
	if (at(p, TOK_NAME))
		return hf_parse_take(p).name;
	hf_parse_fail(p, what);
	return NULL;
}

void hf_parse_recover(struct parser *p, enum token_kind stop, enum token_kind boundary)
{
	if (!p->panic)
		return;
	p->panic = false;
	while (!at(p, TOK_END) && kind_at(p, 0) < boundary) {
		enum token_kind kind = hf_parse_take(p).kind;

		if (kind == stop || kind == TOK_SEMICOLON)
			break;
	}
	p->quiet_until = p->taken + 1;
}

void hf_parse_enter(struct parser *p)
{
	if (++p->depth > MAX_NESTING)
		hf_st_too_deep(p->u, next_pos(p), "statements and brackets");
}
