// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests the layout: where roots go, what each task accesses, and the merge granularity. */
#include <stdlib.h>

#include "app/layout/layout.h"
#include "sample.h"

#define KIB(count) ((count)*1024u)

/* The process image ends at 448 KiB. */
#define GLOBALS KIB(448)
#define FAST	KIB(512)
#define SLOW	KIB(576)

static const char plant[] =
	SAMPLE(",{'kind':'STRING','size':3,'length':2}"
	       ",{'kind':'struct','size':12,'fields':[{'name':'b','type':0,'offset':0},"
	       "{'name':'n','type':2,'offset':4},{'name':'s','type':5,'offset':8}]}"
	       ",{'kind':'array','size':24,'element':6,'dims':[[1,2]]}"
	       ",{'kind':'array','size':60000,'element':0,'dims':[[1,60000]]}",
	       "{'name':'pairs','kind':'global','type':7},"
	       "{'name':'flags','kind':'global','type':6,'bitwise':true},"
	       "{'name':'spare','kind':'global','type':0},"
	       "{'name':'lamps','kind':'located','type':1,'address':'%QW1','bitwise':true},"
	       "{'name':'alias','kind':'located','type':1,'address':'%QW1'},"
	       "{'name':'one','kind':'program','type':6,'task':0,'uses':[1,3]},"
	       "{'name':'big','kind':'program','type':8,'task':1,'uses':[2]},"
	       "{'name':'two','kind':'program','type':1,'task':0,'uses':[0,1]}");

/* Zone Q is 128 KiB on, and its words 16 KiB into it. */
#define LAMPS (KIB(64 + 128 + 16) + 2)

static void areas_follow_one_another_with_spare_space(void **state __attribute__((unused)))
{
	const uint32_t at[] = { GLOBALS, GLOBALS + 24, GLOBALS + 40, LAMPS,
				LAMPS,	 FAST,	       SLOW,	     FAST + 16 };
	struct sample *sample = sample_open(plant);
	const struct hf_layout *layout = &sample->layout;

	assert_memory_equal(layout->at, at, sizeof(at));
	assert_int_equal(layout->areas[0].size, 48 + KIB(4));
	assert_int_equal(layout->areas[1].size, 24 + KIB(4));
	assert_int_equal(layout->areas[2].size, 75000);
	assert_int_equal(layout->areas[3].start, KIB(704));
	assert_int_equal(layout->size, KIB(960));
	assert_int_equal(layout->end, KIB(1024));
	sample_close(sample);
}

static void a_task_reaches_what_it_uses_and_the_stack(void **state __attribute__((unused)))
{
	const uint32_t expected[] = {
		LAMPS, LAMPS + 2, GLOBALS, GLOBALS + 40, FAST, FAST + 24, 0, 0
	};
	struct sample *sample = sample_open(plant);
	struct hf_spans ranges = { NULL };
	uint8_t *reach;

	assert_int_equal(hf_layout_task_spans(&sample->layout, sample->tables, 0, &ranges), 0);
	reach = hf_layout_reach(&sample->layout, &ranges);
	sample_expect_spans(&ranges, expected);
	for (uint32_t at = 0; at < KIB(1024); at += KIB(4))
		assert_int_equal(reach[at / KIB(4)],
				 at == LAMPS - 2 || at == GLOBALS || at == FAST || at >= KIB(960));
	free(reach);
	sample_close(sample);
}

/* Tries every window on @expected, in memory of just that size. */
static void expect_granularity(const struct sample *sample, uint32_t start, const char *expected)
{
	for (size_t from = 0; expected[from]; from++) {
		for (size_t size = 1; size <= strlen(expected + from); size++) {
			uint8_t *units = memset(malloc(size), 9, size);

			hf_layout_granularity(sample->tables, &sample->layout, start + from, size,
					      units);
			for (size_t i = 0; i < size; i++)
				assert_int_equal(units[i], expected[from + i] - '0');
			free(units);
		}
	}
}

static void the_merge_granularity_follows_the_leaves(void **state __attribute__((unused)))
{
	struct sample *sample = sample_open(plant);

	expect_granularity(sample, GLOBALS, "000001110110000001110110");
	expect_granularity(sample, GLOBALS + 24, "00002222011000000");
	expect_granularity(sample, LAMPS - 4, "00012201");
	sample_close(sample);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(areas_follow_one_another_with_spare_space),
		cmocka_unit_test(a_task_reaches_what_it_uses_and_the_stack),
		cmocka_unit_test(the_merge_granularity_follows_the_leaves),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
