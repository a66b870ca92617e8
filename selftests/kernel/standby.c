// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Leading and following: read(), write(), poll() and HF_IOC_MIRROR.
 *
 * Board: cpus=1
 */
#include <fcntl.h>
#include <linux/holdfast_change.h>
#include <linux/holdfast_standby.h>
#include <poll.h>
#include <pthread.h>

#include "../unit/frames.h"
#include "fixture.h"

#define TAG 0x1234567890abcdefull

static uint64_t stream[4 * PAGES * WORDS];
static struct hf_mirror_args told;
static void *volatile nowhere = (void *)8;

static int mirror(struct rig *rig, uint32_t op, uint32_t ring_size)
{
	told = (struct hf_mirror_args){ .op = op, .ring_size = ring_size };
	return rig_call(rig, HF_IOC_MIRROR, &told);
}

static long result(ssize_t done)
{
	return done < 0 ? -errno : done;
}

static int ready(int fd, int timeout_ms)
{
	struct pollfd watch = { fd, POLLIN, 0 };

	poll(&watch, 1, timeout_ms);
	return watch.revents;
}

/* Appends all waiting frames to the @used words of the stream, and returns its new length. */
static size_t drain(struct rig *rig, size_t used)
{
	while (ready(rig->fd, 0) == POLLIN) {
		long size = result(read(rig->fd, stream + used, sizeof(stream) - used * 8));

		if (size < 0 && size != -EAGAIN)
			abort();
		used += size < 0 ? 0 : size / 8;
	}
	return used;
}

static long put(struct rig *rig, uint8_t kind, uint64_t serial, const uint64_t *body, size_t count)
{
	struct frame_head head = { kind, serial, serial, 5 };

	return result(write(rig->fd, stream, frame_build(stream, head, body, count) * 8));
}

static int load_copy(struct rig *rig)
{
	rig->load.image = 0;
	rig->load.flags = HF_LOAD_COPY;
	rig->load.tag = TAG;
	return rig_load(rig);
}

/* Makes the device follow a leader whose memory is all zeros. The next serial number is 3. */
static int follow(struct rig *rig)
{
	if (mirror(rig, HF_MIRROR_FOLLOW, 0) ||
	    put(rig, BEGIN_FRAME, 1, BODY(TAG, PAGES * PAGE)) < 0 ||
	    put(rig, END_FRAME, 2, NULL, 0) < 0)
		return -1;
	return load_copy(rig);
}

static int lead(struct rig *rig)
{
	rig->load.tag = TAG;
	return rig_run(rig) ?: mirror(rig, HF_MIRROR_LEAD, HF_MIN_RING);
}

#define EXPECT_FRAME(at, kind, commits, ...)                                                     \
	do {                                                                                     \
		size_t size_ =                                                                   \
			8 * frame_build(want, (struct frame_head){ kind, serial++, commits, 0 }, \
					__VA_ARGS__);                                            \
		ASSERT_EQ(0, memcmp(stream + (at), want, size_));                                \
		(at) += size_ / 8;                                                               \
	} while (0)

TEST_F(plc, a_leader_gives_the_documented_frames)
{
	static const uint64_t zeros[PAGES * WORDS];
	uint64_t want[2 * WORDS], serial, commits = rig_status(RIG).commits;
	size_t used, at = 0;

	OK(lead(RIG));
	used = drain(RIG, 0);
	OK(rig_scan(RIG, SLOW, AT(SHARED, 4), 1));
	OK(rig_write(RIG, AT(15, WORDS - 1), 2));
	OK(rig_idle(RIG, FAST, 1));
	OK(mirror(RIG, HF_MIRROR_ASK, 0));
	EXPECT_EQ(HF_MIRROR_LEADING, told.state);
	EXPECT_EQ(22 * 8, told.backlog);
	used = drain(RIG, used);

	serial = told.copy;
	EXPECT_FRAME(at, BEGIN_FRAME, commits, BODY(TAG, PAGES * PAGE));
	for (size_t page = 0; page < PAGES; page++)
		EXPECT_FRAME(at, PAGE_FRAME, commits, want + FRAME_BODY,
			     frame_records(want + FRAME_BODY, zeros, RIG->image, AT(page, 0),
					   AT(page + 1, 0)));
	EXPECT_FRAME(at, END_FRAME, commits, NULL, 0);
	EXPECT_FRAME(at, COMMIT_FRAME, commits + 1, BODY(RECORD(AT(SHARED, 4), 1), 1));
	EXPECT_FRAME(at, COMMIT_FRAME, commits + 2, BODY(RECORD(AT(15, WORDS - 1), 1), 2));
	EXPECT_FRAME(at, COMMIT_FRAME, commits + 3, NULL, 0);
	EXPECT_EQ(used, at);
}

static void *scan_soon(void *rig)
{
	pause_for(50 * MS);
	rig_scan(rig, FAST, 0, 9);
	return NULL;
}

TEST_F(plc, a_commit_ends_a_poll_and_a_short_read_loses_nothing)
{
	pthread_t thread;
	uint64_t began;

	EXPECT_EQ(0, ready(RIG->fd, 0));
	OK(lead(RIG));
	drain(RIG, 0);
	EXPECT_EQ(-EAGAIN, result(read(RIG->fd, stream, sizeof(stream))));
	OK(pthread_create(&thread, NULL, scan_soon, RIG));
	began = now();
	EXPECT_EQ(POLLIN, ready(RIG->fd, 20000));
	EXPECT_GT(20 * SECOND, now() - began);
	OK(pthread_join(thread, NULL));
	OK(rig_scan(RIG, FAST, 0, 10));
	EXPECT_EQ(-EMSGSIZE, result(read(RIG->fd, stream, 63)));
	EXPECT_EQ(64, read(RIG->fd, stream, 127));
	EXPECT_EQ(9, stream[FRAME_BODY + 1]);
	EXPECT_EQ(-EFAULT, result(read(RIG->fd, nowhere, 64)));
}

TEST_F(plc, a_full_ring_starts_a_copy_that_the_module_itself_can_follow)
{
	size_t used;

	OK(lead(RIG));
	drain(RIG, 0);
	for (int scan = 0; scan < 9; scan++) {
		OK(rig_begin(RIG, FAST));
		for (uint32_t word = 0; word < 8 * WORDS; word++)
			RIG->view[FAST][word]++;
		OK(rig_commit(RIG, FAST));
	}
	OK(mirror(RIG, HF_MIRROR_ASK, 0));
	EXPECT_EQ(1, told.overflows);
	used = drain(RIG, 0);
	EXPECT_EQ(-EBUSY, mirror(RIG, HF_MIRROR_FOLLOW, 0));

	rig_close(RIG);
	OK(rig_open(RIG));
	OK(rig_load(RIG));
	OK(mirror(RIG, HF_MIRROR_FOLLOW, 0));
	ASSERT_EQ(used * 8, write(RIG->fd, stream, used * 8));
	EXPECT_EQ(5, rig_saved(RIG, 5));
	OK(load_copy(RIG));
	for (uint32_t word = 0; word < PAGES * WORDS; word += 37)
		ASSERT_EQ(word + (word < 8 * WORDS ? 9 : 0), rig_saved(RIG, word));
}

TEST_F(plc, a_follower_applies_whole_frames_and_journals_them)
{
	OK(follow(RIG));
	EXPECT_EQ(64, put(RIG, COMMIT_FRAME, 3, BODY(RECORD(AT(1, 2), 1), 12)));
	EXPECT_EQ(-EILSEQ, put(RIG, COMMIT_FRAME, 5, BODY(RECORD(AT(1, 2), 1), 13)));
	EXPECT_EQ(-ERANGE, put(RIG, COMMIT_FRAME, 4,
			       BODY(RECORD(AT(1, 2), 1), 13, RECORD(PAGES * WORDS, 1), 1)));
	EXPECT_EQ(-EBADMSG, result(write(RIG->fd, stream, 79)));
	stream[FRAME_BODY + 2]--;
	EXPECT_EQ(-EBADMSG, result(write(RIG->fd, stream, 80)));
	stream[0] += 1 << 16;
	EXPECT_EQ(-EPROTONOSUPPORT, result(write(RIG->fd, stream, 80)));
	EXPECT_EQ(-EROFS, rig_write(RIG, 0, 1));
	EXPECT_EQ(-EROFS, rig_start(RIG, SECOND));
	RIG->load.flags = 0;
	EXPECT_EQ(-EROFS, rig_call(RIG, HF_IOC_PREPARE, &RIG->load));
	EXPECT_EQ(-EPROTO, result(read(RIG->fd, stream, sizeof(stream))));
	EXPECT_EQ(12, rig_saved(RIG, AT(1, 2)));
	EXPECT_FALSE(line_level(OUTPUT_ENABLE));

	/* The owner goes in the middle of another copy. */
	EXPECT_EQ(64, put(RIG, BEGIN_FRAME, 4, BODY(TAG, PAGES * PAGE)));
	EXPECT_EQ(64, put(RIG, PAGE_FRAME, 5, BODY(RECORD(AT(1, 2), 1), 14)));
	rig_close(RIG);
	OK(rig_open(RIG));
	OK(mirror(RIG, HF_MIRROR_ASK, 0));
	EXPECT_EQ(HF_MIRROR_ALONE, told.state);
	OK(rig_recover(RIG));
	EXPECT_EQ(12, RIG->kept[2]);
	EXPECT_EQ(5, RIG->recover.clock);
}

TEST_F(plc, a_follower_takes_no_commit_while_the_power_is_bad)
{
	OK(follow(RIG));
	set_power_fail(true);
	EXPECT_EQ(0, rig_wait(RIG, HF_STATE_DOWN));
	EXPECT_EQ(-ESHUTDOWN, put(RIG, COMMIT_FRAME, 3, BODY(RECORD(7, 1), 1)));
	set_power_fail(false);
	OK(rig_wait(RIG, HF_STATE_STOP));
	EXPECT_EQ(0, rig_saved(RIG, 7));
	EXPECT_EQ(64, put(RIG, COMMIT_FRAME, 3, BODY(RECORD(7, 1), 2)));

	OK(mirror(RIG, HF_MIRROR_OFF, 0));
	OK(rig_start(RIG, 60 * SECOND));
	OK(rig_begin(RIG, FAST));
	EXPECT_EQ(2, RIG->view[FAST][7]);
}

TEST_F(plc, bad_arguments_are_refused)
{
	static const uint32_t sizes[] = { 0, HF_MIN_RING / 2, HF_MIN_RING + 8, 2 * HF_MAX_RING };
	volatile size_t too_much = HF_MAX_RING + 1;

	for (size_t i = 0; i < sizeof(sizes) / sizeof(*sizes); i++)
		EXPECT_EQ(-EINVAL, mirror(RIG, HF_MIRROR_LEAD, sizes[i]));
	EXPECT_EQ(-EINVAL, mirror(RIG, HF_MIRROR_FOLLOW + 1, 0));
	EXPECT_EQ(-EINVAL,
		  rig_call(RIG, HF_IOC_MIRROR, &(struct hf_mirror_args){ .reserved[4] = 1 }));
	EXPECT_EQ(-EFAULT, rig_call(RIG, HF_IOC_MIRROR, NULL));
	EXPECT_EQ(-EPROTO, result(read(RIG->fd, stream, sizeof(stream))));
	EXPECT_EQ(-EPROTO, put(RIG, BEGIN_FRAME, 1, BODY(TAG, PAGE)));
	EXPECT_EQ(-ESTALE, load_copy(RIG));

	/* With nothing loaded there is nothing to give. */
	OK(mirror(RIG, HF_MIRROR_LEAD, HF_MIN_RING));
	EXPECT_EQ(0, ready(RIG->fd, 0));
	EXPECT_EQ(-EAGAIN, result(read(RIG->fd, stream, sizeof(stream))));
	OK(mirror(RIG, HF_MIRROR_FOLLOW, 0));
	EXPECT_EQ(-EFAULT, result(write(RIG->fd, nowhere, 64)));
	EXPECT_EQ(-EINVAL, result(write(RIG->fd, nowhere, too_much)));
	EXPECT_EQ(-EILSEQ, put(RIG, COMMIT_FRAME, 0, NULL, 0));
}

#define EXPECT_SHUT_OUT(rig, error, write_error)                         \
	do {                                                             \
		EXPECT_EQ(error, mirror(rig, HF_MIRROR_OFF, 0));         \
		EXPECT_EQ(error, result(read((rig)->fd, stream, PAGE))); \
		EXPECT_EQ(write_error, put(rig, END_FRAME, 0, NULL, 0)); \
		EXPECT_EQ(POLLERR, ready((rig)->fd, 0));                 \
	} while (0)

TEST_F(plc, only_the_owner_has_the_frames)
{
	static struct rig observer;
	int status;

	OK(lead(RIG));
	observer.fd = open(DEVICE, O_RDONLY);
	EXPECT_SHUT_OUT(&observer, -EPERM, -EBADF);
	rig_close(&observer);
	if (!fork()) {
		EXPECT_SHUT_OUT(RIG, -EPERM, -EPERM);
		_exit(!_metadata->passed);
	}
	ASSERT_LT(0, wait(&status));
	EXPECT_EQ(0, status);
	EXPECT_LT(0, drain(RIG, 0));
	EXPECT_EQ(BEGIN_FRAME, frame_kind(stream));
}

static void *unbind_soon(void *unused)
{
	pause_for(50 * MS);
	unbind_driver();
	return unused;
}

TEST_F(plc, unbinding_ends_a_poll)
{
	pthread_t thread;
	uint64_t began;

	OK(lead(RIG));
	drain(RIG, 0);
	OK(pthread_create(&thread, NULL, unbind_soon, NULL));
	began = now();
	EXPECT_EQ(POLLERR, ready(RIG->fd, 20000));
	EXPECT_GT(20 * SECOND, now() - began);
	OK(pthread_join(thread, NULL));
	EXPECT_SHUT_OUT(RIG, -ENODEV, -ENODEV);
	rig_close(RIG);
	OK(bind_driver());
}

TEST_HARNESS_MAIN
