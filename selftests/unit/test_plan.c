// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* What an online change does to values and pointers, what it reports, and what that costs. */
#include <stdlib.h>

#include "app/change/placement.h"
#include "app/change/plan.h"
#include "app/retain/retain.h"
#include "shapes.h"

#define KIND(kind, size)   ",{'kind':'" #kind "','size':" #size "}"
#define RANGE(min, max)	   ",{'kind':'INT','size':2,'min':" #min ",'max':" #max "}"
#define X(types, index)	   SAMPLE_X(types, index, "")
#define GLOBAL(name, type) "{'name':'" #name "','kind':'global','type':" #type "}"
#define AT(name, type, at) \
	"{'name':'" #name "','kind':'located','type':" #type ",'address':'" at "'}"
#define PROGRAM(name, type, task) \
	"{'name':'" #name "','kind':'program','type':" #type ",'task':" #task "}"
#define CONSTANT ",'constant':true"

#define AB  STRUCT(4, FIELD(a, 1, 0, "") "," FIELD(b, 1, 2, ""))
#define BA  STRUCT(4, FIELD(b, 1, 0, "") "," FIELD(a, 1, 2, ""))
#define ABC STRUCT(8, FIELD(a, 1, 0, "") "," FIELD(b, 1, 2, "") "," FIELD(c, 2, 4, ""))

/* The new sample's memory holds its initial values until the switch, and the result after it. */
struct edit {
	struct sample *old;
	struct sample *new;
	uint8_t *old_initial;
	struct hf_plan plan;
	struct hf_error error;
};

static struct edit start(const char *old, const char *new)
{
	struct edit edit = { .old = sample_open(old), .new = sample_open(new) };

	hf_layout_free(&edit.new->layout);
	assert_int_equal(hf_layout_for_change(&edit.new->layout, edit.new->tables, NULL,
					      edit.old->tables, &edit.old->layout, NULL),
			 0);
	edit.old_initial = calloc(edit.old->layout.end, 1);
	/* What is free holds whatever an earlier program left there. */
	memset(edit.old->memory + HF_IMAGE_END, 0xee, edit.old->layout.size - HF_IMAGE_END);
	for (uint32_t i = 0; i < edit.old->tables->root_count; i++)
		memset(edit.old->memory + edit.old->layout.at[i], 0,
		       edit.old->tables->roots[i].type->size);
	return edit;
}

static void write_out(const struct hf_plan_transfer *transfer, uint8_t *memory)
{
	const uint8_t *next = transfer->bytes;
	uint32_t last = 0;

	for (size_t i = 0; i < transfer->spans.count; i++) {
		struct hf_span span = transfer->spans.items[i];

		assert_true(last < span.start && span.start < span.end);
		memcpy(memory + span.start, next, span.end - span.start);
		next += span.end - span.start;
		last = span.end;
	}
	assert_ptr_equal(next, transfer->bytes + transfer->size);
}

static int try_switch(struct edit *edit, unsigned int flags)
{
	const struct sample *old = edit->old, *new = edit->new;
	struct hf_plan_side from = { old->tables, &old->layout, edit->old_initial };
	struct hf_plan_side to = { new->tables, &new->layout, new->memory };
	struct hf_plan *plan = &edit->plan;

	assert_int_equal(hf_plan_make(plan, &from, &to, flags, NULL), 0);
	memcpy(new->memory, old->memory, old->layout.size);
	write_out(&plan->early, new->memory);
	for (uint32_t i = 0; i < old->tables->root_count; i++)
		assert_memory_equal(new->memory + old->layout.at[i],
				    old->memory + old->layout.at[i],
				    old->tables->roots[i].type->size);
	hf_spans_pack(&plan->reads.spans, new->memory, plan->reads.bytes);
	/* As after a dry run. */
	hf_plan_switch(plan);
	if (hf_plan_switch(plan))
		return hf_plan_explain(plan, &edit->error);
	write_out(&plan->writes, new->memory);
	return hf_plan_report_failed_conversions(plan);
}

static void make_switch(struct edit *edit, unsigned int flags)
{
	if (try_switch(edit, flags))
		fail_msg("%s", edit->error.text);
}

static void expect_report(const struct edit *edit, bool all, const char *expected)
{
	struct hf_lines lines = { NULL };
	struct hf_text text = { NULL };

	assert_int_equal(hf_plan_report_lines(edit->plan.report, all, &lines), 0);
	for (size_t i = 0; i < lines.count; i++)
		hf_text_printf(&text, "%s%s", i ? "\n" : "", lines.items[i]);
	assert_string_equal(hf_text_get(&text), expected);
	hf_text_free(&text);
	hf_lines_free(&lines);
}

static void finish(struct edit *edit)
{
	hf_plan_free(&edit->plan);
	free(edit->old_initial);
	sample_close(edit->old);
	sample_close(edit->new);
}

#define expect(edit, name, value) assert_string_equal(sample_get((edit).new, name), value)

/* x before and its value; x after, its initial value and the result; the report; the flags. */
static const struct {
	const char *old, *value, *new, *initial, *result, *report;
	unsigned int flags;
} values[] = {
	{ X("", 1), "-5", X("", 2), "1", "-5", "widened x: INT to DINT", 0 },
	{ X(KIND(USINT, 1), 5), "200", X("", 1), "1", "200", "widened x: USINT to INT", 0 },
	{ X(KIND(BYTE, 1), 5), "16#F0", X(KIND(WORD, 2), 5), "1", "240", "widened x: BYTE to WORD",
	  0 },
	{ X(KIND(REAL, 4), 5), "1.5", X(KIND(LREAL, 8), 5), "1.0", "1.5",
	  "widened x: REAL to LREAL", 0 },
	{ X("", 1), "-7", X(KIND(REAL, 4), 5), "1.0", "-7.0", "widened x: INT to REAL", 0 },
	{ X("", 2), "7", X(KIND(REAL, 4), 5), "1.0", "1.0",
	  "initialised x\nlost x: type changed from DINT to REAL", 0 },
	{ X("", 1), "7", X(KIND(UDINT, 4), 5), "1", "1",
	  "initialised x\nlost x: type changed from INT to UDINT", 0 },
	{ X("", 2), "7", X("", 1), "1", "1", "initialised x\nlost x: type changed from DINT to INT",
	  0 },
	{ X("", 2), "-7", X("", 1), "1", "-7", "narrowed x: DINT to INT, kept if the value fits",
	  HF_PLAN_UNDO },
	{ X("", 2), "40000", X("", 1), "1", "1",
	  "narrowed x: DINT to INT, kept if the value fits\nlost x: 40000 does not fit INT",
	  HF_PLAN_UNDO },
	{ X(KIND(REAL, 4), 5), "2.5", X("", 1), "1", "1",
	  "narrowed x: REAL to INT, kept if the value fits\nlost x: 2.5 does not fit INT",
	  HF_PLAN_UNDO },
	{ X(STRING(3, 2), 5), "'ab'", X(STRING(21, 20), 5), "'initial'", "'ab'",
	  "widened x: STRING[2] to STRING[20]", 0 },
	{ X(STRING(5, 4), 5), "'abc'", X(STRING(3, 2), 5), "'i'", "'i'",
	  "narrowed x: STRING[4] to STRING[2], kept if the value fits\n"
	  "lost x: 'abc' does not fit STRING[2]",
	  0 },
	{ X("", 1), "7", X(RANGE(0, 9), 5), "1", "7",
	  "narrowed x: INT to INT(0..9), kept if the value fits", 0 },
	{ X(ENUM(2, "['A',0],['B',1]"), 5), "B", X(ENUM(2, "['C',0],['A',1],['B',2]"), 5), "C", "B",
	  "", 0 },
	{ X(AB, 5), "(a := 1, b := 2)", X(BA, 5), "(a := 9)", "(b := 2, a := 1)", "", 0 },
	{ X(AB ARRAY(12, 5, "[1,3]"), 6), "[(a := 1, b := 2), (a := 3, b := 4), (a := 5, b := 6)]",
	  X(ABC ARRAY(24, 5, "[2,4]"), 6), "[(c := 7), (c := 8), (a := 9)]",
	  "[(a := 3, b := 4, c := 7), (a := 5, b := 6, c := 8), (a := 9, b := 0, c := 0)]",
	  "initialised x[4]\ninitialised x[2..3].c\nlost x[1]: outside the array's new bounds", 0 },
	{ X(ARRAY(8, 1, "[1,2],[1,2]"), 5), "[1, 2, 3, 4]", X(ARRAY(12, 1, "[1,2],[1,3]"), 5),
	  "[6(9)]", "[1, 2, 9, 3, 4, 9]", "initialised x[1..2,3]", 0 },
};

static void values_are_kept_by_name_and_type(void **state __attribute__((unused)))
{
	for (size_t i = 0; i < HF_COUNT(values); i++) {
		struct edit edit = start(values[i].old, values[i].new);

		sample_set(edit.old, "x", values[i].value);
		sample_set(edit.new, "x", values[i].initial);
		make_switch(&edit, values[i].flags);
		expect(edit, "x", values[i].result);
		expect_report(&edit, false, values[i].report);
		finish(&edit);
	}
}

/* Padding, a pointer, a constant and hidden state, a thousand times. */
#define MIXED_FIELDS        \
	FIELD(on, 0, 0, "") \
	"," FIELD(p, 4, 4, "") "," FIELD(k, 1, 8, CONSTANT) "," FIELD(h, 2, 12, ",'hidden':true")
#define MANY  STRUCT(16, MIXED_FIELDS) ARRAY(16000, 5, "[1,1000]")
#define LARGE X(MANY STRUCT(16000, FIELD(all, 6, 0, "")), 7)

static struct edit start_large(const char *new)
{
	struct edit edit = start(LARGE, new);

	for (uint32_t i = 0; i < 16000; i++)
		edit.old->memory[edit.old->layout.at[0] + i] = i % 16 == 8 || i % 16 == 9 ? 0 : i;
	return edit;
}

static void expect_large_unchanged(const struct edit *edit, uint32_t size)
{
	assert_int_equal(edit->new->layout.at[0], edit->old->layout.at[0]);
	assert_memory_equal(edit->new->memory + edit->new->layout.at[0],
			    edit->old->memory + edit->old->layout.at[0], size);
}

static void the_cost_follows_what_changes(void **state __attribute__((unused)))
{
	struct edit edit = start_large(LARGE);

	make_switch(&edit, 0);
	assert_int_equal(edit.plan.early.size + edit.plan.reads.size + edit.plan.writes.size, 0);
	finish(&edit);

	edit = start_large(
		X(MANY STRUCT(16004, FIELD(all, 6, 0, "") "," FIELD(n, 2, 16000, "")), 7));
	sample_set(edit.new, "x.n", "42");
	make_switch(&edit, 0);
	assert_int_equal(edit.plan.early.size, 8);
	assert_int_equal(edit.plan.reads.size + edit.plan.writes.size, 0);
	expect_large_unchanged(&edit, 16000);
	expect(edit, "x.n", "42");
	finish(&edit);
}

static void a_changed_constant_takes_its_new_value(void **state __attribute__((unused)))
{
	struct edit edit = start_large(LARGE);
	uint32_t at = edit.old->layout.at[0];

	for (uint32_t i = 8; i < 16000; i += 16)
		edit.new->memory[at + i] = 5;
	make_switch(&edit, 0);
	expect_report(&edit, false, "constant x.all[1..1000].k: a new value");
	for (uint32_t i = 8; i < 16000; i += 16)
		edit.old->memory[at + i] = 5;
	expect_large_unchanged(&edit, 16000);
	finish(&edit);
}

static void untouched_instances_keep_their_places_and_bytes(void **state __attribute__((unused)))
{
	struct edit edit = start(
		SAMPLE(AB STRUCT(8, FIELD(h, 3, 0, ",'hidden':true")),
		       GLOBAL(gone, 1) "," PROGRAM(one, 6, 0) "," PROGRAM(two, 5, 0)),
		"{" SAMPLE_TYPES(AB STRUCT(16, FIELD(n, 1, 0, "") "," FIELD(h, 3, 8, ",'hidden':true")) ARRAY(
			8000, 1,
			"[1,4000]")) ",'roots':[" PROGRAM(one, 6,
							  0) "," PROGRAM(two, 5,
									 0) "," PROGRAM(big, 7,
											0) "],"
											   "'tasks':[{'name':'fast','interval':2000},{'name':'alarm','single':'go'}]}");

	memcpy(edit.old->memory + 524288, "running", 8);
	sample_set(edit.old, "two", "(a := 1, b := 2)");
	sample_set(edit.new, "big[4000]", "3");
	make_switch(&edit, 0);
	expect_report(&edit, true,
		      "stays two: at 524296 in the area of task fast\n"
		      "moves one: from 524288 to 524304 in the area of task fast\n"
		      "new big: ARRAY[1..4000] OF INT, 8000 bytes at 655360 in the extension area\n"
		      "initialised one.n\n"
		      "lost gone: removed\n"
		      "task fast: changed, every 2us, priority 0, running one two big; "
		      "was every 1us, priority 0, running one two\n"
		      "task alarm: added, on go, priority 0, running nothing\n"
		      "task slow: removed, was every 5us, priority 1, running nothing");
	assert_string_equal((char *)edit.new->memory + 524304 + 8, "running");
	expect(edit, "two", "(a := 1, b := 2)");
	expect(edit, "one.n", "0");
	expect(edit, "big[1]", "0");
	expect(edit, "big[4000]", "3");
	sample_expect_spans(&edit.plan.writes.spans, (uint32_t[]){ 524312, 524320, 0, 0 });
	finish(&edit);
}

static void located_variables_keep_their_cells(void **state __attribute__((unused)))
{
	struct edit edit = start(
		SAMPLE("",
		       AT(lamp, 0, "%QX0.0") "," AT(horn, 0, "%QX0.1") "," AT(m, 1, "%MW0") "," AT(
			       roams, 1, "%MW3") "," AT(note, 1, "%MW5") "," GLOBAL(plain, 1)),
		SAMPLE("", AT(lamp, 0, "%QX0.0") "," AT(renamed, 1, "%MW0") "," AT(
				   fresh, 1, "%MW1") "," AT(bare, 1,
							    "%MW2") "," AT(roams, 1,
									   "%MW4") "," AT(plain, 1,
											  "%IW0")));
	static const char *const before[][2] = { { "lamp", "TRUE" }, { "horn", "TRUE" },
						 { "m", "10" },	     { "%MW2", "12" },
						 { "roams", "13" },  { "note", "15" },
						 { "plain", "16" },  { "%IW0", "17" } };

	for (size_t i = 0; i < HF_COUNT(before); i++)
		sample_set(edit.old, before[i][0], before[i][1]);
	sample_set(edit.new, "renamed", "20");
	sample_set(edit.new, "fresh", "21");
	make_switch(&edit, 0);
	expect(edit, "lamp", "TRUE");
	expect(edit, "%QX0.1", "FALSE");
	expect(edit, "renamed", "10");
	expect(edit, "fresh", "21");
	expect(edit, "bare", "12");
	expect(edit, "roams", "13");
	expect(edit, "%MW5", "15");
	expect(edit, "plain", "17");
	finish(&edit);
}

/* A program that is never edited holds a pointer, and a VAR_IN_OUT. The global after x pins it. */
#define HOLDER STRUCT(8, FIELD(p, 4, 0, "") "," FIELD(r, 4, 4, ",'reference':true"))
#define AIM(types, index) \
	SAMPLE(HOLDER types, GLOBAL(x, index) "," GLOBAL(pin, 1) "," PROGRAM(main, 5, 0))
#define INTS(size, dims) AIM(ARRAY(size, 1, dims), 6)

/* The target, the byte of it, and why the change is refused, or NULL. */
static const struct {
	const char *old, *new, *target;
	uint32_t byte;
	const char *refusal;
} aims[] = {
	{ INTS(8, "[1,4]"), INTS(80, "[1,40]"), "x[3]", 1, NULL },
	{ INTS(8, "[1,4]"), INTS(80, "[1,40]"), "x", 0, NULL },
	{ INTS(8, "[1,4]"), INTS(80, "[1,40]"), "pin", 0, NULL },
	{ INTS(8, "[1,4]"), INTS(80, "[1,40]"), "%MW7", 0, NULL },
	{ INTS(8, "[1,4]"), INTS(10, "[0,4]"), "x[2]", 0, NULL },
	{ INTS(8, "[1,2],[1,2]"), INTS(12, "[1,2],[1,3]"), "x[2,2]", 0, NULL },
	{ AIM(AB, 6), AIM(BA, 6), "x.b", 1, NULL },
	{ AIM(STRING(5, 4), 6), AIM(STRING(21, 20), 6), "x", 3, NULL },
	{ INTS(8, "[1,4]"), INTS(4, "[1,2]"), "x[3]", 0, "it points at x[3], which is lost" },
	{ AIM("", 1), AIM("", 0), "x", 0, "it points at x, which is lost" },
	{ AIM("", 1), AIM("", 2), "x", 0, "it points at x, whose type changes" },
	{ AIM(STRING(5, 4), 6), AIM(STRING(3, 2), 6), "x", 3, "whose type changes" },
	{ AIM(AB ARRAY(8, 6, "[1,2]"), 7), AIM(ABC ARRAY(16, 6, "[1,2]"), 7), "x[1].b", 0,
	  "it points at x[1].b, in an array whose elements change their size" },
	{ AIM(AB, 6), AIM(BA, 6), "x", 0, "x.a, or at the structure or array that starts there" },
	{ INTS(8, "[1,4]"), INTS(10, "[0,4]"), "x", 0, "x[1], or at the structure or array" },
};

static void set_pointer(struct sample *sample, const char *name, uint32_t target)
{
	memcpy(sample->memory + sample_find(sample, name).offset, &target, sizeof(target));
}

static uint32_t target_of(const struct sample *sample, const char *name)
{
	struct hf_variable pointer = sample_find(sample, name);

	return hf_type_load(pointer.type, sample->memory + pointer.offset);
}

static void try_pointer(size_t i, const char *used, const char *null)
{
	struct edit edit = start(aims[i].old, aims[i].new);

	set_pointer(edit.old, used, sample_find(edit.old, aims[i].target).offset + aims[i].byte);
	if (aims[i].refusal && !strcmp(used, "main.p")) {
		assert_int_equal(try_switch(&edit, 0), -EFAULT);
		assert_holds(edit.error.text, "the pointer main.p cannot be corrected");
		assert_holds(edit.error.text, aims[i].refusal);
	} else {
		make_switch(&edit, 0);
		assert_int_equal(target_of(edit.new, used),
				 aims[i].refusal ? 0 :
						   sample_find(edit.new, aims[i].target).offset +
							   aims[i].byte);
		assert_int_equal(target_of(edit.new, null), 0);
	}
	finish(&edit);
}

static void a_pointer_is_corrected_or_the_change_refused(void **state __attribute__((unused)))
{
	for (size_t i = 0; i < HF_COUNT(aims); i++)
		try_pointer(i, "main.p", "main.r");
}

static void a_reference_is_corrected_or_cleared(void **state __attribute__((unused)))
{
	for (size_t i = 0; i < HF_COUNT(aims); i++)
		try_pointer(i, "main.r", "main.p");
}

#define LINKS(size, dims)                                                                      \
	SAMPLE(STRUCT(64, FIELD(n, 1, 0, "") "," FIELD(next, 4, 60, "")) ARRAY(size, 5, dims), \
	       GLOBAL(x, 6) "," GLOBAL(pin, 1))

static void a_list_that_moves_stays_linked(void **state __attribute__((unused)))
{
	struct edit edit = start(LINKS(192, "[1,3]"), LINKS(256, "[1,4]"));

	set_pointer(edit.old, "x[1].next", sample_find(edit.old, "x[3]").offset);
	set_pointer(edit.old, "x[3].next", sample_find(edit.old, "x[2].next").offset);
	make_switch(&edit, 0);
	assert_int_not_equal(edit.new->layout.at[0], edit.old->layout.at[0]);
	assert_int_equal(target_of(edit.new, "x[1].next"), edit.new->layout.at[0] + 128);
	assert_int_equal(target_of(edit.new, "x[2].next"), 0);
	assert_int_equal(target_of(edit.new, "x[3].next"), edit.new->layout.at[0] + 124);
	finish(&edit);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(values_are_kept_by_name_and_type),
		cmocka_unit_test(the_cost_follows_what_changes),
		cmocka_unit_test(a_changed_constant_takes_its_new_value),
		cmocka_unit_test(untouched_instances_keep_their_places_and_bytes),
		cmocka_unit_test(located_variables_keep_their_cells),
		cmocka_unit_test(a_pointer_is_corrected_or_the_change_refused),
		cmocka_unit_test(a_reference_is_corrected_or_cleared),
		cmocka_unit_test(a_list_that_moves_stays_linked),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
