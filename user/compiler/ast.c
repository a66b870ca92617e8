// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Makes the nodes of the syntax tree. */
#include "compiler/unit.h"

static void inherit(struct expr *e, const struct expr *operand)
{
	if (!operand)
		return;
	if (operand->height >= e->height && operand->height < UINT16_MAX)
		e->height = operand->height + 1;
	e->effects |= operand->effects;
	e->traps |= operand->traps;
}

struct expr *hf_st_expr(struct unit *u, enum expr_kind kind, struct pos pos, struct expr *left,
			struct expr *right)
{
	struct expr *e = NEW(u, struct expr, .kind = kind, .pos = pos, .left = left, .right = right,
			     .type = &u->types[T_ERROR]);

	inherit(e, left);
	inherit(e, right);
	return e;
}

struct argument *hf_st_add_argument(struct unit *u, struct expr *e, struct expr *value)
{
	struct argument *a = NEW(u, struct argument, value ? value->pos : e->pos, .value = value);

	PUSH(u, e->arguments, a);
	inherit(e, value);
	return a;
}

struct expr *hf_st_integer(struct unit *u, struct pos pos, struct type *type, int64_t value)
{
	return NEW(u, struct expr, .kind = E_LITERAL, .pos = pos, .type = type, .integer = value);
}

struct expr *hf_st_named(struct unit *u, struct pos pos, struct name *name)
{
	struct expr *e = hf_st_expr(u, E_NAME, pos, NULL, NULL);

	e->name = name;
	return e;
}

struct stmt *hf_st_assignment(struct unit *u, struct expr *target, struct expr *value)
{
	return NEW(u, struct stmt, S_ASSIGN, target->pos, .target = target, .value = value);
}

struct stmt *hf_st_conditional(struct unit *u, struct expr *condition, struct block body)
{
	struct stmt *s = NEW(u, struct stmt, S_IF, condition->pos);

	PUSH(u, s->branches, NEW(u, struct branch, condition, .body = body));
	return s;
}

struct pou *hf_st_pou(struct unit *u, enum pou_kind kind, struct name *name, struct pos pos)
{
	struct pou *pou = NEW(u, struct pou, kind, name, pos, .id = (uint32_t)u->pous.count);

	pou->library = pos.line && u->sources.at[pos.file]->library;
	PUSH(u, u->pous, pou);
	return pou;
}

void hf_st_report_duplicate(struct unit *u, const struct name *name, struct pos pos,
			    struct pos first)
{
	hf_st_error(u, pos, "'%s' is already declared, at %s:%u", name->text,
		    u->sources.at[first.file]->path, first.line);
}

struct variable *hf_st_declare(struct unit *u, struct pou *owner, struct name *name, struct pos pos,
			       enum section section)
{
	struct variable *v =
		NEW(u, struct variable, name, pos, owner, section, RETENTION_INHERITED);
	struct variable *first = hf_st_bind(u, owner, name, v);

	if (first && first->hidden && !owner->library)
		hf_st_error(u, pos, "the name '%s' is taken by the compiler", name->text);
	else if (first)
		hf_st_report_duplicate(u, name, pos, first->pos);
	else
		PUSH(u, owner->variables, v);
	return v;
}

struct variable *hf_st_declare_hidden(struct unit *u, struct pou *owner, const char *name,
				      struct pos pos, enum section section, struct type *type)
{
	struct variable *v = hf_st_declare(u, owner, hf_st_name(u, name), pos, section);

	v->hidden = true;
	v->spec = NEW(u, struct spec, SPEC_NAMED, pos, owner, .type = type);
	return v;
}

const char *hf_st_address_text(struct unit *u, const struct address *address)
{
	char zone = "IQM"[address->zone];

	if (!address->width)
		return hf_st_format(u, "%%%cX%u.%u", zone, address->cell / 8, address->cell % 8);
	return hf_st_format(u, "%%%c%c%u", zone, "XBW.D...L"[address->width], address -> cell);
}
