// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Performs the switch of an online change: runs the plan's steps on the bytes that were read while
 * the tasks are held, and corrects stored pointers. Afterwards it explains what failed.
 */
#include "app/change/switch.h"

#include <string.h>

#include "app/values/name.h"
#include "base/assert.h"

/* Returns the transfer's byte for @offset, which is usually in the span that was found last. */
static uint8_t *seek(struct hf_plan_transfer *transfer, uint32_t offset)
{
	const struct hf_span *items = transfer->spans.items;

	if (offset < items[transfer->last].start || offset >= items[transfer->last].end) {
		transfer->last = hf_spans_find(&transfer->spans, offset);
		HF_ASSERT(transfer->last < transfer->spans.count &&
			  offset >= items[transfer->last].start);
	}
	return transfer->bytes + transfer->starts[transfer->last] +
	       (offset - items[transfer->last].start);
}

static int copy(void *context, uint32_t from, uint32_t to)
{
	struct hf_plan_work *work = context;

	memcpy(seek(work->output, to), seek(work->input, from), work->step->move.size);
	return 0;
}

static int convert(void *context, uint32_t from, uint32_t to)
{
	struct hf_plan_work *work = context;

	hf_convert(&work->step->conversion, from, seek(work->input, from), seek(work->output, to));
	return 0;
}

/*
 * Returns why a pointer to byte @within of one of @step's instances cannot be corrected, or NULL.
 */
static const char *why_not_correctable(const struct hf_step *step, uint32_t within)
{
	const struct hf_conversion *conversion = &step->conversion;

	if (step->kind == HF_STEP_AMBIGUOUS)
		return "or at the structure or array that starts there, and the two part ways";
	if (step->resized)
		return "in an array whose elements change their size";
	if (step->kind == HF_STEP_CONVERT &&
	    (hf_type_is_string(conversion->to) ? within >= conversion->to->size :
						 conversion->from->size != conversion->to->size))
		return "whose type changes";
	return NULL;
}

/* Returns how many steps start at or before @offset. */
static size_t steps_up_to(const struct hf_plan_work *work, uint32_t offset)
{
	size_t count = 0;

	for (size_t left = work->count; left;) {
		size_t half = left / 2;
		bool before = work->steps[count + half].move.from <= offset;

		count += before ? half + 1 : 0;
		left = before ? left - half - 1 : half;
	}
	return count;
}

/*
 * Makes *@pointer follow its target and returns NULL, or returns why it cannot. A pointer that
 * points at no variable is left as it is.
 */
static const char *correct(const struct hf_plan_work *work, uint32_t *pointer)
{
	uint32_t old = *pointer, within, to;
	bool found = false;
	size_t i;

	for (i = steps_up_to(work, old); i-- && work->steps[i].max_end > old;) {
		const struct hf_step *step = &work->steps[i];

		if (!hf_move_locate(&step->move, old, &within, &to))
			continue;
		if (why_not_correctable(step, within))
			return why_not_correctable(step, within);
		/*
		 * A located cell may have several names. If one stays there, so does the pointer.
		 */
		if (!found || to + within == old)
			*pointer = to + within;
		found = true;
	}
	if (found)
		return NULL;
	i = hf_spans_find(&work->occupied, old);
	return i < work->occupied.count && work->occupied.items[i].start <= old ? "which is lost" :
										  NULL;
}

static int copy_pointer(void *context, uint32_t from, uint32_t to)
{
	struct hf_plan_work *work = context;
	uint32_t pointer;

	memcpy(&pointer, seek(work->input, from), sizeof(pointer));
	work->bad_pointer = from;
	work->bad_target = pointer;
	work->bad_reason = correct(work, &pointer);
	if (work->bad_reason && work->step->kind == HF_STEP_POINTER)
		return -EFAULT;
	if (work->bad_reason)
		pointer = 0;
	memcpy(seek(work->output, to), &pointer, sizeof(pointer));
	return 0;
}

int hf_plan_switch(struct hf_plan *plan)
{
	static hf_move_visitor *const visitors[] = {
		[HF_STEP_COPY] = copy,
		[HF_STEP_CONVERT] = convert,
		[HF_STEP_POINTER] = copy_pointer,
		[HF_STEP_REFERENCE] = copy_pointer,
	};
	struct hf_plan_work *work = plan->work;
	int ret = 0;

	work->input = &plan->reads;
	work->output = &plan->writes;
	memcpy(plan->writes.bytes, work->initial_writes, plan->writes.size);
	for (size_t i = 0; i < work->preserved.count; i++) {
		const struct hf_span *span = &work->preserved.items[i];

		memcpy(seek(work->output, span->start), seek(work->input, span->start),
		       span->end - span->start);
	}
	for (size_t i = 0; !ret && i < work->active_count; i++) {
		work->step = work->active[i];
		work->step->conversion.failures = 0;
		ret = hf_move_each(&work->step->move, visitors[work->step->kind], work);
	}
	return ret;
}

int hf_plan_explain(const struct hf_plan *plan, struct hf_error *error)
{
	const struct hf_plan_work *work = plan->work;
	struct hf_text pointer = { NULL }, target = { NULL };

	hf_name_at(work->from.tables, work->from.layout, work->bad_pointer, &pointer);
	hf_name_at(work->from.tables, work->from.layout, work->bad_target, &target);
	hf_error_set(error, "the pointer %s cannot be corrected: it points at %s, %s",
		     hf_text_get(&pointer), hf_text_get(&target), work->bad_reason);
	hf_text_free(&pointer);
	hf_text_free(&target);
	return -EFAULT;
}

static int report_failed_conversion(struct hf_plan *plan, const struct hf_step *step)
{
	struct hf_plan_work *work = plan->work;
	uint32_t offset = step->conversion.first_failure;
	struct hf_text name = { NULL }, why = { NULL };
	int ret = -ENOMEM;

	hf_name_at(work->from.tables, work->from.layout, offset, &name);
	hf_conversion_explain(&step->conversion, seek(&plan->reads, offset), step->path, &why);
	if (!name.failed && !why.failed)
		ret = hf_report_add(
			plan->report, "lost",
			json_pack("{ss ss}", "name", hf_text_get(&name), "why", hf_text_get(&why)));
	hf_text_free(&name);
	hf_text_free(&why);
	return ret;
}

int hf_plan_report_failed_conversions(struct hf_plan *plan)
{
	const struct hf_plan_work *work = plan->work;
	int ret = 0;

	for (size_t i = 0; !ret && i < work->active_count; i++)
		if (work->active[i]->path && work->active[i]->conversion.failures)
			ret = report_failed_conversion(plan, work->active[i]);
	return ret;
}
