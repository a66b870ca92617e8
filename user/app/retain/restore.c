// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Restores retained values into a program's memory at a start or a load. Values are matched by name
 * and type, and are copied or converted one elementary value at a time.
 */
#include <stdlib.h>
#include <string.h>

#include "app/change/match.h"
#include "app/retain/retain.h"
#include "app/values/convert.h"

struct restore {
	struct hf_match match;
	uint8_t *from; /* the unpacked image */
	uint8_t *to; /* the program's memory */
	bool same_program; /* the image was written by the same program */
	const uint32_t *old_offsets; /* where that program's roots were then, or NULL */
	struct hf_lines *dropped;

	/* These are for the declaration that is being restored. */
	struct hf_move move;
	struct hf_conversion conversion;
};

static void report(struct hf_match *match, const char *name, const char *why)
{
	struct restore *restore = match->context;

	if (!match->hidden && hf_lines_add(restore->dropped, "%s: %s", name, why))
		match->failed = true;
}

static void report_unmatched(struct hf_match *match,
			     const struct hf_variable *from __attribute__((unused)),
			     const char *why)
{
	report(match, hf_text_get(&match->path), why);
}

static void report_failed_conversion(struct hf_match *match)
{
	const struct restore *restore = match->context;
	uint32_t offset = restore->conversion.first_failure;
	struct hf_text name = { NULL }, why = { NULL };

	hf_name_at(match->from_tables, match->from_layout, offset, &name);
	hf_conversion_explain(&restore->conversion, restore->from + offset,
			      hf_text_get(&match->path), &why);
	report(match, hf_text_get(&name), hf_text_get(&why));
	match->failed |= name.failed || why.failed;
	hf_text_free(&name);
	hf_text_free(&why);
}

static int copy_value(void *context, uint32_t from, uint32_t to)
{
	const struct restore *restore = context;

	memcpy(restore->to + to, restore->from + from, restore->move.size);
	return 0;
}

static int convert_value(void *context, uint32_t from, uint32_t to)
{
	struct restore *restore = context;

	hf_convert(&restore->conversion, from, restore->from + from, restore->to + to);
	return 0;
}

/*
 * Returns @pointer, adjusted for where its root lies in the new layout. A pointer just past the end
 * of a root moves with it, unless another root starts there.
 */
static uint32_t relocate(const struct restore *restore, uint32_t pointer)
{
	const struct hf_tables *tables = restore->match.to_tables;
	uint32_t result = pointer;

	for (uint32_t i = 0; restore->old_offsets && i < tables->root_count; i++) {
		uint32_t within = pointer - restore->old_offsets[i];

		if (within <= tables->roots[i].type->size)
			result = restore->match.to_layout->at[i] + within;
		if (within < tables->roots[i].type->size)
			break;
	}
	return result;
}

static int restore_pointer(void *context, uint32_t from, uint32_t to)
{
	struct restore *restore = context;
	const struct hf_type *type = restore->conversion.from;
	uint32_t pointer = hf_type_load(type, restore->from + from);

	/* A different program gets no pointers. Losing a null pointer is not reported. */
	if (restore->same_program)
		hf_type_store(type, restore->to + to, relocate(restore, pointer));
	else if (pointer && !restore->conversion.failures++)
		restore->conversion.first_failure = from;
	return 0;
}

static void restore_leaf(struct hf_match *match, const struct hf_variable *from,
			 const struct hf_variable *to)
{
	struct restore *restore = match->context;
	bool same_program = restore->same_program && from->type->size == to->type->size;

	if (hf_conversion_make(&restore->conversion, from->type, to->type)) {
		match->failed = true;
		return;
	}
	restore->move = (struct hf_move){ from->offset, to->offset, from->type->size, match->loops,
					  match->loop_count };
	if (from->type->kind == HF_KIND_POINTER) {
		hf_move_each(&restore->move, restore_pointer, restore);
	} else if (same_program || restore->conversion.plain) {
		hf_move_fold(&restore->move);
		hf_move_each(&restore->move, copy_value, restore);
	} else {
		hf_move_each(&restore->move, convert_value, restore);
	}
	if (restore->conversion.failures)
		report_failed_conversion(match);
	hf_conversion_free(&restore->conversion);
}

int hf_retain_restore(const struct hf_description *description, const void *packed,
		      size_t packed_size, const struct hf_app *app, const struct hf_layout *layout,
		      uint8_t *memory, struct hf_lines *dropped, struct hf_error *error)
{
	static const struct hf_match_calls calls = { .pair = restore_leaf,
						     .unmatched = report_unmatched };
	struct restore restore = {
		.match = { &description->tables, &description->layout, &app->tables, layout,
			   .flags = HF_MATCH_RETAINED, .calls = &calls, .context = &restore },
		.to = memory,
		.same_program = !strcmp(description->application, app->digest),
		.dropped = dropped,
	};
	int ret = hf_retain_unpack(description, packed, packed_size, &restore.from, error);

	if (ret)
		return ret;
	if (description->offset_count == app->tables.root_count)
		restore.old_offsets = description->offsets;
	memcpy(memory, packed, HF_RETAIN_WORD);
	ret = hf_match_run(&restore.match);
	free(restore.from);
	return ret ? hf_fail_memory(error) : 0;
}
