/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A recursive-descent parser, with a function for each rule. The contracts in unit.h apply.
 *
 * After a syntax error the parser is in panic mode: no token matches, so the rules in progress
 * return without further messages. The nearest list of statements or declarations then skips to a
 * token at which parsing can resume.
 */
#ifndef HF_COMPILER_PARSER_H
#define HF_COMPILER_PARSER_H

#include "compiler/lex/token.h"

/* How many tokens can be looked at before the first is taken. */
#define LOOKAHEAD 16

struct parser {
	struct unit *u;
	struct lexer lexer;
	struct token window[LOOKAHEAD], previous;
	size_t taken, read;
	size_t quiet_until; /* an error before this token would only follow from the last one */
	bool panic;
	uint32_t depth;
	struct pou *pou;
	uint32_t awaited[TOKEN_KINDS]; /* how many open statements each token could continue */
	struct pos else_if; /* the last ELSE IF, which may have been meant as ELSIF */
};

struct token *hf_parse_peek(struct parser *p, size_t ahead);
struct token hf_parse_take(struct parser *p);
bool hf_parse_at_word(struct parser *p, size_t ahead, const char *word);
bool hf_parse_accept_word(struct parser *p, const char *word);
bool hf_parse_expect(struct parser *p, enum token_kind kind);
/* Like hf_parse_expect(), but continues as if a missing or misspelt token were there. */
void hf_parse_assume(struct parser *p, enum token_kind kind);
struct name *hf_parse_name(struct parser *p, const char *what);
/* Reports an error, unless it follows from the last one. */
void hf_parse_error(struct parser *p, struct pos pos, const char *format, ...) PRINTF(3, 4);
/* Reports that @what was expected, and enters panic mode. */
void hf_parse_fail(struct parser *p, const char *what);
/* If the next name is a misspelt keyword of this range, reports that and corrects the token. */
bool hf_parse_correct_keyword(struct parser *p, enum token_kind first, enum token_kind last);
/* Resumes after the next ';' or @stop, or at the next keyword whose kind is @boundary or later. */
void hf_parse_recover(struct parser *p, enum token_kind stop, enum token_kind boundary);
void hf_parse_enter(struct parser *p);

static inline void leave(struct parser *p)
{
	p->depth--;
}

static inline enum token_kind kind_at(struct parser *p, size_t ahead)
{
	return p->panic ? TOK_END : hf_parse_peek(p, ahead)->kind;
}

static inline struct pos next_pos(struct parser *p)
{
	return hf_parse_peek(p, 0)->pos;
}

static inline bool at(struct parser *p, enum token_kind kind)
{
	return kind_at(p, 0) == kind;
}

static inline bool accept(struct parser *p, enum token_kind kind)
{
	if (!at(p, kind))
		return false;
	hf_parse_take(p);
	return true;
}

/* Whether the token @ahead is on a later line than the one before it. */
static inline bool starts_line(struct parser *p, size_t ahead)
{
	return hf_parse_peek(p, ahead)->pos.line >
	       (ahead ? hf_parse_peek(p, ahead - 1) : &p->previous)->pos.line;
}

struct expr *hf_parse_expression(struct parser *p);
/* A literal or a variable, as in an instruction list: a '(' after it starts no call. */
struct expr *hf_parse_operand(struct parser *p);
struct expr *hf_parse_call(struct parser *p, struct expr *callee);
struct expr *hf_parse_operation(struct parser *p, enum operation op, struct pos pos,
				struct expr *left, struct expr *right);
/* Returns @e, or abandons the unit if the expression tree is higher than MAX_HEIGHT. */
struct expr *hf_parse_limited(struct parser *p, struct expr *e);
struct range *hf_parse_range(struct parser *p);

/* Statements or instructions, whichever come next. */
struct block hf_parse_body(struct parser *p);
bool hf_parse_at_instructions(struct parser *p);
struct block hf_parse_instructions(struct parser *p);
bool hf_parse_at_chart(struct parser *p);
struct block hf_parse_chart(struct parser *p);

struct spec *hf_parse_spec(struct parser *p);
struct expr *hf_parse_initial(struct parser *p);
void hf_parse_fields(struct parser *p);
void hf_parse_variables(struct parser *p);
void hf_parse_types(struct parser *p);
void hf_parse_settings(struct parser *p);
void hf_parse_configuration(struct parser *p);

#endif
