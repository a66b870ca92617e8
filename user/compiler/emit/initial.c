// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writes the C that gives variables their initial values. */
#include <inttypes.h>

#include "compiler/emit/emitter.h"

/* A longer list of literals is copied from a table. */
#define LONGEST_LIST 8

static struct routine *initializer(struct unit *u, struct pou *pou)
{
	const char *name;
	struct emitter g;

	if (pou->initializer)
		return pou->initializer;
	hf_emit_begin(&g, u, pou, pou->pos);
	for_each(v, pou->initial_order) {
		if (is_field(v) && !is_reference(v) &&
		    (v->initial || hf_emit_has_default(&g, v->spec))) {
			hf_emit_line(&g, v->pos);
			hf_emit_initial(&g, hf_emit_variable(&g, v), v);
		}
	}
	pou->initializer = g.routine;
	if (!g.body.length) {
		u->spare = g.body;
		return pou->initializer;
	}
	name = C(&g, "initialize_s%u", pou->id);
	return hf_emit_end(
		&g, name,
		C(&g,
		  "static __attribute__((cold, noinline)) void %s(struct hf_scan *restrict scan, %s *self)",
		  name, hf_emit_type(&g, pou->type)));
}

/* A subrange starts at its lower bound, and an enumeration at its first value. */
static int64_t first_value(const struct spec *spec)
{
	return spec->kind == SPEC_ENUM ? spec->enumerators.at[0]->value : spec->type->min;
}

static bool is_alias(const struct spec *spec)
{
	return spec->declaration && !spec->ranges.count;
}

bool hf_emit_has_default(struct emitter *g, const struct spec *spec)
{
	struct routine *routine;

	if (is_alias(spec))
		return hf_emit_has_default(g, spec->declaration->spec) ||
		       spec->declaration->initial;
	if (spec->kind == SPEC_ARRAY)
		return hf_emit_has_default(g, spec->element);
	if (spec->kind != SPEC_POU)
		return first_value(spec);
	routine = initializer(g->u, spec->pou);
	hf_emit_depend(g, routine);
	return routine->name;
}

/* Opens a C loop, and returns the element that it is at. */
static const char *each_element(struct emitter *g, const char *array, uint64_t first,
				uint64_t count)
{
	uint32_t i = ++g->names;

	hf_emit_code(g, "for (uint32_t t%u = %" PRIu64 "; t%u < %" PRIu64 "; t%u++) { ", i, first,
		     i, first + count, i);
	return C(g, "%s[t%u]", array, i);
}

static void give_default(struct emitter *g, const char *lvalue, const struct spec *spec)
{
	if (!hf_emit_has_default(g, spec))
		return;
	if (is_alias(spec)) {
		hf_emit_initial(g, lvalue, spec->declaration);
	} else if (spec->kind == SPEC_ARRAY) {
		give_default(g, each_element(g, lvalue, 0, hf_st_element_count(spec->type)),
			     spec->element);
		hf_emit_code(g, "} ");
	} else if (spec->kind == SPEC_POU) {
		hf_emit_code(g, "%s(scan, &%s); ", spec->pou->initializer->name, lvalue);
	} else {
		hf_emit_initial_value(
			g, lvalue, spec->type,
			hf_st_integer(g->u, spec->pos, spec->type, first_value(spec)));
	}
}

/* How many items from @first on are single literals. */
static size_t literal_run(const struct expr *list, size_t first)
{
	size_t end = first;

	for (; end < list->arguments.count; end++) {
		const struct argument *a = list->arguments.at[end];

		if (!a->value || a->value->kind != E_LITERAL || !is_scalar(a->value->type) ||
		    a->repeat->integer != 1)
			break;
	}
	return end - first;
}

static void copy_table(struct emitter *g, const char *lvalue, const struct expr *list, size_t first,
		       size_t count)
{
	uint32_t table = ++g->names;

	hf_emit_code(g, "static const %s t%u[] = { ", hf_emit_type(g, list->type->element), table);
	for (size_t i = first; i < first + count; i++)
		hf_emit_code(g, "%s, ", hf_emit_literal(g, list->arguments.at[i]->value));
	hf_emit_code(g, "}; __builtin_memcpy(&%s, t%u, sizeof(t%u)); ", lvalue, table, table);
}

static void give_elements(struct emitter *g, const char *lvalue, const struct expr *list)
{
	struct type *type = list->type->element;
	uint64_t position = 0;

	for (size_t i = 0; i < list->arguments.count;) {
		const struct argument *a = list->arguments.at[i];
		const char *element = C(g, "%s[%" PRIu64 "]", lvalue, position);
		uint64_t count = (uint64_t)a->repeat->integer;
		size_t run = literal_run(list, i);

		if (run > LONGEST_LIST) {
			copy_table(g, element, list, i, run);
			count = run;
		} else if (a->value && count == 1) {
			hf_emit_initial_value(g, element, type, a->value);
		} else if (a->value) {
			hf_emit_initial_value(g, each_element(g, lvalue, position, count), type,
					      a->value);
			hf_emit_code(g, "} ");
		}
		i += run > LONGEST_LIST ? run : 1;
		position += count;
	}
}

void hf_emit_initial_value(struct emitter *g, const char *lvalue, struct type *type, struct expr *e)
{
	uint64_t frame_used = g->frame_used;

	g->statement_start = g->names;
	if (e->kind == E_ARRAY_VALUE) {
		give_elements(g, lvalue, e);
	} else if (e->kind == E_STRUCT_VALUE) {
		for_each(a, e->arguments)
			hf_emit_initial_value(
				g, C(g, "%s.%s", lvalue, hf_emit_name(g->u, a->parameter)),
				a->parameter->type, a->value);
	} else {
		hf_emit_put(g, lvalue, type, hf_emit_value(g, e));
	}
	g->frame_used = frame_used;
}

void hf_emit_initial(struct emitter *g, const char *lvalue, struct variable *v)
{
	if (!v->initial || is_aggregate(v->type))
		give_default(g, lvalue, v->spec);
	if (v->initial)
		hf_emit_initial_value(g, lvalue, v->type, v->initial);
}
