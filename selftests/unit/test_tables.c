// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Tables with their numbers changed at random. Whatever the reader accepts must be safe in every
 * user of the tables, and must restore exactly the values that a walk over its leaves calls
 * retained.
 */
#include <ctype.h>
#include <stdlib.h>

#include "app/layout/layout.h"
#include "app/retain/retain.h"
#include "sample.h"

#define ROUNDS 4000

/* Structures have room to spare, so that many changes leave them possible. */
static const char original[] = SAMPLE(
	",{'kind':'STRING','size':4,'length':3}"
	",{'kind':'enum','size':2,'values':[['a',1],['b',2]]}"
	",{'kind':'struct','size':0,'fields':[]}"
	",{'kind':'block','size':40,'fields':[{'name':'s','type':5,'offset':1},"
	"{'name':'e','type':6,'offset':10,'retain':true},{'name':'z','type':7,'offset':12},"
	"{'name':'p','type':4,'offset':20,'non_retain':true},{'name':'n','type':1,'offset':30}]}"
	",{'kind':'array','size':160,'element':8,'dims':[[1,2],[-1,0]]}",
	"{'name':'a','kind':'global','type':9},"
	"{'name':'b','kind':'program','type':9,'task':1,'uses':[0,3],'retain':true},"
	"{'name':'c','kind':'global','type':8,'bitwise':true},"
	"{'name':'d','kind':'located','type':1,'address':'%ML8190','retain':true}");

static uint32_t next_random(uint64_t *seed)
{
	*seed = *seed * 6364136223846793005 + 1442695040888963407;
	return *seed >> 33;
}

static int fill_leaf(void *context, const char *name, const struct hf_variable *leaf)
{
	struct sample *sample = context;

	memset(sample->memory + leaf->offset, 1 + leaf->offset % 251, leaf->type->size);
	assert_true(*sample_get(sample, name));
	return 0;
}

static int check_leaf(void *context, const char *name, const struct hf_variable *leaf)
{
	const struct sample *sample = context;
	uint8_t grain;

	for (uint32_t i = 0; i < leaf->type->size; i++)
		if (sample->memory[leaf->offset + i] !=
		    (leaf->retained ? 1 + leaf->offset % 251 : 0))
			fail_msg("%s is wrong", name);
	hf_layout_granularity(sample->tables, &sample->layout, leaf->offset, 1, &grain);
	assert_int_not_equal(grain, HF_GRAIN_CONTINUE);
	return 0;
}

static void restart(struct sample *sample)
{
	struct hf_description description;
	struct hf_spans ranges = { NULL };
	struct hf_lines dropped = { NULL };
	void *blob, *packed;
	size_t size;

	assert_int_equal(hf_retain_spans(sample->tables, &sample->layout, &ranges), 0);
	packed = malloc(hf_spans_bytes(&ranges));
	hf_spans_pack(&ranges, sample->memory, packed);
	assert_int_equal(hf_description_make(sample->app, &sample->layout, &blob, &size, NULL), 0);

	memset(sample->memory, 0, sample->layout.size);
	assert_int_equal(hf_description_open(&description, blob, size, NULL), 0);
	assert_int_equal(hf_retain_restore(&description, packed, hf_spans_bytes(&ranges),
					   sample->app, &sample->layout, sample->memory, &dropped,
					   NULL),
			 0);
	assert_int_equal(dropped.count, 0);
	hf_description_free(&description);
	free(blob);
	free(packed);
	hf_spans_free(&ranges);
}

static void changed_tables_are_refused_or_safe(void **state __attribute__((unused)))
{
	unsigned int accepted = 0;
	uint64_t seed = 1;

	for (int round = 0; round < ROUNDS; round++) {
		char tables[sizeof(original)];
		struct sample *sample;
		struct hf_app *app;

		memcpy(tables, original, sizeof(tables));
		for (int changes = 1 + round % 3; changes;) {
			char *digit = &tables[next_random(&seed) % sizeof(tables)];

			if (isdigit((unsigned char)*digit)) {
				*digit = '0' + next_random(&seed) % 10;
				changes--;
			}
		}
		if (sample_make(tables, NULL, 0, &app, NULL))
			continue;
		hf_app_free(app);
		accepted++;

		sample = sample_open(tables);
		assert_int_equal(hf_name_walk(sample->tables, &sample->layout, fill_leaf, sample),
				 0);
		restart(sample);
		assert_int_equal(hf_name_walk(sample->tables, &sample->layout, check_leaf, sample),
				 0);
		sample_close(sample);
	}
	assert_in_range(accepted, ROUNDS / 10, ROUNDS - ROUNDS / 10);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(changed_tables_are_refused_or_safe),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
