// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests the debounce filter of the GPIO inputs, with times that the test chooses. */
#include "io/gpio/debounce.h"
#include "journal_model.h"

static void a_level_counts_once_it_has_stood_for_the_time(void **state __attribute__((unused)))
{
	struct hf_debounce filter = { .time = 20 };

	for (int64_t start = 100; start <= 200; start += 100) {
		bool level = start == 100;

		assert_true(hf_debounce_due(&filter) == HF_FOREVER);
		hf_debounce_sample(&filter, level, false, start);
		assert_int_equal(hf_debounce_due(&filter), start + 20);
		hf_debounce_sample(&filter, level, false, start + 19);
		assert_int_equal(filter.value, !level);
		hf_debounce_sample(&filter, level, false, start + 20);
		assert_int_equal(filter.value, level);
	}
}

static void bounces_never_add_up(void **state __attribute__((unused)))
{
	struct hf_debounce filter = { .time = 20 };

	for (int i = 1; i <= 10; i++) {
		hf_debounce_sample(&filter, i % 2, false, 19 * i);
		assert_false(filter.value);
	}
	assert_true(hf_debounce_due(&filter) == HF_FOREVER);
}

static void a_bounce_between_samples_starts_the_time_again(void **state __attribute__((unused)))
{
	struct hf_debounce filter = { .time = 20 };

	hf_debounce_sample(&filter, true, true, 100);
	hf_debounce_sample(&filter, true, true, 125);
	assert_false(filter.value);
	assert_int_equal(hf_debounce_due(&filter), 145);
}

static void with_no_time_every_sample_counts(void **state __attribute__((unused)))
{
	struct hf_debounce filter = { .time = 0 };

	hf_debounce_sample(&filter, true, true, 100);
	assert_true(filter.value);
	hf_debounce_sample(&filter, false, true, 100);
	assert_false(filter.value);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_level_counts_once_it_has_stood_for_the_time),
		cmocka_unit_test(bounces_never_add_up),
		cmocka_unit_test(a_bounce_between_samples_starts_the_time_again),
		cmocka_unit_test(with_no_time_every_sample_counts),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
