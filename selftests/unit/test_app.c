// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests application files: damage to the container, invalid tables, and loading the code. */
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sample.h"
#include "base/file.h"

#define ONE_INT SAMPLE_X("", 1, "")

static void every_cut_and_every_flipped_bit_is_noticed(void **state __attribute__((unused)))
{
	struct hf_app *app, *copy;
	struct hf_error error;
	uint8_t *file;

	assert_int_equal(sample_make(ONE_INT, NULL, 0, &app, NULL), 0);
	file = app->file;
	for (size_t size = 1; size < app->file_size; size++) {
		assert_int_equal(hf_app_open(file, size, &copy, &error), -EBADMSG);
		assert_holds(error.text, "truncated");
	}
	for (size_t bit = 0; bit < 8 * app->file_size; bit++) {
		file[bit / 8] ^= 1 << bit % 8;
		assert_true(hf_app_open(file, app->file_size, &copy, NULL) < 0);
		file[bit / 8] ^= 1 << bit % 8;
	}
	assert_int_equal(hf_app_open(file, app->file_size, &copy, NULL), 0);
	assert_string_equal(copy->digest, app->digest);
	hf_app_free(copy);
	hf_app_free(app);
}

#define TYPE(json)	   SAMPLE_X("," json, 5, "")
#define FIELDS(size, json) TYPE("{'kind':'struct','size':" #size ",'fields':[" json "]}")
#define ROOT(json)	   SAMPLE("", "{'name':'x'," json "}")

static void impossible_tables_are_refused(void **state __attribute__((unused)))
{
	static const char *const cases[][2] = {
		{ "{", "not JSON" },
		{ "[]", "'tasks' is not a list" },
		{ "{'tasks':[{'name':'a'},{'name':'A'}]}", "task 1: the name 'A' is used twice" },
		{ "{'tasks':[{'name':'a','interval':-1}]}", "'interval' is -1" },
		{ "{'tasks':[1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1]}", "more than 16 tasks" },
		{ "{'tasks':[],'stack':16777217}", "'stack' is 16777217" },
		{ "{'tasks':[],'roots':{}}", "'roots' is not a list" },
		{ "{'tasks':[],'files':['a'],'sites':[[1,1,1,'P']]}", "site 0: 'file' is 1" },
		{ TYPE("{'kind':'QUAD','size':16}"), "type 5: the kind 'QUAD' is unknown" },
		{ TYPE("{'kind':'INT','size':16}"), "the size is 16, not 2" },
		{ TYPE("{'kind':'INT','size':'2'}"), "'size' is not a whole number" },
		{ TYPE("{'kind':'INT','size':16,'min':1,'max':2}"), "the size is 16, not 2" },
		{ TYPE("{'kind':'INT','size':0,'min':1,'max':2}"), "the size is 0, not 2" },
		{ TYPE("{'kind':'INT','size':2,'min':2,'max':1}"), "the subrange is empty" },
		{ TYPE("{'kind':'SINT','size':1,'min':0,'max':128}"), "'max' does not fit" },
		{ TYPE("{'kind':'WSTRING','size':11,'length':10}"), "the size is 11, not 22" },
		{ TYPE("{'kind':'enum','size':16,'values':[['a',1]]}"), "not 1, 2, 4 or 8" },
		{ TYPE("{'kind':'enum','size':1,'values':[['a',1],['A',2]]}"), "used twice" },
		{ TYPE("{'kind':'array','size':2,'element':5,'dims':[[0,0]]}"), "'element' is 5" },
		{ TYPE("{'kind':'array','size':2,'element':1,'dims':[]}"), "no dimensions" },
		{ TYPE("{'kind':'array','size':2,'element':1,'dims':[[0,1]]}"), "is 2, not 4" },
		{ TYPE("{'kind':'array','size':0,'element':1,'dims':[[1,0]]}"), "'dims' is 0" },
		{ TYPE("{'kind':'array','size':0,'element':0,'dims':[[1,65536],[1,65536]]}"),
		  "too large" },
		{ TYPE("{'kind':'array','size':0,'element':0,'dims':[[-9223372036854775808,9223372036854775807]]}"),
		  "too large" },
		{ FIELDS(4, "{'name':'a','type':2,'offset':1}"), "'offset' is 1, outside 0..0" },
		{ FIELDS(4, "{'name':'a','type':3,'offset':0}"), "'offset' is 0" },
		{ FIELDS(4, "{'name':'a','type':2,'offset':0},{'name':'b','type':0,'offset':3}"),
		  "fields overlap" },
		{ FIELDS(4, "{'name':'','type':2,'offset':0}"), "'name' is not a name" },
		{ ROOT("'kind':'global','type':5"), "root 0: 'type' is 5" },
		{ ROOT("'kind':'global','type':1,'retain':1"), "'retain' is not a flag" },
		{ ROOT("'kind':'local','type':1"), "the kind 'local' is unknown" },
		{ ROOT("'kind':'program','type':1,'task':2"), "'task' is 2" },
		{ ROOT("'kind':'program','type':1,'task':0,'uses':[1]"), "'uses' is 1" },
		{ ROOT("'kind':'located','type':1,'address':'%MW8192'"),
		  "outside the process image" },
		{ ROOT("'kind':'located','type':3,'address':'%MW8191'"),
		  "does not fit at %MW8191" },
		{ SAMPLE(",{'kind':'STRING','size':40000001,'length':40000000}",
			 "{'name':'a','kind':'global','type':5},{'name':'b','kind':'global','type':5}"),
		  "more than 64 MiB" },
	};
	struct hf_error error;
	struct hf_app *app;

	for (size_t i = 0; i < HF_COUNT(cases); i++) {
		assert_int_equal(sample_make(cases[i][0], NULL, 0, &app, &error), -EINVAL);
		assert_holds(error.text, cases[i][1]);
	}
}

static void nesting_is_limited(void **state __attribute__((unused)))
{
	struct hf_text json = { NULL };
	struct hf_error error;
	struct hf_app *app;

	hf_text_printf(&json, "{'tasks':[],'types':[{'kind':'BOOL','size':1}");
	for (int i = 0; i < 300; i++)
		hf_text_printf(&json, ",{'kind':'array','size':1,'element':%d,'dims':[[0,0]]}", i);
	hf_text_printf(&json, "]}");
	assert_int_equal(sample_make(json.data, NULL, 0, &app, &error), -EINVAL);
	assert_holds(error.text, "type 257: it nests more than 256 deep");
	hf_text_free(&json);
}

/* An application whose init() stores @mark at offset 0, less the last @cut bytes of its object. */
static struct hf_app *build(const char *head, int mark, const char *link_flag, size_t cut)
{
	char *folder = sample_folder(), source[1024], object[1024], text[512];
	const char *words[] = { "cc", "-shared", "-fPIC", "-Iinclude", link_flag,
				"-o", object,	 source,  NULL };
	struct hf_app *app;
	size_t size;
	void *data;
	int status;
	pid_t child;

	snprintf(source, sizeof(source), "%s/code.c", folder);
	snprintf(object, sizeof(object), "%s/code.so", folder);
	snprintf(text, sizeof(text),
		 "#include <holdfast/code.h>\n"
		 "static void init(struct hf_scan *scan) { *scan->mem = %d; }\n"
		 "static void run(struct hf_scan *scan, uint32_t root) {}\n"
		 "const struct hf_code %s, init, run };\n",
		 mark, head);
	assert_int_equal(hf_file_replace(source, text, strlen(text), NULL), 0);
	assert_int_equal(posix_spawnp(&child, "cc", NULL, NULL, (char **)words, environ), 0);
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(hf_file_read(object, HF_APP_MAX, &data, &size, NULL), 0);
	assert_int_equal(sample_make(ONE_INT, data, size - cut, &app, NULL), 0);
	assert_false(unlink(source) || unlink(object) || rmdir(folder));
	free(data);
	free(folder);
	return app;
}

static int mark_of(struct hf_app *app)
{
	uint8_t mark = 0;

	assert_int_equal(hf_app_load(app, NULL), 0);
	app->code->init(&(struct hf_scan){ .mem = &mark });
	return mark;
}

static void each_application_gets_its_own_code(void **state __attribute__((unused)))
{
	struct hf_app *lingering = build("hf_code = { 1, 1", 1, "-Wl,-z,nodelete", 0);
	struct hf_app *second = build("hf_code = { 1, 1", 2, "-s", 0);
	struct hf_app *third = build("hf_code = { 1, 1", 3, "-s", 0);

	assert_int_equal(mark_of(lingering), 1);
	hf_app_free(lingering);
	assert_int_equal(mark_of(second), 2);
	assert_int_equal(mark_of(third), 3);
	assert_int_equal(mark_of(second), 2);
	hf_app_free(second);
	assert_int_equal(mark_of(third), 3);
	hf_app_free(third);
}

static void expect_refusal(struct hf_app *app, const char *message)
{
	struct hf_error error;

	assert_true(hf_app_load(app, &error) < 0);
	assert_holds(error.text, message);
	assert_null(app->code);
	hf_app_free(app);
}

static void unfit_code_is_refused(void **state __attribute__((unused)))
{
	struct hf_app *foreign;

	expect_refusal(build("other = { 1, 1", 0, "-s", 0), "lacks hf_code");
	expect_refusal(build("hf_code = { 99, 1", 0, "-s", 0), "has version 99");
	expect_refusal(build("hf_code = { 1, 2", 0, "-s", 0), "does not match its tables");
	expect_refusal(build("hf_code = { 1, 1", 0, "-s", 4000), "incomplete");
	assert_int_equal(sample_make(ONE_INT, NULL, 0, &foreign, NULL), 0);
	expect_refusal(foreign,
		       "built for riscv64-linux-gnu and cannot run here: build it with --target");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_cut_and_every_flipped_bit_is_noticed),
		cmocka_unit_test(impossible_tables_are_refused),
		cmocka_unit_test(nesting_is_limited),
		cmocka_unit_test(each_application_gets_its_own_code),
		cmocka_unit_test(unfit_code_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
