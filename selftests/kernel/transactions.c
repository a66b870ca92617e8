// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests of commit and rollback, reads and writes from outside, shared pages and triggers. */
#include <pthread.h>
#include <stdatomic.h>

#include "fixture.h"

#define BYTES(task) ((volatile uint8_t *)RIG->view[task])

TEST_F(plc, a_reader_sees_a_scan_only_after_its_commit)
{
	uint64_t commits = rig_status(RIG).commits;

	OK(rig_run(RIG));
	OK(rig_begin(RIG, FAST));
	RIG->view[FAST][AT(1, 3)] = 42;
	EXPECT_EQ(AT(1, 3), rig_saved(RIG, AT(1, 3)));
	OK(rig_step(RIG, HF_IOC_COMMIT, FAST, 0));
	EXPECT_EQ(42, rig_saved(RIG, AT(1, 3)));
	OK(rig_step(RIG, HF_IOC_END, FAST, 0));
	EXPECT_EQ(commits + 1, rig_status(RIG).commits);
}

TEST_F(plc, a_rollback_restores_the_last_commit)
{
	OK(rig_run(RIG));
	OK(rig_scan(RIG, FAST, AT(1, 3), 42));
	RIG->image[AT(1, 3)] = 42;
	OK(rig_begin(RIG, FAST));
	memset((void *)RIG->view[FAST], 0xee, 8 * PAGE);
	OK(rig_step(RIG, HF_IOC_ROLLBACK, FAST, 0));
	EXPECT_EQ(0, memcmp((void *)RIG->view[FAST], RIG->image, 8 * PAGE));
	OK(rig_idle(RIG, FAST, 1));
	EXPECT_EQ(1, rig_counters(RIG, FAST).words_changed);
}

TEST_F(plc, ranges_are_read_and_written_side_by_side)
{
	const struct hf_range ranges[] = { { 1, 2 }, { 5, 1 }, { 13 * PAGE - 2, 4 } };
	char back[8] = "";
	struct hf_access args = { POINTER(ranges), POINTER("abcdefg"), .range_count = 3 };

	OK(rig_load(RIG));
	OK(rig_call(RIG, HF_IOC_WRITE, &args));
	EXPECT_EQ(rig_status(RIG).commits, args.commits);
	EXPECT_EQ(0x630000626100ull, rig_saved(RIG, 0));
	EXPECT_EQ(0x6564ull << 48 | AT(12, WORDS - 1), rig_saved(RIG, AT(12, WORDS - 1)));
	args.data = POINTER(back);
	OK(rig_call(RIG, HF_IOC_READ, &args));
	EXPECT_STREQ("abcdefg", back);
}

TEST_F(plc, a_write_enters_between_scans)
{
	OK(rig_run(RIG));
	OK(rig_begin(RIG, FAST));
	EXPECT_EQ(-EBUSY, rig_write(RIG, AT(1, 0), 9));
	OK(rig_write(RIG, AT(9, 0), 10));
	OK(rig_step(RIG, HF_IOC_COMMIT, FAST, 0));
	EXPECT_EQ(AT(1, 0), rig_saved(RIG, AT(1, 0)));
	OK(rig_write(RIG, AT(1, 0), 9));
	OK(rig_step(RIG, HF_IOC_END, FAST, 0));
	OK(rig_begin(RIG, FAST));
	OK(rig_begin(RIG, SLOW));
	EXPECT_EQ(9, RIG->view[FAST][AT(1, 0)]);
	EXPECT_EQ(10, RIG->view[SLOW][AT(9, 0)]);
}

TEST_F(plc, an_input_waits_for_no_scan_and_a_retry_does_not_see_it)
{
	const struct hf_range range = { AT(3, 0) * 8, 8 };
	const uint64_t level = 9;
	struct hf_access args = { POINTER(&range), POINTER(&level), .range_count = 1,
				  .flags = HF_WRITE_INPUT };

	OK(rig_run(RIG));
	OK(rig_begin(RIG, FAST));
	RIG->view[FAST][AT(3, 1)] = 1;
	OK(rig_call(RIG, HF_IOC_WRITE, &args));
	EXPECT_EQ(9, rig_saved(RIG, AT(3, 0)));
	OK(rig_step(RIG, HF_IOC_ROLLBACK, FAST, HF_ROLLBACK_RETRY));
	EXPECT_EQ(AT(3, 0), RIG->view[FAST][AT(3, 0)]);
	EXPECT_EQ(AT(3, 1), RIG->view[FAST][AT(3, 1)]);
	RIG->view[FAST][AT(3, 1)] = 2;
	OK(rig_commit(RIG, FAST));
	EXPECT_EQ(9, rig_saved(RIG, AT(3, 0)));
	EXPECT_EQ(2, rig_saved(RIG, AT(3, 1)));
	OK(rig_begin(RIG, FAST));
	EXPECT_EQ(9, RIG->view[FAST][AT(3, 0)]);

	EXPECT_EQ(-EINVAL, rig_call(RIG, HF_IOC_READ, &args));
	args.flags <<= 1;
	EXPECT_EQ(-EINVAL, rig_call(RIG, HF_IOC_WRITE, &args));
}

TEST_F(plc, a_slow_rollback_loses_no_fast_commit)
{
	OK(rig_run(RIG));
	OK(rig_begin(RIG, SLOW));
	RIG->view[SLOW][AT(SHARED, 1)] = 1;
	for (int scan = 1; scan <= 5; scan++) {
		OK(rig_scan(RIG, FAST, AT(SHARED, 0), scan));
		EXPECT_EQ(AT(SHARED, 1), RIG->view[FAST][AT(SHARED, 1)]);
	}
	OK(rig_step(RIG, HF_IOC_ROLLBACK, SLOW, HF_ROLLBACK_RETRY));
	/* The retry starts from the same snapshot. */
	EXPECT_EQ(AT(SHARED, 0), RIG->view[SLOW][AT(SHARED, 0)]);
	EXPECT_EQ(AT(SHARED, 1), RIG->view[SLOW][AT(SHARED, 1)]);
	RIG->view[SLOW][AT(SHARED, 2)] = 2;
	OK(rig_commit(RIG, SLOW));
	EXPECT_EQ(5, rig_saved(RIG, AT(SHARED, 0)));
	EXPECT_EQ(AT(SHARED, 1), rig_saved(RIG, AT(SHARED, 1)));
	OK(rig_begin(RIG, FAST));
	EXPECT_EQ(2, RIG->view[FAST][AT(SHARED, 2)]);
}

TEST_F(plc, two_tasks_keep_two_bits_of_one_byte)
{
	RIG->grain[SHARED * PAGE + 7] = HF_GRAIN_BITS;
	OK(rig_run(RIG));
	OK(rig_begin(RIG, SLOW));
	OK(rig_begin(RIG, FAST));
	BYTES(SLOW)[SHARED * PAGE + 7] |= 0x01;
	BYTES(FAST)[SHARED * PAGE + 7] |= 0x80;
	OK(rig_commit(RIG, FAST));
	OK(rig_commit(RIG, SLOW));
	EXPECT_EQ(0x81, rig_saved(RIG, AT(SHARED, 0)) >> 56);
}

TEST_F(plc, the_later_commit_of_a_variable_stands_whole_across_pages)
{
	memset(&RIG->grain[7 * PAGE - 7], HF_GRAIN_CONTINUE, 15);
	OK(rig_run(RIG));
	OK(rig_begin(RIG, SLOW));
	RIG->view[SLOW][AT(7, 0)] = 1;
	OK(rig_scan(RIG, FAST, AT(7, -1), 2));
	OK(rig_commit(RIG, SLOW));
	EXPECT_EQ(AT(7, -1), rig_saved(RIG, AT(7, -1)));
	EXPECT_EQ(1, rig_saved(RIG, AT(7, 0)));
}

TEST_F(plc, a_trigger_reports_each_rise_once)
{
	static const int levels[] = { 1, 0, 1, 2, 0 }, rises[] = { 0, 0, 1, 0, 0 };

	/* This trigger is high from the start. */
	RIG->tasks[SLOW].trigger = AT(0, 1) * 8;
	OK(rig_run(RIG));
	for (int i = 0; i < 5; i++) {
		OK(rig_scan(RIG, FAST, AT(0, 1), levels[i]));
		EXPECT_EQ(rises[i] << SLOW, RIG->triggered);
	}
	OK(rig_write(RIG, AT(0, 1), 1));
	EXPECT_EQ(1 << SLOW, RIG->triggered);
}

struct stamper {
	struct rig rig;
	uint32_t task;
	int err;
	atomic_bool done;
};

/* Each scan counts in the task's own word of both shared pages, and checks the other task's. */
static void *stamp(void *argument)
{
	struct stamper *s = argument;
	volatile uint64_t *view = s->rig.view[s->task];

	for (int scan = 0; scan < 2000 && !s->err; scan++) {
		s->err = rig_begin(&s->rig, s->task);
		view[AT(6, s->task)]++;
		view[AT(7, s->task)]++;
		if (view[AT(7, !s->task)] - view[AT(6, !s->task)] != WORDS)
			s->err = -EDOM;
		if (!s->err)
			s->err = scan % 4 ? rig_commit(&s->rig, s->task) :
					    rig_step(&s->rig, HF_IOC_ROLLBACK, s->task, 0);
	}
	s->done = true;
	return NULL;
}

TEST_F(plc, tasks_and_a_reader_on_two_cpus_see_whole_scans)
{
	static struct stamper stampers[TASKS];
	static uint64_t seen[2 * WORDS];
	const struct hf_range range = { SHARED * PAGE, sizeof(seen) };
	struct hf_access args = { POINTER(&range), POINTER(seen), .range_count = 1 };
	pthread_t threads[TASKS];

	OK(rig_run(RIG));
	for (int task = 0; task < TASKS; task++) {
		stampers[task].rig = *RIG;
		stampers[task].task = task;
		OK(pthread_create(&threads[task], NULL, stamp, &stampers[task]));
	}
	do {
		OK(rig_call(RIG, HF_IOC_READ, &args));
		ASSERT_EQ(seen[FAST] + WORDS, seen[WORDS + FAST]);
		ASSERT_EQ(seen[SLOW] + WORDS, seen[WORDS + SLOW]);
	} while (!stampers[FAST].done || !stampers[SLOW].done);
	for (int task = 0; task < TASKS; task++) {
		pthread_join(threads[task], NULL);
		EXPECT_EQ(0, stampers[task].err);
		EXPECT_EQ(AT(6, task) + 1500, rig_saved(RIG, AT(6, task)));
	}
}

TEST_HARNESS_MAIN
