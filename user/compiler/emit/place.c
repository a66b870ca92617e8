// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Finds variables and their parts in memory, and reads and writes them. */
#include <inttypes.h>

#include "compiler/emit/emitter.h"

/* One of the two is set. Behind a pointer, only the part that is finally used is checked. */
struct place {
	const char *lvalue;
	const char *offset;
	uint32_t site;
};

static bool is_hoisted(const struct emitter *g, uint32_t index)
{
	for (uint32_t i = 0; i < g->hoisted_roots; i++)
		if (g->hoisted[i] == index)
			return true;
	return false;
}

static const char *root(struct emitter *g, struct variable *v)
{
	const char *type = hf_emit_type(g, v->type);
	uint32_t index;

	if (v->address)
		return C(g, "(*(%s *)(mem + %u))", type,
			 hf_image_offset(v->address->zone, v->address->width, v->address->cell));
	index = v->roots.at[0]->index;
	if (!is_hoisted(g, index)) {
		if (g->hoisted_roots == MAX_HOISTED_ROOTS)
			return C(g, "(*(%s *)(mem + scan->at[%u]))", type, index);
		g->hoisted[g->hoisted_roots++] = index;
		g->locals++;
		hf_st_print(g->u, &g->prologue, "%s *const g%u = (void *)(mem + scan->at[%u]);\n",
			    type, index, index);
	}
	return C(g, "(*g%u)", index);
}

const char *hf_emit_variable(struct emitter *g, struct variable *v)
{
	if (v->cached)
		return v->cached;
	if (is_root(v))
		return root(g, v);
	if (is_reference(v))
		return C(g, "(*%s)", hf_emit_name(g->u, v));
	if (is_field(v))
		return C(g, "self->%s", hf_emit_name(g->u, v));
	if (v->in_frame)
		return C(g, "(*(%s *)(frame + %u))", hf_emit_type(g, v->type), v->offset);
	return hf_emit_name(g->u, v);
}

const char *hf_emit_parameter(struct emitter *g, struct variable *v)
{
	return C(g, "(*(%s *)(stack + %" PRIu64 "))",
		 is_reference(v) ? "uint32_t" : hf_emit_type(g, v->type),
		 v->owner->code->frame_start + v->offset);
}

static struct place locate(struct emitter *g, struct expr *e);

/* How many elements lie before the one that is meant. */
static const char *element_number(struct emitter *g, struct expr *e)
{
	const char *number = NULL;

	for_each(a, e->arguments) {
		const struct dimension *d = e->left->type->dimensions.at[a_index];
		int64_t count = is_open_ended(e->left) ? HF_DATA_MAX : d->high - d->low + 1;
		const char *index;

		if (a->value->kind == E_LITERAL && !is_open_ended(e->left))
			index = C(g, "%" PRId64, a->value->integer - d->low);
		else
			index = hf_emit_let(
				g, "uintptr_t",
				C(g, "hf_checked_index(scan, %u, %s, %" PRId64 "LL, %" PRId64 "LL)",
				  hf_emit_site(g, e->pos), hf_emit_wide(g, a->value), d->low,
				  count));
		number = number ? C(g, "(%s * %" PRId64 "ULL + %s)", number, count, index) : index;
	}
	return number;
}

static struct place element(struct emitter *g, struct expr *e)
{
	struct place p = locate(g, e->left);
	const char *number = element_number(g, e);

	if (p.offset)
		p.offset = C(g, "%s + %s * %uULL", p.offset, number,
			     hf_st_size_of(g->u, e->type, e->pos));
	else
		p.lvalue = C(g, "%s[%s]", p.lvalue, number);
	return p;
}

static struct place member(struct emitter *g, struct expr *e)
{
	struct place p = locate(g, e->left);

	hf_st_size_of(g->u, e->left->type, e->pos);
	if (p.offset)
		p.offset = C(g, "%s + %u", p.offset, e->variable->offset);
	else
		p.lvalue = C(g, "%s.%s", p.lvalue, hf_emit_name(g->u, e->variable));
	return p;
}

static struct place locate(struct emitter *g, struct expr *e)
{
	struct place p = { 0 };

	switch (e->kind) {
	case E_VARIABLE:
		return (struct place){ hf_emit_variable(g, e->variable) };
	case E_MEMBER:
		return member(g, e);
	case E_INDEX:
		return element(g, e);
	case E_DEREF:
		p.site = hf_emit_site(g, e->pos);
		p.offset = hf_emit_let(g, "uint64_t",
				       C(g, "hf_checked_pointer(scan, %u, %s)", p.site,
					 hf_emit_value(g, e->left)));
		return p;
	default:
		p.lvalue = hf_emit_copy(g, hf_emit_value(g, e), e->type);
		return (struct place){ C(g, "(*(%s *)%s)", hf_emit_type(g, e->type), p.lvalue) };
	}
}

const char *hf_emit_lvalue(struct emitter *g, struct expr *e)
{
	struct place p = locate(g, e);
	const char *address;

	if (p.lvalue)
		return p.lvalue;
	address = hf_emit_let(g, "uint8_t *",
			      C(g, "hf_scan_deref(scan, %s, %u, %u)", p.offset,
				hf_st_size_of(g->u, e->type, e->pos), p.site));
	if (is_scalar(e->type))
		return C(g, "(*(hf_unaligned_%s *)%s)", hf_emit_type(g, e->type), address);
	return C(g, "(*%s)", address);
}

const char *hf_emit_instance(struct emitter *g, struct expr *e)
{
	const char *type = C(g, "%s *", hf_emit_type(g, e->type));
	struct place p = locate(g, e);

	if (p.lvalue)
		return hf_emit_let(g, type, C(g, "&%s", p.lvalue));
	return hf_emit_let(g, type,
			   C(g, "hf_deref_aligned(scan, %s, %u, %u, %u)", p.offset, e->type->size,
			     e->type->align, p.site));
}

const char *hf_emit_offset(struct emitter *g, struct expr *e)
{
	struct place p = locate(g, e);

	if (p.lvalue)
		return C(g, "(uint32_t)((uint8_t *)&%s - mem)", p.lvalue);
	return C(g, "(uint32_t)hf_min_unsigned(%s, UINT32_MAX)", p.offset);
}

const char *hf_emit_get(struct emitter *g, const char *lvalue, struct type *type)
{
	if (is_string(type))
		return hf_emit_let(
			g, "struct hf_text",
			C(g, "hf_text_in(&%s, %u, %u)", lvalue, type->length, unit_size(type)));
	if (is_aggregate(type))
		return C(g, "&%s", lvalue);
	/* Only a pointer can leave anything but 0 and 1 in a BOOL. */
	return type->kind == T_BOOL && g->u->follows_pointers ? C(g, "(%s != 0)", lvalue) : lvalue;
}

void hf_emit_put(struct emitter *g, const char *lvalue, struct type *type, const char *value)
{
	if (is_string(type))
		hf_emit_code(g, "hf_put_text(&%s, %u, %s); ", lvalue, type->length, value);
	else if (is_aggregate(type))
		hf_emit_code(g, "__builtin_memmove(&%s, %s, %u); ", lvalue, value,
			     hf_st_size_of(g->u, type, g->pos));
	else
		hf_emit_code(g, "%s = %s; ", lvalue, value);
}

const char *hf_emit_copy(struct emitter *g, const char *value, struct type *type)
{
	const char *scratch;

	if (is_scalar(type))
		return hf_emit_let(g, hf_emit_type(g, type), value);
	scratch = hf_emit_scratch(g, type);
	if (is_string(type))
		return hf_emit_let(g, "struct hf_text",
				   C(g, "hf_put_text(%s, %u, %s)", scratch, type->length, value));
	hf_emit_put(g, C(g, "*%s", scratch), type, value);
	return scratch;
}

void hf_emit_assign(struct emitter *g, struct expr *target, struct expr *value)
{
	const char *v = target->effects ? hf_emit_fixed(g, value) : hf_emit_value(g, value);
	const char *word, *type;

	if (target->kind != E_BIT) {
		hf_emit_put(g, hf_emit_lvalue(g, target), target->type, v);
		return;
	}
	word = hf_emit_lvalue(g, target->left);
	type = hf_emit_type(g, target->left->type);
	hf_emit_code(g, "%s = (%s)((%s & ~(1ULL << %d)) | (uint64_t)%s << %d); ", word, type, word,
		     (int)target->integer, v, (int)target->integer);
}
