// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The call graph: rejects recursion, and finds which POUs can run and which roots they access. */
#include "compiler/check/checker.h"

static void order(struct unit *u, struct pou *pou, uint32_t depth)
{
	pou->ordering = STARTED;
	for_each(call, pou->calls) {
		struct pou *callee = call->pou;

		if (callee->ordering == STARTED) {
			hf_st_error(
				u, call->pos,
				"this call leads back to %s; recursion is not allowed, since the stack must have a bound",
				pou->name->text);
			continue;
		}
		if (depth < MAX_NESTING && callee->ordering == NOT_STARTED)
			order(u, callee, depth + 1);
		if (callee->call_depth >= pou->call_depth)
			pou->call_depth = callee->call_depth + 1;
		if (depth >= MAX_NESTING || pou->call_depth > MAX_NESTING)
			hf_st_too_deep(u, call->pos, "calls");
	}
	pou->ordering = FINISHED;
}

static void reach(struct unit *u, struct pou *pou)
{
	if (pou->reachable)
		return;
	pou->reachable = true;
	for_each(call, pou->calls)
		reach(u, call->pou);
	u->follows_pointers |= pou->follows_pointers;
	PUSH(u, u->call_order, pou);
}

static void warn_of_dialect(struct unit *u)
{
	if (u->options->dialect != HF_DIALECT_UNSTATED || !u->instances.count)
		return;
	for_each(pou, u->pous) {
		if (pou->converts_time.line && (pou->reachable || pou->kind >= POU_STRUCT)) {
			hf_st_warning(
				u, pou->converts_time,
				"this conversion counts in milliseconds, as CODESYS does, while OpenPLC counts in seconds; choose with --dialect standard or --dialect openplc");
			return;
		}
	}
}

void hf_check_calls(struct unit *u)
{
	for_each(pou, u->pous)
		if (pou->ordering == NOT_STARTED)
			order(u, pou, 0);
	if (u->errors)
		return;
	for_each(instance, u->instances)
		reach(u, instance->runner);
	warn_of_dialect(u);
}

struct search {
	struct unit *u;
	void (*found)(void *context, struct root *root);
	void *context;
	bool follows_pointers;
};

static void visit_root(struct search *s, struct root *root)
{
	if (root->visit != s->u->visit)
		s->found(s->context, root);
	root->visit = s->u->visit;
}

static void visit_pou(struct search *s, struct pou *pou)
{
	if (pou->visit == s->u->visit)
		return;
	pou->visit = s->u->visit;
	s->follows_pointers |= pou->follows_pointers;
	for_each(v, pou->globals)
		for_each(root, v->roots)
			visit_root(s, root);
	for_each(call, pou->calls)
		visit_pou(s, call->pou);
}

void hf_st_find_uses(struct unit *u, struct instance *instance,
		     void (*found)(void *context, struct root *root), void *context)
{
	struct search s = { u, found, context };

	instance->variable->roots.at[0]->visit = ++u->visit;
	visit_pou(&s, instance->runner);
	/*
	 * A temporary variable takes the defaults of its type at each call, and they may read
	 * constants.
	 */
	visit_pou(&s, u->user_types);
	for_each(pou, u->pous)
		if (pou->kind == POU_STRUCT)
			visit_pou(&s, pou);
	if (s.follows_pointers)
		for_each(root, u->exposed_roots)
			visit_root(&s, root);
}
