// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests resolving variable names to offsets in the data memory, and listing the names. */
#include "sample.h"

static const char plant[] = SAMPLE(
	",{'kind':'block','name':'Axis','size':8,'fields':[{'name':'Speed','type':2,'offset':4},"
	"{'name':'edge','type':0,'offset':0,'hidden':true},"
	"{'name':'limit','type':1,'offset':2,'constant':true}]}"
	",{'kind':'array','size':32,'element':5,'dims':[[2,3],[-1,0]]}"
	",{'kind':'program','size':40,'fields':[{'name':'count','type':1,'offset':0,'retain':true},"
	"{'name':'axes','type':6,'offset':8}]}"
	",{'kind':'array','size':4,'element':1,'dims':[[0,1]]}",
	"{'name':'Main','kind':'program','type':7,'task':0},"
	"{'name':'Main.start','kind':'located','type':0,'address':'%IX1.2'},"
	"{'name':'levels','kind':'located','type':8,'address':'%MW10'}");

#define MAIN 0x80000

static void names_lead_to_places(void **state __attribute__((unused)))
{
	static const struct {
		const char *name;
		uint32_t offset;
		enum hf_kind kind;
	} cases[] = {
		{ "main", MAIN, HF_KIND_PROGRAM },
		{ "MAIN.COUNT", MAIN, HF_KIND_INT },
		{ "main.axes[3,-1].speed", MAIN + 8 + 16 + 4, HF_KIND_DINT },
		{ "main.axes[ 2 , 0 ]", MAIN + 8 + 8, HF_KIND_BLOCK },
		{ "main.START", 0x10000 + 10, HF_KIND_BOOL },
		{ "%ix1.2", 0x10000 + 10, HF_KIND_BOOL },
		{ "%Q1023.7", 0x30000 + 8191, HF_KIND_BOOL },
		{ "%IB3", 0x12003, HF_KIND_BYTE },
		{ "levels[1]", 0x54000 + 22, HF_KIND_INT },
		{ "%MW11", 0x54000 + 22, HF_KIND_INT },
		{ "%MW12", 0x54000 + 24, HF_KIND_WORD },
		{ "%MD1", 0x58004, HF_KIND_DWORD },
		{ "%ML8191", 0x6fff8, HF_KIND_LWORD },
	};
	struct sample *sample = sample_open(plant);

	for (size_t i = 0; i < HF_COUNT(cases); i++) {
		struct hf_variable variable = sample_find(sample, cases[i].name);

		assert_int_equal(variable.offset, cases[i].offset);
		assert_int_equal(variable.type->kind, cases[i].kind);
	}
	assert_true(sample_find(sample, "main.count").retained);
	assert_false(sample_find(sample, "main.axes").retained);
	assert_true(sample_find(sample, "main.axes[2,0].limit").constant);
	sample_close(sample);
}

static void wrong_names_are_explained(void **state __attribute__((unused)))
{
	static const char *const cases[][2] = {
		{ "", "there is no variable ''" },
		{ "mian.count", "there is no variable 'mian.count'; did you mean 'Main'?" },
		{ "count", "did you mean 'Main.count'?" },
		{ "start", "did you mean 'Main.start'?" },
		{ "main.cuont", "main has no member 'cuont'; did you mean 'count'?" },
		{ "main.strat", "did you mean 'start'?" },
		{ "main.", "main has no member ''" },
		{ "main.count.x", "main.count has no member 'x'" },
		{ "main.axes[2,0].edge", "has no member 'edge'" },
		{ "main.count[0]", "main.count is not an array" },
		{ "main.axes[4,0]", "index 4 is outside the range 2..3" },
		{ "main.axes[2,-2]", "index -2 is outside the range -1..0" },
		{ "levels[99999999999999999999]", "outside the range 0..1" },
		{ "main.axes[2]", "takes 2 whole numbers" },
		{ "levels[0,0]", "takes 1 whole number" },
		{ "levels[", "malformed" },
		{ "levels[0]x", "malformed after levels[0]" },
		{ "%", "not an address" },
		{ "%QX1", "not an address" },
		{ "%MW1.0", "not an address" },
		{ "%ZW1", "not an address" },
		{ "%QX0.8", "bits go from 0.0 to 1023.7" },
		{ "%QX1024.0", "bits go from 0.0 to 1023.7" },
		{ "%MW4294967297", "addresses go from 0 to 8191" },
	};
	struct sample *sample = sample_open(plant);
	struct hf_variable variable;
	struct hf_error error;

	for (size_t i = 0; i < HF_COUNT(cases); i++) {
		assert_true(hf_name_resolve(sample->tables, &sample->layout, cases[i][0], &variable,
					    &error) < 0);
		assert_holds(error.text, cases[i][1]);
	}
	sample_close(sample);
}

static int collect(void *context, const char *name, const struct hf_variable *variable)
{
	struct sample *sample = context;

	assert_int_equal(sample_find(sample, name).offset, variable->offset);
	hf_text_printf(&sample->text, "%s ", name);
	return 0;
}

static void the_walk_names_every_listed_leaf(void **state __attribute__((unused)))
{
	struct sample *sample = sample_open(plant);

	assert_int_equal(hf_name_walk(sample->tables, &sample->layout, collect, sample), 0);
	assert_string_equal(sample->text.data,
			    "Main.count Main.axes[2,-1].Speed Main.axes[2,-1].limit "
			    "Main.axes[2,0].Speed Main.axes[2,0].limit "
			    "Main.axes[3,-1].Speed Main.axes[3,-1].limit "
			    "Main.axes[3,0].Speed Main.axes[3,0].limit "
			    "Main.start levels[0] levels[1] ");
	sample_close(sample);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(names_lead_to_places),
		cmocka_unit_test(wrong_names_are_explained),
		cmocka_unit_test(the_walk_names_every_listed_leaf),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
