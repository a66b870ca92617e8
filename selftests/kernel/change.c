// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests of online change: pages that come and go under live mappings, and an owner that dies. */
#include <linux/holdfast_change.h>

#include "fixture.h"

#define NEW_DESCRIPTION "what they mean now"
#define NEW_PAGE	12
#define MOVED		AT(NEW_PAGE, 3)

/* The slow task trades pages 6 to 8 for page 12, which is retained in place of page 6. */
static int prepare(struct rig *rig)
{
	struct hf_load next = rig->load;

	rig->held[SLOW] = (struct hf_range){ 9 * PAGE, 4 * PAGE };
	rig->retained[1].offset = NEW_PAGE * PAGE;
	next.image = 0;
	next.description = POINTER(NEW_DESCRIPTION);
	next.description_size = sizeof(NEW_DESCRIPTION);
	return rig_call(rig, HF_IOC_PREPARE, &next);
}

/* Makes the switch, which writes 77 at MOVED. */
static int switch_over(struct rig *rig, uint32_t flags)
{
	const struct hf_range range = { MOVED * 8, 8 };
	const uint64_t value = 77;

	return rig_call(rig, HF_IOC_SWITCH,
			&(struct hf_switch){ POINTER(&range), POINTER(&value), 1, flags,
					     .silence_ns = 60 * SECOND });
}

TEST_F(plc, calls_out_of_turn_and_bad_addresses_are_refused)
{
	struct hf_switch nowhere = { .ranges = 8, .range_count = 1, .silence_ns = SECOND };

	EXPECT_EQ(-ESTALE, rig_call(RIG, HF_IOC_PREPARE,
				    &(struct hf_load){ .size = PAGE, .task_count = 1 }));
	OK(rig_run(RIG));
	EXPECT_EQ(-EPROTO, rig_call(RIG, HF_IOC_CATCH_UP, NULL));
	EXPECT_EQ(-EPROTO, switch_over(RIG, 0));
	EXPECT_EQ(-EFAULT, rig_call(RIG, HF_IOC_PREPARE, NULL));
	RIG->tasks[SLOW].ranges = 8;
	EXPECT_EQ(-EFAULT, prepare(RIG));
	RIG->tasks[SLOW].ranges = POINTER(&RIG->held[SLOW]);

	OK(prepare(RIG));
	EXPECT_EQ(-EBUSY, prepare(RIG));
	EXPECT_EQ(-EFAULT, rig_call(RIG, HF_IOC_SWITCH, &nowhere));
	OK(rig_begin(RIG, FAST));
	EXPECT_EQ(-EBUSY, switch_over(RIG, 0));
	RIG->view[FAST][AT(1, 0)] = 1;
	OK(rig_commit(RIG, FAST));
	EXPECT_EQ(-EAGAIN, switch_over(RIG, HF_SWITCH_QUICK));
	EXPECT_EQ(MOVED, rig_saved(RIG, MOVED));
	OK(rig_call(RIG, HF_IOC_CATCH_UP, NULL));
	OK(switch_over(RIG, HF_SWITCH_QUICK));
	EXPECT_EQ(-EPROTO, switch_over(RIG, 0));
	OK(rig_call(RIG, HF_IOC_CONFIRM, NULL));
	EXPECT_STATE(HF_STATE_RUN, HF_CAUSE_RUNNING, HF_NO_TASK);
}

TEST_F(plc, a_new_page_is_tracked_and_one_that_was_let_go_raises_sigbus)
{
	OK(rig_run(RIG));
	OK(rig_scan(RIG, SLOW, AT(8, 0), 1));
	EXPECT_EQ(SIGBUS, probe(&RIG->view[SLOW][MOVED], false));
	OK(prepare(RIG));
	EXPECT_EQ(MOVED, RIG->view[SLOW][MOVED]);
	OK(switch_over(RIG, 0));
	EXPECT_EQ(0, probe(&RIG->view[SLOW][AT(SHARED, 0)], false));

	OK(rig_begin(RIG, SLOW));
	RIG->view[SLOW][MOVED]++;
	OK(rig_call(RIG, HF_IOC_FINISH, NULL));
	OK(rig_commit(RIG, SLOW));
	EXPECT_EQ(78, rig_saved(RIG, MOVED));
	EXPECT_EQ(SIGBUS, probe(&RIG->view[SLOW][AT(8, 0)], true));
	EXPECT_EQ(SIGBUS, probe(&RIG->view[SLOW][AT(SHARED, 0)], false));
	EXPECT_EQ(1, rig_saved(RIG, AT(8, 0)));
	OK(rig_scan(RIG, FAST, AT(SHARED, 0), 2));
	EXPECT_EQ(2, rig_saved(RIG, AT(SHARED, 0)));
}

TEST_F(plc, a_cancel_takes_back_a_page_that_became_shared_in_mid_scan)
{
	OK(rig_run(RIG));
	OK(rig_begin(RIG, SLOW));
	RIG->view[SLOW][AT(9, 0)] = 1;
	RIG->held[FAST].size = 10 * PAGE;
	OK(prepare(RIG));
	EXPECT_EQ(AT(9, 0), RIG->view[FAST][AT(9, 0)]);
	OK(rig_scan(RIG, FAST, AT(9, 1), 2));
	OK(rig_call(RIG, HF_IOC_FINISH, NULL));
	OK(rig_commit(RIG, SLOW));
	EXPECT_EQ(1, rig_saved(RIG, AT(9, 0)));
	EXPECT_EQ(2, rig_saved(RIG, AT(9, 1)));
	EXPECT_EQ(SIGBUS, probe(&RIG->view[FAST][AT(9, 0)], true));
	EXPECT_EQ(SIGBUS, probe(&RIG->view[SLOW][MOVED], false));
	OK(rig_scan(RIG, SLOW, AT(SHARED, 0), 3));
}

TEST_F(plc, an_owner_killed_in_mid_change_leaves_one_program_with_its_data)
{
	for (int switched = 0; switched < 2; switched++) {
		int status;

		rig_close(RIG);
		if (!fork()) {
			if (rig_open(RIG) || rig_run(RIG) || prepare(RIG) ||
			    rig_scan(RIG, FAST, AT(1, 0), 5) ||
			    rig_scan(RIG, FAST, AT(SHARED, 3), 6) ||
			    (switched && switch_over(RIG, 0)))
				_exit(1);
			raise(SIGKILL);
		}
		ASSERT_LT(0, wait(&status));
		ASSERT_EQ(SIGKILL, status);
		while (rig_open(RIG) == -EBUSY)
			pause_for(MS);
		EXPECT_STATE(HF_STATE_FAULT, HF_CAUSE_OWNER_GONE, HF_NO_TASK);
		OK(wait_line(OUTPUT_ENABLE, 0));
		OK(rig_recover(RIG));
		EXPECT_STREQ(switched ? NEW_DESCRIPTION : DESCRIPTION, RIG->description);
		EXPECT_EQ(5, RIG->kept[0]);
		EXPECT_EQ(switched ? 77 : 6, RIG->kept[AT(2, 3)]);
	}
	OK(rig_run(RIG));
	OK(prepare(RIG));
}

TEST_HARNESS_MAIN
