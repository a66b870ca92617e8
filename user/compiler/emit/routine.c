// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writes one C function: its frame, its variables and its temporaries. */
#include <inttypes.h>
#include <string.h>

#include "compiler/emit/emitter.h"

/* More scalars than this go into the frame, which keeps the C stack small. */
#define MAX_C_VARIABLES 64
#define FRAME_ALIGN	8
/* In bytes of C. Inlining a whole plant into one function would take the C compiler minutes. */
#define LONGEST_INLINED 1000

void hf_emit_code(struct emitter *g, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	hf_st_vprint(g->u, &g->body, format, args);
	va_end(args);
}

const char *hf_emit_quoted(struct unit *u, const void *bytes, size_t size)
{
	struct buffer text = { 0 };

	hf_st_append(u, &text, "\"", 1);
	for (const uint8_t *s = bytes; size; size--, s++) {
		if (*s >= ' ' && *s < 0x7f && !strchr("\"\\?", *s))
			hf_st_append(u, &text, s, 1);
		else
			hf_st_print(u, &text, "\\%03o", *s);
	}
	hf_st_append(u, &text, "\"", 1);
	return text.text;
}

/* Starts a statement. All of its C stands on one line, which has the number of the source's. */
void hf_emit_line(struct emitter *g, struct pos pos)
{
	const char *path = g->u->sources.at[pos.file]->path;

	if (pos.file == g->pos.file && g->body.length)
		hf_emit_code(g, "\n#line %u\n", pos.line);
	else
		hf_emit_code(g, "\n#line %u %s\n", pos.line,
			     hf_emit_quoted(g->u, path, strlen(path)));
	g->pos = pos;
	g->statement_start = g->names;
}

const char *hf_emit_let(struct emitter *g, const char *c_type, const char *value)
{
	const char *name = C(g, "t%u", ++g->names);

	if (g->names - g->statement_start > g->longest_statement)
		g->longest_statement = g->names - g->statement_start;
	hf_emit_code(g, "%s %s = %s; ", c_type, name, value);
	return name;
}

static uint64_t reserve(struct emitter *g, struct type *type)
{
	uint64_t offset = g->frame_used;

	g->frame_used += align_up(hf_st_size_of(g->u, type, g->pos), FRAME_ALIGN);
	if (g->frame_used > g->frame_size)
		g->frame_size = g->frame_used;
	return offset;
}

const char *hf_emit_scratch(struct emitter *g, struct type *type)
{
	return C(g, "(frame + %" PRIu64 ")", reserve(g, type));
}

uint32_t hf_emit_site(struct emitter *g, struct pos pos)
{
	PUSH(g->u, g->u->sites, NEW(g->u, struct site, pos, g->pou));
	return (uint32_t)g->u->sites.count - 1;
}

void hf_emit_depend(struct emitter *g, const struct routine *callee)
{
	if (callee->frame_end > g->routine->frame_start)
		g->routine->frame_start = callee->frame_end;
	if (callee->c_stack > g->callees_c_stack)
		g->callees_c_stack = callee->c_stack;
}

void hf_emit_begin(struct emitter *g, struct unit *u, struct pou *pou, struct pos pos)
{
	*g = (struct emitter){ u, pou, hf_st_alloc(u, sizeof(*g->routine)), { "" }, u->spare, pos };
	u->spare = (struct buffer){ 0 };
}

struct routine *hf_emit_end(struct emitter *g, const char *name, const char *heading)
{
	struct routine *r = g->routine;
	struct unit *u = g->u;

	r->name = name;
	r->frame_end = r->frame_start + g->frame_size;
	r->c_stack = g->callees_c_stack + 256 + 16ull * (g->locals + g->longest_statement);
	hf_st_print(
		u, &u->c,
		"\n%s\n{\nuint8_t *const mem = scan->mem, *const stack = mem + scan->stack, *const frame = stack + %" PRIu64
		";\n%s%s",
		heading, r->frame_start,
		g->marks_sites ? "const uint32_t outer_site = scan->site;\n" : "",
		g->prologue.text);
	hf_st_append(u, &u->c, g->body.text, g->body.length);
	hf_st_print(u, &u->c, "\n}\n");
	u->spare = (struct buffer){ g->body.text, 0, g->body.capacity };
	return r;
}

/* The caller sets these. */
static bool is_passed(const struct variable *v)
{
	return v->section == SECTION_INPUT || v->section == SECTION_IN_OUT || v == v->owner->eno;
}

static bool is_needed(const struct variable *v)
{
	if (v->constant && v->initial && v->initial->kind == E_LITERAL && is_string(v->type) &&
	    !v->address_taken && !is_passed(v))
		return false;
	return is_temporary(v) && (v->used || v->section == SECTION_RESULT);
}

static void allocate(struct emitter *g, struct variable *v, struct buffer *parameters)
{
	v->in_frame = !is_scalar(v->type) || v->address_taken || v->section == SECTION_OUTPUT ||
		      is_reference(v) || g->locals >= MAX_C_VARIABLES;
	if (v->in_frame) {
		v->offset =
			(uint32_t)reserve(g, is_reference(v) ? &g->u->types[T_POINTER] : v->type);
		/* The caller gives an input its default, so that code must not use this frame. */
		hf_emit_has_default(g, v->spec);
		return;
	}
	g->locals++;
	hf_st_print(g->u, is_passed(v) ? parameters : &g->prologue,
		    is_passed(v) ? ", %s %s" : "%s %s = 0;\n", hf_emit_type(g, v->type),
		    hf_emit_name(g->u, v));
}

static void follow_reference(struct emitter *g, struct variable *v)
{
	const char *name = hf_emit_name(g->u, v);
	const char *offset =
		v->in_frame ? C(g, "*(uint32_t *)(frame + %u)", v->offset) : C(g, "self->%s", name);

	g->locals++;
	hf_emit_line(g, v->pos);
	hf_emit_code(g, "%s *const %s = hf_deref_aligned(scan, %s, %u, %u, %u);",
		     hf_emit_type(g, v->type), name, offset, v->type->size, v->type->align,
		     hf_emit_site(g, v->pos));
}

static void initialize(struct emitter *g, struct variable *v)
{
	const char *lvalue = hf_emit_variable(g, v);

	hf_emit_line(g, v->pos);
	if (v->in_frame)
		hf_emit_code(g, "__builtin_memset(&%s, 0, %u); ", lvalue, v->type->size);
	hf_emit_initial(g, lvalue, v);
}

/* The body sees the edge of such an input. Its level is put back afterwards. */
static void detect_edge(struct emitter *g, struct variable *v)
{
	const char *input = hf_emit_variable(g, v), *memory = hf_emit_variable(g, v->edge_memory);
	const char *level = hf_emit_let(g, "uint8_t", C(g, "%s != 0", input));

	hf_emit_code(g, "%s = %s %c %s; %s = %s; ", input, level,
		     v->edge == EDGE_RISING ? '>' : '<', memory, memory, level);
}

static void enter(struct emitter *g, struct buffer *parameters)
{
	for_each(v, g->pou->variables)
		if (is_needed(v))
			allocate(g, v, parameters);
	for_each(v, g->pou->initial_order) {
		if (is_reference(v) && v->used)
			follow_reference(g, v);
		else if (is_needed(v) && !is_passed(v))
			initialize(g, v);
		else if (v->edge_memory)
			detect_edge(g, v);
	}
}

static void leave(struct emitter *g)
{
	const struct pou *pou = g->pou;

	hf_emit_code(g, "\ndone:; %s", g->marks_sites ? "scan->site = outer_site; " : "");
	for_each(v, pou->variables)
		if (v->edge_memory)
			hf_emit_code(g, "%s = %s; ", hf_emit_variable(g, v),
				     hf_emit_variable(g, v->edge_memory));
	if (pou->result && is_scalar(pou->result->type))
		hf_emit_code(g, "return %s;", hf_emit_variable(g, pou->result));
}

void hf_emit_pou(struct unit *u, struct pou *pou)
{
	const char *name = hf_st_format(u, "p%u_%s", pou->id, pou->name->text), *result = "void";
	struct buffer parameters = { .text = "" };
	const char *inlining = "";
	struct emitter g;

	hf_emit_begin(&g, u, pou, pou->pos);
	if (pou->type)
		hf_st_print(u, &parameters, ", %s *self", hf_emit_type(&g, pou->type));
	if (pou->result && is_scalar(pou->result->type))
		result = hf_emit_type(&g, pou->result->type);
	enter(&g, &parameters);
	hf_emit_block(&g, &pou->body);
	leave(&g);
	if (pou->library)
		inlining = "inline ";
	else if (g.body.length > LONGEST_INLINED && pou->kind != POU_PROGRAM)
		inlining = "__attribute__((noinline)) ";
	pou->code = hf_emit_end(&g, name,
				C(&g, "static %s%s %s(struct hf_scan *restrict scan%s)", inlining,
				  result, name, parameters.text));
}
