// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The supervisor's decisions, at made-up times and to the nanosecond. */
#include "core/supervisor.h"
#include "journal_model.h"

#define T1	100
#define T2	300
#define TMAX	1000
#define HOLD_UP 2000
#define SILENCE 5000

struct bench {
	struct hf_supervisor sup;
	struct hf_supervisor_actions actions;
	bool power_bad;
};

#define TASK(n, with) (&(struct hf_scan_args){ .generation = 1, .task = (n), .flags = (with) })

#define assert_state(b, want_state, want_cause)               \
	do {                                                  \
		assert_int_equal((b)->sup.state, want_state); \
		assert_int_equal((b)->sup.cause, want_cause); \
	} while (0)

/* Returns when the supervisor wants to be called again. */
static u64 poll_with_edge(struct bench *b, u64 now, u64 edge_at)
{
	hf_supervisor_poll(&b->sup, now, &(struct hf_power){ b->power_bad, edge_at }, &b->actions);
	if (b->actions.finish)
		hf_supervisor_finish(&b->sup);
	return b->actions.next;
}

static u64 poll_at(struct bench *b, u64 now)
{
	return poll_with_edge(b, now, 0);
}

static void power(struct bench *b, u64 now, bool good)
{
	b->power_bad = !good;
	poll_with_edge(b, now, now);
}

/* All the tasks have long names and one retry, and start at time 0. */
static int start(void **state)
{
	static struct bench b;
	struct hf_task_config tasks[HF_MAX_TASKS];

	for (int i = 0; i < HF_MAX_TASKS; i++)
		tasks[i] =
			(struct hf_task_config){ "a task with a very long name", .program_ns = T1,
						 .commit_ns = T2, .retries = 1 };
	b.power_bad = false;
	hf_supervisor_init(&b.sup, TMAX, HOLD_UP);
	hf_supervisor_configure(&b.sup, 1, tasks, HF_MAX_TASKS);
	*state = &b;
	return hf_supervisor_start(&b.sup, 0, SILENCE);
}

static void t1_passes_once_for_a_retry_and_twice_for_a_fault(void **state)
{
	struct bench *b = *state;

	assert_int_equal(poll_at(b, 0), T1);
	assert_int_equal(hf_watchdog_begin(&b->sup, TASK(3, 0), 10), 0);
	assert_int_equal(poll_at(b, 109), 110);
	assert_int_equal(b->actions.abandon, 0);
	poll_at(b, 110);
	assert_int_equal(b->actions.abandon, 1 << 3);
	assert_int_equal(b->actions.limit_passed_at, 110);
	assert_int_equal(hf_watchdog_rollback(&b->sup, TASK(3, HF_ROLLBACK_RETRY), 150), 0);
	/* The watchdog did not ask for this rollback, so the deadline stays. */
	assert_int_equal(hf_watchdog_rollback(&b->sup, TASK(3, HF_ROLLBACK_RETRY), 200), 0);
	assert_int_equal(poll_at(b, 249), 250);
	assert_true(b->actions.outputs);
	assert_int_equal(poll_at(b, 250), HF_NEVER);
	assert_state(b, HF_STATE_FAULT, HF_CAUSE_OVERRUN);
	assert_false(b->actions.outputs);
	assert_true(b->actions.store_record);
	assert_int_equal(b->actions.record.task, 3);
}

static void retries_are_counted_in_a_row(void **state)
{
	struct bench *b = *state;

	for (u64 at = 0; at < 5000; at += 1000) {
		assert_int_equal(hf_watchdog_begin(&b->sup, TASK(0, 0), at), 0);
		poll_at(b, at + T1);
		assert_int_equal(hf_watchdog_rollback(&b->sup, TASK(0, HF_ROLLBACK_RETRY), at + T1),
				 0);
		assert_int_equal(hf_watchdog_commit(&b->sup, TASK(0, 0), at + T1), 0);
		assert_int_equal(hf_watchdog_committed(&b->sup, TASK(0, HF_COMMIT_END), at + T1, 0),
				 0);
	}
	assert_int_equal(b->sup.tasks[0].counters.retries, 5);
	assert_state(b, HF_STATE_RUN, HF_CAUSE_RUNNING);
}

static void a_commit_that_outlasts_t2_may_not_write_outputs(void **state)
{
	struct bench *b = *state;

	hf_watchdog_begin(&b->sup, TASK(0, 0), 0);
	hf_watchdog_commit(&b->sup, TASK(0, 0), 50);
	assert_int_equal(poll_at(b, 349), 350);
	poll_at(b, 350);
	assert_state(b, HF_STATE_FAULT, HF_CAUSE_COMMIT_OVERRUN);
	assert_int_equal(hf_watchdog_committed(&b->sup, TASK(0, 0), 400, 0), -ECANCELED);
}

static void a_failed_journal_is_a_fault(void **state)
{
	struct bench *b = *state;

	hf_watchdog_begin(&b->sup, TASK(0, 0), 0);
	hf_watchdog_commit(&b->sup, TASK(0, 0), 1);
	assert_int_equal(hf_watchdog_committed(&b->sup, TASK(0, 0), 2, -EIO), -EIO);
	assert_state(b, HF_STATE_FAULT, HF_CAUSE_STORAGE);
}

static void silence_counts_from_the_end_of_the_last_scan(void **state)
{
	struct bench *b = *state;

	hf_watchdog_begin(&b->sup, TASK(0, 0), SILENCE - 1);
	poll_at(b, SILENCE + 1);
	hf_watchdog_rollback(&b->sup, TASK(0, 0), SILENCE + 2);
	assert_int_equal(poll_at(b, 2 * SILENCE + 1), 2 * SILENCE + 2);
	poll_at(b, 2 * SILENCE + 2);
	assert_state(b, HF_STATE_FAULT, HF_CAUSE_SILENCE);
}

static void a_forced_stop_is_recorded_before_power_is_released(void **state)
{
	struct bench *b = *state;

	for (u32 task = 1; task < HF_MAX_TASKS; task++)
		hf_watchdog_begin(&b->sup, TASK(task, 0), 0);
	hf_supervisor_stop(&b->sup, 10, HF_CAUSE_COMMAND);
	/* A more severe request takes over, and does not extend the deadline. */
	power(b, 500, false);
	hf_supervisor_stop(&b->sup, 600, HF_CAUSE_RESET);
	assert_int_equal(poll_at(b, TMAX + 9), TMAX + 10);

	hf_supervisor_poll(&b->sup, TMAX + 10, &(struct hf_power){ .bad = true }, &b->actions);
	assert_true(b->actions.store_record && b->actions.finish && !b->actions.outputs);
	assert_int_equal(b->actions.record.forced_tasks, 0xfffe);
	assert_int_equal(b->actions.record.forced_cause, HF_CAUSE_POWER_FAIL);
	assert_int_equal(strlen(b->actions.record.forced_names), 79);
	assert_true(hf_supervisor_holds_power(&b->sup));
	hf_supervisor_finish(&b->sup);
	assert_false(hf_supervisor_holds_power(&b->sup));
}

static void power_must_stay_good_for_a_hold_up_time(void **state)
{
	struct bench *b = *state;

	power(b, 10, false);
	assert_int_equal(b->actions.next, HF_NEVER);
	power(b, 100, true);
	assert_int_equal(b->actions.next, 100 + HOLD_UP);
	/* The dip is over before the supervisor samples the line. */
	assert_int_equal(poll_with_edge(b, 1000, 990), 1000 + HOLD_UP);
	poll_at(b, 999 + HOLD_UP);
	assert_state(b, HF_STATE_DOWN, HF_CAUSE_POWER_FAIL);
	poll_at(b, 1000 + HOLD_UP);
	assert_state(b, HF_STATE_STOP, HF_CAUSE_POWER_RETURN);
	assert_int_equal(b->sup.power_failures, 1);
}

static void check_reboot_with_bad_power(struct bench *b)
{
	poll_at(b, 100);
	assert_false(hf_supervisor_holds_power(&b->sup));
	power(b, 200, true);
	poll_at(b, 200 + HOLD_UP);
	assert_state(b, HF_STATE_DOWN, HF_CAUSE_REBOOT);
	assert_true(hf_supervisor_holds_power(&b->sup));
}

/* In whichever order they come, failing power is released, and its return restarts nothing. */
static void a_reboot_and_a_power_failure_together(void **state)
{
	struct bench *b = *state;

	power(b, 10, false);
	hf_supervisor_stop(&b->sup, 20, HF_CAUSE_REBOOT);
	check_reboot_with_bad_power(b);

	for (int finished = 0; finished < 2; finished++) {
		start(state);
		hf_supervisor_stop(&b->sup, 10, HF_CAUSE_REBOOT);
		if (finished)
			poll_at(b, 10);
		power(b, 20, false);
		check_reboot_with_bad_power(b);
	}
}

static void a_power_failure_keeps_the_record_of_a_fault(void **state)
{
	struct bench *b = *state;

	hf_supervisor_fault(&b->sup, HF_CAUSE_TRAP, 2);
	hf_supervisor_stop(&b->sup, 5, HF_CAUSE_COMMAND);
	assert_state(b, HF_STATE_FAULT, HF_CAUSE_TRAP);
	power(b, 10, false);
	assert_false(b->actions.outputs);
	assert_state(b, HF_STATE_DOWN, HF_CAUSE_POWER_FAIL);
	assert_int_equal(b->sup.record.cause, HF_CAUSE_TRAP);
}

/* Tmax is the only limit during a stop, but what is known to have failed does not wait for it. */
static void a_trap_during_a_stop_switches_the_outputs_off_at_once(void **state)
{
	struct bench *b = *state;

	hf_watchdog_begin(&b->sup, TASK(0, 0), 0);
	hf_watchdog_begin(&b->sup, TASK(1, 0), 0);
	hf_supervisor_stop(&b->sup, 10, HF_CAUSE_COMMAND);
	poll_at(b, 10);
	assert_true(b->actions.outputs);
	hf_watchdog_rollback(&b->sup, TASK(0, HF_ROLLBACK_TRAP), 20);
	poll_at(b, 20);
	assert_false(b->actions.outputs);
	assert_state(b, HF_STATE_STOPPING, HF_CAUSE_COMMAND);
}

static void unread_events_make_room_for_new_ones(void **state)
{
	struct bench *b = *state;
	struct hf_event event;

	for (u32 task = 2; task <= 100; task++)
		hf_supervisor_emit(&b->sup, HF_EVENT_OVERRUN, task);
	for (u64 serial = 101 - HF_EVENT_SLOTS; serial <= 100; serial++) {
		assert_true(hf_supervisor_next_event(&b->sup, &event));
		assert_int_equal(event.serial, serial);
		assert_int_equal(event.task, serial);
	}
	assert_false(hf_supervisor_next_event(&b->sup, &event));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(t1_passes_once_for_a_retry_and_twice_for_a_fault, start),
		cmocka_unit_test_setup(retries_are_counted_in_a_row, start),
		cmocka_unit_test_setup(a_commit_that_outlasts_t2_may_not_write_outputs, start),
		cmocka_unit_test_setup(a_failed_journal_is_a_fault, start),
		cmocka_unit_test_setup(silence_counts_from_the_end_of_the_last_scan, start),
		cmocka_unit_test_setup(a_forced_stop_is_recorded_before_power_is_released, start),
		cmocka_unit_test_setup(power_must_stay_good_for_a_hold_up_time, start),
		cmocka_unit_test_setup(a_reboot_and_a_power_failure_together, start),
		cmocka_unit_test_setup(a_power_failure_keeps_the_record_of_a_fault, start),
		cmocka_unit_test_setup(a_trap_during_a_stop_switches_the_outputs_off_at_once,
				       start),
		cmocka_unit_test_setup(unread_events_make_room_for_new_ones, start),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
