// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Keeps the scalars that a loop assigns in C variables while it runs.
 *
 * The C compiler must have memory up to date wherever a check can fail. It cannot know that a scan
 * which traps is thrown away. This is done only for loops in which nothing else can reach the same
 * memory: no call, no pointer and no VAR_IN_OUT.
 */
#include "compiler/emit/emitter.h"

static bool may_alias(const struct emitter *g, const struct variable *v)
{
	const struct type *type = v->type;

	while (type->kind == T_ARRAY)
		type = type->element;
	/* The instance that is running may be a global, or part of one. */
	return is_reference(v) || (is_root(v) && type->pou && g->pou->kind == POU_BLOCK);
}

static bool is_self_contained(const struct emitter *g, const struct expr *e)
{
	if (!e)
		return true;
	if (e->kind == E_CALL || e->kind == E_DEREF || e->kind == E_ADR ||
	    (e->kind == E_VARIABLE && may_alias(g, e->variable)))
		return false;
	for_each(a, e->arguments)
		if (!is_self_contained(g, a->value))
			return false;
	return is_self_contained(g, e->left) && is_self_contained(g, e->right);
}

static void consider(struct cache *cache, const struct expr *target)
{
	struct variable *v = target && target->kind == E_VARIABLE ? target->variable : NULL;

	if (!v || !is_scalar(v->type) || v->address || v->cached ||
	    (is_temporary(v) && !v->in_frame))
		return;
	for (size_t i = 0; i < cache->count; i++)
		if (cache->at[i] == v)
			return;
	if (cache->count < HF_COUNT(cache->at))
		cache->at[cache->count++] = v;
}

/* Collects what @s assigns. Returns whether it allows any caching. */
static bool collect_assigned(const struct emitter *g, const struct stmt *s, struct cache *cache)
{
	if (s->kind == S_RETURN || !is_self_contained(g, s->target) ||
	    !is_self_contained(g, s->value) || !is_self_contained(g, s->limit) ||
	    !is_self_contained(g, s->step))
		return false;
	consider(cache, s->target);
	for_each(branch, s->branches) {
		if (!is_self_contained(g, branch->condition))
			return false;
		for_each(inner, branch->body)
			if (!collect_assigned(g, inner, cache))
				return false;
	}
	for_each(inner, s->body)
		if (!collect_assigned(g, inner, cache))
			return false;
	return true;
}

void hf_emit_cache(struct emitter *g, const struct stmt *loop, struct cache *cache)
{
	cache->count = 0;
	if (!collect_assigned(g, loop, cache))
		cache->count = 0;
	for_each(v, *cache)
		v->cached = hf_emit_copy(g, hf_emit_variable(g, v), v->type);
}

void hf_emit_uncache(struct emitter *g, const struct cache *cache)
{
	for_each(v, *cache) {
		const char *value = v->cached;

		v->cached = NULL;
		hf_emit_put(g, hf_emit_variable(g, v), v->type, value);
	}
}
