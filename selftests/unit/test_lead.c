// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A leader and a follower, beside a model of the leader's memory. Each commit's frame is worked out
 * from the model and compared with the leader's, and after each frame the follower must hold a
 * state that the model has had. So must its journal, after a cut at any write.
 */
#include <poll.h>
#include <stdlib.h>

#include "node.h"

#define MAX_COMMITS 4096
#define BYTES	    sizeof(uint64_t[NODE_WORDS])

/* The model after one commit or load. */
struct model_state {
	uint64_t tag;
	int64_t clock;
	uint64_t checksum;
	uint64_t retained[NODE_RETAINED];
	uint64_t *frame; /* the commit's frame, with no serial number */
};

struct scan {
	bool open;
	uint8_t found[BYTES];
	uint8_t left[BYTES];
};

static struct {
	struct node leader, follower;
	u64 seed;
	uint64_t memory[NODE_WORDS];
	uint64_t before[NODE_WORDS];
	struct scan scans[NODE_TASKS];
	uint64_t tag;
	int64_t clock;
	uint64_t commits;
	struct model_state history[MAX_COMMITS];

	uint64_t serial;
	struct model_state held; /* the state that the follower's memory holds */
	struct model_state coming;
	unsigned int seen[SWITCH_FRAME + 1];
	unsigned int in_copy[SWITCH_FRAME + 1];
	unsigned int cuts;
} pair;

static uint64_t buffer[HF_MIN_RING / 8];

static uint32_t random_below(uint32_t limit)
{
	return (uint32_t)(random_next(&pair.seed) % limit);
}

static size_t model_words(void)
{
	return node_size(pair.tag) / 8;
}

static struct model_state *remember(void)
{
	struct model_state *now = &pair.history[pair.commits];

	assert_in_range(pair.commits, 0, MAX_COMMITS - 1);
	now->tag = pair.tag;
	now->clock = pair.clock;
	now->checksum = frame_checksum(pair.memory, model_words());
	memcpy(now->retained, pair.memory + pair.tag % 8, sizeof(now->retained));
	memcpy(pair.before, pair.memory, BYTES);
	return now;
}

static void note_commit(uint8_t kind)
{
	const struct frame_head head = { kind, 0, ++pair.commits, pair.clock };
	size_t count = 0;

	if (kind == SWITCH_FRAME)
		buffer[count++] = pair.tag;
	count += frame_records(buffer + count, pair.before, pair.memory, 0, model_words());
	frame_build(remember()->frame = malloc((count + FRAME_OVERHEAD) * 8), head, buffer, count);
}

/* Picks a range, often among the retained words or across the border of two pages. */
static struct hf_range some_bytes(struct hf_range within)
{
	uint32_t size = 1 + random_below(random_below(8) ? 24 : 1500),
		 offset = random_below(within.size - size + 1);

	if (!random_below(3))
		offset = random_below(160);
	else if (!random_below(3))
		offset = (1 + random_below(15)) * 4096 - random_below(size + 1);
	return (struct hf_range){ within.offset + offset, size };
}

/* Zeros are common, since a copy leaves them out. */
static void write_random(uint8_t *memory, struct hf_range range)
{
	bool zeros = !random_below(4);

	for (uint32_t i = 0; i < range.size; i++)
		memory[range.offset + i] = zeros ? 0 : (uint8_t)random_below(256);
}

static void begin(uint32_t task, uint32_t changes)
{
	struct scan *scan = &pair.scans[task];

	OK(hf_view_begin(pair.leader.views[task], 0, 0));
	scan->open = true;
	memcpy(scan->found, pair.memory, BYTES);
	memcpy(scan->left, pair.memory, BYTES);
	while (changes--) {
		struct hf_range range = some_bytes(pair.leader.held[task]);

		write_random(scan->left, range);
		memcpy(hf_view_memory(pair.leader.views[task]) + range.offset,
		       scan->left + range.offset, range.size);
	}
}

static void commit(uint32_t task)
{
	struct scan *scan = &pair.scans[task];

	pair.clock += random_below(1000);
	OK(hf_view_commit(pair.leader.views[task], pair.clock, HF_COMMIT_END, NULL));
	for (size_t block = 0; block < BYTES; block += 512) {
		if (!memcmp(scan->left + block, scan->found + block, 512))
			continue;
		for (size_t at = block; at < block + 512; at++)
			if (scan->left[at] != scan->found[at])
				((uint8_t *)pair.memory)[at] = scan->left[at];
	}
	scan->open = false;
	note_commit(COMMIT_FRAME);
}

static void end_scans(void)
{
	for (uint32_t task = 0; task < NODE_TASKS; task++)
		if (pair.scans[task].open)
			commit(task);
}

static void write_range(struct hf_range range)
{
	OK(hf_dev_write(pair.leader.dev, &range, 1, (uint8_t *)pair.memory + range.offset, NULL));
	note_commit(COMMIT_FRAME);
}

static struct hf_range change_model(void)
{
	struct hf_range range = some_bytes((struct hf_range){ 0, node_size(pair.tag) });

	end_scans();
	write_random((uint8_t *)pair.memory, range);
	return range;
}

static void change_online(void)
{
	struct hf_range range = change_model();

	pair.tag += 2;
	OK(hf_dev_prepare(pair.leader.dev, node_describe(&pair.leader, pair.tag)));
	OK(hf_dev_switch(pair.leader.dev, &range, 1, (uint8_t *)pair.memory + range.offset, 0,
			 NODE_FOREVER));
	OK(hf_dev_finish(pair.leader.dev));
	note_commit(SWITCH_FRAME);
}

static void load(uint64_t tag)
{
	end_scans();
	pair.tag = tag;
	for (size_t i = 0; i < NODE_WORDS; i++)
		pair.memory[i] = i / 700 % 4 == 3 || !random_below(9) ? 0 : random_next(&pair.seed);
	node_run(&pair.leader, tag, pair.memory, pair.clock);
	remember();
}

static bool is_in_journal(const struct retained_copy *found, const struct model_state *model_state)
{
	if (!model_state->tag)
		return found->state == HF_RETAINED_BLANK;
	return found->state == HF_RETAINED_VALID && found->description[0] == model_state->tag &&
	       !memcmp(found->image, model_state->retained, sizeof(model_state->retained));
}

static void check_cut(const u64 *contents, void *context __attribute__((unused)))
{
	struct retained_copy found;

	journal_model_read(contents, &found);
	assert_true(is_in_journal(&found, &pair.held) || is_in_journal(&found, &pair.coming));
	pair.cuts++;
}

static void check_follower(void)
{
	struct node *follower = &pair.follower;

	pair.held = pair.coming;
	if (follower->storage->after_cut)
		storage_cut(follower->storage);
	if (!pair.held.tag)
		return;
	assert_int_equal(frame_checksum(node_memory(follower), follower->size / 8),
			 pair.held.checksum);
	assert_int_equal(node_ask(follower).clock, pair.held.clock);
}

static void check_frame(const uint64_t *frame)
{
	const struct model_state *then = &pair.history[frame[FRAME_COMMITS]];
	uint8_t kind = frame_kind(frame);

	if (pair.seen[BEGIN_FRAME])
		assert_int_equal(frame[FRAME_SERIAL], pair.serial);
	pair.serial = frame[FRAME_SERIAL] + 1;
	pair.seen[kind]++;
	assert_int_equal(frame[FRAME_CLOCK], then->clock);
	if (kind < COMMIT_FRAME)
		return;
	then->frame[FRAME_SERIAL] = frame[FRAME_SERIAL];
	frame_seal(then->frame);
	assert_int_equal(frame[0], then->frame[0]);
	assert_memory_equal(frame, then->frame, frame_length(frame) * 8);
}

static void load_copy(void)
{
	struct hf_mirror_args mirror = node_ask(&pair.follower);

	if (mirror.state != HF_MIRROR_COPIED)
		return;
	pair.coming = pair.history[mirror.commits];
	assert_int_equal(mirror.tag, pair.coming.tag);
	OK(node_load_copy(&pair.follower, mirror.tag));
	check_follower();
}

/* Passes the frames of one read to the follower, and returns their size in bytes. */
static size_t forward_frames(size_t room)
{
	size_t size;
	int err = hf_dev_read_frames(pair.leader.dev, buffer, room, &size);

	assert_true(!err || err == -EAGAIN || (err == -EMSGSIZE && room < sizeof(buffer)));
	for (uint64_t *frame = buffer; frame < buffer + size / 8; frame += frame_length(frame)) {
		uint32_t state = node_ask(&pair.follower).state;

		check_frame(frame);
		pair.in_copy[frame_kind(frame)] += state == HF_MIRROR_COPYING;
		if (state == HF_MIRROR_FOLLOWING && frame_kind(frame) == COMMIT_FRAME)
			pair.coming = pair.history[frame[FRAME_COMMITS]];
		OK(hf_dev_write_frames(pair.follower.dev, frame, frame_length(frame) * 8));
		check_follower();
	}
	return size;
}

static bool is_readable(void)
{
	return poll(&(struct pollfd){ hf_dev_frame_fd(pair.leader.dev), POLLIN, 0 }, 1, 0);
}

static void settle(void)
{
	end_scans();
	while (is_readable())
		forward_frames(sizeof(buffer));
	load_copy();
	assert_int_equal(node_ask(&pair.follower).state, HF_MIRROR_FOLLOWING);
	assert_memory_equal(node_memory(&pair.leader), pair.memory, model_words() * 8);
	assert_memory_equal(node_memory(&pair.follower), pair.memory, model_words() * 8);
}

static void take_a_step(void)
{
	uint32_t task = random_below(NODE_TASKS), what = random_below(100);

	if (what < 55 && pair.scans[task].open) {
		commit(task);
	} else if (what < 55) {
		begin(task, random_below(6));
	} else if (what < 58 && pair.scans[task].open) {
		OK(hf_view_rollback(pair.leader.views[task], 0));
		pair.scans[task].open = false;
	} else if (what < 63) {
		write_range(change_model());
	} else if (what < 66) {
		change_online();
	} else if (what < 90) {
		forward_frames(random_below(4) ? sizeof(buffer) : random_below(5000));
	} else {
		load_copy();
	}
}

static void run_random_steps(int rounds)
{
	for (int round = 0; round < rounds; round++) {
		int steps = round % 2 ? 20 : 200;

		while (steps--)
			take_a_step();
		if (round % 4 == 2)
			settle();
		/* A load has the number of the commit before it, so nothing may refer to that. */
		end_scans();
		load_copy();
		load(pair.tag + 1);
	}
	settle();
}

/* Each case calls this itself, since cmocka replaces the SIGSEGV handler when a case starts. */
static void set_up(void)
{
	static u64 seeds;

	memset(&pair, 0, sizeof(pair));
	pair.seed = ++seeds;
	node_open(&pair.leader, true);
	node_open(&pair.follower, false);
	load(1);
	OK(hf_dev_mirror(pair.leader.dev, HF_MIRROR_LEAD, HF_MIN_RING, NULL));
	OK(hf_dev_mirror(pair.follower.dev, HF_MIRROR_FOLLOW, 0, NULL));
}

static int tear_down(void **state __attribute__((unused)))
{
	node_close(&pair.leader);
	node_close(&pair.follower);
	for (size_t i = 0; i < MAX_COMMITS; i++)
		free(pair.history[i].frame);
	return 0;
}

static void random_work_leaves_the_memories_equal(void **state __attribute__((unused)))
{
	set_up();
	run_random_steps(8);
	assert_true(pair.in_copy[BEGIN_FRAME] && pair.in_copy[COMMIT_FRAME] &&
		    pair.in_copy[SWITCH_FRAME]);
	assert_true(pair.seen[SWITCH_FRAME] > pair.in_copy[SWITCH_FRAME]);
}

static void the_journal_always_holds_a_whole_commit(void **state __attribute__((unused)))
{
	set_up();
	pair.follower.storage->after_cut = check_cut;
	pair.follower.storage->tears = 2;
	run_random_steps(3);
	assert_true(pair.cuts > 1000);
}

static void fill(struct hf_range range)
{
	for (uint32_t at = range.offset; at < range.offset + range.size; at += 8)
		pair.memory[at / 8]++;
	write_range(range);
}

static void a_full_ring_starts_the_copy_again(void **state __attribute__((unused)))
{
	/* With a record's head, each makes a frame of a quarter of the ring. */
	const struct hf_range quarter = { 0, HF_MIN_RING / 4 - (FRAME_OVERHEAD + 1) * 8 };

	set_up();
	settle();
	for (int i = 0; i < 4; i++)
		fill(quarter);
	assert_int_equal(node_ask(&pair.leader).backlog, HF_MIN_RING);
	/* The ring is never empty meanwhile, so some frames wrap around its end. */
	for (int i = 0; i < 9; i++) {
		assert_int_not_equal(forward_frames(sizeof(buffer)), 0);
		fill((struct hf_range){ 8, quarter.size - 800 });
	}
	settle();
	assert_true(pair.seen[BEGIN_FRAME] == 1 && !node_ask(&pair.leader).overflows);

	for (int i = 0; i < 3; i++)
		fill(quarter);
	fill((struct hf_range){ 0, quarter.size + 8 });
	assert_int_equal(node_ask(&pair.leader).overflows, 1);
	fill((struct hf_range){ 0, 8 });
	assert_int_equal(node_ask(&pair.leader).overflows, 1);
	settle();
	assert_int_equal(pair.seen[BEGIN_FRAME], 2);
}

static void a_commit_larger_than_the_ring_does_too(void **state __attribute__((unused)))
{
	static uint64_t image[2 * HF_MIN_RING / 8], found[2 * HF_MIN_RING / 8];
	const struct hf_range all = { 0, sizeof(image) };
	struct node *leader = &pair.leader, *follower = &pair.follower;
	size_t size;

	set_up();
	OK(hf_dev_stop(leader->dev, HF_CAUSE_COMMAND));
	node_await(leader, HF_STATE_STOP);
	node_describe(leader, 1)->size = sizeof(image);
	leader->load.image = (uintptr_t)image;
	OK(hf_dev_load(leader->dev, &leader->load));
	node_describe(follower, 1)->size = sizeof(image);
	follower->load.flags = HF_LOAD_COPY;
	for (int round = 0; round < 3; round++) {
		while (!hf_dev_read_frames(leader->dev, buffer, sizeof(buffer), &size))
			OK(hf_dev_write_frames(follower->dev, buffer, size));
		OK(hf_dev_load(follower->dev, &follower->load));
		OK(hf_dev_read(follower->dev, &all, 1, found));
		assert_memory_equal(found, image, sizeof(image));
		assert_int_equal(node_ask(leader).overflows, round);
		memset(image, round + 1, sizeof(image));
		OK(hf_dev_write(leader->dev, &all, 1, image, NULL));
	}
}

static void the_follower_goes_on_as_the_leader(void **state __attribute__((unused)))
{
	struct node *next = &pair.follower;

	set_up();
	run_random_steps(1);
	for (uint32_t task = 0; task < NODE_TASKS; task++)
		OK(hf_view_open(next->dev, &next->load, task, 0, &next->views[task]));
	for (int i = 0; i < 20; i++) {
		begin(random_below(NODE_TASKS), 5);
		settle();
	}
	assert_int_equal(hf_dev_start(next->dev, NODE_FOREVER), -EROFS);
	OK(hf_dev_mirror(next->dev, HF_MIRROR_LEAD, HF_MIN_RING, NULL));
	OK(hf_dev_start(next->dev, NODE_FOREVER));
	for (uint32_t task = 0; task < NODE_TASKS; task++) {
		const struct hf_range *held = &next->held[task];

		OK(hf_view_begin(next->views[task], 0, 0));
		assert_memory_equal(hf_view_memory(next->views[task]) + held->offset,
				    pair.memory + held->offset / 8, held->size);
		OK(hf_view_commit(next->views[task], 0, HF_COMMIT_END, NULL));
	}
}

#define CASE(name) cmocka_unit_test_teardown(name, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(random_work_leaves_the_memories_equal),
		CASE(the_journal_always_holds_a_whole_commit),
		CASE(a_full_ring_starts_the_copy_again),
		CASE(a_commit_larger_than_the_ring_does_too),
		CASE(the_follower_goes_on_as_the_leader),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
