// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Tests that every ioctl refuses bad pointers, sizes, flags and reserved members, and wrong order.
 */
#include <sys/ioctl.h>

#include "fixture.h"

#define NOWHERE 8

/* Sets the last reserved byte, since new members are taken from the front. */
#define SET_RESERVED(args) (((char *)(args).reserved)[sizeof((args).reserved) - 1] = 1)

/* Makes @command with a copy of @good to which @change was made. */
#define REFUSED(error, command, good, change)                      \
	do {                                                       \
		typeof(good) bad = (good);                         \
		change;                                            \
		EXPECT_EQ(-(error), rig_call(RIG, command, &bad)); \
	} while (0)

#define BAD_LOAD(error, change) REFUSED(error, HF_IOC_LOAD, RIG->load, change)

#define BAD_TASK(error, change)                                                    \
	do {                                                                       \
		struct hf_task_config task = RIG->tasks[FAST];                     \
		change;                                                            \
		BAD_LOAD(error, (bad.tasks = POINTER(&task), bad.task_count = 1)); \
	} while (0)

/* Each entry is a pair of ranges that is not a valid list. */
static const struct hf_range bad_lists[][2] = {
	{ { 0, 8 }, { 16, 0 } },
	{ { 16, 8 }, { 0, 8 } },
	{ { 0, 16 }, { 8, 8 } },
	{ { 0, 8 }, { PAGES * PAGE, 8 } },
	{ { 0, 8 }, { PAGES * PAGE - 8, 16 } },
	{ { 0, 8 }, { 16, 0xfffffff8 } },
	{ { 0, 8 }, { 0xfffffff8, 16 } },
};

#define BAD_LISTS (sizeof(bad_lists) / sizeof(*bad_lists))

TEST_F(plc, every_call_checks_its_own_argument)
{
	static const unsigned long commands[] = {
		HF_IOC_INFO,  HF_IOC_STATUS, HF_IOC_RECOVER, HF_IOC_LOAD,
		HF_IOC_READ,  HF_IOC_WRITE,  HF_IOC_CONTROL, HF_IOC_ATTACH,
		HF_IOC_BEGIN, HF_IOC_COMMIT, HF_IOC_END,     HF_IOC_ROLLBACK,
	};
	char *edge =
		mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	OK(mprotect(edge + PAGE, PAGE, PROT_NONE));
	for (size_t i = 0; i < sizeof(commands) / sizeof(*commands); i++) {
		EXPECT_EQ(-EFAULT, rig_call(RIG, commands[i], NULL));
		EXPECT_EQ(-EFAULT, rig_call(RIG, commands[i], (void *)-4096L));
		EXPECT_EQ(-EFAULT, rig_call(RIG, commands[i], edge + PAGE - 8));
		EXPECT_EQ(-ENOTTY, rig_call(RIG, commands[i] + (8 << _IOC_SIZESHIFT), edge));
	}
	EXPECT_EQ(-ENOTTY, rig_call(RIG, _IO(HF_IOC_MAGIC, 0x7f), edge));

	/* A load whose result cannot be copied out must not take effect. */
	memcpy(edge, &RIG->load, sizeof(RIG->load));
	OK(mprotect(edge, PAGE, PROT_READ));
	EXPECT_EQ(-EFAULT, rig_call(RIG, HF_IOC_LOAD, edge));
	EXPECT_EQ(0, rig_status(RIG).task_count);
}

TEST_F(plc, a_bad_load_leaves_the_old_one)
{
	static const struct hf_range unaligned[] = { { 4, 8 }, { 8, 4 } };

	OK(rig_load(RIG));
	OK(rig_write(RIG, AT(1, 0), 42));
	BAD_LOAD(EFAULT, bad.image = NOWHERE);
	BAD_LOAD(EFAULT, bad.grain = NOWHERE);
	BAD_LOAD(EFAULT, bad.retained = NOWHERE);
	BAD_LOAD(EFAULT, bad.description = NOWHERE);
	BAD_LOAD(EFAULT, bad.tasks = NOWHERE);
	BAD_LOAD(EINVAL, bad.size = 0);
	BAD_LOAD(EINVAL, bad.size -= 8);
	BAD_LOAD(EINVAL, bad.size = HF_MAX_MEMORY + PAGE);
	BAD_LOAD(EINVAL, bad.retained_count = HF_MAX_RANGES + 1);
	BAD_LOAD(EINVAL, bad.description_size = HF_MAX_DESCRIPTION + 1);
	BAD_LOAD(EINVAL, bad.task_count = 0);
	BAD_LOAD(EINVAL, bad.task_count = HF_MAX_TASKS + 1);
	BAD_LOAD(EINVAL, bad.flags = HF_LOAD_COPY << 1);
	BAD_LOAD(EINVAL, SET_RESERVED(bad));
	for (int i = 0; i < 2; i++)
		BAD_LOAD(EINVAL, (bad.retained = POINTER(&unaligned[i]), bad.retained_count = 1));
	for (size_t i = 0; i < BAD_LISTS; i++) {
		BAD_LOAD(EINVAL, bad.retained = POINTER(bad_lists[i]));
		BAD_TASK(EINVAL, (task.ranges = POINTER(bad_lists[i]), task.range_count = 2));
	}
	BAD_TASK(EFAULT, task.ranges = NOWHERE);
	BAD_TASK(EINVAL, task.range_count = ~0u);
	BAD_TASK(EINVAL, memset(task.name, 'x', sizeof(task.name)));
	BAD_TASK(EINVAL, task.trigger = PAGES * PAGE);
	BAD_TASK(EINVAL, task.program_ns = HF_MIN_LIMIT_NS - 1);
	BAD_TASK(EINVAL, task.commit_ns = HF_MAX_LIMIT_NS + 1);
	BAD_TASK(EINVAL, task.retries = HF_MAX_RETRIES + 1);
	BAD_TASK(EINVAL, SET_RESERVED(task));
	BAD_LOAD(EINVAL, RIG->grain[7 * PAGE + 1] = HF_GRAIN_BITS + 1);

	OK(rig_start(RIG, 60 * SECOND));
	BAD_LOAD(EBUSY, RIG->grain[7 * PAGE + 1] = 0);
	OK(rig_scan(RIG, FAST, AT(1, 1), 43));
	rig_close(RIG);
	OK(rig_open(RIG));
	OK(rig_recover(RIG));
	EXPECT_EQ(42, RIG->kept[0]);
	EXPECT_EQ(43, RIG->kept[1]);
}

TEST_F(plc, bad_reads_and_writes_change_nothing)
{
	static const struct hf_range ranges[] = { { 0, 8 }, { 16, 8 } };
	uint64_t data[2] = { 5, 6 }, commits = rig_status(RIG).commits;
	struct hf_access good = { POINTER(ranges), POINTER(data), .range_count = 2 };

	REFUSED(ENODATA, HF_IOC_READ, good, (void)bad);
	REFUSED(ENODATA, HF_IOC_WRITE, good, (void)bad);
	OK(rig_load(RIG));
	for (int write = 0; write < 2; write++) {
		unsigned long command = write ? HF_IOC_WRITE : HF_IOC_READ;

		REFUSED(EFAULT, command, good, bad.ranges = NOWHERE);
		REFUSED(EFAULT, command, good, bad.data = NOWHERE);
		REFUSED(EINVAL, command, good, bad.range_count = 0);
		REFUSED(EINVAL, command, good, bad.range_count = HF_MAX_RANGES + 1);
		REFUSED(EINVAL, command, good, SET_RESERVED(bad));
		for (size_t i = 0; i < BAD_LISTS; i++)
			REFUSED(EINVAL, command, good, bad.ranges = POINTER(bad_lists[i]));
	}
	EXPECT_EQ(0, rig_saved(RIG, 0));
	EXPECT_EQ(commits, rig_status(RIG).commits);
}

TEST_F(plc, bad_recoveries)
{
	OK(rig_load(RIG));
	OK(rig_recover(RIG));
	REFUSED(EFAULT, HF_IOC_RECOVER, RIG->recover, bad.description = NOWHERE);
	REFUSED(EFAULT, HF_IOC_RECOVER, RIG->recover, bad.image = NOWHERE);
	REFUSED(ENOSPC, HF_IOC_RECOVER, RIG->recover, bad.description_size--);
	REFUSED(ENOSPC, HF_IOC_RECOVER, RIG->recover, bad.image_size--);
	REFUSED(EINVAL, HF_IOC_RECOVER, RIG->recover, SET_RESERVED(bad));
	OK(rig_start(RIG, 60 * SECOND));
	EXPECT_EQ(-EBUSY, rig_recover(RIG));
}

TEST_F(plc, bad_controls_and_attachments)
{
	struct hf_control start = { .op = HF_CONTROL_START, .silence_ns = 60 * SECOND };
	struct hf_attach attach = { .signal = ABANDON };

	REFUSED(ESTALE, HF_IOC_ATTACH, attach, (void)bad);
	OK(rig_load(RIG));
	REFUSED(EINVAL, HF_IOC_CONTROL, start, bad.op = 0);
	REFUSED(EINVAL, HF_IOC_CONTROL, start, bad.op = HF_CONTROL_ACKNOWLEDGE + 1);
	REFUSED(EINVAL, HF_IOC_CONTROL, start, bad.silence_ns = HF_MIN_LIMIT_NS - 1);
	REFUSED(EINVAL, HF_IOC_CONTROL, start, bad.silence_ns = ~0ull);
	REFUSED(EINVAL, HF_IOC_CONTROL, start, SET_RESERVED(bad));
	EXPECT_EQ(-EINVAL, rig_control(RIG, HF_CONTROL_STOP, HF_CAUSE_POWER_FAIL));

	attach.generation = RIG->load.generation;
	REFUSED(ESTALE, HF_IOC_ATTACH, attach, bad.generation++);
	REFUSED(EINVAL, HF_IOC_ATTACH, attach, bad.task = TASKS);
	REFUSED(EINVAL, HF_IOC_ATTACH, attach, bad.signal = SIGKILL);
	REFUSED(EINVAL, HF_IOC_ATTACH, attach, bad.signal = SIGRTMAX + 1);
	REFUSED(EINVAL, HF_IOC_ATTACH, attach, bad.reserved = 1);
	rig_close(RIG);
	OK(rig_open(RIG));
	EXPECT_EQ(-ENODATA, rig_start(RIG, SECOND));
}

TEST_F(plc, scan_calls_that_are_bad_or_out_of_turn)
{
	static const unsigned long steps[] = { HF_IOC_BEGIN, HF_IOC_COMMIT, HF_IOC_END,
					       HF_IOC_ROLLBACK };
	/* A mask of the calls that each phase allows: idle, computing, and writing outputs. */
	static const int allowed[] = { 1, 2 | 8, 4 };
	struct hf_scan_args good = { 0 };

	EXPECT_EQ(-ESTALE, rig_begin(RIG, FAST));
	OK(rig_load(RIG));
	EXPECT_EQ(-ECANCELED, rig_begin(RIG, FAST));
	OK(rig_start(RIG, 60 * SECOND));
	EXPECT_EQ(-EBUSY, rig_start(RIG, 60 * SECOND));
	good.generation = RIG->load.generation;
	for (int phase = 0; phase < 3; phase++) {
		for (int i = 0; i < 4; i++) {
			REFUSED(ESTALE, steps[i], good, bad.generation--);
			REFUSED(EINVAL, steps[i], good, bad.task = TASKS);
			REFUSED(EINVAL, steps[i], good, bad.task = ~0u);
			REFUSED(EINVAL, steps[i], good, bad.flags = 8);
			REFUSED(EINVAL, steps[i], good,
				bad.flags = HF_ROLLBACK_RETRY | HF_ROLLBACK_TRAP);
			REFUSED(EINVAL, steps[i], good, SET_RESERVED(bad));
			if (!(allowed[phase] >> i & 1))
				REFUSED(EPROTO, steps[i], good, (void)bad);
		}
		OK(rig_call(RIG, steps[phase], &good));
	}
	EXPECT_EQ(1, rig_counters(RIG, FAST).scans);
}

static int map(struct rig *rig, size_t size, int protection, int flags, off_t offset)
{
	return mmap(NULL, size, protection, flags, rig->fd, offset) == MAP_FAILED ? -errno : 0;
}

TEST_F(plc, bad_mappings)
{
	void *view;

	EXPECT_EQ(-ENODATA, map(RIG, PAGE, PROT_READ, MAP_SHARED, 0));
	OK(rig_load(RIG));
	view = (void *)RIG->view[FAST];
	EXPECT_EQ(-EINVAL, map(RIG, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE, 0));
	EXPECT_EQ(-EINVAL, map(RIG, PAGE, PROT_READ, MAP_PRIVATE, 0));
	EXPECT_EQ(-EINVAL, map(RIG, (PAGES + 1) * PAGE, PROT_READ, MAP_SHARED, 0));
	EXPECT_EQ(-EINVAL, map(RIG, PAGE, PROT_READ, MAP_SHARED, PAGES * PAGE));
	EXPECT_EQ(-EINVAL, map(RIG, PAGE, PROT_READ, MAP_SHARED, HF_VIEW_OFFSET(TASKS)));
	EXPECT_EQ(-EINVAL, map(RIG, PAGE, PROT_READ, MAP_SHARED, 1LL << 59));
	EXPECT_GT(0, map(RIG, PAGE, PROT_READ | PROT_EXEC, MAP_SHARED, 0));
	EXPECT_EQ(-1, mprotect(view, PAGE, PROT_READ | PROT_EXEC));
	EXPECT_EQ(-1, madvise(view, PAGE, MADV_DOFORK));
	EXPECT_EQ(MAP_FAILED, mremap(view, PAGES * PAGE, 2 * PAGES * PAGE, MREMAP_MAYMOVE));
}

TEST_HARNESS_MAIN
