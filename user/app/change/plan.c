// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Makes the plan of an online change. From the steps that steps.c finds, it works out which bytes
 * are written early, which are read at the switch, and which are written then.
 */
#include <stdlib.h>
#include <string.h>

#include "app/change/switch.h"
#include "base/macros.h"

/* Spans at most this far apart are joined, since copying the gap costs less than another span. */
#define GAP 32u

/* Running out of memory sets @failed, so one check at the end is enough. */
struct planner {
	struct hf_plan *plan;
	struct hf_plan_work *work;
	bool failed;
	struct hf_spans kept; /* bytes that already hold the right value for the new program */
	struct hf_spans
		writes; /* bytes that must be written at the switch, before gaps are joined */
};

/* Adds @size bytes to a set for each instance of a move, at its new offset if @moved. */
struct collector {
	struct hf_spans *spans;
	bool moved;
	uint32_t size;
};

static void add(struct planner *planner, struct hf_spans *spans, uint32_t start, uint32_t size)
{
	planner->failed |= hf_spans_add(spans, start, start + size) != 0;
}

static void subtract(struct planner *planner, struct hf_spans *out, const struct hf_spans *from,
		     const struct hf_spans *less)
{
	planner->failed |= hf_spans_subtract(out, from, less) != 0;
}

static void add_roots(struct planner *planner, struct hf_spans *spans,
		      const struct hf_plan_side *side, bool located, bool padded)
{
	for (uint32_t i = 0; i < side->tables->root_count; i++) {
		const struct hf_root *root = &side->tables->roots[i];

		if ((root->kind == HF_ROOT_LOCATED) == located)
			add(planner, spans, side->layout->at[i],
			    padded ? hf_root_footprint(root) : root->type->size);
	}
	hf_spans_merge(spans, 0);
}

static int collect(void *context, uint32_t from, uint32_t to)
{
	const struct collector *collector = context;
	uint32_t start = collector->moved ? to : from;

	return hf_spans_add(collector->spans, start, start + collector->size);
}

/* Adds the instances of @move. If the gaps average at most @gap bytes, one span covers them all. */
static void add_instances(struct planner *planner, struct collector collector,
			  const struct hf_move *move, uint32_t gap)
{
	uint32_t extent = hf_move_extent(move, collector.moved) + collector.size;
	uint64_t allowed = collector.size + gap;

	for (uint32_t i = 0; i < move->loop_count; i++)
		allowed *= move->loops[i].count;
	if (extent <= allowed)
		add(planner, collector.spans, collector.moved ? move->to : move->from, extent);
	else
		planner->failed |= hf_move_each(move, collect, &collector) != 0;
}

static bool has_work(const struct hf_plan_work *work, const struct hf_step *step)
{
	if (step->kind == HF_STEP_COPY)
		return !hf_move_is_in_place(&step->move);
	return step->kind == HF_STEP_CONVERT || work->moves_targets;
}

static int compare_steps(const void *a, const void *b)
{
	const struct hf_step *left = a, *right = b;

	return (left->move.from > right->move.from) - (left->move.from < right->move.from);
}

/* Sorts the steps by their old offsets, and collects what each one reads, writes or keeps. */
static void sort_steps(struct planner *planner)
{
	struct hf_plan_work *work = planner->work;
	uint32_t max_end = 0;

	if (work->count)
		qsort(work->steps, work->count, sizeof(*work->steps), compare_steps);
	for (size_t i = 0; i < work->count; i++) {
		struct hf_step *step = &work->steps[i];
		const struct hf_move *move = &step->move;
		struct collector reads = { &planner->plan->reads.spans, false, move->size };
		struct collector writes = { &planner->writes, true, move->size };

		max_end = MAX(max_end, move->from + hf_move_extent(move, false) + move->size);
		step->max_end = max_end;
		if (step->kind == HF_STEP_RELOCATE || step->kind == HF_STEP_AMBIGUOUS)
			continue;
		if (!has_work(work, step)) {
			writes.spans = &planner->kept;
			add_instances(planner, writes, move, 0);
			continue;
		}
		if (step->kind == HF_STEP_CONVERT)
			writes.size = step->conversion.to->size;
		work->active[work->active_count++] = step;
		add_instances(planner, reads, move, GAP);
		add_instances(planner, writes, move, move->to < HF_IMAGE_END ? 0 : GAP);
	}
	hf_spans_merge(&planner->kept, 0);
}

/* An initial value is written early where the old program has nothing, and else at the switch. */
static void plan_initial_values(struct planner *planner)
{
	struct hf_spans before = { NULL }, after = { NULL }, values = { NULL },
			uninitialized = { NULL };

	add_roots(planner, &before, &planner->work->from, false, true);
	add_roots(planner, &after, &planner->work->to, false, true);
	add_roots(planner, &values, &planner->work->to, false, false);
	subtract(planner, &planner->plan->early.spans, &after, &before);
	subtract(planner, &uninitialized, &values, &planner->kept);
	subtract(planner, &planner->writes, &uninitialized, &planner->plan->early.spans);
	hf_spans_free(&before);
	hf_spans_free(&after);
	hf_spans_free(&values);
	hf_spans_free(&uninitialized);
}

static bool is_zero(const uint8_t *bytes, size_t size)
{
	return !*bytes && !memcmp(bytes, bytes + 1, size - 1);
}

/*
 * A located variable gets its initial value if it is a changed constant, or in cells not yet in
 * use.
 */
static void plan_located(struct planner *planner, const struct hf_root *root)
{
	const struct hf_plan_work *work = planner->work;
	struct hf_span span = { root->image_offset, root->image_offset + root->type->size };
	struct hf_spans unused = { NULL };

	if (root->constant && memcmp(work->from.initial + span.start, work->to.initial + span.start,
				     root->type->size) != 0)
		add(planner, &planner->writes, span.start, root->type->size);
	subtract(planner, &unused, &(struct hf_spans){ &span, 1 }, &work->cells);
	for (size_t i = 0; i < unused.count; i++) {
		uint32_t start = unused.items[i].start, size = unused.items[i].end - start;

		if (!is_zero(work->to.initial + start, size))
			add(planner, &planner->writes, start, size);
	}
	hf_spans_free(&unused);
}

static void plan_process_image(struct planner *planner)
{
	const struct hf_plan_work *work = planner->work;
	struct hf_spans untouched = { NULL };

	for (uint32_t i = 0; i < work->to.tables->root_count; i++)
		if (work->to.tables->roots[i].kind == HF_ROOT_LOCATED)
			plan_located(planner, &work->to.tables->roots[i]);

	/* An output that the new program no longer uses is set to zero. */
	add(planner, &untouched, hf_image_offset(HF_ZONE_I, 0, 0), HF_IMAGE_ZONE);
	add(planner, &untouched, hf_image_offset(HF_ZONE_M, 0, 0), HF_IMAGE_ZONE);
	add_roots(planner, &untouched, &work->to, true, false);
	subtract(planner, &planner->writes, &work->cells, &untouched);
	hf_spans_free(&untouched);
}

/*
 * Joins writes across small gaps, but not in the process image, which drivers write too. Live bytes
 * in a gap are read and written back unchanged.
 */
static void join_writes(struct planner *planner)
{
	struct hf_spans *writes = &planner->plan->writes.spans, changed = { NULL };
	struct hf_spans *preserved = &planner->work->preserved;

	hf_spans_merge(&planner->writes, 0);
	for (size_t i = 0; i < planner->writes.count; i++) {
		struct hf_span span = planner->writes.items[i];
		struct hf_span *last = writes->count ? &writes->items[writes->count - 1] : NULL;

		if (last && last->end > HF_IMAGE_END && span.start - last->end <= GAP)
			last->end = span.end;
		else
			add(planner, writes, span.start, span.end - span.start);
	}
	subtract(planner, &changed, writes, &planner->kept);
	subtract(planner, preserved, writes, &changed);
	hf_spans_free(&changed);
	for (size_t i = 0; i < preserved->count; i++)
		add(planner, &planner->plan->reads.spans, preserved->items[i].start,
		    preserved->items[i].end - preserved->items[i].start);
	hf_spans_merge(&planner->plan->reads.spans, GAP);
}

/*
 * Returns a buffer with the new program's initial values for @spans. Filling it also faults its
 * pages in, ahead of the switch.
 */
static uint8_t *pack(struct planner *planner, const struct hf_spans *spans)
{
	uint8_t *bytes = malloc(hf_spans_bytes(spans) + 1);

	if (bytes)
		hf_spans_pack(spans, planner->work->to.initial, bytes);
	planner->failed |= !bytes;
	return bytes;
}

static void fill(struct planner *planner, struct hf_plan_transfer *transfer)
{
	const struct hf_spans *spans = &transfer->spans;

	transfer->bytes = pack(planner, spans);
	transfer->starts = calloc(spans->count + 1, sizeof(*transfer->starts));
	planner->failed |= !transfer->starts;
	for (size_t i = 0; transfer->starts && i < spans->count; i++) {
		transfer->starts[i] = transfer->size;
		transfer->size += spans->items[i].end - spans->items[i].start;
	}
}

static int plan_transfers(struct planner *planner)
{
	struct hf_plan *plan = planner->plan;
	struct hf_plan_work *work = planner->work;

	work->active = calloc(work->count + 1, sizeof(struct hf_step *));
	if (!work->active)
		return -ENOMEM;
	sort_steps(planner);
	plan_initial_values(planner);
	plan_process_image(planner);
	join_writes(planner);

	fill(planner, &plan->early);
	fill(planner, &plan->reads);
	fill(planner, &plan->writes);
	work->initial_writes = pack(planner, &plan->writes.spans);
	return json_object_set_new(plan->report, "bytes",
				   json_pack("{sI sI sI}", "early", (json_int_t)plan->early.size,
					     "read", (json_int_t)plan->reads.size, "written",
					     (json_int_t)plan->writes.size));
}

int hf_plan_make(struct hf_plan *plan, const struct hf_plan_side *from,
		 const struct hf_plan_side *to, unsigned int flags, struct hf_error *error)
{
	struct hf_plan_work *work = calloc(1, sizeof(*work));
	struct planner planner = { .plan = plan, .work = work };
	bool failed;

	*plan = (struct hf_plan){ .work = work };
	if (!work)
		return hf_fail_memory(error);
	work->from = *from;
	work->to = *to;
	add_roots(&planner, &work->occupied, from, false, false);
	add_roots(&planner, &work->cells, from, true, false);
	plan->report = hf_report_start(from, to);
	failed = !plan->report || hf_steps_find(plan, flags) || plan_transfers(&planner) ||
		 planner.failed;
	hf_spans_free(&planner.kept);
	hf_spans_free(&planner.writes);
	if (failed)
		hf_plan_free(plan);
	return failed ? hf_fail_memory(error) : 0;
}

static void free_transfer(struct hf_plan_transfer *transfer)
{
	hf_spans_free(&transfer->spans);
	free(transfer->bytes);
	free(transfer->starts);
}

static void free_work(struct hf_plan_work *work)
{
	for (size_t i = 0; i < work->count; i++) {
		hf_conversion_free(&work->steps[i].conversion);
		free(work->steps[i].move.loops);
		free(work->steps[i].path);
	}
	free(work->initial_writes);
	hf_spans_free(&work->preserved);
	free(work->active);
	hf_spans_free(&work->cells);
	hf_spans_free(&work->occupied);
	free(work->steps);
	free(work);
}

void hf_plan_free(struct hf_plan *plan)
{
	if (plan->work)
		free_work(plan->work);
	json_decref(plan->report);
	free_transfer(&plan->writes);
	free_transfer(&plan->reads);
	free_transfer(&plan->early);
	memset(plan, 0, sizeof(*plan));
}
