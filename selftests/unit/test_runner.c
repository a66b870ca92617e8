// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Running a task's programs, and getting control back. C functions stand in for generated code. */
#include <stdlib.h>

#include "app/exec/runner.h"
#include "sample.h"

static const char mill[] = SAMPLE(
	",{'kind':'program','name':'Mill','size':2,'fields':[{'name':'fate','type':1,'offset':0}]}",
	"{'name':'trail','kind':'global','type':2},"
	"{'name':'a','kind':'program','type':5,'task':0},"
	"{'name':'b','kind':'program','type':5,'task':1},"
	"{'name':'c','kind':'program','type':5,'task':0}");

#define SIGNALLED 9

/* Adds a digit to the trail, then meets its fate: a trap of that kind, or a signal. */
static void run(struct hf_scan *scan, uint32_t root)
{
	int32_t *trail = (int32_t *)(scan->mem + scan->at[0]);
	int16_t fate = *(int16_t *)(scan->mem + scan->at[root]);

	assert_int_equal(scan->stack, scan->size - 0x10000);
	scan->stack += 8;
	*trail = *trail * 10 + root;
	if (fate == SIGNALLED) {
		scan->site = 1;
		assert_int_equal(raise(SIGUSR1), 0);
	}
	if (fate)
		hf_scan_trap(scan, fate, fate != HF_TRAP_RANGE, -7);
}

static void init(struct hf_scan *scan)
{
	*(int32_t *)hf_scan_deref(scan, scan->at[0], 4, 0) = 9;
}

static void init_through_null(struct hf_scan *scan)
{
	hf_scan_deref(scan, 0, 1, 1);
}

static const struct hf_code code = { HF_CODE_VERSION, 4, init, run };
static struct hf_runner runner;

static struct sample *start(void)
{
	struct sample *sample = sample_open(mill);

	sample->app->code = &code;
	free(sample->memory);
	sample->memory = NULL;
	assert_int_equal(hf_initial_memory(sample->app, &sample->layout, &sample->memory, NULL), 0);
	hf_runner_setup(&runner, sample->app, &sample->layout, sample->memory, NULL);
	return sample;
}

static void expect_fault(const struct sample *sample, int result, const char *text)
{
	struct hf_error error;

	assert_int_equal(hf_runner_scan(&runner, 0), result);
	hf_scan_fault_explain(&runner.fault, sample->tables, "too slow", &error);
	assert_string_equal(error.text, text);
	assert_int_equal(runner.root, HF_NO_ROOT);
}

static void programs_run_in_order(void **state __attribute__((unused)))
{
	struct sample *sample = start();

	assert_int_equal(hf_runner_scan(&runner, 0), 0);
	assert_int_equal(hf_runner_scan(&runner, 1), 0);
	assert_string_equal(sample_get(sample, "trail"), "9132");
	sample_close(sample);
}

static void a_trap_ends_the_scan_and_is_explained(void **state __attribute__((unused)))
{
	struct sample *sample = start();

	sample_set(sample, "a.fate", "1");
	expect_fault(sample, -EFAULT, "mill.st:12:5: division by zero in Grind (a)");
	sample_set(sample, "a.fate", "2");
	expect_fault(sample, -EFAULT, "mill.st:12:5: index -7 is out of range in Grind (a)");
	sample_set(sample, "a.fate", "0");
	sample_set(sample, "c.fate", "4");
	expect_fault(sample, -EFAULT, "value -7 is out of range in Mill (c)");
	assert_string_equal(sample_get(sample, "trail"), "91113");
	sample_close(sample);
}

static void abandon(int signal_number __attribute__((unused)))
{
	hf_runner_abandon(&runner);
}

static void a_signal_abandons_the_scan_each_time(void **state __attribute__((unused)))
{
	struct sigaction action = { .sa_handler = abandon, .sa_flags = SA_NODEFER };
	struct sample *sample = start();

	assert_int_equal(sigaction(SIGUSR1, &action, NULL), 0);
	sample_set(sample, "c.fate", "9");
	for (int i = 0; i < 2; i++)
		expect_fault(sample, -ECANCELED, "mill.st:12:5: too slow in Grind (c)");

	/* One that comes between scans counts against the next, and that one only. */
	assert_int_equal(raise(SIGUSR1), 0);
	expect_fault(sample, -ECANCELED, "too slow");
	assert_int_equal(hf_runner_scan(&runner, 1), 0);
	assert_string_equal(sample_get(sample, "trail"), "913132");
	sample_close(sample);
}

static void a_trap_in_the_initial_values_is_a_failure(void **state __attribute__((unused)))
{
	struct sample *sample = sample_open(mill);
	struct hf_error error;
	uint8_t *memory;

	sample->app->code = &(struct hf_code){ HF_CODE_VERSION, 4, init_through_null, run };
	assert_int_equal(hf_initial_memory(sample->app, &sample->layout, &memory, &error), -EFAULT);
	assert_string_equal(error.text,
			    "cannot set the initial values: mill.st:12:5: null pointer in Grind");
	sample_close(sample);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(programs_run_in_order),
		cmocka_unit_test(a_trap_ends_the_scan_and_is_explained),
		cmocka_unit_test(a_signal_abandons_the_scan_each_time),
		cmocka_unit_test(a_trap_in_the_initial_values_is_a_failure),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
