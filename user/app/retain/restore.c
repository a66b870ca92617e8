// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Carries the values that match from one whole memory to another, as a load does. */
#include "app/retain/carry.h"

#include <string.h>

#include "app/change/match.h"
#include "app/values/convert.h"

struct carry {
	const struct hf_carry_side *from;
	const struct hf_carry_side *to;
	bool verbatim;
	struct hf_lines *dropped;

	struct hf_move move;
	struct hf_conversion conversion;
};

static void report(struct hf_match *match, const char *name, const char *why)
{
	struct carry *carry = match->context;

	if (!match->hidden && hf_lines_add(carry->dropped, "%s: %s", name, why))
		match->failed = true;
}

static void report_unmatched(struct hf_match *match,
			     const struct hf_variable *from __attribute__((unused)),
			     const char *why)
{
	report(match, hf_text_get(&match->path), why);
}

static void report_misfits(struct hf_match *match)
{
	const struct carry *carry = match->context;
	uint32_t offset = carry->conversion.first_misfit;
	struct hf_text name = { NULL }, why = { NULL };

	hf_name_at(match->from_tables, match->from_layout, offset, &name);
	hf_conversion_explain(&carry->conversion, carry->from->memory + offset,
			      hf_text_get(&match->path), &why);
	report(match, hf_text_get(&name), hf_text_get(&why));
	match->failed |= name.failed || why.failed;
	hf_text_free(&name);
	hf_text_free(&why);
}

static int copy_value(void *context, uint32_t from, uint32_t to)
{
	const struct carry *carry = context;

	memcpy(carry->to->memory + to, carry->from->memory + from, carry->move.size);
	return 0;
}

static int convert_value(void *context, uint32_t from, uint32_t to)
{
	struct carry *carry = context;

	hf_convert(&carry->conversion, from, carry->from->memory + from, carry->to->memory + to);
	return 0;
}

/* A pointer just past a root goes with it, unless another starts there. */
static uint32_t relocate(const struct carry *carry, uint32_t pointer)
{
	const struct hf_tables *tables = carry->to->tables;
	uint32_t result = pointer;

	for (uint32_t i = 0; carry->from->offsets && i < tables->root_count; i++) {
		uint32_t within = pointer - carry->from->offsets[i];

		if (within <= tables->roots[i].type->size)
			result = carry->to->layout->at[i] + within;
		if (within < tables->roots[i].type->size)
			break;
	}
	return result;
}

static int carry_pointer(void *context, uint32_t from, uint32_t to)
{
	struct carry *carry = context;
	const struct hf_type *type = carry->conversion.from;
	uint32_t pointer = hf_type_load(type, carry->from->memory + from);

	/* One that pointed nowhere is no loss. */
	if (carry->verbatim)
		hf_type_store(type, carry->to->memory + to, relocate(carry, pointer));
	else if (pointer && !carry->conversion.misfits++)
		carry->conversion.first_misfit = from;
	return 0;
}

static void carry_leaf(struct hf_match *match, const struct hf_variable *from,
		       const struct hf_variable *to)
{
	struct carry *carry = match->context;
	bool verbatim = carry->verbatim && from->type->size == to->type->size;

	if (hf_conversion_make(&carry->conversion, from->type, to->type)) {
		match->failed = true;
		return;
	}
	carry->move = (struct hf_move){ from->offset, to->offset, from->type->size, match->loops,
					match->loop_count };
	if (from->type->kind == HF_KIND_POINTER) {
		hf_move_each(&carry->move, carry_pointer, carry);
	} else if (verbatim || carry->conversion.plain) {
		hf_move_fold(&carry->move);
		hf_move_each(&carry->move, copy_value, carry);
	} else {
		hf_move_each(&carry->move, convert_value, carry);
	}
	if (carry->conversion.misfits)
		report_misfits(match);
	hf_conversion_free(&carry->conversion);
}

int hf_carry(const struct hf_carry_side *from, const struct hf_carry_side *to, bool verbatim,
	     struct hf_lines *dropped)
{
	static const struct hf_match_calls calls = { .pair = carry_leaf,
						     .unmatched = report_unmatched };
	struct carry carry = { .from = from, .to = to, .verbatim = verbatim, .dropped = dropped };
	struct hf_match match = {
		.from_tables = from->tables,
		.from_layout = from->layout,
		.to_tables = to->tables,
		.to_layout = to->layout,
		.flags = HF_MATCH_RETAINED,
		.calls = &calls,
		.context = &carry,
	};

	return hf_match_run(&match);
}
