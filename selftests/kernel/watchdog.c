// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * T1, T2, silence and traps. The test is a real-time thread on the only CPU. Limits count from a
 * time that it read before the call, and reactions come from the kernel's own tracepoints.
 *
 * Board: repeatable=True cpus=1
 */
#include <pthread.h>

#include "fixture.h"

#define T1 (2 * MS)
#define T2 (3 * MS)

static int run_watched(struct rig *rig, uint64_t silence_ns)
{
	int err = trace_start();

	rig->tasks[FAST].program_ns = T1;
	rig->tasks[FAST].commit_ns = T2;
	err = err ?: rig_load(rig);
	err = err ?: rig_attach(rig, FAST);
	err = err ?: set_priority(90);
	err = err ?: rig_start(rig, silence_ns);
	return err ?: wait_line(OUTPUT_ENABLE, 1);
}

TEST_F(plc, scans_within_their_limits_are_left_alone)
{
	OK(run_watched(RIG, SECOND));
	for (int scan = 0; scan < 3; scan++) {
		OK(rig_begin(RIG, FAST));
		spin_for(T1 - 100 * US);
		OK(rig_step(RIG, HF_IOC_COMMIT, FAST, 0));
		spin_for(T2 - 100 * US);
		OK(rig_step(RIG, HF_IOC_END, FAST, 0));
	}
	EXPECT_FALSE(rig_abandoned(0));
	EXPECT_EQ(0, rig_counters(RIG, FAST).overruns);
	EXPECT_STATE(HF_STATE_RUN, HF_CAUSE_RUNNING, HF_NO_TASK);
}

TEST_F(plc, after_t1_the_scan_is_signalled_and_retried)
{
	uint64_t start;

	OK(run_watched(RIG, SECOND));
	start = now();
	OK(rig_begin(RIG, FAST));
	RIG->view[FAST][AT(1, 0)] += 1;
	spin_for(T1 + 200 * US);
	ASSERT_TRUE(rig_abandoned(0));
	EXPECT_EQ(-ETIME, rig_commit(RIG, FAST));
	OK(rig_step(RIG, HF_IOC_ROLLBACK, FAST, HF_ROLLBACK_RETRY));
	RIG->view[FAST][AT(1, 0)] += 1;
	OK(rig_commit(RIG, FAST));

	EXPECT_EQ(AT(1, 0) + 1, rig_saved(RIG, AT(1, 0)));
	EXPECT_EQ(1, rig_counters(RIG, FAST).overruns);
	EXPECT_EQ(1, rig_counters(RIG, FAST).retries);
	EXPECT_PROMPT(start + T1, trace_time("signal_generate: sig=35"));
	EXPECT_NE(0, trace_time("holdfast_overrun: task=0 limit=T1"));
	EXPECT_EQ(0, trace_line_fell(OUTPUT_ENABLE));
}

static void *hog_the_cpu(void *unused __attribute__((unused)))
{
	spin_for(T1 + T1 / 2);
	return NULL;
}

TEST_F(plc, a_thread_that_steals_the_cpu_costs_a_retry_and_no_state)
{
	pthread_t cpu_hog;

	OK(run_watched(RIG, SECOND));
	OK(pthread_create(&cpu_hog, NULL, hog_the_cpu, NULL));
	OK(rig_begin(RIG, FAST));
	RIG->view[FAST][AT(1, 0)] = 0;
	OK(pthread_setschedprio(cpu_hog, 95));
	ASSERT_TRUE(rig_abandoned(0));
	OK(rig_step(RIG, HF_IOC_ROLLBACK, FAST, HF_ROLLBACK_RETRY));
	EXPECT_EQ(AT(1, 0), RIG->view[FAST][AT(1, 0)]);
	OK(rig_commit(RIG, FAST));
	EXPECT_STATE(HF_STATE_RUN, HF_CAUSE_RUNNING, HF_NO_TASK);
}

TEST_F(plc, an_endless_loop_is_retried_to_the_limit_and_then_faults)
{
	int attempts = 0, err = 0;
	uint64_t start = 0;

	OK(run_watched(RIG, SECOND));
	OK(rig_scan(RIG, FAST, AT(1, 0), 1));
	OK(rig_begin(RIG, FAST));
	while (!err && ++attempts < 10) {
		EXPECT_TRUE(line_level(OUTPUT_ENABLE));
		RIG->view[FAST][AT(1, 0)] = 2;
		while (!rig_abandoned(0))
			spin_for(10 * US);
		if (attempts < 3)
			start = now();
		err = rig_step(RIG, HF_IOC_ROLLBACK, FAST, HF_ROLLBACK_RETRY);
	}
	EXPECT_EQ(-ECANCELED, err);
	EXPECT_EQ(3, attempts);
	EXPECT_STATE(HF_STATE_FAULT, HF_CAUSE_OVERRUN, FAST);
	EXPECT_FALSE(line_level(OUTPUT_ENABLE));
	EXPECT_PROMPT(start + T1, trace_line_fell(OUTPUT_ENABLE));
	EXPECT_EQ(1, rig_saved(RIG, AT(1, 0)));
	EXPECT_EQ(-ECANCELED, rig_begin(RIG, SLOW));
	EXPECT_EQ(-EBUSY, rig_start(RIG, SECOND));
	OK(rig_run(RIG));
}

TEST_F(plc, a_task_that_never_answers_uses_up_its_retries)
{
	uint64_t start;

	OK(run_watched(RIG, SECOND));
	start = now();
	OK(rig_begin(RIG, FAST));
	spin_for(3 * T1 + 200 * US);
	EXPECT_STATE(HF_STATE_FAULT, HF_CAUSE_OVERRUN, FAST);
	EXPECT_PROMPT(start + 3 * T1, trace_line_fell(OUTPUT_ENABLE));
}

TEST_F(plc, after_t2_there_is_no_retry_and_other_scans_are_abandoned)
{
	uint64_t start;

	OK(run_watched(RIG, SECOND));
	OK(rig_attach(RIG, SLOW));
	OK(rig_begin(RIG, SLOW));
	OK(rig_begin(RIG, FAST));
	start = now();
	OK(rig_step(RIG, HF_IOC_COMMIT, FAST, 0));
	spin_for(T2 + 200 * US);
	EXPECT_STATE(HF_STATE_FAULT, HF_CAUSE_COMMIT_OVERRUN, FAST);
	EXPECT_EQ(0, rig_counters(RIG, FAST).retries);
	EXPECT_PROMPT(start + T2, trace_line_fell(OUTPUT_ENABLE));
	EXPECT_LT(0, rig_status(RIG).reaction_ns);
	EXPECT_GE(100 * US, rig_status(RIG).reaction_ns);
	EXPECT_TRUE(rig_abandoned(0));
	EXPECT_EQ(-ETIME, rig_commit(RIG, SLOW));
}

TEST_F(plc, an_owner_that_falls_silent_loses_the_outputs)
{
	uint64_t last = 0;

	OK(run_watched(RIG, 10 * MS));
	for (int i = 0; i < 6; i++) {
		last = now();
		OK(i < 3 ? rig_idle(RIG, FAST, 1) : rig_control(RIG, HF_CONTROL_ALIVE, 0));
		pause_for(9 * MS);
	}
	EXPECT_TRUE(line_level(OUTPUT_ENABLE));
	OK(wait_line(OUTPUT_ENABLE, 0));
	EXPECT_STATE(HF_STATE_FAULT, HF_CAUSE_SILENCE, HF_NO_TASK);
	EXPECT_PROMPT(last + 10 * MS, trace_line_fell(OUTPUT_ENABLE));
}

TEST_F(plc, a_trap_rolls_back_and_faults)
{
	uint64_t start;

	OK(run_watched(RIG, SECOND));
	OK(rig_begin(RIG, FAST));
	RIG->view[FAST][AT(1, 0)] = 0;
	start = now();
	OK(rig_step(RIG, HF_IOC_ROLLBACK, FAST, HF_ROLLBACK_TRAP));
	EXPECT_STATE(HF_STATE_FAULT, HF_CAUSE_TRAP, FAST);
	EXPECT_EQ(HF_CAUSE_TRAP, rig_status(RIG).record.cause);
	EXPECT_EQ(AT(1, 0), RIG->view[FAST][AT(1, 0)]);
	EXPECT_PROMPT(start, trace_line_fell(OUTPUT_ENABLE));
}

TEST_HARNESS_MAIN
