// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Turns the matches between two programs' variables into the steps of a switch, and adds what is
 * lost, converted or initialised to the plan's report.
 */
#include <stdlib.h>
#include <string.h>

#include "app/change/match.h"
#include "app/change/switch.h"
#include "app/layout/map.h"
#include "base/macros.h"

static struct hf_plan_work *work_of(const struct hf_match *match)
{
	const struct hf_plan *plan = match->context;

	return plan->work;
}

/* Adds @entry to a list of the report, named after the current variable, unless that is hidden. */
static void report(struct hf_match *match, const char *list, json_t *entry)
{
	const struct hf_plan *plan = match->context;

	if (!match->hidden)
		match->failed |= json_object_set_new(entry, "name",
						     json_string(hf_text_get(&match->path))) ||
				 hf_report_add(plan->report, list, json_incref(entry));
	json_decref(entry);
}

static void report_lost(struct hf_match *match, const char *why)
{
	report(match, "lost", json_pack("{ss}", "why", why));
}

static struct hf_step step_here(struct hf_match *match, enum hf_step_kind kind, uint32_t from,
				uint32_t to, uint32_t size)
{
	struct hf_step step = { .kind = kind,
				.move = { from, to, size, match->loops, match->loop_count } };

	for (uint32_t i = 0; i < match->loop_count; i++)
		step.resized |= match->loops[i].resized;
	if (kind == HF_STEP_COPY)
		hf_move_fold(&step.move);
	return step;
}

static struct hf_step step_between(struct hf_match *match, enum hf_step_kind kind,
				   const struct hf_variable *from, const struct hf_variable *to)
{
	return step_here(match, kind, from->offset, to->offset, from->type->size);
}

/* Extends the last step to cover @step, if both are copies and are contiguous in both memories. */
static bool extend(struct hf_plan_work *work, const struct hf_step *step)
{
	struct hf_step *last = work->count ? &work->steps[work->count - 1] : NULL;
	const struct hf_move *move = &step->move;

	if (!last || last->kind != HF_STEP_COPY || step->kind != HF_STEP_COPY ||
	    last->resized != step->resized || last->move.loop_count != move->loop_count ||
	    last->move.from + last->move.size != move->from ||
	    last->move.to + last->move.size != move->to ||
	    (move->from < HF_IMAGE_END) != (last->move.from < HF_IMAGE_END))
		return false;
	for (uint32_t i = 0; i < move->loop_count; i++)
		if (last->move.loops[i].count != move->loops[i].count ||
		    last->move.loops[i].from_stride != move->loops[i].from_stride ||
		    last->move.loops[i].to_stride != move->loops[i].to_stride ||
		    last->move.size + move->size > move->loops[i].from_stride)
			return false;
	last->move.size += move->size;
	return true;
}

/*
 * Appends @step and returns the stored copy, or NULL if it extended the last one or memory ran out.
 */
static struct hf_step *add(struct hf_match *match, struct hf_step step)
{
	struct hf_plan_work *work = work_of(match);
	size_t size = step.move.loop_count * sizeof(*step.move.loops);

	work->moves_targets |= !hf_move_is_in_place(&step.move) || step.resized;
	if (extend(work, &step))
		return NULL;
	step.move.loops = HF_GROW(work->steps, work->count) ? malloc(size + 1) : NULL;
	if (!step.move.loops) {
		match->failed = true;
		return NULL;
	}
	memcpy(step.move.loops, match->loops, size);
	work->steps[work->count] = step;
	return &work->steps[work->count++];
}

/* Adds a step for a variable whose value is not copied, so that pointers can still follow it. */
static void add_place(struct hf_match *match, const struct hf_variable *from,
		      const struct hf_variable *to)
{
	if (from->type->kind == to->type->kind && from->type->size == to->type->size)
		add(match, step_between(match, HF_STEP_RELOCATE, from, to));
	else
		work_of(match)->moves_targets = true;
}

static int initials_differ(void *context, uint32_t from, uint32_t to)
{
	const struct hf_plan_work *work = context;

	return memcmp(work->from.initial + from, work->to.initial + to, work->step->move.size);
}

static void pair_constants(struct hf_match *match, const struct hf_variable *from,
			   const struct hf_variable *to)
{
	struct hf_step step = step_between(match, HF_STEP_COPY, from, to);
	struct hf_plan_work *work = work_of(match);
	bool same = from->constant && to->constant && from->type->size == to->type->size &&
		    from->type->kind == to->type->kind;

	work->step = &step;
	same = same && !hf_move_each(&step.move, initials_differ, work);
	work->step = NULL;
	if (same && hf_move_is_in_place(&step.move))
		add(match, step);
	else
		add_place(match, from, to);

	if (!from->constant)
		report_lost(match, "now a constant");
	else if (!same)
		report(match, to->constant ? "constants" : "initialised", json_object());
}

static void pair_leaves(struct hf_match *match, const struct hf_variable *from,
			const struct hf_variable *to)
{
	struct hf_conversion conversion;
	struct hf_step *step;

	match->failed |= hf_conversion_make(&conversion, from->type, to->type) != 0;
	if (!conversion.always_fits || from->type->size != to->type->size)
		report(match, conversion.always_fits ? "widened" : "narrowed",
		       json_pack("{so so}", "from", hf_type_json(from->type), "to",
				 hf_type_json(to->type)));
	work_of(match)->moves_targets |= from->type->size != to->type->size;

	step = add(match, step_between(match, conversion.plain ? HF_STEP_COPY : HF_STEP_CONVERT,
				       from, to));
	if (!step || conversion.plain) {
		hf_conversion_free(&conversion);
		return;
	}
	step->conversion = conversion;
	if (!match->hidden) {
		step->path = strdup(hf_text_get(&match->path));
		match->failed |= !step->path;
	}
}

/*
 * Returns whether a located root of the new program takes the value that is already at its address,
 * as an input does, and as any root does whose cells the old program uses.
 */
static bool keeps_cell_values(const struct hf_plan_work *work, const struct hf_root *root)
{
	size_t i = hf_spans_find(&work->cells, root->image_offset);

	if (root->kind != HF_ROOT_LOCATED)
		return false;
	return root->image_offset < hf_image_offset(HF_ZONE_Q, 0, 0) ||
	       (i < work->cells.count &&
		work->cells.items[i].start < root->image_offset + root->type->size);
}

/* An address that the code uses without declaring it is a root too, but it can never move. */
static bool is_bare_address(const struct hf_variable *variable)
{
	return *variable->root->name == '%';
}

static void pair(struct hf_match *match, const struct hf_variable *from,
		 const struct hf_variable *to)
{
	struct hf_step step = step_between(match, HF_STEP_POINTER, from, to);
	bool pointer = from->type->kind == HF_KIND_POINTER, in_place;

	if (is_bare_address(from) || !to->root)
		return;
	in_place = hf_move_is_in_place(&step.move);
	if (from->constant || to->constant) {
		pair_constants(match, from, to);
	} else if (keeps_cell_values(work_of(match), to->root) && !(pointer && in_place)) {
		add_place(match, from, to);
		if (!in_place)
			report_lost(match, "it takes the value at its new address");
	} else if (pointer) {
		step.kind = match->reference ? HF_STEP_REFERENCE : HF_STEP_POINTER;
		add(match, step);
	} else if (hf_type_is_leaf(from->type)) {
		pair_leaves(match, from, to);
	} else {
		add(match, step_between(match, HF_STEP_COPY, from, to));
	}
}

/* Returns whether @variable's root is located, and has the same name and address in @other. */
static bool stays_in_its_cells(const struct hf_variable *variable, const struct hf_tables *other)
{
	const struct hf_root *root = variable->root;
	const struct hf_root *same_name = hf_tables_root(other, root->name, strlen(root->name));

	return root->kind == HF_ROOT_LOCATED && same_name &&
	       same_name->image_offset == root->image_offset;
}

static void report_unmatched(struct hf_match *match, const struct hf_variable *from,
			     const char *why)
{
	if (is_bare_address(from) || stays_in_its_cells(from, match->to_tables))
		return;
	work_of(match)->moves_targets |= from->root->kind != HF_ROOT_LOCATED;
	if (!from->constant)
		report_lost(match, why);
}

static bool first_part_stays_first(const struct hf_type *from, const struct hf_type *to)
{
	for (uint32_t i = 0; i < from->count; i++) {
		const struct hf_field *field = from->fields ? &from->fields[i] : NULL, *other;

		if (!field && from->dimensions[i].low != to->dimensions[i].low)
			return false;
		if (!field || field->offset)
			continue;
		other = hf_index_find(&to->index, field->name, strlen(field->name));
		if (other && other->offset)
			return false;
	}
	return true;
}

/*
 * Notes where a pointer to the start of @from would be ambiguous. No pointer can mean a whole
 * program instance, so the start of one always means its first variable.
 */
static void enter(struct hf_match *match, const struct hf_variable *from,
		  const struct hf_variable *to)
{
	if (from->type->kind == HF_KIND_PROGRAM || from->offset < HF_IMAGE_END ||
	    first_part_stays_first(from->type, to->type))
		return;
	add(match, step_here(match, HF_STEP_AMBIGUOUS, from->offset, to->offset, 1));
	work_of(match)->moves_targets = true;
}

/* Padding is kept only where that avoids a write, or lets two copies be joined. */
static void keep_padding(struct hf_match *match, uint32_t from, uint32_t to, uint32_t size)
{
	struct hf_step step = step_here(match, HF_STEP_COPY, from, to, size);

	if (to >= HF_IMAGE_END && !extend(work_of(match), &step) && hf_move_is_in_place(&step.move))
		add(match, step);
}

/* The variables that the reverse change would lose are those that this change initialises. */
static void report_initialised(struct hf_match *match, const struct hf_variable *variable,
			       const char *why __attribute__((unused)))
{
	const struct hf_root *root = variable->root;

	if (hf_tables_root(match->to_tables, root->name, strlen(root->name)) &&
	    !keeps_cell_values(work_of(match), root))
		report(match, "initialised", json_object());
}

static int run_match(struct hf_plan *plan, const struct hf_plan_side *from,
		     const struct hf_plan_side *to, unsigned int flags,
		     const struct hf_match_calls *calls)
{
	struct hf_match match = {
		.from_tables = from->tables,
		.from_layout = from->layout,
		.to_tables = to->tables,
		.to_layout = to->layout,
		.flags = HF_MATCH_ONLINE | flags,
		.calls = calls,
		.context = plan,
	};

	return hf_match_run(&match);
}

int hf_steps_find(struct hf_plan *plan, unsigned int flags)
{
	static const struct hf_match_calls forward = { pair, report_unmatched, enter,
						       keep_padding };
	static const struct hf_match_calls backward = { .unmatched = report_initialised };
	unsigned int both = flags & HF_PLAN_UNDO ? HF_MATCH_WIDEN | HF_MATCH_NARROW : 0;
	const struct hf_plan_work *work = plan->work;
	int ret = run_match(plan, &work->from, &work->to, both | HF_MATCH_WIDEN, &forward);

	return ret ? ret :
		     run_match(plan, &work->to, &work->from, both | HF_MATCH_NARROW, &backward);
}
