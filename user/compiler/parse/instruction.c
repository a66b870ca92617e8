// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The grammar of Instruction List. Each line becomes a statement about the current result. */
#include <string.h>

#include "compiler/parse/parser.h"

static const struct {
	const char *word;
	enum operation op;
} operators[] = {
	{ "AND", OP_AND }, { "OR", OP_OR },   { "XOR", OP_XOR }, { "ADD", OP_ADD },
	{ "SUB", OP_SUB }, { "MUL", OP_MUL }, { "DIV", OP_DIV }, { "MOD", OP_MOD },
	{ "GT", OP_GT },   { "GE", OP_GE },   { "EQ", OP_EQ },	 { "NE", OP_NE },
	{ "LE", OP_LE },   { "LT", OP_LT },
};

/* One line, once its operator has been read. */
struct instruction {
	struct parser *p;
	struct pos pos;
	struct name *name;
	const char *word; /* in upper case */
};

static bool is_one_of(const char *word, const char *list)
{
	size_t length = strlen(word);

	for (const char *s = strstr(list, word); s; s = strstr(s + 1, word))
		if ((s == list || s[-1] == ' ') && (!s[length] || s[length] == ' '))
			return true;
	return false;
}

bool hf_parse_at_instructions(struct parser *p)
{
	size_t first = kind_at(p, 1) == TOK_COLON ? 2 : 0;
	enum token_kind next = kind_at(p, first + 1);
	const char *word;

	if (!at(p, TOK_NAME) || kind_at(p, first) != TOK_NAME)
		return false;
	word = hf_parse_peek(p, first)->name->key->text;
	return is_one_of(word, "LD LDN CAL JMP RET") && next != TOK_ASSIGN && next != TOK_DOT &&
	       next != TOK_OPEN && next != TOK_OPEN_SQUARE && next != TOK_CARET &&
	       next != TOK_SEMICOLON;
}

static bool at_line_end(struct parser *p)
{
	return kind_at(p, 0) >= TOK_END_ACTION || at(p, TOK_END) || starts_line(p, 0);
}

static struct expr *current(const struct instruction *in)
{
	return hf_st_expr(in->p->u, E_CURRENT, in->pos, NULL, NULL);
}

static struct expr *negated_if(const struct instruction *in, bool negated, struct expr *e)
{
	return negated ? hf_parse_operation(in->p, OP_NOT, in->pos, e, NULL) : e;
}

static struct expr *operand(const struct instruction *in)
{
	if (!at_line_end(in->p))
		return hf_parse_operand(in->p);
	hf_parse_error(in->p, in->pos, "%s needs an operand", in->word);
	in->p->panic = true;
	return hf_st_expr(in->p->u, E_ERROR, in->pos, NULL, NULL);
}

static struct instruction read_operator(struct parser *p)
{
	struct instruction in = { p, next_pos(p), NULL, "?" };

	if (accept(p, TOK_AMPERSAND)) {
		bool joined = next_pos(p).column == p->previous.end_column && !at_line_end(p);

		in.name = hf_st_name(p->u, joined && hf_parse_accept_word(p, "N") ? "ANDN" : "AND");
	} else if (kind_at(p, 0) >= TOK_AND && kind_at(p, 0) <= TOK_MOD) {
		in.name = hf_st_name(p->u, hf_lex_spelling(hf_parse_take(p).kind));
	} else if (at(p, TOK_NAME)) {
		in.name = hf_parse_take(p).name;
	} else {
		hf_parse_fail(p, "an instruction");
		return in;
	}
	in.word = in.name->key->text;
	return in;
}

static struct expr *combine(const struct instruction *in, struct expr *result);

/* deferred: '(' [operand] {instruction} ')' */
static struct expr *deferred(const struct instruction *outer)
{
	struct parser *p = outer->p;
	struct expr *result = at_line_end(p) ? NULL : hf_parse_operand(p);

	hf_parse_enter(p);
	while (!at(p, TOK_END) && !at(p, TOK_CLOSE) && kind_at(p, 0) < TOK_END_ACTION) {
		struct instruction in = read_operator(p);

		if ((!result && !is_one_of(in.word, "LD LDN")) ||
		    is_one_of(in.word, "ST STN S R") ||
		    is_one_of(in.word, "JMP JMPC JMPCN CAL CALC CALCN RET RETC RETCN")) {
			hf_parse_error(p, in.pos,
				       result ? "%s cannot stand between brackets" :
						"expected LD before %s",
				       in.word);
			p->panic = true;
		}
		if (!p->panic)
			result = combine(&in, result);
	}
	leave(p);
	if (!result)
		hf_parse_fail(p, "LD");
	hf_parse_expect(p, TOK_CLOSE);
	return result ? result : current(outer);
}

/* function: name [operand {',' operand}], which takes the result as its first input */
static struct expr *function(const struct instruction *in, struct expr *result)
{
	struct parser *p = in->p;
	struct expr *call =
		hf_st_expr(p->u, E_CALL, in->pos, hf_st_named(p->u, in->pos, in->name), NULL);

	hf_st_add_argument(p->u, call, result);
	if (!at_line_end(p) && !at(p, TOK_CLOSE)) {
		do
			hf_st_add_argument(p->u, call, hf_parse_operand(p));
		while (accept(p, TOK_COMMA));
	}
	return hf_parse_limited(p, call);
}

/* The instructions that make a new result from the one before. */
static struct expr *combine(const struct instruction *in, struct expr *result)
{
	struct parser *p = in->p;

	if (is_one_of(in->word, "LD LDN"))
		return negated_if(in, in->word[2], operand(in));
	if (at(p, TOK_OPEN) && (kind_at(p, 1) == TOK_CLOSE || kind_at(p, 2) == TOK_ASSIGN ||
				kind_at(p, 2) == TOK_ARROW))
		return hf_parse_call(p, hf_st_named(p->u, in->pos, in->name));
	if (!strcmp(in->word, "NOT"))
		return negated_if(in, true, result);
	for (size_t i = 0; i < HF_COUNT(operators); i++) {
		size_t length = strlen(operators[i].word);
		const char *rest = in->word + length;

		if (strncmp(in->word, operators[i].word, length) != 0 ||
		    (*rest && (strcmp(rest, "N") != 0 || !is_logical(operators[i].op))))
			continue;
		if (!*rest && kind_at(p, 1) == TOK_COMMA)
			break;
		return hf_parse_operation(
			p, operators[i].op, in->pos, result,
			negated_if(in, *rest, accept(p, TOK_OPEN) ? deferred(in) : operand(in)));
	}
	return function(in, result);
}

static struct stmt *new_statement(const struct instruction *in, enum stmt_kind kind,
				  struct expr *value)
{
	return NEW(in->p->u, struct stmt, kind, in->pos, .value = value);
}

/* What follows JMP, CAL or RET: nothing, C or CN. */
static struct expr *condition(const struct instruction *in)
{
	return in->word[3] ? negated_if(in, in->word[4], current(in)) : NULL;
}

static struct stmt *guarded(const struct instruction *in, struct expr *guard, struct stmt *s)
{
	struct block body = { 0 };

	PUSH(in->p->u, body, s);
	return guard ? hf_st_conditional(in->p->u, guard, body) : s;
}

static struct stmt *block_call(const struct instruction *in)
{
	struct parser *p = in->p;
	struct expr *callee = operand(in);

	return new_statement(in, S_CALL,
			     at(p, TOK_OPEN) ? hf_parse_call(p, callee) :
					       hf_st_expr(p->u, E_CALL, callee->pos, callee, NULL));
}

/* An operator such as IN or PV sets one input of a standard block, and calls the block. */
static struct stmt *input_operator(const struct instruction *in)
{
	struct expr *callee = operand(in);
	struct expr *call = hf_st_expr(in->p->u, E_CALL, callee->pos, callee, NULL);

	hf_st_add_argument(in->p->u, call, current(in))->name = in->name;
	return new_statement(in, S_CALL, call);
}

/* S and R are such operators too, if a bistable or a counter follows. */
static bool at_standard_block(struct parser *p)
{
	const struct variable *v;

	if (!at(p, TOK_NAME) || kind_at(p, 1) == TOK_DOT)
		return false;
	v = hf_st_lookup(p->u, p->pou, hf_parse_peek(p, 0)->name);
	return v && v->spec->name &&
	       (is_one_of(v->spec->name->key->text, "SR RS") ||
		!strncmp(v->spec->name->key->text, "CTU", 3));
}

static struct stmt *instruction(struct parser *p)
{
	struct instruction in = read_operator(p);
	struct stmt *s;

	if (p->panic)
		return NULL;
	if (is_one_of(in.word, "ST STN"))
		return hf_st_assignment(p->u, operand(&in),
					negated_if(&in, in.word[2], current(&in)));
	if (is_one_of(in.word, "S1 R1 CLK CU CD PV IN PT") ||
	    (is_one_of(in.word, "S R") && at_standard_block(p)))
		return input_operator(&in);
	if (is_one_of(in.word, "S R"))
		return guarded(&in, current(&in),
			       hf_st_assignment(p->u, operand(&in),
						hf_st_integer(p->u, in.pos, &p->u->types[T_BOOL],
							      *in.word == 'S')));
	if (is_one_of(in.word, "CAL CALC CALCN"))
		return guarded(&in, condition(&in), block_call(&in));
	if (is_one_of(in.word, "RET RETC RETCN"))
		return new_statement(&in, S_JUMP, condition(&in));
	if (!is_one_of(in.word, "JMP JMPC JMPCN"))
		return new_statement(&in, S_LOAD, combine(&in, current(&in)));
	s = new_statement(&in, S_JUMP, condition(&in));
	s->label = hf_parse_name(p, "a label");
	return s;
}

/* instructions: {[name ':'] [instruction] end-of-line} */
struct block hf_parse_instructions(struct parser *p)
{
	struct pos *start = hf_st_alloc(p->u, sizeof(*start));
	struct block block = { 0 };

	*start = next_pos(p);
	while (!at(p, TOK_END) && kind_at(p, 0) < TOK_END_ACTION) {
		struct pos pos = next_pos(p);
		struct stmt *s;

		if (at(p, TOK_NAME) && kind_at(p, 1) == TOK_COLON) {
			s = NEW(p->u, struct stmt, S_LABEL, pos, .label = hf_parse_take(p).name);
			hf_parse_take(p);
		} else {
			s = instruction(p);
			if (!at_line_end(p))
				hf_parse_fail(p, "the end of the line");
		}
		if (p->panic) {
			p->panic = false;
			while (!at(p, TOK_END) && kind_at(p, 0) < TOK_END_ACTION &&
			       (!starts_line(p, 0) || next_pos(p).line == pos.line))
				hf_parse_take(p);
			s = NEW(p->u, struct stmt, S_LOAD, pos,
				.value = hf_st_expr(p->u, E_ERROR, pos, NULL, NULL));
		}
		s->list = start;
		PUSH(p->u, block, s);
	}
	return block;
}
