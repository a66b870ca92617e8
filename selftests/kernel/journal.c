// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests of retained data in persistent RAM: passed from owner to owner, blank, and damaged. */
#include "fixture.h"

/* These positions are in words, from the manual. The first load after a format goes to half 1. */
#define LABEL	     0
#define MARK_0	     8
#define MARK_1	     16
#define RECORD(slot) (32 + 16 * (slot))
#define HALF_1	     (64 + (JOURNAL_SIZE / 8 - 64) / 2)

static int reopen(struct rig *rig)
{
	int err;

	rig_close(rig);
	err = rig_open(rig);
	return err ? err : rig_recover(rig);
}

static int start_blank(struct rig *rig, uint64_t fill)
{
	rig_close(rig);
	pram_fill(fill);
	return reopen(rig);
}

TEST_F(plc, zeros_and_ones_are_blank)
{
	for (int fill = 0; fill >= -1; fill--) {
		OK(start_blank(RIG, fill));
		EXPECT_EQ(HF_RETAINED_BLANK, RIG->recover.state);
		EXPECT_EQ(0, RIG->recover.image_size);
		OK(rig_load(RIG));
	}
}

TEST_F(plc, the_next_owner_gets_the_last_commit_even_from_a_new_module)
{
	struct hf_scan_args args = { .flags = HF_COMMIT_END, .clock = 12345 };

	OK(rig_run(RIG));
	OK(rig_write(RIG, AT(2, 5), 55));
	/* This many scans go around the log several times. */
	for (int scan = 1; scan <= 40; scan++) {
		OK(rig_begin(RIG, FAST));
		for (uint32_t word = 0; word < WORDS; word++)
			RIG->view[FAST][AT(1, word)] = scan * word;
		RIG->view[FAST][AT(3, 0)] = scan;
		args.generation = RIG->load.generation;
		OK(rig_call(RIG, HF_IOC_COMMIT, &args));
	}
	OK(rig_scan(RIG, SLOW, AT(SHARED, 7), 77));
	OK(rig_begin(RIG, FAST));
	RIG->view[FAST][AT(1, 1)] = 0;
	rig_close(RIG);
	OK(unload_module());
	OK(load_module(""));

	OK(reopen(RIG));
	ASSERT_EQ(HF_RETAINED_VALID, RIG->recover.state);
	EXPECT_STREQ(DESCRIPTION, RIG->description);
	EXPECT_EQ(RETAINED * 8, RIG->recover.image_size);
	EXPECT_EQ(12345, RIG->recover.clock);
	for (uint32_t word = 0; word < WORDS; word++) {
		ASSERT_EQ(40 * word, RIG->kept[word]);
		ASSERT_EQ(word == 5 ? 55 : AT(2, word), RIG->kept[AT(1, word)]);
		ASSERT_EQ(word == 7 ? 77 : AT(SHARED, word), RIG->kept[AT(2, word)]);
	}
	EXPECT_EQ(HF_CAUSE_OWNER_GONE, rig_status(RIG).record.cause);
}

TEST_F(plc, a_scan_that_changes_nothing_retained_writes_nothing)
{
	uint64_t mark;

	OK(rig_run(RIG));
	mark = pram()[MARK_0];
	OK(rig_scan(RIG, FAST, AT(3, 0), 1));
	EXPECT_EQ(mark, pram()[MARK_0]);
	OK(rig_scan(RIG, FAST, AT(2, 0), 1));
	EXPECT_EQ(mark + 1, pram()[MARK_0]);
}

TEST_F(plc, damage_is_reported_and_left_alone_until_it_is_discarded)
{
	static const struct {
		uint32_t words[2];
		enum hf_retained_state state;
	} cases[] = {
		{ { LABEL, LABEL + 1 }, HF_RETAINED_UNKNOWN },
		{ { MARK_0, MARK_1 }, HF_RETAINED_BAD_MARKS },
		{ { HALF_1, HALF_1 + 1 }, HF_RETAINED_BAD_DESCRIPTION },
		{ { HALF_1 + 100, HALF_1 + 101 }, HF_RETAINED_BAD_IMAGE },
	};

	for (int i = 0; i < 4; i++) {
		uint64_t hash;

		OK(start_blank(RIG, 0));
		OK(rig_load(RIG));
		rig_close(RIG);
		pram()[cases[i].words[0]] ^= 0x100;
		pram()[cases[i].words[1]] ^= 0x100;
		hash = pram_hash();

		OK(reopen(RIG));
		EXPECT_EQ(cases[i].state, RIG->recover.state);
		EXPECT_EQ(-EUCLEAN, rig_load(RIG));
		EXPECT_EQ(hash, pram_hash());
		RIG->load.flags = HF_LOAD_DISCARD;
		OK(rig_load(RIG));
		OK(reopen(RIG));
		EXPECT_EQ(HF_RETAINED_VALID, RIG->recover.state);
	}
}

static uint64_t highest_record_serial(void)
{
	return pram()[RECORD(pram()[RECORD(1)] > pram()[RECORD(0)])];
}

TEST_F(plc, run_records_from_before_a_format_do_not_outrank_later_ones)
{
	uint64_t before;

	for (int run = 0; run < 3; run++) {
		OK(rig_run(RIG));
		OK(rig_stop(RIG));
	}
	rig_close(RIG);
	OK(unbind_driver());
	before = highest_record_serial();
	pram()[LABEL] = 1;
	OK(bind_driver());
	OK(reopen(RIG));
	RIG->load.flags = HF_LOAD_DISCARD;
	OK(rig_run(RIG));
	/* Only the first new record is checked, since a second would replace the other anyway. */
	for (uint64_t end = now() + 5 * SECOND; highest_record_serial() <= before; pause_for(MS))
		ASSERT_GT(end, now());
	rig_close(RIG);
	OK(unbind_driver());
	OK(bind_driver());
	OK(reopen(RIG));
	EXPECT_EQ(HF_CAUSE_OWNER_GONE, rig_status(RIG).record.cause);
}

TEST_F(plc, too_much_to_retain_is_refused_and_the_old_data_stays)
{
	struct hf_info info;
	struct hf_load big;
	void *zeros = calloc(1, PRAM_SIZE);

	OK(rig_call(RIG, HF_IOC_INFO, &info));
	EXPECT_EQ((JOURNAL_SIZE - 512) / 2 - 8, info.retain_capacity);
	OK(rig_load(RIG));
	OK(rig_write(RIG, AT(1, 0), 9));
	big = RIG->load;
	big.description = POINTER(zeros);
	big.description_size = info.retain_capacity - RETAINED * 8 + 1;
	EXPECT_EQ(-ENOSPC, rig_call(RIG, HF_IOC_LOAD, &big));
	EXPECT_EQ(9, rig_saved(RIG, AT(1, 0)));
	OK(reopen(RIG));
	EXPECT_EQ(9, RIG->kept[0]);

	big.description_size--;
	OK(rig_call(RIG, HF_IOC_LOAD, &big));
	EXPECT_EQ(-ENOSPC, reopen(RIG));
	EXPECT_EQ(big.description_size, RIG->recover.description_size);
	OK(rig_load(RIG));
}

TEST_HARNESS_MAIN
