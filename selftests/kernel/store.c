// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The store's calls, in persistent RAM and on a disk, and the disks that it must leave alone. With
 * one CPU, a test that has a real-time priority keeps the store's thread waiting until it sleeps.
 *
 * Board: cpus=1 insmod=False disk_size=8388608 drivers=["vfat","nls_cp437","nls_ascii"]
 */
#include <fcntl.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "fixture.h"
#include "requests.h"

/* clang-format off */
FIXTURE(store) {
	struct rig rig;
};

FIXTURE_VARIANT(store) {
	const char *parameters;
	enum hf_store_place place;
};

FIXTURE_VARIANT_ADD(store, ram) { "", HF_STORE_IN_RAM };
FIXTURE_VARIANT_ADD(store, disk) { ON_DISK, HF_STORE_ON_DISK };

FIXTURE(disk) {
	struct rig rig;
};
/* clang-format on */

FIXTURE_SETUP(store)
{
	RIG->fd = -1;
	OK(store_restart(RIG, variant->parameters));
	OK(store_do(RIG, HF_STORE_FORMAT, HF_STORE_ERASE, "", 0));
}

FIXTURE_TEARDOWN(store)
{
	rig_close(RIG);
}

TEST_F(store, objects_outlive_the_module)
{
	static const uint32_t sizes[] = { 0, 1, UNIT, UNIT + 1, 9 * UNIT };
	struct hf_store_info info = store_info(RIG);

	EXPECT_EQ(HF_STORE_READY, info.state);
	EXPECT_EQ(variant->place, info.place);
	EXPECT_EQ(UNIT, info.unit_size);
	for (int i = 0; i < 5; i++)
		OK(store_put(RIG, i % 2, (char[]){ (char)('a' + i), 0 }, sizes[i], i));
	OK(store_do(RIG, HF_STORE_REMOVE, 0, "c", 0));
	OK(store_restart(RIG, variant->parameters));
	for (int i = 0; i < 5; i++)
		EXPECT_EQ(i == 2 ? -ENOENT : 0,
			  store_verify(RIG, (char[]){ (char)('a' + i), 0 }, sizes[i], i));
	EXPECT_EQ(UNIT + 1, store_find(RIG, "d", HF_OBJECT_PRIORITY).size);
	EXPECT_EQ(info.regions[0].free - 9ull * UNIT, store_info(RIG).regions[0].free);

	EXPECT_EQ(-ENOENT, store_do(RIG, HF_STORE_REMOVE, 0, "c", 0));
	EXPECT_EQ(-EOVERFLOW, store_do(RIG, HF_STORE_GET, 0, "d", UNIT));
	EXPECT_EQ(-EOVERFLOW, store_do(RIG, HF_STORE_LIST, 0, "", 3 * sizeof(struct hf_object)));
	EXPECT_EQ(-ENOSPC, store_do(RIG, HF_STORE_PUT, HF_STORE_PRIORITY, "d", 3 * MIB));
	EXPECT_EQ(-EEXIST, store_do(RIG, HF_STORE_FORMAT, 0, "", 0));
	OK(store_verify(RIG, "d", UNIT + 1, 3));
}

TEST_F(store, bad_arguments_are_refused)
{
	struct hf_store_request bad[] = {
		{ "a", .op = 0 },
		{ "", .op = HF_STORE_FORMAT + 1 },
		{ "", .op = HF_STORE_PUT },
		{ "a\0b", .op = HF_STORE_GET },
		{ "a", .op = HF_STORE_LIST },
		{ "a", .op = HF_STORE_REMOVE, .size = 1 },
		{ "a", .op = HF_STORE_GET, .size = HF_MAX_OBJECT + 1 },
		{ "a", .op = HF_STORE_PUT, .flags = HF_STORE_ERASE },
		{ "", .op = HF_STORE_FORMAT, .flags = 4 },
		{ "a", .op = HF_STORE_GET, .reserved[2] = 1 },
		{ .op = HF_STORE_GET },
	};
	struct hf_store_request put = { "a", .op = HF_STORE_PUT, .data = 8, .size = 1 };
	struct hf_store_result result = { .data = 8, .flags = HF_COLLECT_WAIT };
	static struct rig observer;

	memset(bad[10].name, 'n', HF_OBJECT_NAME_SIZE);
	for (size_t i = 0; i < sizeof(bad) / sizeof(*bad); i++)
		EXPECT_EQ(-EINVAL, rig_call(RIG, HF_IOC_STORE_SUBMIT, &bad[i]));
	EXPECT_EQ(-EFAULT, rig_call(RIG, HF_IOC_STORE_SUBMIT, &put));
	EXPECT_EQ(-EFAULT, rig_call(RIG, HF_IOC_STORE_SUBMIT, NULL));
	EXPECT_EQ(-EFAULT, rig_call(RIG, HF_IOC_STORE_COLLECT, NULL));
	EXPECT_EQ(-EFAULT, rig_call(RIG, HF_IOC_STORE_INFO, NULL));
	EXPECT_EQ(-ENOENT, store_collect(RIG, 0));

	OK(store_put(RIG, 0, "a", 9, 0));
	result.ticket = store_submit(RIG, HF_STORE_GET, 0, "a", 9);
	EXPECT_EQ(-EFAULT, rig_call(RIG, HF_IOC_STORE_COLLECT, &result));
	result.flags = 2;
	EXPECT_EQ(-EINVAL, rig_call(RIG, HF_IOC_STORE_COLLECT, &result));
	result.flags = 0;
	result.reserved[2] = 1;
	EXPECT_EQ(-EINVAL, rig_call(RIG, HF_IOC_STORE_COLLECT, &result));
	EXPECT_EQ(-ENOENT, store_collect(RIG, result.ticket + HF_MAX_REQUESTS));

	observer.fd = open(DEVICE, O_RDONLY);
	EXPECT_EQ(HF_STORE_READY, store_info(&observer).state);
	EXPECT_EQ(-EPERM, store_do(&observer, HF_STORE_GET, 0, "a", 9));
	EXPECT_EQ(-EPERM, store_collect(&observer, result.ticket));
	OK(store_collect(RIG, result.ticket));
	EXPECT_EQ(-ENOENT, store_collect(RIG, result.ticket));
}

TEST_F(store, queues_keep_their_order_and_have_a_limit)
{
	struct hf_store_result result = { 0 };
	uint32_t last = 0;

	OK(set_priority(10));
	result.ticket = store_submit(RIG, HF_STORE_PUT, 0, "first", 5);
	store_submit(RIG, HF_STORE_PUT, 0, "second", 6);
	store_submit(RIG, HF_STORE_PUT, HF_STORE_PRIORITY, "urgent", 7);
	EXPECT_EQ(18, store_info(RIG).queued);
	EXPECT_EQ(-EAGAIN, rig_call(RIG, HF_IOC_STORE_COLLECT, &result));
	for (int i = 3; i < HF_MAX_REQUESTS; i++) {
		last = store_submit(RIG, HF_STORE_GET, 0, "second", 6);
		ASSERT_NE(0, last);
	}
	EXPECT_EQ(-EAGAIN, store_do(RIG, HF_STORE_GET, 0, "first", 5));
	OK(store_collect(RIG, last));
	EXPECT_EQ(0, store_info(RIG).queued);
	EXPECT_EQ(1, store_find(RIG, "urgent", HF_OBJECT_PRIORITY).serial);
	EXPECT_EQ(2, store_find(RIG, "first", 0).serial);
	EXPECT_EQ(3, store_find(RIG, "second", 0).serial);
}

TEST_F(store, a_format_cancels_what_was_queued)
{
	uint32_t ticket;

	OK(store_put(RIG, 0, "old", 1, 0));
	OK(set_priority(10));
	ticket = store_submit(RIG, HF_STORE_PUT, 0, "queued", 1);
	OK(store_do(RIG, HF_STORE_FORMAT, HF_STORE_ERASE, "", 0));
	EXPECT_EQ(-ECANCELED, store_collect(RIG, ticket));
	OK(store_do(RIG, HF_STORE_LIST, 0, "", 0));
}

TEST_F(store, what_is_queued_outlives_its_owner_the_binding_and_the_module)
{
	int status;

	OK(set_priority(10));
	store_prepare(20 * UNIT, 1);
	rig_close(RIG);
	if (!fork()) {
		if (!rig_open(RIG) && store_submit(RIG, HF_STORE_PUT, 0, "killed", 20 * UNIT))
			raise(SIGKILL);
		_exit(1);
	}
	ASSERT_LT(0, wait(&status));
	EXPECT_EQ(SIGKILL, status);
	OK(store_restart(RIG, variant->parameters));

	ASSERT_NE(0, store_submit(RIG, HF_STORE_PUT, 0, "unbound", 20 * UNIT));
	OK(unbind_driver());
	EXPECT_EQ(-ENODEV, store_do(RIG, HF_STORE_LIST, 0, "", 0));
	OK(store_restart(RIG, variant->parameters));
	OK(store_verify(RIG, "killed", 20 * UNIT, 1));
	OK(store_verify(RIG, "unbound", 20 * UNIT, 1));
}

TEST_F(store, a_power_failure_drops_what_is_queued)
{
	uint32_t tickets[2];

	OK(set_priority(10));
	for (uint32_t flags = 0; flags < 2; flags++)
		tickets[flags] = store_submit(RIG, HF_STORE_PUT, flags, "late", 1);
	set_power_fail(true);
	OK(wait_line(POWER_HOLD, 0));
	EXPECT_EQ(-ESHUTDOWN, store_put(RIG, 0, "later", 1, 0));
	set_power_fail(false);
	EXPECT_EQ(-ECANCELED, store_collect(RIG, tickets[0]));
	EXPECT_EQ(-ECANCELED, store_collect(RIG, tickets[1]));
	OK(rig_wait(RIG, HF_STATE_STOP));
	OK(store_do(RIG, HF_STORE_LIST, 0, "", 0));
}

FIXTURE_SETUP(disk)
{
	RIG->fd = -1;
	OK(disk_wipe(RIG));
	mkdir("/tmp/mounted", 0700);
}

FIXTURE_TEARDOWN(disk)
{
	rig_close(RIG);
	umount("/tmp/mounted");
}

static int mount_disk(void)
{
	return mount(DISK, "/tmp/mounted", "vfat", MS_RDONLY, NULL) ? -errno : 0;
}

#define EXPECT_LEFT_ALONE(parameters, want_state, want_error, refusal)                     \
	do {                                                                               \
		uint64_t written_ = disk_count(SECTORS_WRITTEN);                           \
		OK(store_restart(RIG, parameters));                                        \
		EXPECT_EQ(want_state, store_info(RIG).state);                              \
		EXPECT_EQ(want_error, store_info(RIG).error);                              \
		EXPECT_EQ(-ENOMEDIUM, store_put(RIG, 0, "a", 1, 0));                       \
		EXPECT_EQ(refusal, store_do(RIG, HF_STORE_FORMAT, 0, "", 0));              \
		EXPECT_EQ(refusal, store_do(RIG, HF_STORE_FORMAT, HF_STORE_ERASE, "", 0)); \
		EXPECT_EQ(written_, disk_count(SECTORS_WRITTEN));                          \
	} while (0)

TEST_F(disk, what_is_missing_or_no_partition_is_reported)
{
	EXPECT_LEFT_ALONE("store=/dev/vdz", HF_STORE_UNAVAILABLE, ENOENT, -ENOMEDIUM);
	EXPECT_LEFT_ALONE("store=" DEVICE, HF_STORE_UNAVAILABLE, ENOTBLK, -ENOMEDIUM);
}

TEST_F(disk, a_file_system_is_never_written_to)
{
	/* NOLINTNEXTLINE(cert-env33-c): a fixed command */
	OK(system("mkdosfs " DISK " >/dev/null && sync"));
	EXPECT_LEFT_ALONE(ON_DISK, HF_STORE_FOREIGN, 0, -EMEDIUMTYPE);
	OK(mount_disk());
	EXPECT_LEFT_ALONE(ON_DISK, HF_STORE_UNAVAILABLE, EBUSY, -ENOMEDIUM);
}

TEST_F(disk, a_blank_one_waits_for_a_format_and_then_cannot_be_mounted)
{
	uint64_t written = disk_count(SECTORS_WRITTEN);

	OK(store_restart(RIG, ON_DISK));
	EXPECT_EQ(HF_STORE_BLANK, store_info(RIG).state);
	EXPECT_EQ(-ENOMEDIUM, store_put(RIG, 0, "a", 1, 0));
	EXPECT_EQ(written, disk_count(SECTORS_WRITTEN));
	OK(store_do(RIG, HF_STORE_FORMAT, 0, "", 0));
	EXPECT_LT(written, disk_count(SECTORS_WRITTEN));
	EXPECT_EQ(-EBUSY, mount_disk());
	rig_close(RIG);
	OK(unload_module());
	EXPECT_EQ(-EINVAL, mount_disk());
}

TEST_HARNESS_MAIN
