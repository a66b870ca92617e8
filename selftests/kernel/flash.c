// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A board with only flash: checkpoints, and what a power failure does to a transfer. The test has a
 * real-time priority on the one CPU, so it sees each transfer long before that can end.
 *
 * Board: cpus=1 insmod=False persistent_ram=False disk_size=67108864
 */
#include "fixture.h"
#include "requests.h"

#define LARGE	      (4 * MIB)
#define BLOCK_SECTORS 8ull

/* clang-format off */
FIXTURE(flash) {
	struct rig rig;
};
/* clang-format on */

FIXTURE_SETUP(flash)
{
	RIG->fd = -1;
	set_power_fail(false);
	OK(store_start_empty(RIG));
	RIG->load.checkpoint_ns = 600 * SECOND;
	OK(set_priority(10));
}

FIXTURE_TEARDOWN(flash)
{
	rig_close(RIG);
}

/* The harness ends a test that waits too long. */
static void await_checkpoints(struct rig *rig, uint64_t count)
{
	while (store_info(rig).checkpoints < count)
		pause_for(MS);
}

/* The load and the start make a checkpoint each. */
static int run(struct rig *rig)
{
	int err = rig_run(rig);

	if (!err)
		await_checkpoints(rig, 2);
	return err;
}

static uint32_t fail_during(struct rig *rig, uint32_t op, uint32_t flags, const char *name)
{
	enum disk_count moved = op == HF_STORE_GET ? SECTORS_READ : SECTORS_WRITTEN;
	uint64_t enough = disk_count(moved) + 16 * BLOCK_SECTORS;
	uint32_t ticket = store_submit(rig, op, flags, name, LARGE);

	while (disk_count(moved) < enough)
		pause_for(500 * US);
	set_power_fail(true);
	while (line_level(POWER_HOLD))
		pause_for(MS);
	return ticket;
}

static int restart(struct rig *rig)
{
	int err;

	set_power_fail(false);
	err = store_restart(rig, ON_DISK);
	return err ? err : rig_recover(rig);
}

TEST_F(flash, nothing_is_loaded_without_a_store)
{
	OK(disk_wipe(RIG));
	OK(restart(RIG));
	EXPECT_EQ(HF_RETAINED_NO_STORE, RIG->recover.state);
	EXPECT_EQ(-ENOMEDIUM, rig_load(RIG));
	OK(store_do(RIG, HF_STORE_FORMAT, 0, "", 0));
	RIG->load.checkpoint_ns = MS - 1;
	EXPECT_EQ(-EINVAL, rig_load(RIG));
	RIG->load.checkpoint_ns = 0;
	OK(rig_load(RIG));
	EXPECT_LT(0, store_info(RIG).save_ns);
	EXPECT_EQ(-EBUSY, store_do(RIG, HF_STORE_FORMAT, HF_STORE_ERASE, "", 0));
}

TEST_F(flash, checkpoints_come_at_the_interval_and_hold_only_what_changed)
{
	uint64_t written, flushes, began;

	RIG->load.checkpoint_ns = 20 * MS;
	OK(run(RIG));
	written = disk_count(SECTORS_WRITTEN);
	flushes = disk_count(FLUSHES);
	OK(rig_scan(RIG, FAST, AT(3, 0), 1));
	pause_for(100 * MS);
	EXPECT_EQ(written, disk_count(SECTORS_WRITTEN));

	began = now();
	for (uint64_t count = 1; count <= 5; count++) {
		OK(rig_scan(RIG, FAST, AT(1, 0), count));
		await_checkpoints(RIG, 2 + count);
	}
	EXPECT_LE(began + 80 * MS, now());
	EXPECT_EQ(written + 5 * BLOCK_SECTORS, disk_count(SECTORS_WRITTEN));
	EXPECT_EQ(flushes + 5, disk_count(FLUSHES));

	OK(rig_scan(RIG, FAST, AT(1, 0), 42));
	OK(restart(RIG));
	EXPECT_EQ(42, RIG->kept[0]);
	EXPECT_EQ(0, RIG->recover.flags);
}

TEST_F(flash, an_ordinary_write_is_left_partial_and_the_retained_data_saved)
{
	struct hf_object partial;
	uint64_t written;

	OK(store_put(RIG, 0, "recipe", 100, 1));
	OK(run(RIG));
	OK(rig_scan(RIG, FAST, AT(1, 0), 42));
	written = disk_count(SECTORS_WRITTEN);
	EXPECT_EQ(-ECANCELED, store_collect(RIG, fail_during(RIG, HF_STORE_PUT, 0, "recipe")));
	written = disk_count(SECTORS_WRITTEN) - written;

	OK(restart(RIG));
	EXPECT_EQ(42, RIG->kept[0]);
	EXPECT_EQ(HF_CAUSE_POWER_FAIL, rig_status(RIG).record.cause);
	partial = store_find(RIG, "recipe", HF_OBJECT_PARTIAL);
	EXPECT_EQ(LARGE, partial.intended);
	/* Beside the units, of four blocks each, there were two headers and a checkpoint. */
	EXPECT_EQ((written / BLOCK_SECTORS - 3) / 4 * UNIT, partial.size);
	OK(store_verify(RIG, "recipe", 100, 1));
}

TEST_F(flash, an_ordinary_read_fails_and_works_when_the_power_is_back)
{
	OK(store_put(RIG, 0, "recipe", LARGE, 1));
	RIG->load.checkpoint_ns = 20 * MS;
	OK(run(RIG));
	EXPECT_EQ(-ECANCELED, store_collect(RIG, fail_during(RIG, HF_STORE_GET, 0, "recipe")));
	set_power_fail(false);
	OK(rig_wait(RIG, HF_STATE_STOP));
	OK(store_verify(RIG, "recipe", LARGE, 1));
	OK(rig_start(RIG, 60 * SECOND));
	await_checkpoints(RIG, 4);
	OK(rig_scan(RIG, FAST, AT(1, 0), 42));
	await_checkpoints(RIG, 5);
}

TEST_F(flash, a_priority_write_is_complete_before_the_power_is_let_go)
{
	struct hf_store_result result = { 0 };

	OK(run(RIG));
	OK(rig_scan(RIG, FAST, AT(1, 0), 42));
	store_prepare(LARGE, 2);
	result.ticket = fail_during(RIG, HF_STORE_PUT, HF_STORE_PRIORITY, "batch");
	OK(rig_call(RIG, HF_IOC_STORE_COLLECT, &result));
	EXPECT_EQ(0, result.error);
	EXPECT_EQ(3, store_info(RIG).checkpoints);
	OK(restart(RIG));
	EXPECT_EQ(42, RIG->kept[0]);
	OK(store_verify(RIG, "batch", LARGE, 2));
}

TEST_HARNESS_MAIN
