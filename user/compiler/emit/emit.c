// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writes the C file: the POUs that can run, and the entry points of holdfast/code.h. */
#include "compiler/emit/emitter.h"

/* The code may use this much of the 1 MiB stack that a task's thread has. */
#define MAX_C_STACK (512u << 10)
/* The C compiler takes far longer for one long function than for several short ones. */
#define ROOTS_PER_ROUTINE 64

static void account(struct unit *u, const struct routine *routine, struct pos pos)
{
	if (routine->frame_end > u->stack)
		u->stack = routine->frame_end;
	if (routine->frame_end > HF_STACK_MAX)
		hf_st_error(
			u, pos,
			"the temporary variables of this and all that it calls take more than the limit of %u MiB",
			HF_STACK_MAX >> 20);
	if (routine->c_stack > MAX_C_STACK)
		hf_st_error(
			u, pos,
			"this and all that it calls have too many values in use at once; split the longest statements");
}

static void end_part(struct emitter *g, struct buffer *calls)
{
	const char *name = C(g, "initialize_%zu", calls->length);

	account(g->u,
		hf_emit_end(
			g, name,
			C(g,
			  "static __attribute__((cold, noinline)) void %s(struct hf_scan *restrict scan)",
			  name)),
		g->pos);
	hf_st_print(g->u, calls, "\t%s(scan);\n", name);
}

static void initialize_root(struct emitter *g, struct variable *v, struct buffer *calls,
			    size_t *count)
{
	if (!v->roots.count || (!v->initial && !hf_emit_has_default(g, v->spec)))
		return;
	hf_emit_line(g, v->pos);
	hf_emit_initial(g, hf_emit_variable(g, v), v);
	if (++*count % ROOTS_PER_ROUTINE == 0) {
		end_part(g, calls);
		hf_emit_begin(g, g->u, g->u->globals, v->pos);
	}
}

static void write_init(struct unit *u)
{
	struct buffer calls = { .text = "" };
	struct emitter g;
	size_t count = 0;

	hf_emit_begin(&g, u, u->globals, u->instances.at[0]->variable->pos);
	/* An instance may read a constant that is declared after it. */
	for (int constant = true; constant >= false; constant--)
		for_each(pou, u->pous)
			for_each(v, pou->initial_order)
				if (v->constant == constant)
					initialize_root(&g, v, &calls, &count);
	for_each(s, u->globals->body) {
		hf_emit_line(&g, s->pos);
		hf_emit_initial_value(&g, hf_emit_lvalue(&g, s->target), s->target->type, s->value);
	}
	end_part(&g, &calls);
	hf_st_print(u, &u->c, "\nstatic void init(struct hf_scan *scan)\n{\n%s}\n", calls.text);
}

static void write_run(struct unit *u)
{
	hf_st_print(
		u, &u->c,
		"\nstatic void run(struct hf_scan *scan, uint32_t root)\n{\n\tswitch (root) {\n");
	for_each(instance, u->instances) {
		account(u, instance->runner->code, instance->variable->pos);
		hf_st_print(u, &u->c, "\tcase %u:\n\t\t%s(scan);\n\t\tbreak;\n",
			    instance->variable->roots.at[0]->index, instance->runner->code->name);
	}
	hf_st_print(u, &u->c, "\t}\n}\n");
}

void hf_st_emit(struct unit *u)
{
	/* This capacity is usually enough, and pages that are never touched cost nothing. */
	u->c.capacity = 4 * u->source_bytes + 1;
	u->c.text = hf_st_alloc(u, u->c.capacity);
	hf_st_print(
		u, &u->c,
		"#include \"access.h\"\n#include \"number.h\"\n#include \"format.h\"\n#include \"scan.h\"\n\n"
		"_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, \"little-endian targets only\");\n");
	PUSH(u, u->sites, NULL);
	for_each(pou, u->call_order)
		hf_emit_pou(u, pou);
	write_init(u);
	write_run(u);
	hf_st_print(
		u, &u->c,
		"\n__attribute__((visibility(\"default\")))\nconst struct hf_code %s = { HF_CODE_VERSION, %zu, init, run };\n",
		HF_CODE_SYMBOL, u->roots.count);
}
