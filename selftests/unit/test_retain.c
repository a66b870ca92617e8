// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests retained data: which words are retained, their description, and what a new program gets. */
#include <stdio.h>
#include <stdlib.h>

#include "app/retain/retain.h"
#include "shapes.h"

#define GLOBALS 0x70000
#define RETAIN	",'retain':true"

#define KEPT(types, index)  SAMPLE_X(types, index, RETAIN)
#define PLAIN(types, index) SAMPLE_X(types, index, "")

static void describe(const struct sample *sample, struct hf_description *description)
{
	size_t size;
	void *blob;

	assert_int_equal(hf_description_make(sample->app, &sample->layout, &blob, &size, NULL), 0);
	assert_int_equal(hf_description_open(description, blob, size, NULL), 0);
	free(blob);
}

/* The application and its description must agree on them. */
static void expect_ranges(const char *tables, const uint32_t *expected)
{
	struct sample *sample = sample_open(tables);
	struct hf_description description;
	struct hf_spans ranges = { NULL };

	assert_int_equal(hf_retain_spans(sample->tables, &sample->layout, &ranges), 0);
	sample_expect_spans(&ranges, expected);
	describe(sample, &description);
	sample_expect_spans(&description.spans, expected);
	hf_description_free(&description);
	sample_close(sample);
}

static void spans_are_the_words_that_hold_retained_values(void **state __attribute__((unused)))
{
	expect_ranges(PLAIN("", 1), (uint32_t[]){ 0, 8, 0, 0 });
	expect_ranges(KEPT(ARRAY(50000001, 0, "[0,50000000]"), 5),
		      (uint32_t[]){ 0, 8, GLOBALS, GLOBALS + 50000008, 0, 0 });
	/* Bytes 16..20, 36..40 and 56..60. */
	expect_ranges(PLAIN(STRUCT(20, FIELD(a, 2, 0, "") "," FIELD(b, 2, 16, RETAIN))
				    ARRAY(60, 5, "[1,3]"),
			    6),
		      (uint32_t[]){ 0, 8, GLOBALS + 16, GLOBALS + 24, GLOBALS + 32, GLOBALS + 40,
				    GLOBALS + 56, GLOBALS + 64, 0, 0 });
	/* A gap of just one word, which the description no longer has a field for. */
	expect_ranges(
		KEPT(STRUCT(16, FIELD(a, 3, 0, ",'non_retain':true") "," FIELD(b, 3, 8, ""))
			     ARRAY(32, 5, "[1,2]"),
		     6),
		(uint32_t[]){ 0, 8, GLOBALS + 8, GLOBALS + 16, GLOBALS + 24, GLOBALS + 32, 0, 0 });
	expect_ranges(
		SAMPLE("", "{'name':'x','kind':'located','type':1,'address':'%MW5'" RETAIN "}"),
		(uint32_t[]){ 0, 8, 0x54008, 0x54010, 0, 0 });
}

static void expect_dropped(struct hf_lines *dropped, const char *expected)
{
	struct hf_text all = { NULL };

	for (size_t i = 0; i < dropped->count; i++)
		hf_text_printf(&all, "%s%s", i ? "\n" : "", dropped->items[i]);
	assert_string_equal(hf_text_get(&all), expected);
	hf_text_free(&all);
	hf_lines_free(dropped);
}

static void restore(const struct sample *old, struct sample *new, const char *expected)
{
	struct hf_description description;
	struct hf_lines dropped = { NULL };
	void *packed;
	size_t size;

	describe(old, &description);
	size = hf_spans_bytes(&description.spans);
	packed = malloc(size);
	hf_spans_pack(&description.spans, old->memory, packed);
	assert_int_equal(hf_retain_restore(&description, packed, size - 8, new->app, &new->layout,
					   new->memory, &dropped, NULL),
			 -EBADMSG);
	assert_int_equal(hf_retain_restore(&description, packed, size, new->app, &new->layout,
					   new->memory, &dropped, NULL),
			 0);
	expect_dropped(&dropped, expected);
	free(packed);
	hf_description_free(&description);
}

#define AB(a_flags, b_flags) STRUCT(4, FIELD(a, 1, 0, a_flags) "," FIELD(b, 1, 2, b_flags))

/* x in the old program and its value; x in the new one, what it then holds, and what is dropped. */
static const char *const edits[][5] = {
	{ KEPT("", 1), "-5", KEPT("", 2), "0", "x: type changed from INT to DINT" },
	{ KEPT("", 1), "-5", PLAIN("", 1), "0", "x: no longer retained" },
	{ PLAIN("", 1), "-5", KEPT("", 1), "0", "" },
	{ KEPT("", 1), "-5", SAMPLE_X("", 1, RETAIN ",'constant':true"), "0", "x: now a constant" },
	{ PLAIN(AB(RETAIN, ""), 5), "(a := 1, b := 2)", KEPT(AB("", ""), 5), "(a := 1, b := 0)",
	  "" },
	{ KEPT(AB("", ""), 5), "(a := 1, b := 2)", PLAIN(AB("", RETAIN), 5), "(a := 0, b := 2)",
	  "x.a: no longer retained" },
	{ KEPT(AB("", ""), 5), "(a := 1, b := 2)", KEPT(AB("", ",'non_retain':true"), 5),
	  "(a := 1, b := 0)", "x.b: no longer retained" },
	{ KEPT(AB("", ""), 5), "(a := 1, b := 2)",
	  KEPT(STRUCT(8, FIELD(B, 1, 0, "") "," FIELD(c, 2, 4, "")), 5), "(B := 2, c := 0)",
	  "x.a: removed" },
	{ PLAIN(AB(RETAIN, ""), 5), "(a := 1)", PLAIN(STRUCT(2, FIELD(b, 1, 0, "")), 5), "(b := 0)",
	  "x.a: removed" },
	{ PLAIN(AB(RETAIN, RETAIN), 5), "(a := 1)", KEPT("", 1), "0",
	  "x.a: removed\nx.b: removed" },
	{ KEPT(AB("", ",'hidden':true"), 5), "(a := 1)", KEPT(STRUCT(2, FIELD(a, 1, 0, "")), 5),
	  "(a := 1)", "" },
	{ KEPT(ARRAY(12, 1, "[-2,3]"), 5), "[1, 2, 3, 4, 5, 6]", KEPT(ARRAY(6, 1, "[0,2]"), 5),
	  "[3, 4, 5]",
	  "x[-2..-1]: outside the array's new bounds\nx[3]: outside the array's new bounds" },
	{ KEPT(ARRAY(4, 1, "[1,2]"), 5), "[1, 2]", KEPT(ARRAY(8, 1, "[0,3]"), 5), "[0, 1, 2, 0]",
	  "" },
	{ KEPT(ARRAY(4, 1, "[1,2]"), 5), "[1, 2]", KEPT(ARRAY(4, 1, "[3,4]"), 5), "[0, 0]",
	  "x[1..2]: outside the array's new bounds" },
	{ KEPT(ARRAY(12, 1, "[1,2],[1,3]"), 5), "[1, 2, 3, 4, 5, 6]",
	  KEPT(ARRAY(12, 1, "[1,3],[2,3]"), 5), "[2, 3, 5, 6, 0, 0]",
	  "x[1..2,1]: outside the array's new bounds" },
	{ KEPT(ARRAY(4, 1, "[1,2]"), 5), "[1, 2]", KEPT(ARRAY(4, 1, "[1,2],[0,0]"), 5), "[0, 0]",
	  "x: type changed from ARRAY[1..2] OF INT to ARRAY[1..2, 0..0] OF INT" },
	{ KEPT(AB("", "") ARRAY(8, 5, "[1,2]"), 6), "[(a := 1, b := 2), (a := 3, b := 4)]",
	  KEPT(STRUCT(2, FIELD(b, 1, 0, "")) ARRAY(4, 5, "[1,2]"), 6), "[(b := 2), (b := 4)]",
	  "x[1..2].a: removed" },
	{ KEPT(STRING(6, 5), 5), "abc", KEPT(STRING(4, 3), 5), "'abc'", "" },
	{ KEPT(STRING(6, 5), 5), "abcd", KEPT(STRING(4, 3), 5), "''",
	  "x: 'abcd' does not fit STRING[3]" },
	{ KEPT(ENUM(1, "['Off',0],['On',1]"), 5), "On",
	  KEPT(ENUM(4, "['Off',0],['Half',1],['ON',7]"), 5), "ON", "" },
	{ KEPT(ENUM(1, "['Off',0],['On',1]"), 5), "On", KEPT(ENUM(1, "['Off',0],['Half',1]"), 5),
	  "Off", "x: On does not fit (Off, Half)" },
	{ KEPT(ARRAY(8, 1, "[1,4]"), 5), "[9, 10, -1, 3]",
	  KEPT(",{'kind':'INT','size':2,'min':0,'max':9}" ARRAY(8, 5, "[1,4]"), 6), "[9, 0, 0, 3]",
	  "x[2]: 10 does not fit INT(0..9) (and likewise 1 more of x[1..4])" },
	{ SAMPLE("", "{'name':'x','kind':'located','type':1,'address':'%MW5'" RETAIN "}"), "7",
	  SAMPLE("", "{'name':'X','kind':'located','type':1,'address':'%QW0'" RETAIN "}"), "7",
	  "" },
};

static void values_are_restored_by_name_and_type(void **state __attribute__((unused)))
{
	for (size_t i = 0; i < HF_COUNT(edits); i++) {
		struct sample *old = sample_open(edits[i][0]), *new = sample_open(edits[i][2]);

		sample_set(old, "x", edits[i][1]);
		restore(old, new, edits[i][4]);
		assert_string_equal(sample_get(new, "x"), edits[i][3]);
		sample_close(old);
		sample_close(new);
	}
}

static void a_variable_may_gain_or_lose_an_address(void **state __attribute__((unused)))
{
	struct sample *plain = sample_open(PLAIN(AB(RETAIN, ""), 5));
	struct sample *located = sample_open(
		SAMPLE(STRUCT(2, FIELD(b, 1, 0, "")),
		       "{'name':'x','kind':'program','type':5,'task':0},"
		       "{'name':'x.a','kind':'located','type':1,'address':'%MW0'" RETAIN "}"));

	sample_set(plain, "x.a", "11");
	restore(plain, located, "");
	assert_string_equal(sample_get(located, "%MW0"), "11");
	sample_set(located, "x.a", "12");
	restore(located, plain, "");
	assert_string_equal(sample_get(plain, "x.a"), "12");
	sample_close(plain);
	sample_close(located);
}

#define MIXED                                                                   \
	STRUCT(16, FIELD(p, 4, 0, RETAIN) "," FIELD(lost, 1, 4, "") "," FIELD(  \
			   h, 0, 7, RETAIN ",'hidden':true") "," FIELD(k, 3, 8, \
								       RETAIN ",'constant':true"))

static void expect_restored_bytes(struct sample *new, const char *dropped, const char expected[16])
{
	struct sample *old = sample_open(PLAIN(MIXED, 5));
	uint8_t *wanted = calloc(new->layout.end, 1);

	memset(old->memory, 0xaa, old->layout.end);
	restore(old, new, dropped);
	memset(wanted, 0xaa, 8);
	memcpy(wanted + new->layout.at[0], expected, 16);
	assert_memory_equal(new->memory, wanted, new->layout.end);
	free(wanted);
	sample_close(old);
	sample_close(new);
}

static void
only_retained_bytes_return_and_pointers_only_to_the_same_program(void **state
								 __attribute__((unused)))
{
	const char *reset = "x.p: a pointer is reset when the program changes";
	struct sample *moved = sample_open(PLAIN(MIXED, 5));

	expect_restored_bytes(sample_open(PLAIN(MIXED, 5)), "",
			      (char[16]){ "\xaa\xaa\xaa\xaa\0\0\0\xaa" });
	expect_restored_bytes(sample_open(PLAIN(MIXED STRING(2, 1), 5)), reset,
			      (char[16]){ [7] = '\xaa' });
	moved->layout.at[0] += 64;
	expect_restored_bytes(moved, "", (char[16]){ "\xaa\xaa\xaa\xaa\0\0\0\xaa" });
}

static void a_retained_pointer_follows_its_target_to_another_layout(void **state
								    __attribute__((unused)))
{
	static const char tables[] = SAMPLE("", "{'name':'p','kind':'global','type':4" RETAIN "},"
						"{'name':'target','kind':'global','type':3}");
	struct sample *old = sample_open(tables), *new = sample_open(tables);
	uint32_t pointer = GLOBALS + 0x100 + 3;

	old->layout.at[0] = GLOBALS + 8;
	old->layout.at[1] = GLOBALS + 0x100;
	memcpy(old->memory + GLOBALS + 8, &pointer, sizeof(pointer));
	restore(old, new, "");
	memcpy(&pointer, new->memory + GLOBALS, sizeof(pointer));
	assert_int_equal(pointer, GLOBALS + 8 + 3);
	sample_close(old);
	sample_close(new);
}

static void the_description_has_only_what_is_retained(void **state __attribute__((unused)))
{
	struct sample *sample = sample_open(PLAIN(MIXED, 5));
	struct hf_description description;

	describe(sample, &description);
	assert_string_equal(description.application, sample->app->digest);
	assert_string_equal(description.tables.tasks[1].name, "slow");
	assert_int_equal(description.tables.type_count, 4);
	assert_int_equal(description.tables.roots[0].type->count, 3);
	hf_description_free(&description);
	sample_close(sample);
}

/* Version 1 as it is stored. Every later release has to read this. */
#define STORED(version, at)                                                              \
	"{\"application\":\"00\",\"roots\":[{\"at\":" #at ",\"kind\":\"global\","        \
	"\"name\":\"x\",\"retain\":true,\"type\":0}],\"tasks\":[{\"name\":\"cyclic\"}]," \
	"\"types\":[{\"kind\":\"INT\",\"size\":2}],\"version\":" #version "}"

static void stored_data_opens_and_damage_is_reported(void **state __attribute__((unused)))
{
	static const char *const bad[][2] = {
		{ STORED(2, 458754), "format version 2, newer" },
		{ STORED(0, 458754), "damaged: 'version' is 0" },
		{ STORED(1, 0), "damaged: 'at' is 0" },
		{ STORED(1, 4294967295), "damaged: 'at' is 4294967295" },
	};
	static const char good[] = STORED(1, 458754);
	struct sample *sample = sample_open(KEPT("", 1));
	struct hf_description description;
	struct hf_lines dropped = { NULL };
	uint8_t packed[16] = { [10] = 42 };
	struct hf_error error;

	for (size_t i = 0; i < HF_COUNT(bad); i++) {
		assert_true(hf_description_open(&description, bad[i][0], strlen(bad[i][0]),
						&error) < 0);
		assert_holds(error.text, bad[i][1]);
	}
	for (size_t size = 0; size < strlen(good); size++)
		assert_int_equal(hf_description_open(&description, good, size, NULL), -EBADMSG);

	assert_int_equal(hf_description_open(&description, good, strlen(good), NULL), 0);
	assert_int_equal(hf_retain_restore(&description, packed, sizeof(packed), sample->app,
					   &sample->layout, sample->memory, &dropped, NULL),
			 0);
	assert_string_equal(sample_get(sample, "x"), "42");
	hf_description_free(&description);
	sample_close(sample);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(spans_are_the_words_that_hold_retained_values),
		cmocka_unit_test(values_are_restored_by_name_and_type),
		cmocka_unit_test(a_variable_may_gain_or_lose_an_address),
		cmocka_unit_test(only_retained_bytes_return_and_pointers_only_to_the_same_program),
		cmocka_unit_test(a_retained_pointer_follows_its_target_to_another_layout),
		cmocka_unit_test(the_description_has_only_what_is_retained),
		cmocka_unit_test(stored_data_opens_and_damage_is_reported),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
