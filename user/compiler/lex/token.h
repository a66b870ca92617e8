/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The lexer's tokens. Only the words that structure a program are reserved. The rest, such as STEP,
 * ON and the names of types, are plain names that the parser recognises where they have a meaning.
 * The contracts in unit.h apply.
 */
#ifndef HF_COMPILER_TOKEN_H
#define HF_COMPILER_TOKEN_H

#include "compiler/unit.h"

enum token_kind {
	TOK_NAME,
	TOK_END, /* of the file */
	TOK_LITERAL, /* an E_ERROR if it was malformed */
	TOK_PREFIX, /* name# */
	TOK_ADDRESS, /* NULL if it was malformed */
	TOK_BAD, /* reported already */

	TOK_ASSIGN,
	TOK_ARROW,
	TOK_RANGE,
	TOK_POWER,
	TOK_NE,
	TOK_LE,
	TOK_GE,
	TOK_LT,
	TOK_GT,
	TOK_EQ,
	TOK_PLUS,
	TOK_MINUS,
	TOK_STAR,
	TOK_SLASH,
	TOK_AMPERSAND,
	TOK_CARET,
	TOK_DOT,
	TOK_COMMA,
	TOK_COLON,
	TOK_SEMICOLON,
	TOK_OPEN,
	TOK_CLOSE,
	TOK_OPEN_SQUARE,
	TOK_CLOSE_SQUARE,

	TOK_AND,
	TOK_AND_THEN,
	TOK_OR,
	TOK_OR_ELSE,
	TOK_XOR,
	TOK_NOT,
	TOK_MOD,
	TOK_TRUE,
	TOK_FALSE,
	TOK_THEN,
	TOK_OF,
	TOK_TO,
	TOK_DO,
	TOK_ARRAY,
	TOK_STRUCT,

	/* These start a statement, */
	TOK_IF,
	TOK_CASE,
	TOK_FOR,
	TOK_WHILE,
	TOK_REPEAT,
	TOK_EXIT,
	TOK_RETURN,
	/* these end a list of statements, */
	TOK_ELSIF,
	TOK_ELSE,
	TOK_UNTIL,
	TOK_END_IF,
	TOK_END_CASE,
	TOK_END_FOR,
	TOK_END_WHILE,
	TOK_END_REPEAT,
	/* these have no place in one, */
	TOK_END_ACTION,
	TOK_END_STEP,
	TOK_END_TRANSITION,
	TOK_INITIAL_STEP,
	TOK_END_STRUCT,
	TOK_END_VAR,
	TOK_VAR,
	TOK_VAR_INPUT,
	TOK_VAR_OUTPUT,
	TOK_VAR_IN_OUT,
	TOK_VAR_TEMP,
	TOK_VAR_EXTERNAL,
	TOK_VAR_GLOBAL,
	TOK_VAR_CONFIG,
	TOK_VAR_ACCESS,
	/* and these start or end what stands at the top of a file. */
	TOK_END_RESOURCE,
	TOK_END_CONFIGURATION,
	TOK_END_TYPE,
	TOK_END_FUNCTION,
	TOK_END_FUNCTION_BLOCK,
	TOK_END_PROGRAM,
	TOK_FUNCTION,
	TOK_FUNCTION_BLOCK,
	TOK_PROGRAM,
	TOK_CONFIGURATION,
	TOKEN_KINDS
};

#define TOK_FIRST_SYMBOL  TOK_ASSIGN
#define TOK_FIRST_KEYWORD TOK_AND

struct token {
	enum token_kind kind;
	struct pos pos;
	uint32_t end_column;
	union {
		struct name *name; /* also of a keyword */
		struct expr *literal;
		const struct address *address;
	};
};

struct lexer {
	struct unit *u;
	const struct source *source;
	const char *s; /* the next character */
	const char *counted; /* the character that @pos refers to */
	struct pos pos;
	enum token_kind previous;
	bool cut_short; /* the file ended inside a comment */
};

void hf_lex_init(struct unit *u);
void hf_lex_token(struct lexer *l, struct token *token);
const char *hf_lex_spelling(enum token_kind kind);

/* Each reads at l->s the rest of something that starts at @pos. */
struct expr *hf_lex_number(struct lexer *l, struct pos pos);
struct expr *hf_lex_string(struct lexer *l, struct pos pos);
struct expr *hf_lex_temporal(struct lexer *l, struct pos pos, enum type_kind kind);
const struct address *hf_lex_address(struct lexer *l, struct pos pos);

static inline bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static inline bool is_letter(char c)
{
	return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

#endif
