// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Cuts source text into tokens, and drops comments and pragmas. */
#include <string.h>
#include <strings.h>

#include "compiler/lex/token.h"

#define WORD(word) [TOK_##word] = #word

static const char *const spellings[TOKEN_KINDS] = {
	[TOK_NAME] = "a name",
	[TOK_END] = "the end of the file",
	[TOK_LITERAL] = "a literal",
	[TOK_PREFIX] = "a literal",
	[TOK_ADDRESS] = "an address",
	[TOK_BAD] = "?",
	[TOK_ASSIGN] = ":=",
	[TOK_ARROW] = "=>",
	[TOK_RANGE] = "..",
	[TOK_POWER] = "**",
	[TOK_NE] = "<>",
	[TOK_LE] = "<=",
	[TOK_GE] = ">=",
	[TOK_LT] = "<",
	[TOK_GT] = ">",
	[TOK_EQ] = "=",
	[TOK_PLUS] = "+",
	[TOK_MINUS] = "-",
	[TOK_STAR] = "*",
	[TOK_SLASH] = "/",
	[TOK_AMPERSAND] = "&",
	[TOK_CARET] = "^",
	[TOK_DOT] = ".",
	[TOK_COMMA] = ",",
	[TOK_COLON] = ":",
	[TOK_SEMICOLON] = ";",
	[TOK_OPEN] = "(",
	[TOK_CLOSE] = ")",
	[TOK_OPEN_SQUARE] = "[",
	[TOK_CLOSE_SQUARE] = "]",
	WORD(AND),
	WORD(AND_THEN),
	WORD(OR),
	WORD(OR_ELSE),
	WORD(XOR),
	WORD(NOT),
	WORD(MOD),
	WORD(TRUE),
	WORD(FALSE),
	WORD(THEN),
	WORD(OF),
	WORD(TO),
	WORD(DO),
	WORD(ARRAY),
	WORD(STRUCT),
	WORD(IF),
	WORD(CASE),
	WORD(FOR),
	WORD(WHILE),
	WORD(REPEAT),
	WORD(EXIT),
	WORD(RETURN),
	WORD(ELSIF),
	WORD(ELSE),
	WORD(UNTIL),
	WORD(END_IF),
	WORD(END_CASE),
	WORD(END_FOR),
	WORD(END_WHILE),
	WORD(END_REPEAT),
	WORD(END_ACTION),
	WORD(END_STEP),
	WORD(END_TRANSITION),
	WORD(INITIAL_STEP),
	WORD(END_STRUCT),
	WORD(END_VAR),
	WORD(VAR),
	WORD(VAR_INPUT),
	WORD(VAR_OUTPUT),
	WORD(VAR_IN_OUT),
	WORD(VAR_TEMP),
	WORD(VAR_EXTERNAL),
	WORD(VAR_GLOBAL),
	WORD(VAR_CONFIG),
	WORD(VAR_ACCESS),
	WORD(END_RESOURCE),
	WORD(END_CONFIGURATION),
	WORD(END_TYPE),
	WORD(END_FUNCTION),
	WORD(END_FUNCTION_BLOCK),
	WORD(END_PROGRAM),
	WORD(FUNCTION),
	WORD(FUNCTION_BLOCK),
	WORD(PROGRAM),
	WORD(CONFIGURATION),
};

/* Habits from other languages. Each is reported, then read as what it was meant to be. */
static const struct {
	const char *text;
	enum token_kind meant;
} foreign[] = {
	{ "==", TOK_EQ }, { "!=", TOK_NE }, { "&&", TOK_AND }, { "||", TOK_OR },
	{ "|", TOK_OR },  { "!", TOK_NOT }, { "=<", TOK_LE },  { ": =", TOK_ASSIGN },
};

const char *hf_lex_spelling(enum token_kind kind)
{
	return spellings[kind];
}

void hf_lex_init(struct unit *u)
{
	for (enum token_kind kind = TOK_FIRST_KEYWORD; kind < TOKEN_KINDS; kind++)
		hf_st_name(u, spellings[kind])->token = (uint8_t)kind;
	/* As CODESYS 2 exports it. */
	hf_st_name(u, "FUNCTIONBLOCK")->token = TOK_FUNCTION_BLOCK;
	hf_st_name(u, "END_FUNCTIONBLOCK")->token = TOK_END_FUNCTION_BLOCK;
}

static struct pos here(struct lexer *l)
{
	for (; l->counted < l->s; l->counted++) {
		if (*l->counted == '\n') {
			l->pos.line++;
			l->pos.column = 1;
		} else if ((*l->counted & 0xc0) != 0x80) {
			l->pos.column++;
		}
	}
	return l->pos;
}

static bool starts(const char *s, const char *text)
{
	return *s == *text && !strncmp(s, text, strlen(text));
}

static void never_ends(struct lexer *l, struct pos pos, const char *message)
{
	hf_st_error(l->u, pos, "%s", message);
	l->s += strlen(l->s);
	l->cut_short = true;
}

static void skip_comment(struct lexer *l, char open, char close)
{
	struct pos pos = here(l);
	bool nested = false;
	size_t depth = 0;

	do {
		if (!*l->s) {
			never_ends(
				l, pos,
				nested ?
					"this comment never ends; comments nest, so the one inside it needs an end of its own" :
					"this comment never ends");
			return;
		}
		if (l->s[0] == open && l->s[1] == '*' && (!depth || open == '(')) {
			nested |= depth++ > 0;
			l->s++;
		} else if (l->s[0] == '*' && l->s[1] == close) {
			depth--;
			l->s++;
		}
		l->s++;
	} while (depth);
}

static bool starts_word(const char *s, const char *word)
{
	return !strncasecmp(s, word, strlen(word)) && !is_letter(s[strlen(word)]);
}

/* OpenPLC hands whatever stands in braces to the C compiler; other tools keep remarks there. */
static bool looks_like_c(const char *s, const char *end)
{
	bool quoted = false, statement = false;

	if (*s == '{' || *s == '#' || starts(s, "__"))
		return true;
	for (; s < end; s++) {
		quoted ^= *s == '\'';
		if (!quoted && starts(s, ":="))
			return false;
		statement |= !quoted && *s == ';';
	}
	return statement;
}

static const char *pragma_end(const char *s)
{
	for (size_t depth = 0; *s; s++) {
		depth += *s == '{';
		if (*s == '}' && !--depth)
			return s + 1;
	}
	return NULL;
}

static void skip_pragma(struct lexer *l)
{
	const char *text = l->s + 1 + strspn(l->s + 1, " \t\n"), *end = pragma_end(l->s);

	if (!end) {
		never_ends(l, here(l), "this pragma never ends: '}' is missing");
		return;
	}
	if (starts_word(text, "IF"))
		hf_st_error(
			l->u, here(l),
			"conditional compilation is not supported; an IF on a constant costs nothing");
	else if (looks_like_c(text, end))
		hf_st_error(
			l->u, here(l),
			"inline C is not supported: it would escape the checks, and a scan could no longer be rolled back; write it in Structured Text");
	l->s = end;
}

/* Text that was pasted from a document has spaces from beyond ASCII. */
static size_t wide_space(const char *s)
{
	uint32_t code = 0;
	size_t length = hf_utf8_decode(s, 4, &code);

	return code == 0xa0 || (code >= 0x2000 && code <= 0x200b) || code == 0x202f ||
			       code == 0x3000 || code == 0xfeff ?
		       length :
		       0;
}

static void skip_blanks(struct lexer *l)
{
	for (;;) {
		const char *s = l->s;

		if (*s == ' ' || (*s >= '\t' && *s <= '\r'))
			l->s++;
		else if (starts(s, "//") || starts(s, "(*DBG:") || starts(s, "(*FILE:"))
			l->s = strchrnul(s, '\n');
		else if (starts(s, "(*"))
			skip_comment(l, '(', ')');
		else if (starts(s, "/*"))
			skip_comment(l, '/', '/');
		else if (*s == '{')
			skip_pragma(l);
		else if (*s & 0x80 && wide_space(s))
			l->s += wide_space(s);
		else
			return;
	}
}

static enum type_kind temporal_prefix(struct unit *u, const struct name *name)
{
	const struct type *type = hf_st_elementary(u, name->key->text, strlen(name->text));

	if (hf_st_name_is(name, "T") || hf_st_name_is(name, "LT"))
		return T_TIME;
	if (hf_st_name_is(name, "D") || hf_st_name_is(name, "LD"))
		return T_DATE;
	return type && is_temporal(type) ? type->kind : T_ERROR;
}

/* Latin, Greek and Cyrillic letters, which take two bytes. */
static bool is_foreign_letter(const char *s)
{
	return (uint8_t)*s >= 0xc3 && (uint8_t)*s <= 0xd4;
}

static void word(struct lexer *l, struct token *token)
{
	const char *start = l->s;
	enum type_kind kind;
	bool ascii = true;

	while (is_letter(*l->s) || is_digit(*l->s) || is_foreign_letter(l->s)) {
		ascii &= !is_foreign_letter(l->s);
		l->s += is_foreign_letter(l->s) ? 2 : 1;
	}
	if (l->s - start > MAX_NAME_LENGTH) {
		hf_st_error(l->u, token->pos, "this name is longer than the limit of %d characters",
			    MAX_NAME_LENGTH);
		token->kind = TOK_BAD;
		return;
	}
	token->name = hf_st_intern(l->u, start, (size_t)(l->s - start));
	token->kind = token->name->key->token;
	if (!ascii && !hf_st_bind(l->u, spellings, token->name, token->name))
		hf_st_error(l->u, token->pos, "'%s': a name is made of A to Z, digits and '_'",
			    token->name->text);
	if (*l->s != '#')
		return;

	l->s++;
	kind = temporal_prefix(l->u, token->name);
	token->kind = kind ? TOK_LITERAL : TOK_PREFIX;
	if (kind)
		token->literal = hf_lex_temporal(l, token->pos, kind);
}

static void stray_character(struct lexer *l, struct pos pos)
{
	uint32_t code = 0;

	hf_utf8_decode(l->s, 4, &code);
	if (code > ' ' && code < 0x7f)
		hf_st_error(l->u, pos, "'%c' has no meaning here%s", *l->s,
			    *l->s == '%' ? "; the remainder of a division is MOD" : "");
	else if (code >= 0x2018 && code <= 0x201e)
		hf_st_error(l->u, pos,
			    "this is a typographic quote; a string stands between ' and '");
	else
		hf_st_error(l->u, pos, "the character U+%04X has no meaning here", code);
	for (l->s++; *l->s & 0x80;)
		l->s++;
	/* The closing quote belongs to the same mistake, and is not reported again. */
	if (code >= 0x2018 && code <= 0x201e)
		for (l->s += strcspn(l->s, "\xe2;\n"); *l->s & 0x80;)
			l->s++;
}

static enum token_kind symbol(struct lexer *l, struct pos pos)
{
	for (size_t i = 0; i < HF_COUNT(foreign); i++) {
		if (starts(l->s, foreign[i].text)) {
			hf_st_error(l->u, pos, "'%s' is not an operator; write '%s'",
				    foreign[i].text, spellings[foreign[i].meant]);
			l->s += strlen(foreign[i].text);
			return foreign[i].meant;
		}
	}
	for (enum token_kind kind = TOK_FIRST_SYMBOL; kind < TOK_FIRST_KEYWORD; kind++) {
		if (starts(l->s, spellings[kind])) {
			l->s += strlen(spellings[kind]);
			return kind;
		}
	}
	stray_character(l, pos);
	return TOK_BAD;
}

void hf_lex_token(struct lexer *l, struct token *token)
{
	skip_blanks(l);
	*token = (struct token){ .kind = TOK_LITERAL, .pos = here(l) };
	/* x.%X3 is another spelling of x.3. */
	if (l->previous == TOK_DOT && !strncasecmp(l->s, "%X", 2) && is_digit(l->s[2]))
		l->s += 2;

	if (!*l->s) {
		token->kind = TOK_END;
	} else if (is_letter(*l->s) || is_foreign_letter(l->s)) {
		word(l, token);
	} else if (is_digit(*l->s)) {
		token->literal = hf_lex_number(l, token->pos);
	} else if (*l->s == '\'' || *l->s == '"') {
		token->literal = hf_lex_string(l, token->pos);
	} else if (*l->s == '%' && is_letter(l->s[1])) {
		token->kind = TOK_ADDRESS;
		token->address = hf_lex_address(l, token->pos);
	} else {
		token->kind = symbol(l, token->pos);
	}
	token->end_column = here(l).column;
	l->previous = token->kind;
}
