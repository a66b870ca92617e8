// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * What the store's thread does, and in which order. The soft device's disk is tapped: it notes a
 * letter for each write and flush, and holds or fails one on cue.
 *
 *	H  an object's header	U  a record unit	R  retained data	F  a flush
 */
#include <stdlib.h>
#include <unistd.h>

#include "core/store/internal.h"
#include "lib/soft/soft.h"
#include "sample.h"

#define SIZE	65536u
#define LONG_NS (1ull << 50)

struct bench {
	struct hf_soft_options options;
	struct hf_dev *dev;
	struct hf_task_view *view;
	struct hf_disk real;
	char log[512];
	size_t length;
	size_t hold_at; /* counted from 1 */
	size_t fail_at;
	sem_t held;
	sem_t resume;
};

static const u8 contents[5 * HF_UNIT_PAYLOAD];

static struct hf_soft *soft_of(struct hf_disk *disk)
{
	return (struct hf_soft *)((char *)disk - offsetof(struct hf_soft, store.disk));
}

static int note(struct bench *b, char letter)
{
	b->log[b->length++] = letter;
	if (b->length == b->hold_at) {
		sem_post(&b->held);
		sem_wait(&b->resume);
	}
	return b->length == b->fail_at ? -EIO : 0;
}

static int tapped_write(struct hf_disk *disk, u32 block, u32 count)
{
	const struct hf_volume *volume = &soft_of(disk)->core.store->volume;
	struct bench *b = soft_of(disk)->options.context;
	int part = (block >= hf_unit_block(volume, HF_REGION_ORDINARY, 0)) +
		   (block >= hf_lane_block(volume, 0));

	return note(b, "HUR"[part]) ?: b->real.write(disk, block, count);
}

static int tapped_flush(struct hf_disk *disk)
{
	return note(soft_of(disk)->options.context, 'F');
}

static void open_device(struct bench *b)
{
	struct hf_disk *disk;

	assert_int_equal(hf_dev_open_soft(&b->options, &b->dev), 0);
	disk = &((struct hf_soft *)b->dev)->store.disk;
	b->real = *disk;
	disk->write = tapped_write;
	disk->flush = tapped_flush;
}

static void inject_at(struct bench *b, size_t hold_at, size_t fail_at)
{
	memset(b->log, 0, sizeof(b->log));
	b->length = 0;
	b->hold_at = hold_at;
	b->fail_at = fail_at;
}

static int set_up(void **state)
{
	struct bench *b = calloc(1, sizeof(*b));

	b->options = (struct hf_soft_options){ .directory = sample_folder(),
					       .size = 4 * SIZE,
					       .store_size = 8u << 20,
					       .flash_only = true,
					       .context = b };
	sem_init(&b->held, 0, 0);
	sem_init(&b->resume, 0, 0);
	*state = b;
	alarm(60);
	return 0;
}

static void close_device(struct bench *b)
{
	hf_view_close(b->view);
	b->view = NULL;
	hf_dev_close(b->dev);
}

static int tear_down(void **state)
{
	struct bench *b = *state;

	close_device(b);
	free((char *)b->options.directory);
	free(b);
	return 0;
}

static struct hf_store_info info(struct bench *b)
{
	struct hf_store_info out;

	assert_int_equal(hf_store_info(b->dev, &out), 0);
	return out;
}

static void await_state(struct bench *b, enum hf_state state)
{
	while (hf_core_state(&((struct hf_soft *)b->dev)->core) != state)
		usleep(200);
}

/* All of the memory is retained, and starts as @first and zeros. */
static int load(struct bench *b, u64 first)
{
	const u64 image[SIZE / 8] = { first };
	const struct hf_range all = { 0, SIZE };
	const struct hf_task_config task = { .ranges = hf_pointer(&all),
					     .range_count = 1,
					     .program_ns = LONG_NS,
					     .commit_ns = LONG_NS };
	struct hf_load args = { .image = hf_pointer(image),
				.retained = hf_pointer(&all),
				.tasks = hf_pointer(&task),
				.size = SIZE,
				.retained_count = 1,
				.task_count = 1,
				.checkpoint_ns = LONG_NS };

	return hf_dev_load(b->dev, &args) ?: hf_view_open(b->dev, &args, 0, 0, &b->view);
}

/* Leaves the value 42 committed, and in no checkpoint. */
static void run(struct bench *b)
{
	open_device(b);
	assert_int_equal(load(b, 1), 0);
	assert_int_equal(hf_dev_start(b->dev, LONG_NS), 0);
	while (info(b).checkpoints < 2)
		usleep(200);
	assert_int_equal(hf_view_begin(b->view, 0, 0), 0);
	*(u64 *)hf_view_memory(b->view) = 42;
	assert_int_equal(hf_view_commit(b->view, 0, HF_COMMIT_END, NULL), 0);
}

static u64 recovered(struct bench *b)
{
	struct hf_recovered found;
	u64 value;

	close_device(b);
	open_device(b);
	assert_int_equal(hf_dev_recover(b->dev, &found), 0);
	assert_int_equal(found.state, HF_RETAINED_VALID);
	value = *(u64 *)found.image;
	hf_recovered_free(&found);
	return value;
}

static u32 put(struct bench *b, u32 flags, const char *name, size_t units)
{
	u32 ticket;

	assert_int_equal(hf_store_submit(b->dev, HF_STORE_PUT, flags, name, contents,
					 units * HF_UNIT_PAYLOAD, &ticket),
			 0);
	return ticket;
}

static int collect(struct bench *b, u32 ticket)
{
	return hf_store_collect(b->dev, ticket, true, NULL, NULL);
}

/* Returns once the write of five units is held in its second. */
static u32 hold_put(struct bench *b, u32 flags)
{
	u32 ticket;

	inject_at(b, 3, 0);
	ticket = put(b, flags, "held", 5);
	sem_wait(&b->held);
	return ticket;
}

/* Returns when the power is back, which is after @linger_us at the earliest. */
static void dip(struct bench *b, unsigned int linger_us)
{
	assert_int_equal(hf_dev_power_dip(b->dev), 0);
	await_state(b, HF_STATE_STOPPING);
	usleep(linger_us);
	sem_post(&b->resume);
	await_state(b, HF_STATE_STOP);
}

static void the_unit_then_the_header_then_the_retained_data(void **state)
{
	struct bench *b = *state;
	u32 held, queued;

	run(b);
	held = hold_put(b, 0);
	queued = put(b, HF_STORE_PRIORITY, "queued", 1);
	dip(b, 0);
	assert_int_equal(collect(b, held), -ECANCELED);
	assert_int_equal(collect(b, queued), -ECANCELED);
	assert_string_equal(b->log, "HUU"
				    "HRF");
	assert_int_equal(recovered(b), 42);
}

static void the_retained_data_follows_a_priority_write(void **state)
{
	struct bench *b = *state;
	u32 held;

	run(b);
	held = hold_put(b, HF_STORE_PRIORITY);
	dip(b, 0);
	assert_int_equal(collect(b, held), 0);
	assert_string_equal(b->log, "HUUUUUFH"
				    "RF");
}

static void with_a_journal_the_corrected_header_has_its_own_flush(void **state)
{
	struct bench *b = *state;
	u32 held;

	b->options.flash_only = false;
	open_device(b);
	held = hold_put(b, 0);
	dip(b, 0);
	assert_int_equal(collect(b, held), -ECANCELED);
	assert_string_equal(b->log, "HUU"
				    "HF");
}

static void the_queue_is_dropped_even_if_the_power_is_back_before_the_save_ends(void **state)
{
	struct bench *b = *state;
	struct hf_dev_event event;
	bool went_down = false;
	u32 last = 0;

	run(b);
	hold_put(b, 0);
	for (int i = 0; i < 2 * HF_EVENT_SLOTS; i++)
		last = put(b, 0, "queued", 0);
	dip(b, 150000);
	assert_int_equal(collect(b, last), -ECANCELED);
	while (!hf_dev_next_event(b->dev, &event))
		went_down |= event.kind == HF_EVENT_STATE && event.cause == HF_CAUSE_POWER_FAIL;
	assert_true(went_down);
}

static void a_checkpoint_and_then_a_priority_write_overtake_an_ordinary_one(void **state)
{
	struct bench *b = *state;
	u32 held;

	run(b);
	held = hold_put(b, 0);
	put(b, HF_STORE_PRIORITY, "urgent", 1);
	assert_int_equal(hf_dev_stop(b->dev, HF_CAUSE_COMMAND), 0);
	/* The supervisor has asked for the save once it has taken the stop's record. */
	for (struct hf_core *core = &((struct hf_soft *)b->dev)->core;; usleep(200)) {
		bool asked;

		hf_host_lock_state(core);
		asked = core->supervisor.finishing;
		hf_host_unlock_state(core);
		if (asked)
			break;
	}
	sem_post(&b->resume);
	assert_int_equal(collect(b, held), 0);
	assert_string_equal(b->log, "HUU"
				    "RF"
				    "HUFH"
				    "UUUFH");
}

static void a_failed_write_fails_its_request_alone(void **state)
{
	struct bench *b = *state;
	u32 first, second;

	open_device(b);
	inject_at(b, 0, 3);
	first = put(b, 0, "a", 5);
	second = put(b, 0, "a", 5);
	assert_int_equal(collect(b, first), -EIO);
	assert_int_equal(collect(b, second), 0);
	assert_int_equal(info(b).queued, 0);
}

static void a_failed_save_is_reported_and_made_good(void **state)
{
	struct bench *b = *state;

	run(b);
	inject_at(b, 0, 1);
	assert_int_equal(hf_dev_stop(b->dev, HF_CAUSE_COMMAND), 0);
	await_state(b, HF_STATE_STOP);
	assert_int_equal(info(b).checkpoint_error, EIO);
	assert_int_equal(recovered(b), 42);
}

/* The new data takes five writes, and is on the disk when their flush fails. */
static void a_failed_load_leaves_the_old_data(void **state)
{
	struct bench *b = *state;

	open_device(b);
	assert_int_equal(load(b, 1), 0);
	inject_at(b, 0, 6);
	assert_int_equal(load(b, 2), -EIO);
	assert_int_equal(recovered(b), 1);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(the_unit_then_the_header_then_the_retained_data),
		TEST(the_retained_data_follows_a_priority_write),
		TEST(with_a_journal_the_corrected_header_has_its_own_flush),
		TEST(the_queue_is_dropped_even_if_the_power_is_back_before_the_save_ends),
		TEST(a_checkpoint_and_then_a_priority_write_overtake_an_ordinary_one),
		TEST(a_failed_write_fails_its_request_alone),
		TEST(a_failed_save_is_reported_and_made_good),
		TEST(a_failed_load_leaves_the_old_data),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
