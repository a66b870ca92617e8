// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests of how a follower takes good and bad frames, which the test itself encodes. */
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "lib/backend.h"
#include "node.h"
#include "base/macros.h"

#define TAG   2
#define WORDS (2 * NODE_PAGE / 8)

/* A stream of version 1, whose serial number wraps around. Never change it. */
/* clang-format off */
static const uint64_t golden[] = {
	/* BEGIN */
	0x801014648, 0xfffffffffffffffe, 0, 0x64, 2, 0x20000, 1, 0xf8fbf8428adfd0a8,
	/* PAGE */
	0xb02014648, 0xffffffffffffffff, 0, 0x64, 0x200000001, 0x11, 0x22, 0x100000009,
	0x99, 0, 0x3261e0da1ac4aa02,
	/* END */
	0x603014648, 0, 0, 0x64, 0xffffffffffffffff, 0xd14444d8895718f7,
	/* COMMIT */
	0xb04014648, 1, 1, 0xfa, 0x200000002, 0, 0x33, 0x100003fff, 0x44,
	0xfffffffffffffffe, 0x2ffd3fc95e961e5e,
	/* SWITCH */
	0x905014648, 2, 2, 0xfa, 4, 0x100000005, 0x55, 0xfffffffffffffffd,
	0x842575555ab7e464,
};
/* clang-format on */

/* The length of its first three frames. */
#define GOLDEN_COPY 25

static struct node node;
static uint64_t serial, frame[64];

static int put(const uint64_t *words, size_t count)
{
	return hf_dev_write_frames(node.dev, words, count * 8);
}

/* Builds the next frame of the stream, without sending it. */
static size_t make(uint8_t kind, const uint64_t *body, size_t count)
{
	return frame_build(frame, (struct frame_head){ kind, serial, 7, 900 }, body, count);
}

static void send_good(uint8_t kind, const uint64_t *body, size_t count)
{
	OK(put(frame, make(kind, body, count)));
	serial++;
}

/* Checks that the frames are refused, and that nothing visible from outside changes. */
static void expect_refused(const uint64_t *words, size_t bytes, int error)
{
	static uint64_t memory[WORDS];
	struct hf_mirror_args before = node_ask(&node), after;
	uint32_t writes = node.storage->writes;

	memcpy(memory, node_memory(&node), sizeof(memory));
	assert_int_equal(hf_dev_write_frames(node.dev, words, bytes), error);
	after = node_ask(&node);
	assert_memory_equal(&before, &after, sizeof(before));
	assert_true(!memcmp(memory, node_memory(&node), sizeof(memory)));
	assert_int_equal(node.storage->writes, writes);
}

static void refuse(int error, uint8_t kind, const uint64_t *body, size_t count)
{
	expect_refused(frame, make(kind, body, count) * 8, error);
}

static void follow(bool flash_only)
{
	node_open(&node, flash_only);
	OK(hf_dev_mirror(node.dev, HF_MIRROR_FOLLOW, 0, NULL));
	OK(put(golden, GOLDEN_COPY));
	OK(node_load_copy(&node, TAG));
	serial = 1;
}

static int on_journal(void **state __attribute__((unused)))
{
	follow(false);
	return 0;
}

static int on_flash(void **state __attribute__((unused)))
{
	follow(true);
	return 0;
}

static int tear_down(void **state __attribute__((unused)))
{
	node_close(&node);
	return 0;
}

static void a_stream_of_version_1_is_followed(void **state __attribute__((unused)))
{
	static uint64_t want[WORDS] = { 0, 0x11, 0x22, [9] = 0x99 };
	struct hf_mirror_args mirror;

	assert_memory_equal(node_memory(&node), want, sizeof(want));
	OK(put(golden + GOLDEN_COPY, HF_COUNT(golden) - GOLDEN_COPY));
	want[2] = 0;
	want[3] = 0x33;
	want[WORDS - 1] = 0x44;
	assert_memory_equal(node_memory(&node), want, sizeof(want));
	mirror = node_ask(&node);
	assert_true(mirror.state == HF_MIRROR_COPIED && mirror.tag == 4 && mirror.commits == 2);
	assert_true(mirror.copy == UINT64_MAX - 1 && mirror.clock == 250);
	OK(node_load_copy(&node, 4));
	want[5] = 0x55;
	assert_memory_equal(node_memory(&node), want, sizeof(want));
}

static void a_leader_makes_that_stream(void **state __attribute__((unused)))
{
	static const uint64_t image[WORDS] = { 0, 0x11, 0x22, [9] = 0x99 };
	uint64_t made[2 * HF_COUNT(golden)], *words;
	size_t size = 0, more;

	node_close(&node);
	node_open(&node, false);
	node_run(&node, TAG, image, 100);
	OK(hf_dev_mirror(node.dev, HF_MIRROR_LEAD, HF_MIN_RING, NULL));
	OK(hf_dev_read_frames(node.dev, made, sizeof(made), &size));
	words = (uint64_t *)hf_view_memory(node.views[0]);
	OK(hf_view_begin(node.views[0], 0, 0));
	words[1] = 0x11;
	words[2] = 0;
	words[3] = 0x33;
	words[WORDS - 1] = 0x44;
	OK(hf_view_commit(node.views[0], 250, HF_COMMIT_END, NULL));
	OK(hf_dev_prepare(node.dev, node_describe(&node, 4)));
	OK(hf_dev_switch(node.dev, &(struct hf_range){ 40, 1 }, 1, "\x55", 0, NODE_FOREVER));
	OK(hf_dev_read_frames(node.dev, made + size / 8, sizeof(made) - size, &more));
	assert_int_equal(size + more, sizeof(golden));

	serial = made[FRAME_SERIAL];
	for (size_t at = 0; at < HF_COUNT(golden); at += frame_length(frame)) {
		memcpy(frame, golden + at, frame_length(golden + at) * 8);
		frame_seal(frame);
		assert_memory_equal(frame, golden + at, frame_length(frame) * 8);
		frame[FRAME_SERIAL] = serial++;
		frame_seal(frame);
		assert_memory_equal(made + at, frame, frame_length(frame) * 8);
	}
}

static void lost_repeated_and_reordered_frames(void **state __attribute__((unused)))
{
	uint64_t frames[3][8];

	for (uint64_t i = 0; i < 3; i++, serial++)
		memcpy(frames[i], frame, make(COMMIT_FRAME, BODY(RECORD(3, 1), 100 + i)) * 8);
	for (int next = 0; next < 3; next++) {
		for (int i = 0; i < 3; i++)
			if (i != next)
				expect_refused(frames[i], sizeof(frames[i]), -EILSEQ);
		expect_refused(golden, sizeof(golden), -EILSEQ);
		OK(put(frames[next], 8));
		assert_int_equal(node_memory(&node)[3], 100 + next);
	}
	refuse(-EILSEQ, PAGE_FRAME, BODY(RECORD(3, 1), 1));
	refuse(-EILSEQ, END_FRAME, NULL, 0);

	/* A new stream starts with a BEGIN, whatever its number. */
	OK(hf_dev_mirror(node.dev, HF_MIRROR_FOLLOW, 0, NULL));
	refuse(-EILSEQ, COMMIT_FRAME, BODY(RECORD(3, 1), 1));
	OK(put(golden, GOLDEN_COPY));
	assert_int_equal(node_memory(&node)[3], 102);
	OK(hf_dev_mirror(node.dev, HF_MIRROR_OFF, 0, NULL));
	expect_refused(golden, sizeof(golden), -EPROTO);
}

static void every_truncation_and_every_flipped_bit(void **state __attribute__((unused)))
{
	size_t bytes = make(COMMIT_FRAME, BODY(RECORD(2, 2), 5, 6, RECORD(99, 1), 7)) * 8;

	for (size_t size = 1; size < bytes; size++)
		expect_refused(frame, size, -EBADMSG);
	for (size_t bit = 0; bit < bytes * 8; bit++) {
		frame[bit / 64] ^= 1ull << bit % 64;
		expect_refused(frame, sizeof(frame), bit / 8 == 2 ? -EPROTONOSUPPORT : -EBADMSG);
		frame[bit / 64] ^= 1ull << bit % 64;
	}
	/* A wrong inverse is refused even under a checksum that covers it. */
	frame[bytes / 8 - 2]++;
	frame[bytes / 8 - 1] = frame_checksum(frame, bytes / 8 - 1);
	expect_refused(frame, bytes, -EBADMSG);

	frame_seal(frame);
	assert_int_equal(node.dev->backend->write(node.dev, frame, bytes + 13), bytes);
	assert_int_equal(node_memory(&node)[99], 7);
}

/* Each has a good record first, which must not be applied either. */
static void refuse_bad_records(uint8_t kind)
{
	static const uint64_t heads[] = {
		RECORD(5, 0),	       RECORD(5, 3),
		RECORD(5, UINT32_MAX), RECORD(3, 2),
		RECORD(0, 2),	       RECORD(WORDS - 1, 2),
		RECORD(WORDS, 2),      RECORD(1u << 29, 2),
		RECORD(UINT32_MAX, 2), RECORD(UINT32_MAX - 1, 2),
	};
	size_t skip = kind != SWITCH_FRAME;

	for (size_t i = 0; i < HF_COUNT(heads); i++) {
		const uint64_t body[] = { 4, RECORD(3, 1), 0xbad, heads[i], 0xbad, 0xbad };

		refuse(-ERANGE, kind, body + skip, HF_COUNT(body) - skip);
	}
}

static void sealed_frames_that_are_malformed(void **state __attribute__((unused)))
{
	static const uint64_t sizes[] = { 0, 8, 4095, HF_MAX_MEMORY + 4096, (1ull << 32) + 4096 };
	static const uint64_t zeros[WORDS];

	refuse_bad_records(COMMIT_FRAME);
	refuse_bad_records(SWITCH_FRAME);
	refuse(-ERANGE, COMMIT_FRAME, BODY(RECORD(3, 1)));
	refuse(-ERANGE, COMMIT_FRAME, BODY(RECORD(3, 0)));
	refuse(-ERANGE, SWITCH_FRAME, NULL, 0);
	refuse(-ERANGE, 0, NULL, 0);
	refuse(-ERANGE, SWITCH_FRAME + 1, NULL, 0);
	refuse(-ERANGE, BEGIN_FRAME, BODY(TAG));
	refuse(-ERANGE, BEGIN_FRAME, BODY(TAG, 4096, 0));
	for (size_t i = 0; i < HF_COUNT(sizes); i++)
		refuse(-ERANGE, BEGIN_FRAME, BODY(TAG, sizes[i]));
	for (uint64_t length = 3; length < FRAME_OVERHEAD; length++) {
		make(COMMIT_FRAME, NULL, 0);
		frame[0] = (uint32_t)frame[0] | length << 32;
		frame_seal(frame);
		expect_refused(frame, sizeof(frame), -EBADMSG);
	}

	/* Nor may they reach a copy. */
	send_good(BEGIN_FRAME, BODY(TAG, sizeof(zeros)));
	refuse_bad_records(PAGE_FRAME);
	refuse_bad_records(COMMIT_FRAME);
	refuse_bad_records(SWITCH_FRAME);
	refuse(-ERANGE, END_FRAME, BODY(0));
	send_good(END_FRAME, NULL, 0);
	OK(node_load_copy(&node, TAG));
	assert_memory_equal(node_memory(&node), zeros, sizeof(zeros));
}

static void only_a_whole_copy_of_that_program_is_loaded(void **state __attribute__((unused)))
{
	assert_int_equal(node_load_copy(&node, TAG), -ESTALE);
	send_good(BEGIN_FRAME, BODY(4, node_size(4)));
	send_good(PAGE_FRAME, BODY(RECORD(4, 1), 44));
	assert_int_equal(node_load_copy(&node, 4), -ESTALE);
	send_good(END_FRAME, NULL, 0);
	assert_int_equal(node_load_copy(&node, 6), -ESTALE);
	node_describe(&node, 4)->flags = HF_LOAD_COPY;
	node.load.size += NODE_PAGE;
	assert_int_equal(hf_dev_load(node.dev, &node.load), -ESTALE);
	node.load.size -= NODE_PAGE;
	node.load.clock = 1;
	assert_int_equal(hf_dev_load(node.dev, &node.load), -EINVAL);
	node.load.clock = 0;
	node.retained.size = NODE_PAGE;
	assert_int_equal(hf_dev_load(node.dev, &node.load), -ENOSPC);
	assert_int_equal(node_memory(&node)[1], 0x11);

	/* The copy is intact after all those, and is kept when its stream ends. */
	send_good(COMMIT_FRAME, BODY(RECORD(5, 1), 55));
	OK(hf_dev_mirror(node.dev, HF_MIRROR_FOLLOW, 0, NULL));
	OK(node_load_copy(&node, 4));
	assert_memory_equal(node_memory(&node), ((uint64_t[]){ 0, 0, 0, 0, 44, 55 }), 48);
	assert_int_equal(node_ask(&node).clock, 900);
}

static void a_load_of_its_own_ends_the_stream(void **state __attribute__((unused)))
{
	static const uint64_t zeros[NODE_WORDS];

	send_good(BEGIN_FRAME, BODY(3, node_size(3)));
	node_describe(&node, TAG)->image = hf_pointer(zeros);
	OK(hf_dev_load(node.dev, &node.load));
	assert_int_equal(node_ask(&node).state, HF_MIRROR_WAITING);
	refuse(-EILSEQ, COMMIT_FRAME, BODY(RECORD(NODE_WORDS - 1, 1), 1));
}

static void a_failed_journal_is_told_of(void **state __attribute__((unused)))
{
	static uint64_t words[WORDS];
	uint64_t two[16];

	memcpy(two, frame, make(COMMIT_FRAME, BODY(RECORD(500, 1), 1)) * 8);
	serial++;
	memcpy(two + 8, frame, make(COMMIT_FRAME, BODY(RECORD(3, 1), 1)) * 8);
	node.storage->failing_fence = node.storage->fences + 1;
	assert_int_equal(put(two, HF_COUNT(two)), -EIO);
	assert_int_equal(node_ask(&node).state, HF_MIRROR_WAITING);

	/* The memory has a commit that a cut would undo, so no read of any size may give it. */
	assert_int_equal(hf_dev_read(node.dev, &(struct hf_range){ 24, 8 }, 1, words), -EIO);
	assert_int_equal(hf_dev_read(node.dev, &(struct hf_range){ 0, sizeof(words) }, 1, words),
			 -EIO);
	assert_true(!words[0] && !words[3]);
}

static FILE *open_store(const struct node *of, const char *mode)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/store.img", of->options.directory);
	return fopen(path, mode);
}

static void copy_store(const struct node *from, const struct node *to)
{
	FILE *source = open_store(from, "r"), *target = open_store(to, "w");
	char block[4096];

	while (fread(block, sizeof(block), 1, source) == 1)
		assert_int_equal(fwrite(block, sizeof(block), 1, target), 1);
	OK(fclose(source) | fclose(target));
}

/* Recovers what a power cut would leave now. Returns the flags, and word 3 in *@word. */
static uint32_t recover_from_flash(uint64_t *word)
{
	struct hf_recovered found;
	struct node other;
	uint32_t flags;

	node_open(&other, true);
	hf_dev_close(other.dev);
	copy_store(&node, &other);
	OK(hf_dev_open_soft(&other.options, &other.dev));
	OK(hf_dev_recover(other.dev, &found));
	assert_int_equal(found.state, HF_RETAINED_VALID);
	*word = ((uint64_t *)found.image)[3 - TAG];
	flags = found.flags;
	hf_recovered_free(&found);
	node_close(&other);
	return flags;
}

static uint64_t power_failures(void)
{
	struct hf_status status;

	OK(hf_dev_status(node.dev, &status));
	return status.power_failures;
}

static void checkpoints_say_whether_commits_may_be_missing(void **state __attribute__((unused)))
{
	uint64_t word;

	assert_int_equal(recover_from_flash(&word), HF_RECOVER_CHECKPOINT);
	send_good(COMMIT_FRAME, BODY(RECORD(3, 1), 31));
	OK(hf_dev_power_dip(node.dev));
	while (!power_failures())
		usleep(500);
	node_await(&node, HF_STATE_STOP);
	assert_int_equal(recover_from_flash(&word), 0);
	assert_int_equal(word, 31);

	send_good(COMMIT_FRAME, BODY(RECORD(3, 1), 32));
	assert_int_equal(recover_from_flash(&word), HF_RECOVER_CHECKPOINT);
	hf_dev_close(node.dev);
	node.dev = NULL;
	assert_int_equal(recover_from_flash(&word), 0);
	assert_int_equal(word, 32);
}

#define CASE(name, set_up) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(a_stream_of_version_1_is_followed, on_journal),
		CASE(a_leader_makes_that_stream, on_journal),
		CASE(lost_repeated_and_reordered_frames, on_journal),
		CASE(every_truncation_and_every_flipped_bit, on_journal),
		CASE(sealed_frames_that_are_malformed, on_journal),
		CASE(only_a_whole_copy_of_that_program_is_loaded, on_journal),
		CASE(a_load_of_its_own_ends_the_stream, on_journal),
		CASE(a_failed_journal_is_told_of, on_journal),
		CASE(checkpoints_say_whether_commits_may_be_missing, on_flash),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
