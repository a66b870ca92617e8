// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Orderly and forced stops, and power that fails and returns.
 *
 * Board: repeatable=True cpus=1 hold_up_time_ms=50
 */
#include "fixture.h"

#define HOLD_UP (50 * MS)
#define TMAX	(HOLD_UP / 2)

static int run_traced(struct rig *rig)
{
	int err = set_priority(90);

	err = err ?: rig_control(rig, HF_CONTROL_ACKNOWLEDGE, 0);
	err = err ?: rig_run(rig);
	err = err ?: wait_line(OUTPUT_ENABLE, 1);
	return err ?: trace_start();
}

static int restore_power(struct rig *rig)
{
	set_power_fail(false);
	return rig_wait(rig, HF_STATE_STOP);
}

TEST_F(plc, each_request_abandons_a_computing_task_and_lets_a_committing_one_finish)
{
	for (uint32_t cause = HF_CAUSE_COMMAND; cause <= HF_CAUSE_TERMINATE; cause++) {
		OK(run_traced(RIG));
		OK(rig_attach(RIG, SLOW));
		OK(rig_begin(RIG, SLOW));
		RIG->view[SLOW][AT(9, 0)] = 1;
		OK(rig_begin(RIG, FAST));
		RIG->view[FAST][AT(1, 0)] = 2;
		OK(rig_step(RIG, HF_IOC_COMMIT, FAST, 0));

		OK(rig_control(RIG, HF_CONTROL_STOP, cause));
		EXPECT_TRUE(rig_abandoned(MS));
		EXPECT_EQ(-ETIME, rig_commit(RIG, SLOW));
		EXPECT_EQ(-ECANCELED, rig_step(RIG, HF_IOC_ROLLBACK, SLOW, HF_ROLLBACK_RETRY));
		EXPECT_EQ(-ECANCELED, rig_begin(RIG, SLOW));
		EXPECT_STATE(HF_STATE_STOPPING, cause, HF_NO_TASK);
		EXPECT_TRUE(line_level(OUTPUT_ENABLE));

		OK(rig_step(RIG, HF_IOC_END, FAST, 0));
		EXPECT_STATE(HF_STATE_STOP, cause, HF_NO_TASK);
		EXPECT_FALSE(line_level(OUTPUT_ENABLE));
		EXPECT_EQ(0, trace_line_fell(POWER_HOLD));
		EXPECT_EQ(cause, rig_status(RIG).record.cause);
		EXPECT_EQ(0, rig_status(RIG).record.forced_tasks);
		EXPECT_EQ(AT(9, 0), rig_saved(RIG, AT(9, 0)));
		EXPECT_EQ(2, rig_saved(RIG, AT(1, 0)));
	}
}

TEST_F(plc, tmax_forces_a_stop_and_the_record_names_the_tasks)
{
	struct hf_run_record record;
	uint64_t start;

	OK(run_traced(RIG));
	OK(rig_begin(RIG, FAST));
	OK(rig_begin(RIG, SLOW));
	start = now();
	OK(rig_control(RIG, HF_CONTROL_STOP, HF_CAUSE_RESET));
	OK(rig_wait(RIG, HF_STATE_STOP));
	EXPECT_PROMPT(start + TMAX, trace_line_fell(OUTPUT_ENABLE));
	EXPECT_EQ(-EBUSY, rig_start(RIG, SECOND));

	rig_close(RIG);
	OK(unbind_driver());
	OK(bind_driver());
	OK(rig_open(RIG));
	record = rig_status(RIG).record;
	EXPECT_EQ(1 << FAST | 1 << SLOW, record.forced_tasks);
	EXPECT_EQ(HF_CAUSE_RESET, record.forced_cause);
	EXPECT_STREQ("fast, slow", record.forced_names);
	OK(rig_control(RIG, HF_CONTROL_ACKNOWLEDGE, 0));
	EXPECT_EQ(0, rig_status(RIG).record.forced_tasks);
	EXPECT_EQ(HF_CAUSE_RESET, rig_status(RIG).record.cause);
}

TEST_F(plc, power_failure_needs_no_help_and_its_return_ends_in_stop)
{
	uint64_t failures = rig_status(RIG).power_failures, start;

	OK(run_traced(RIG));
	OK(rig_scan(RIG, FAST, AT(1, 0), 1));
	set_power_fail(false);
	start = now();
	set_power_fail(true);
	spin_for(MS);
	EXPECT_PROMPT(start, trace_line_fell(POWER_HOLD));
	EXPECT_FALSE(line_level(OUTPUT_ENABLE));
	EXPECT_STATE(HF_STATE_DOWN, HF_CAUSE_POWER_FAIL, HF_NO_TASK);
	EXPECT_EQ(HF_CAUSE_POWER_FAIL, rig_status(RIG).record.cause);
	EXPECT_EQ(failures + 1, rig_status(RIG).power_failures);
	EXPECT_LT(0, rig_status(RIG).power_save_ns);
	EXPECT_GE(100 * US, rig_status(RIG).power_save_ns);
	EXPECT_EQ(-ESHUTDOWN, rig_start(RIG, SECOND));
	EXPECT_EQ(-ESHUTDOWN, rig_write(RIG, AT(1, 0), 2));
	EXPECT_EQ(-ESHUTDOWN, rig_load(RIG));

	pause_for(4 * HOLD_UP);
	EXPECT_FALSE(line_level(POWER_HOLD));
	start = now();
	OK(restore_power(RIG));
	EXPECT_LE(start + HOLD_UP, now());
	EXPECT_STATE(HF_STATE_STOP, HF_CAUSE_POWER_RETURN, HF_NO_TASK);
	EXPECT_TRUE(line_level(POWER_HOLD));
	OK(rig_start(RIG, SECOND));
	OK(rig_idle(RIG, FAST, 1));
	EXPECT_EQ(1, rig_saved(RIG, AT(1, 0)));
}

TEST_F(plc, a_task_held_past_tmax_does_not_delay_the_release_of_power)
{
	uint64_t start;

	OK(run_traced(RIG));
	OK(rig_begin(RIG, SLOW));
	set_power_fail(false);
	start = now();
	set_power_fail(true);
	OK(wait_line(POWER_HOLD, 0));
	EXPECT_PROMPT(start + TMAX, trace_line_fell(POWER_HOLD));
	EXPECT_STREQ("slow", rig_status(RIG).record.forced_names);
	EXPECT_EQ(-ETIME, rig_commit(RIG, SLOW));
	OK(restore_power(RIG));
}

TEST_F(plc, a_short_dip_ends_in_a_controller_that_can_run)
{
	OK(run_traced(RIG));
	set_power_fail(true);
	OK(restore_power(RIG));
	EXPECT_STATE(HF_STATE_STOP, HF_CAUSE_POWER_RETURN, HF_NO_TASK);
	OK(rig_start(RIG, SECOND));
	OK(wait_line(OUTPUT_ENABLE, 1));
}

TEST_F(plc, power_that_is_bad_already_is_released_with_no_owner)
{
	rig_close(RIG);
	OK(unbind_driver());
	set_power_fail(true);
	OK(bind_driver());
	OK(wait_line(POWER_HOLD, 0));
	set_power_fail(false);
	OK(wait_line(POWER_HOLD, 1));
}

TEST_HARNESS_MAIN
