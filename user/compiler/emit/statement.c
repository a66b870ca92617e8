// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writes the C for statements. Jumps keep it flat, however many branches a statement has. */
#include "compiler/emit/emitter.h"

/* C compilers turn a chain of such tests into a jump table. */
static void test_labels(struct emitter *g, const char *selector, const struct branch *branch)
{
	uint32_t match = ++g->names;

	for_each(label, branch->labels) {
		const char *low = hf_emit_literal(g, label->low);

		if (label->high == label->low)
			hf_emit_code(g, "if (%s == %s) ", selector, low);
		else
			hf_emit_code(g, "if (%s >= %s && %s <= %s) ", selector, low, selector,
				     hf_emit_literal(g, label->high));
		hf_emit_code(g, "goto match%u; ", match);
	}
	hf_emit_code(g, "if (0) match%u: ", match);
}

static void branches(struct emitter *g, const struct stmt *s)
{
	const char *selector = s->value ? hf_emit_fixed(g, s->value) : NULL;
	uint32_t label = ++g->names;

	for_each(branch, s->branches) {
		if (branch->condition) {
			hf_emit_line(g, branch->condition->pos);
			hf_emit_code(g, "if (%s) ", hf_emit_value(g, branch->condition));
		} else if (branch->labels.count) {
			test_labels(g, selector, branch);
		}
		hf_emit_code(g, "{ ");
		hf_emit_block(g, &branch->body);
		hf_emit_code(g, "goto end%u; } ", label);
	}
	hf_emit_code(g, "end%u:; ", label);
}

static const char *enclosing_site(const struct emitter *g)
{
	return g->loop ? g->loop->site : "outer_site";
}

/* The site is stored on entering and on leaving a loop, so an iteration costs nothing extra. */
static void begin_loop(struct emitter *g, const struct stmt *s, struct loop *loop)
{
	bool exposed = s->counter_unchanged && s->target->variable->exposed;

	*loop = (struct loop){ g->loop, ++g->names, enclosing_site(g) };
	if (s->unbounded || exposed) {
		loop->site = C(g, "%u", hf_emit_site(g, s->pos));
		g->marks_sites = true;
		hf_emit_code(g, "scan->site = %s; ", loop->site);
	}
	g->loop = loop;
	hf_emit_code(g, "for (;;) { ");
}

static void loop_body(struct emitter *g, const struct stmt *s)
{
	hf_emit_block(g, &s->body);
	hf_emit_line(g, s->kind == S_REPEAT ? s->value->pos : s->pos);
	hf_emit_code(g, "next%u:; ", g->loop->label);
}

static void end_loop(struct emitter *g)
{
	const char *site = g->loop->site;

	g->loop = g->loop->outer;
	hf_emit_code(g, "} ");
	if (site != enclosing_site(g))
		hf_emit_code(g, "scan->site = %s; ", enclosing_site(g));
}

static void conditional_loop(struct emitter *g, const struct stmt *s)
{
	struct loop loop;

	begin_loop(g, s, &loop);
	if (s->kind == S_WHILE)
		hf_emit_code(g, "if (!%s) break; ", hf_emit_value(g, s->value));
	loop_body(g, s);
	if (s->kind == S_REPEAT)
		hf_emit_code(g, "if (%s) break; ", hf_emit_value(g, s->value));
	end_loop(g);
}

/* Compares integers of any two types by their values. */
static const char *less(struct emitter *g, const char *a, const struct type *a_type, const char *b,
			const struct type *b_type)
{
	if (is_signed(a_type) == is_signed(b_type))
		return C(g, "(%s < %s)", a, b);
	if (is_signed(a_type))
		return C(g, "(%s < 0 || (uint64_t)%s < %s)", a, a, b);
	return C(g, "(%s >= 0 && %s < (uint64_t)%s)", b, a, b);
}

static bool cannot_overflow(const struct stmt *s)
{
	const struct type *type = s->target->type;
	int64_t last;

	return s->counter_unchanged && s->limit->kind == E_LITERAL && s->step->kind == E_LITERAL &&
	       type->size < 8 && s->limit->type->size < 8 && s->step->type->size < 8 &&
	       !__builtin_add_overflow(s->limit->integer, s->step->integer, &last) &&
	       last >= hf_st_type_min(type) && last <= (int64_t)hf_st_type_max(type);
}

/* Advances the control variable. The loop must end even if its limit is the type's maximum. */
static void advance(struct emitter *g, const struct stmt *s, const char *step)
{
	struct type *type = s->target->type;
	const char *counter = hf_emit_lvalue(g, s->target), *next, *overflow;

	if (cannot_overflow(s) && !type->subrange) {
		hf_emit_code(g, "%s = (%s)((int64_t)%s + %s); ", counter, hf_emit_type(g, type),
			     counter, step);
		return;
	}
	next = hf_emit_let(g, hf_emit_type(g, type), "0");
	overflow = hf_emit_let(g, "int",
			       C(g, "__builtin_add_overflow(%s, %s, &%s)", counter, step, next));
	if (type->subrange)
		hf_emit_code(g, "if (%s || %s < %s || %s > %s) break; ", overflow, next,
			     hf_emit_literal(g, hf_st_integer(g->u, s->pos, type, type->min)), next,
			     hf_emit_literal(g, hf_st_integer(g->u, s->pos, type, type->max)));
	hf_emit_code(g, "%s = %s; if (%s) break; ", counter, next, overflow);
}

static void counting_loop(struct emitter *g, const struct stmt *s)
{
	const char *limit, *step, *counter;
	struct loop loop;

	hf_emit_assign(g, s->target, s->value);
	begin_loop(g, s, &loop);
	limit = hf_emit_fixed(g, s->limit);
	step = hf_emit_fixed(g, s->step);
	counter = hf_emit_value(g, s->target);
	hf_emit_code(g, "if (%s < 0 ? %s : %s) break; ", step,
		     less(g, counter, s->target->type, limit, s->limit->type),
		     less(g, limit, s->limit->type, counter, s->target->type));
	loop_body(g, s);
	advance(g, s, step);
	end_loop(g);
}

static void any_loop(struct emitter *g, const struct stmt *s)
{
	struct cache cache;

	hf_emit_cache(g, s, &cache);
	if (s->kind == S_FOR)
		counting_loop(g, s);
	else
		conditional_loop(g, s);
	hf_emit_uncache(g, &cache);
}

static const char *label_name(struct emitter *g, const struct stmt *s)
{
	return C(g, "label%u_%u_%s", s->list->line, s->list->column, s->label->key->text);
}

static void jump(struct emitter *g, const struct stmt *s)
{
	if (s->value)
		hf_emit_code(g, "if (%s) ", hf_emit_value(g, s->value));
	hf_emit_code(g, "{ ");
	if (s->unbounded) {
		g->marks_sites = true;
		hf_emit_code(g, "scan->site = %u; ", hf_emit_site(g, s->pos));
	}
	hf_emit_code(g, "goto %s; } ", s->label ? label_name(g, s) : "done");
}

static void statement(struct emitter *g, const struct stmt *s)
{
	switch (s->kind) {
	case S_ASSIGN:
		hf_emit_assign(g, s->target, s->value);
		break;
	case S_IF:
	case S_CASE:
		branches(g, s);
		break;
	case S_FOR:
	case S_WHILE:
	case S_REPEAT:
		any_loop(g, s);
		break;
	case S_EXIT:
		hf_emit_code(g, "break; ");
		break;
	case S_CONTINUE:
		hf_emit_code(g, "goto next%u; ", g->loop->label);
		break;
	case S_RETURN:
		hf_emit_code(g, "goto done; ");
		break;
	case S_LABEL:
		hf_emit_code(g, "%s:; ", label_name(g, s));
		break;
	case S_JUMP:
		jump(g, s);
		break;
	default:
		hf_emit_value(g, s->value);
	}
}

void hf_emit_block(struct emitter *g, const struct block *block)
{
	uint64_t frame_used = g->frame_used;

	for_each(s, *block) {
		hf_emit_line(g, s->pos);
		statement(g, s);
		g->frame_used = frame_used;
	}
}
