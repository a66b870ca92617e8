// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests the store with a power cut at every write. Usage: test_cuts CASES [FIRST-SEED] */
#include <stdlib.h>

#include "run.h"

struct plan {
	u64 cases;
	u64 seed;
};

static void no_cut_breaks_a_promise(void **state)
{
	const struct plan *plan = *state;
	u64 least = plan->cases / 5000;
	struct tally tally = { 0 };

	for (u64 seed = plan->seed; tally.total < plan->cases; seed++)
		run_lifetime(seed, &tally);

	for (u32 activity = 0; activity < ACTIVITIES; activity++) {
		print_message("# %6u cuts in %s\n", tally.cuts[activity], activity_names[activity]);
		assert_true(tally.cuts[activity] >= least);
	}
	print_message("# %6u cuts in all\n", tally.total);
	assert_true(tally.errors >= least);
	assert_true(tally.full_regions >= least);
	assert_true(tally.full_tables >= least);
	assert_true(tally.warm_restarts >= least);
	assert_true(tally.largest_saves >= least);
}

int main(int argc, char **argv)
{
	struct plan plan = {
		.cases = argc > 1 ? strtoull(argv[1], NULL, 0) : 10000,
		.seed = argc > 2 ? strtoull(argv[2], NULL, 0) : 1,
	};
	const struct CMUnitTest tests[] = { cmocka_unit_test_prestate(no_cut_breaks_a_promise,
								      &plan) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
