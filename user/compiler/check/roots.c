// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Lists the roots: the globals, located variables and program instances of the data memory. */
#include <errno.h>
#include <stdlib.h>

#include "compiler/check/checker.h"

static void add_root(struct unit *u, const char *name, struct variable *v, enum retention retention)
{
	struct root *root = NEW(u, struct root, name, v, retention, (uint32_t)u->roots.count);

	if (u->roots.count >= MAX_ROOTS) {
		hf_st_error(u, v->pos,
			    "there are more global and located variables than the limit of %d",
			    MAX_ROOTS);
		hf_st_abandon(u, -EINVAL);
	}
	PUSH(u, u->roots, root);
	PUSH(u, v->roots, root);
}

static void add_located(struct unit *u, const char *path, const struct type *type,
			enum retention outer, struct pos pos);

static void add_field(struct unit *u, const char *outer_path, struct variable *v,
		      enum retention outer, struct pos pos)
{
	enum retention retention = v->retention == RETENTION_INHERITED ? outer : v->retention;
	const char *path = hf_st_format(u, "%s.%s", outer_path, v->name->text);
	struct variable *configured;

	if (!v->address) {
		add_located(u, path, v->type, retention, pos);
	} else if (is_located(v)) {
		add_root(u, path, v, retention);
	} else {
		configured = hf_st_lookup(u, &u->instances, hf_st_name(u, path));
		if (configured)
			add_root(u, path, configured, retention);
		else
			hf_st_error(u, pos,
				    "'%s' is declared AT %s, and no VAR_CONFIG gives its address",
				    path, v->address->spelling);
	}
}

static void add_located(struct unit *u, const char *path, const struct type *type,
			enum retention outer, struct pos pos)
{
	if (type->kind == T_ARRAY) {
		hf_st_error(u, pos, "'%s' is an array of blocks that all have the same addresses",
			    path);
		return;
	}
	for_each(v, type->pou->variables)
		if (v->address || (is_field(v) && !is_reference(v) && v->type->holds_located))
			add_field(u, path, v, outer, pos);
}

/* An instance that lives for one call has no path of its own. */
static void add_remaining(struct unit *u, const struct pou *pou)
{
	for_each(v, pou->variables)
		if (is_located(v) && !v->roots.count)
			add_root(u,
				 hf_st_format(u, "%s.(temporary).%s", pou->name->text,
					      v->name->text),
				 v, v->retention);
}

static bool holds_exposed(struct unit *u, const struct type *type);

static bool is_exposed(struct unit *u, const struct variable *v)
{
	return v->exposed || (v->address_taken && u->exposes_references) ||
	       (!is_reference(v) && holds_exposed(u, v->type));
}

static bool holds_exposed(struct unit *u, const struct type *type)
{
	struct pou *pou;

	while (type->kind == T_ARRAY)
		type = type->element;
	pou = type->pou;
	if (pou && pou->visit != u->visit) {
		pou->visit = u->visit;
		for_each(field, pou->fields)
			pou->exposed |= is_exposed(u, field);
	}
	return pou && pou->exposed;
}

static void measure_roots(struct unit *u)
{
	uint64_t total = 0;

	u->visit++;
	for_each(root, u->roots) {
		struct variable *v = root->variable;

		if (is_exposed(u, v))
			PUSH(u, u->exposed_roots, root);
		total += align_up(v->type->size, sizeof(uint64_t));
		if (total > HF_DATA_MAX) {
			hf_st_error(u, v->pos,
				    "with '%s', the data is larger than the limit of %u MiB",
				    root->name, HF_DATA_MAX >> 20);
			return;
		}
	}
}

static uint32_t image_start(const struct root *root)
{
	const struct address *address = root->variable->address;

	return hf_image_offset(address->zone, address->width, address->cell);
}

static uint32_t image_end(const struct root *root)
{
	return image_start(root) + root->variable->type->size;
}

static int by_address(const void *left, const void *right)
{
	const struct root *a = *(struct root *const *)left, *b = *(struct root *const *)right;

	if (image_start(a) != image_start(b))
		return image_start(a) < image_start(b) ? -1 : 1;
	return (a->index > b->index) - (a->index < b->index);
}

/* Two names for an input or for memory are harmless, but an output obeys the last write. */
static void warn_of_shared_outputs(struct unit *u)
{
	LIST(struct root) outputs = { 0 };
	const struct root *furthest = NULL;

	for_each(root, u->roots)
		if (is_located(root->variable) && root->variable->address->zone == HF_ZONE_Q)
			PUSH(u, outputs, root);
	if (outputs.count > 1)
		qsort(outputs.at, outputs.count, sizeof(struct root *), by_address);
	for_each(root, outputs) {
		if (furthest && image_start(root) < image_end(furthest))
			hf_st_warning(u, root->variable->pos,
				      "'%s' and '%s' are both at the output %s", furthest->name,
				      root->name, hf_st_address_text(u, root->variable->address));
		if (!furthest || image_end(root) > image_end(furthest))
			furthest = root;
	}
}

void hf_check_roots(struct unit *u)
{
	for_each(v, u->globals->variables)
		add_root(u, v->name->text, v, v->retention);
	for_each(v, u->globals->variables)
		if (v->type->holds_located)
			add_located(u, v->name->text, v->type, v->retention, v->pos);
	for_each(pou, u->call_order)
		add_remaining(u, pou);
	measure_roots(u);
	warn_of_shared_outputs(u);
}
