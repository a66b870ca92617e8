// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The calls of an online change, on the soft device. At first task A holds pages 0 and 1, task B
 * page 2, and the first two words of page 0 are retained.
 */
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "holdfast/device.h"
#include "journal_model.h"
#include "lib/backend.h"

/* A multiple of every page size. */
#define PAGE	       65536u
#define SIZE	       (4 * PAGE)
#define FOREVER	       (1ull << 50)
#define OK(call)       assert_int_equal(call, 0)
#define PAGES(from, n) ((struct hf_range){ (from)*PAGE, (n)*PAGE })

enum {
	A,
	B,
	C,
	TASKS
};

static struct {
	struct hf_soft_options options;
	struct hf_dev *dev;
	struct hf_task_view *views[TASKS];
	struct hf_task_config tasks[TASKS];
	struct hf_range held[TASKS];
	struct hf_range retained;
	struct hf_load load;
	u32 triggered;
	u8 grain[SIZE];
} plc;

/*
 * This counts down to the allocation of this thread that fails; 0 means that none does. The linker
 * diverts hf_host_alloc() here.
 */
static __thread unsigned int failing_allocation;

void *real_alloc(size_t size) __asm__("__real_hf_host_alloc");
void *fallible_alloc(size_t size) __asm__("__wrap_hf_host_alloc");

void *fallible_alloc(size_t size)
{
	return failing_allocation && !--failing_allocation ? NULL : real_alloc(size);
}

static void open_view(u32 task)
{
	OK(hf_view_open(plc.dev, &plc.load, task, 0, &plc.views[task]));
}

/* Leaves plc.load ready for a change of nothing but the description. */
static void run(void)
{
	static const u8 zeros[SIZE];

	plc.load.image = hf_pointer(zeros);
	OK(hf_dev_open_soft(&plc.options, &plc.dev));
	OK(hf_dev_load(plc.dev, &plc.load));
	open_view(A);
	open_view(B);
	OK(hf_dev_start(plc.dev, FOREVER));
	plc.load.image = 0;
	plc.load.description = hf_pointer("new");
}

static int set_up(void **state __attribute__((unused)))
{
	char folder[] = "change-XXXXXX";

	memset(&plc, 0, sizeof(plc));
	plc.options = (struct hf_soft_options){ ".", 65536, 1000000, .store_size = 1u << 20 };
	plc.held[A] = PAGES(0, 2);
	plc.held[B] = PAGES(2, 1);
	plc.retained.size = 16;
	for (int task = 0; task < TASKS; task++)
		plc.tasks[task] = (struct hf_task_config){ { (char)('a' + task) },
							   hf_pointer(&plc.held[task]),
							   1,
							   0,
							   FOREVER,
							   FOREVER,
							   .retries = 0 };
	plc.load = (struct hf_load){ .grain = hf_pointer(plc.grain),
				     .retained = hf_pointer(&plc.retained),
				     .description = hf_pointer("old"),
				     .tasks = hf_pointer(plc.tasks),
				     .size = SIZE,
				     .retained_count = 1,
				     .description_size = 4,
				     .task_count = 2 };
	return chdir(getenv("TMPDIR") ?: "/tmp") || !mkdtemp(folder) || chdir(folder);
}

static int shut(void **state __attribute__((unused)))
{
	for (int task = 0; task < TASKS; task++) {
		hf_view_close(plc.views[task]);
		plc.views[task] = NULL;
	}
	hf_dev_close(plc.dev);
	plc.dev = NULL;
	return 0;
}

static int prepare(void)
{
	return hf_dev_prepare(plc.dev, &plc.load);
}

static int switch_over(u32 flags)
{
	return hf_dev_switch(plc.dev, NULL, 0, NULL, flags, FOREVER);
}

static void change(void)
{
	OK(prepare());
	OK(switch_over(0));
	OK(hf_dev_finish(plc.dev));
}

static u8 *view(u32 task)
{
	return hf_view_memory(plc.views[task]);
}

static void begin(u32 task)
{
	OK(hf_view_begin(plc.views[task], 0, 0));
}

static void commit(u32 task)
{
	OK(hf_view_commit(plc.views[task], 0, HF_COMMIT_END, &plc.triggered));
}

static void scan(u32 task, u32 at, u8 value)
{
	begin(task);
	view(task)[at] = value;
	commit(task);
}

static u8 saved(u32 at)
{
	u8 value = 0;

	OK(hf_dev_read(plc.dev, &(struct hf_range){ at, 1 }, 1, &value));
	return value;
}

/* A write to a page is refused while a task that holds it is in a scan. */
static bool holds(u32 task, u32 page)
{
	int err;

	begin(task);
	err = hf_dev_write(plc.dev, &(struct hf_range){ page * PAGE + 999, 1 }, 1, "", NULL);
	commit(task);
	return err == -EBUSY;
}

static void expect_kept(const char *description, const u64 *words, size_t count)
{
	struct hf_recovered found;

	shut(NULL);
	OK(hf_dev_open_soft(&plc.options, &plc.dev));
	OK(hf_dev_recover(plc.dev, &found));
	assert_int_equal(found.state, HF_RETAINED_VALID);
	assert_string_equal(found.description, description);
	assert_int_equal(found.image_size, count * sizeof(*words));
	assert_memory_equal(found.image, words, found.image_size);
	hf_recovered_free(&found);
}

#define REFUSED(place, value, error)                \
	do {                                        \
		__typeof__(place) was = (place);    \
		(place) = (value);                  \
		assert_int_equal(prepare(), error); \
		(place) = was;                      \
	} while (0)

static void a_bad_preparation_changes_nothing(void **state __attribute__((unused)))
{
	run();
	plc.held[B] = PAGES(1, 3);
	REFUSED(plc.load.generation, plc.load.generation + 1, -ESTALE);
	REFUSED(plc.load.size, 2 * SIZE, -EINVAL);
	REFUSED(plc.load.image, hf_pointer(plc.grain), -EINVAL);
	REFUSED(plc.load.clock, 1, -EINVAL);
	REFUSED(plc.load.flags, HF_LOAD_DISCARD, -EINVAL);
	REFUSED(plc.load.reserved[4], 1, -EINVAL);
	REFUSED(plc.load.task_count, 1, -EINVAL);
	REFUSED(plc.load.task_count, HF_MAX_TASKS + 1, -EINVAL);
	REFUSED(plc.load.tasks, 0, -EFAULT);
	REFUSED(plc.load.description, 0, -EFAULT);
	REFUSED(plc.tasks[B].trigger, SIZE, -EINVAL);
	REFUSED(plc.tasks[B].program_ns, 0, -EINVAL);
	REFUSED(plc.held[B].size, SIZE, -EINVAL);
	REFUSED(plc.retained.size, 12, -EINVAL);
	REFUSED(plc.retained.size, PAGE, -ENOSPC);
	/* This error is found last, when the pages have already been assigned. */
	REFUSED(plc.grain[PAGE], HF_GRAIN_BITS + 1, -EINVAL);

	assert_int_equal(switch_over(0), -EPROTO);
	assert_false(holds(B, 1) || holds(B, 3));
	scan(A, 8, 5);
	expect_kept("old", (u64[]){ 0, 5 }, 2);
}

static void any_allocation_may_fail(void **state __attribute__((unused)))
{
	unsigned int nth = 0;
	int err;

	run();
	plc.held[C] = (struct hf_range){ 2 * PAGE - 1, 2 };
	plc.held[B].size = PAGE + 1;
	plc.load.task_count = 3;
	plc.retained.size = 24;
	do {
		assert_false(holds(B, 3));
		failing_allocation = ++nth;
		err = prepare() ?: hf_dev_switch(plc.dev, &plc.retained, 1, plc.grain, 0, FOREVER);
		assert_int_equal(err, failing_allocation ? 0 : -ENOMEM);
		failing_allocation = 0;
		OK(hf_dev_finish(plc.dev));
		scan(A, 16, 7);
	} while (err);
	assert_true(nth > 20 && holds(B, 3));
	expect_kept("new", (u64[]){ 0, 0, 7 }, 3);
}

static void any_allocation_may_fail_with_only_flash(void **state)
{
	plc.options.flash_only = true;
	any_allocation_may_fail(state);
}

static void a_switch_leaves_a_fault_as_it_is(void **state __attribute__((unused)))
{
	run();
	OK(prepare());
	begin(A);
	view(A)[0] = 1;
	OK(hf_view_rollback(plc.views[A], HF_ROLLBACK_TRAP));
	OK(switch_over(0));
	assert_int_equal(hf_view_begin(plc.views[A], 0, 0), -ECANCELED);
	expect_kept("new", (u64[]){ 0, 0 }, 2);
}

static void a_load_cancels_a_change(void **state __attribute__((unused)))
{
	run();
	OK(prepare());
	begin(A);
	OK(hf_view_rollback(plc.views[A], HF_ROLLBACK_TRAP));
	plc.load.image = hf_pointer(plc.grain);
	plc.load.description = hf_pointer("3rd");
	OK(hf_dev_load(plc.dev, &plc.load));
	assert_int_equal(switch_over(0), -EPROTO);
	expect_kept("3rd", (u64[]){ 0, 0 }, 2);
}

static void a_bad_switch_changes_nothing(void **state __attribute__((unused)))
{
	const struct hf_range backwards[] = { { 8, 1 }, { 0, 1 } }, beyond = { SIZE, 1 };
	struct hf_switch reserved = { .silence_ns = FOREVER, .reserved[3] = 1 };

	run();
	OK(prepare());
	assert_int_equal(switch_over(HF_SWITCH_TRIAL << 1), -EINVAL);
	assert_int_equal(hf_dev_call(plc.dev, HF_IOC_SWITCH, &reserved), -EINVAL);
	assert_int_equal(hf_dev_switch(plc.dev, NULL, 0, NULL, 0, HF_MIN_LIMIT_NS - 1), -EINVAL);
	assert_int_equal(hf_dev_switch(plc.dev, backwards, 2, "xy", 0, FOREVER), -EINVAL);
	assert_int_equal(hf_dev_switch(plc.dev, &beyond, 1, "x", 0, FOREVER), -EINVAL);
	assert_int_equal(hf_dev_switch(plc.dev, backwards, 1, NULL, 0, FOREVER), -EFAULT);
	begin(B);
	assert_int_equal(hf_dev_switch(plc.dev, backwards, 1, "x", 0, FOREVER), -EBUSY);
	commit(B);
	assert_int_equal(saved(8), 0);
	expect_kept("old", (u64[]){ 0, 0 }, 2);
}

static void calls_out_of_turn(void **state __attribute__((unused)))
{
	OK(hf_dev_open_soft(&plc.options, &plc.dev));
	assert_int_equal(prepare(), -ESTALE);
	OK(hf_dev_finish(plc.dev));
	shut(NULL);

	run();
	assert_int_equal(hf_dev_catch_up(plc.dev), -EPROTO);
	assert_int_equal(switch_over(0), -EPROTO);
	OK(prepare());
	assert_int_equal(prepare(), -EBUSY);
	scan(A, 0, 1);
	assert_int_equal(switch_over(HF_SWITCH_QUICK), -EAGAIN);
	OK(hf_dev_catch_up(plc.dev));
	OK(switch_over(HF_SWITCH_QUICK));
	assert_int_equal(switch_over(0), -EPROTO);
	assert_int_equal(hf_dev_catch_up(plc.dev), -EPROTO);
	assert_int_equal(prepare(), -EBUSY);
	OK(hf_dev_finish(plc.dev));
	OK(hf_dev_finish(plc.dev));
	expect_kept("new", (u64[]){ 1, 0 }, 2);
}

static void a_page_becomes_shared_in_mid_scan(void **state __attribute__((unused)))
{
	run();
	scan(A, PAGE, 1);
	plc.held[B] = PAGES(1, 2);
	begin(A);
	view(A)[PAGE] = 2;
	OK(prepare());
	assert_int_equal(view(B)[PAGE], 1);
	OK(hf_view_rollback(plc.views[A], HF_ROLLBACK_RETRY));
	assert_int_equal(view(A)[PAGE], 1);

	view(A)[PAGE] = 3;
	scan(B, PAGE + 1, 4);
	commit(A);
	assert_int_equal(saved(PAGE), 3);
	assert_int_equal(saved(PAGE + 1), 4);
}

static void pages_are_let_go_at_the_finish_even_in_mid_scan(void **state __attribute__((unused)))
{
	run();
	scan(A, PAGE, 1);
	plc.held[A] = PAGES(0, 1);
	plc.held[B] = PAGES(1, 1);
	OK(prepare());
	OK(switch_over(0));
	assert_true(holds(A, 1) && holds(B, 2));

	begin(A);
	begin(B);
	view(A)[0] = 2;
	view(B)[PAGE]++;
	OK(hf_dev_finish(plc.dev));
	commit(B);
	commit(A);
	assert_int_equal(saved(0), 2);
	assert_int_equal(saved(PAGE), 2);
	assert_false(holds(A, 1) || holds(B, 2));
}

static void a_cancel_keeps_the_old_tasks_and_data(void **state __attribute__((unused)))
{
	run();
	plc.held[A] = PAGES(3, 1);
	plc.held[C] = PAGES(0, 1);
	plc.load.task_count = 3;
	plc.retained = (struct hf_range){ 8, 64 };
	OK(prepare());
	open_view(C);
	assert_int_equal(hf_view_begin(plc.views[C], 0, 0), -EINVAL);
	scan(A, 0, 1);
	OK(hf_dev_finish(plc.dev));

	assert_int_equal(hf_view_begin(plc.views[C], 0, 0), -EINVAL);
	assert_true(holds(A, 1) && !holds(A, 3));
	scan(A, 8, 2);
	expect_kept("old", (u64[]){ 1, 2 }, 2);
}

static void a_task_that_had_no_pages_gets_some(void **state __attribute__((unused)))
{
	plc.tasks[B].range_count = 0;
	run();
	plc.tasks[B].range_count = 1;
	change();
	scan(B, 2 * PAGE, 1);
	assert_int_equal(saved(2 * PAGE), 1);
}

/* A changes the byte at @first while B changes the one at @second. Is B's change kept? */
static bool are_two_variables(u32 first, u32 second)
{
	u8 value = saved(second) + 1;

	begin(A);
	view(A)[first]++;
	scan(B, second, value);
	commit(A);
	return saved(second) == value;
}

static void the_grain_is_replaced_at_the_switch(void **state __attribute__((unused)))
{
	plc.held[B] = PAGES(1, 2);
	plc.grain[PAGE + 1] = HF_GRAIN_CONTINUE;
	run();
	plc.grain[PAGE + 1] = HF_GRAIN_START;
	plc.grain[PAGE + 3] = HF_GRAIN_CONTINUE;
	OK(prepare());
	assert_false(are_two_variables(PAGE, PAGE + 1));
	assert_true(are_two_variables(PAGE + 2, PAGE + 3));
	OK(switch_over(0));
	assert_true(are_two_variables(PAGE, PAGE + 1));
	assert_false(are_two_variables(PAGE + 2, PAGE + 3));
}

static void a_page_that_is_no_longer_shared_forgets_its_grain(void **state __attribute__((unused)))
{
	plc.held[B] = PAGES(0, 2);
	plc.grain[PAGE] = HF_GRAIN_CONTINUE;
	run();
	assert_false(are_two_variables(PAGE, PAGE - 1));
	plc.held[B] = PAGES(0, 1);
	plc.grain[PAGE] = HF_GRAIN_START;
	change();
	assert_true(are_two_variables(PAGE, PAGE - 1));
}

static void triggers_are_replaced_and_the_switch_raises_none(void **state __attribute__((unused)))
{
	plc.tasks[B].trigger = 100;
	run();
	plc.tasks[B].trigger = 0;
	plc.tasks[C].trigger = 101;
	plc.held[C] = PAGES(3, 1);
	plc.load.task_count = 3;
	OK(prepare());
	scan(A, 100, 1);
	assert_int_equal(plc.triggered, 1u << B);
	OK(hf_dev_switch(plc.dev, &(struct hf_range){ 100, 2 }, 1, "\0\1", 0, FOREVER));
	scan(A, 100, 1);
	assert_int_equal(plc.triggered, 0);
	scan(A, 101, 0);
	scan(A, 101, 1);
	assert_int_equal(plc.triggered, 1u << C);
}

static void counters_restart_where_the_name_changes(void **state __attribute__((unused)))
{
	struct hf_status status;

	run();
	scan(A, 0, 1);
	scan(B, 2 * PAGE, 1);
	plc.tasks[B].name[0] = 'z';
	change();
	scan(A, 0, 2);
	scan(B, 2 * PAGE, 2);
	OK(hf_dev_status(plc.dev, &status));
	assert_int_equal(status.tasks[A].scans, 2);
	assert_int_equal(status.tasks[B].scans, 1);
	assert_int_equal(status.tasks[B].words_changed, 1);
}

/* Step 0 ends before the switch, step 1 after it, and step 2 after the finish. */
static void change_until_killed(int step)
{
	run();
	scan(A, 8, 1);
	plc.retained = (struct hf_range){ 8, 32 };
	OK(prepare());
	scan(A, 16, 2);
	OK(hf_dev_catch_up(plc.dev));
	scan(A, 24, 3);
	if (step > 0)
		OK(hf_dev_switch(plc.dev, &(struct hf_range){ 32, 1 }, 1, "\4", 0, FOREVER));
	if (step > 1)
		OK(hf_dev_finish(plc.dev));
	raise(SIGKILL);
}

static void kill_after(int step)
{
	pid_t child = fork();
	int status;

	if (!child) {
		setenv("CMOCKA_TEST_ABORT", "1", 1);
		change_until_killed(step);
	}
	assert_int_equal(waitpid(child, &status, 0), child);
	assert_int_equal(status, SIGKILL);
}

static void a_journal_has_the_new_data_from_the_switch_on(void **state __attribute__((unused)))
{
	kill_after(0);
	expect_kept("old", (u64[]){ 0, 1 }, 2);
	shut(NULL);
	kill_after(1);
	expect_kept("new", (u64[]){ 1, 2, 3, 4 }, 4);
}

static void flash_has_the_new_data_from_the_finish_on(void **state __attribute__((unused)))
{
	plc.options.flash_only = true;
	kill_after(2);
	expect_kept("new", (u64[]){ 1, 2, 3, 4 }, 4);
}

static void checkpoints_follow_a_change_that_is_not_finished(void **state __attribute__((unused)))
{
	plc.options.flash_only = true;
	plc.load.checkpoint_ns = 1000000;
	run();
	for (u8 round = 1; round <= 6; round++) {
		OK(hf_dev_finish(plc.dev));
		plc.retained = (struct hf_range){ 8, 8 * (1 + round % 4) };
		OK(prepare());
		scan(A, 8, round);
		OK(switch_over(0));
		scan(A, 16, round);
	}
	expect_kept("new", (u64[]){ 6, 6, 0 }, 3);
}

#define change_test(name) cmocka_unit_test_setup_teardown(name, set_up, shut)

int main(void)
{
	const struct CMUnitTest tests[] = {
		change_test(a_bad_preparation_changes_nothing),
		change_test(any_allocation_may_fail),
		change_test(any_allocation_may_fail_with_only_flash),
		change_test(a_switch_leaves_a_fault_as_it_is),
		change_test(a_load_cancels_a_change),
		change_test(a_bad_switch_changes_nothing),
		change_test(calls_out_of_turn),
		change_test(a_page_becomes_shared_in_mid_scan),
		change_test(pages_are_let_go_at_the_finish_even_in_mid_scan),
		change_test(a_cancel_keeps_the_old_tasks_and_data),
		change_test(a_task_that_had_no_pages_gets_some),
		change_test(the_grain_is_replaced_at_the_switch),
		change_test(a_page_that_is_no_longer_shared_forgets_its_grain),
		change_test(triggers_are_replaced_and_the_switch_raises_none),
		change_test(counters_restart_where_the_name_changes),
		change_test(a_journal_has_the_new_data_from_the_switch_on),
		change_test(flash_has_the_new_data_from_the_finish_on),
		change_test(checkpoints_follow_a_change_that_is_not_finished),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
