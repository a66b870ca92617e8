// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Gives types their sizes and fields their offsets, the same on every target.
 *
 * Fields keep the order of their declarations, which programs with pointers rely on. RETAIN and
 * NON_RETAIN fields form groups of their own, each in whole words of the retain journal.
 */
#include "compiler/unit.h"

#define JOURNAL_WORD 8

static uint32_t larger(uint32_t a, uint32_t b)
{
	return a > b ? a : b;
}

static uint64_t place_field(struct unit *u, struct type *t, struct variable *field, uint64_t end)
{
	struct type *type = hf_st_variable_type(u, field);

	if (is_reference(field))
		type = &u->types[T_POINTER];
	hf_st_size_of(u, type, field->pos);
	end = align_up(end, type->align);
	field->offset = (uint32_t)end;
	t->align = larger(t->align, type->align);
	t->depth = larger(t->depth, type->depth + 1);
	t->holds_located |= type->holds_located;
	PUSH(u, t->pou->fields, field);
	return end + type->size;
}

static uint64_t place_fields(struct unit *u, struct type *t)
{
	uint64_t end = 0;

	for (enum retention group = RETENTION_RETAIN; group <= RETENTION_NON_RETAIN; group++) {
		bool first = true;

		for_each(v, t->pou->variables) {
			/* An address that does not suit the type is dropped, which leaves a field.
			 */
			if (v->address)
				hf_st_variable_type(u, v);
			t->holds_located |= v->address != NULL;
			if (!is_field(v) || v->retention != group)
				continue;
			if (group != RETENTION_INHERITED)
				t->align = JOURNAL_WORD;
			end = place_field(u, t, v, first ? align_up(end, JOURNAL_WORD) : end);
			first = false;
		}
	}
	return align_up(end ? end : 1, t->align);
}

static uint64_t measure(struct unit *u, struct type *t, struct pos pos)
{
	uint32_t element;

	if (is_string(t)) {
		t->align = unit_size(t);
		return (uint64_t)(t->length + 1) * t->align;
	}
	if (t->pou)
		return place_fields(u, t);
	if (t->kind != T_ARRAY)
		return t->size;
	element = hf_st_size_of(u, t->element, pos);
	t->align = t->element->align;
	t->depth = t->element->depth + (uint32_t)t->dimensions.count;
	t->holds_located = t->element->holds_located;
	return hf_st_element_count(t) * element;
}

uint32_t hf_st_size_of(struct unit *u, struct type *t, struct pos pos)
{
	uint64_t size = 1;

	if (t->layout == STARTED)
		hf_st_error(u, pos, "%s contains itself; a POINTER TO it would do",
			    hf_st_type_text(u, t));
	if (t->layout != NOT_STARTED)
		return t->size;

	t->layout = STARTED;
	t->size = t->align = 1;
	if (++u->layout_depth <= MAX_NESTING)
		size = measure(u, t, pos);
	if (u->layout_depth-- > MAX_NESTING || t->depth > MAX_NESTING)
		hf_st_too_deep(u, pos, "types");
	if (size > HF_DATA_MAX) {
		hf_st_error(u, pos, "%s is larger than the limit of %u MiB", hf_st_type_text(u, t),
			    HF_DATA_MAX >> 20);
		size = t->align;
	}
	t->size = (uint32_t)size;
	t->layout = FINISHED;
	return t->size;
}
