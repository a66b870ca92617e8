// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests that the MMU finds the pages that a scan wrote, and that no other page costs anything. */
#include "fixture.h"

TEST_F(plc, a_view_starts_as_the_image_and_reading_it_is_free)
{
	OK(rig_run(RIG));
	OK(rig_begin(RIG, FAST));
	EXPECT_EQ(0, memcmp((void *)RIG->view[FAST], RIG->image, 8 * PAGE));
	OK(rig_commit(RIG, FAST));
	EXPECT_EQ(1, rig_counters(RIG, FAST).scans);
	EXPECT_EQ(0, rig_counters(RIG, FAST).write_faults);
	EXPECT_EQ(0, rig_counters(RIG, FAST).pages_compared);
}

TEST_F(plc, only_written_pages_are_compared)
{
	OK(rig_run(RIG));
	OK(rig_begin(RIG, FAST));
	RIG->view[FAST][AT(0, 0)] = 1000;
	RIG->view[FAST][AT(0, WORDS - 1)] = 1001;
	RIG->view[FAST][AT(5, 9)] = 1002;
	OK(rig_commit(RIG, FAST));
	EXPECT_EQ(2, rig_counters(RIG, FAST).write_faults);
	EXPECT_EQ(2, rig_counters(RIG, FAST).pages_compared);
	EXPECT_EQ(3, rig_counters(RIG, FAST).words_changed);
	EXPECT_EQ(0, rig_counters(RIG, SLOW).pages_compared);
}

TEST_F(plc, a_page_that_every_scan_changes_faults_once)
{
	OK(rig_run(RIG));
	for (int scan = 0; scan < 200; scan++)
		OK(rig_scan(RIG, FAST, AT(3, 0), scan));
	EXPECT_EQ(1, rig_counters(RIG, FAST).write_faults);
	EXPECT_EQ(200, rig_counters(RIG, FAST).pages_compared);
	EXPECT_EQ(199, rig_saved(RIG, AT(3, 0)));
}

TEST_F(plc, idle_pages_are_protected_again_and_still_tracked)
{
	static const int pages[] = { 0, 1, 2, 4, 7 };
	uint64_t compared;

	OK(rig_run(RIG));
	for (int round = 1; round <= 3; round++) {
		OK(rig_begin(RIG, FAST));
		for (int i = 0; i < 5; i++)
			RIG->view[FAST][AT(pages[i], 1)] = 100 * round + i;
		OK(rig_commit(RIG, FAST));
		EXPECT_EQ(5 * round, rig_counters(RIG, FAST).write_faults);
		for (int i = 0; i < 5; i++)
			EXPECT_EQ(100 * round + i, rig_saved(RIG, AT(pages[i], 1)));

		OK(rig_idle(RIG, FAST, 20));
		compared = rig_counters(RIG, FAST).pages_compared;
		OK(rig_idle(RIG, FAST, 20));
		EXPECT_EQ(compared, rig_counters(RIG, FAST).pages_compared);
	}
}

TEST_F(plc, a_page_rewritten_with_the_same_value_seldom_faults)
{
	OK(rig_run(RIG));
	for (int scan = 0; scan < 1000; scan++)
		OK(rig_scan(RIG, FAST, AT(3, 0), 7));
	EXPECT_EQ(1, rig_counters(RIG, FAST).words_changed);
	EXPECT_GE(10, rig_counters(RIG, FAST).write_faults);
	OK(rig_scan(RIG, FAST, AT(3, 0), 8));
	EXPECT_EQ(8, rig_saved(RIG, AT(3, 0)));
}

TEST_F(plc, a_write_by_the_kernel_is_tracked)
{
	int ends[2];

	OK(pipe(ends));
	ASSERT_EQ(8, write(ends[1], &(uint64_t){ 77 }, 8));
	OK(rig_run(RIG));
	OK(rig_begin(RIG, FAST));
	ASSERT_EQ(8, read(ends[0], (void *)&RIG->view[FAST][AT(4, 0)], 8));
	OK(rig_commit(RIG, FAST));
	EXPECT_EQ(77, rig_saved(RIG, AT(4, 0)));
}

TEST_F(plc, locking_and_protecting_memory_hide_no_write)
{
	OK(rig_run(RIG));
	OK(mlockall(MCL_CURRENT));
	EXPECT_EQ(AT(4, 0), RIG->view[FAST][AT(4, 0)]);
	OK(mprotect((void *)RIG->view[FAST], PAGES * PAGE, PROT_READ));
	OK(mprotect((void *)RIG->view[FAST], PAGES * PAGE, PROT_READ | PROT_WRITE));
	OK(rig_scan(RIG, FAST, AT(4, 0), 5));
	EXPECT_EQ(5, rig_saved(RIG, AT(4, 0)));
	EXPECT_EQ(1, rig_counters(RIG, FAST).pages_compared);
}

TEST_F(plc, a_page_that_the_task_does_not_hold_is_a_bus_error)
{
	OK(rig_run(RIG));
	EXPECT_EQ(SIGBUS, probe(&RIG->view[FAST][AT(8, 0)], false));
	EXPECT_EQ(SIGBUS, probe(&RIG->view[SLOW][AT(5, WORDS - 1)], true));
	EXPECT_EQ(0, probe(&RIG->view[SLOW][AT(6, 0)], false));
}

TEST_HARNESS_MAIN
