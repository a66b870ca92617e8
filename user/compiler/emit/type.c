// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Declares the C types. Padding is spelt out, so that no target's rules can move a field. */
#include <inttypes.h>

#include "compiler/emit/emitter.h"

const char *hf_emit_name(struct unit *u, const struct variable *v)
{
	char *name = hf_st_format(u, "%c_%s", v->hidden ? 'h' : 'v', v->name->text);
	bool plain = true;

	for (char *s = name; *s; s++) {
		if ((*s | 0x20) >= 'a' && (*s | 0x20) <= 'z')
			continue;
		if (*s != '_' && (*s < '0' || *s > '9')) {
			*s = '_';
			plain = false;
		}
	}
	return plain ? name : hf_st_format(u, "%s_%08x", name, v->name->hash);
}

static const char *declare_structure(struct emitter *g, struct type *type)
{
	const char *name = C(g, "s%u", type->pou->id);
	struct buffer text = { 0 };
	uint32_t end = 0;

	hf_st_print(g->u, &text, "\ntypedef struct __attribute__((aligned(%u))) {\n", type->align);
	for_each(v, type->pou->fields) {
		struct type *stored = is_reference(v) ? &g->u->types[T_POINTER] : v->type;

		if (v->offset > end)
			hf_st_print(g->u, &text, "\tuint8_t pad%u[%u];\n", end, v->offset - end);
		hf_st_print(g->u, &text, "\t%s %s;\n", hf_emit_type(g, stored),
			    hf_emit_name(g->u, v));
		end = v->offset + stored->size;
	}
	if (type->size > end)
		hf_st_print(g->u, &text, "\tuint8_t pad%u[%u];\n", end, type->size - end);
	/* With every gap filled, a field that moved would make the whole larger. */
	hf_st_print(g->u, &g->u->c, "%s} %s;\n_Static_assert(sizeof(%s) == %u, \"layout\");\n",
		    text.text, name, name, type->size);
	return name;
}

static const char *declare_array(struct emitter *g, const char *element, uint64_t count)
{
	const char *name = C(g, "%s_x%" PRIu64, element, count);

	if (!hf_st_bind(g->u, &g->u->c, hf_st_name(g->u, name), (void *)name))
		hf_st_print(g->u, &g->u->c, "typedef %s %s[%" PRIu64 "];\n", element, name, count);
	return name;
}

const char *hf_emit_type(struct emitter *g, struct type *type)
{
	if (type->c_name)
		return type->c_name;
	hf_st_size_of(g->u, type, g->pos);
	if (type->pou)
		type->c_name = declare_structure(g, type);
	else if (type->kind == T_ARRAY)
		type->c_name =
			declare_array(g, hf_emit_type(g, type->element), hf_st_element_count(type));
	else if (is_string(type))
		type->c_name = declare_array(g, "uint8_t", type->size);
	else if (is_real(type))
		type->c_name = type->kind == T_REAL ? "float" : "double";
	else
		type->c_name = C(g, "%sint%u_t", is_signed(type) ? "" : "u", 8 * type->size);
	return type->c_name;
}

const char *hf_emit_value_type(struct emitter *g, struct type *type)
{
	return is_string(type)	  ? "struct hf_text" :
	       is_aggregate(type) ? "const void *" :
				    hf_emit_type(g, type);
}
