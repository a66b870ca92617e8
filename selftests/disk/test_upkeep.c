// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests of the store in long use: even wear, the backlog in the disk's cache, and damage. */
#include "core/sum.h"
#include "model.h"

#define MAX_BACKLOG 72u

struct bench {
	struct drive *drive;
	struct mount mount;
	struct hf_shadow shadow;
	u32 backlog; /* the most unflushed blocks that there have been */
};

static void note_backlog(struct drive *drive)
{
	struct bench *bench = drive->context;

	if (drive->pending_count > bench->backlog)
		bench->backlog = drive->pending_count;
}

static void set_up(struct bench *bench, u32 blocks, u32 image_words)
{
	environment = (struct environment){ .seed = 1, .date = 1 };
	*bench = (struct bench){ .drive = drive_new(blocks, 1) };
	bench->drive->after_write = note_backlog;
	bench->drive->context = bench;
	assert_int_equal(mount_format(&bench->mount, bench->drive), HF_STORE_READY);
	bench->shadow.retained.image_words = image_words;
	assert_int_equal(hf_shadow_alloc(&bench->shadow), 0);
}

static void tear_down(struct bench *bench)
{
	hf_shadow_free(&bench->shadow);
	mount_close(&bench->mount);
	drive_free(bench->drive);
}

static void put(struct bench *bench, enum hf_region region, u32 name, u32 size)
{
	assert_int_equal(mount_put(&bench->mount, region, model_name(name), model_data(name), size),
			 0);
}

static void save(struct bench *bench, u32 words, u64 value, enum hf_checkpoint_kind kind)
{
	for (u32 i = 0; i < words; i++)
		hf_shadow_set(&bench->shadow, i, value);
	assert_int_equal(mount_save(&bench->mount, &bench->shadow, kind), 0);
}

static void assert_even_wear(const struct drive *drive, u32 first, u32 end)
{
	u64 total = 0, most = 0;

	for (u32 block = first; block < end; block++) {
		total += drive->blocks[block].writes;
		if (drive->blocks[block].writes > most)
			most = drive->blocks[block].writes;
	}
	assert_in_range(most, 10, 2 * total / (end - first));
}

static void wear_is_spread(void **state __attribute__((unused)))
{
	const struct hf_volume *volume;
	struct bench bench;

	set_up(&bench, 512, 1000);
	volume = &bench.mount.volume;
	for (u32 round = 1; round <= 2000; round++) {
		put(&bench, HF_REGION_ORDINARY, 0, PAYLOAD);
		save(&bench, 1, round, HF_CHECKPOINT_ROUTINE);
		if (round % 170 == 0)
			assert_int_equal(mount_open(&bench.mount, bench.drive), HF_STORE_READY);
	}
	assert_int_equal(bench.drive->blocks[0].writes + bench.drive->blocks[1].writes, 2);
	assert_even_wear(bench.drive, hf_slot_block(0), hf_slot_block(volume->label.slots[0]));
	assert_even_wear(bench.drive, hf_unit_block(volume, HF_REGION_ORDINARY, 0),
			 hf_unit_block(volume, HF_REGION_PRIORITY, 0));
	assert_even_wear(bench.drive, hf_lane_block(volume, 0),
			 hf_lane_block(volume, volume->label.lanes));
	tear_down(&bench);
}

/* The power-fail save ends in a flush, which has to wait for the whole backlog. */
static void the_backlog_is_bounded(void **state __attribute__((unused)))
{
	const u32 words = 100000;
	struct bench bench;

	set_up(&bench, 8192, words);
	put(&bench, HF_REGION_ORDINARY, 0, MAX_UNITS * PAYLOAD);
	assert_in_range(bench.backlog, 1, MAX_BACKLOG);
	save(&bench, words, 1, HF_CHECKPOINT_FULL);
	save(&bench, words, 2, HF_CHECKPOINT_ROUTINE);
	assert_in_range(bench.backlog, 1, MAX_BACKLOG);

	/* The save itself has no time for more than one flush. */
	save(&bench, words, 3, HF_CHECKPOINT_URGENT);
	assert_in_range(bench.backlog, words / HF_BLOCK_WORDS, DRIVE_PENDING);
	assert_int_equal(mount_open(&bench.mount, bench.drive), HF_STORE_READY);
	assert_memory_equal(bench.mount.retained.image, bench.shadow.retained.image,
			    (size_t)words * HF_WORD);
	tear_down(&bench);
}

static void a_full_store_takes_the_largest_save(void **state __attribute__((unused)))
{
	for (u32 checkpoints = 0; checkpoints < 50; checkpoints++) {
		struct bench bench;
		u64 generation;

		set_up(&bench, HF_STORE_MIN_BLOCKS, MAX_WORDS);
		assert_int_equal(hf_lanes_capacity(&bench.mount.volume), MAX_WORDS);
		put(&bench, HF_REGION_ORDINARY, 0, 21 * PAYLOAD);
		put(&bench, HF_REGION_PRIORITY, 1, 7 * PAYLOAD);
		assert_int_equal(mount_put(&bench.mount, 0, model_name(2), "", 1), -ENOSPC);
		for (u32 i = 0; i <= checkpoints; i++)
			save(&bench, 1, i, HF_CHECKPOINT_ROUTINE);
		generation = bench.mount.lanes.last.generation;
		save(&bench, MAX_WORDS, 99, HF_CHECKPOINT_URGENT);
		/* The record of a stop that had to be forced. */
		save(&bench, 0, 0, HF_CHECKPOINT_URGENT);
		assert_int_equal(bench.mount.lanes.last.generation, generation);
		tear_down(&bench);
	}
}

static const u32 sizes[] = { 0, 100, PAYLOAD, 2 * PAYLOAD + 5000 };

/* Returns whether the damage was reported. Without that, it has to be harmless. */
static bool check_damage(struct drive *drive, u64 newest, bool may_fall_back)
{
	static u8 data[3 * PAYLOAD];
	struct mount mount = { 0 };
	int state = mount_open(&mount, drive);
	bool reported = state == HF_STORE_FOREIGN;

	assert_true(reported ? !drive->writes : state == HF_STORE_READY);
	for (u32 name = 0; state == HF_STORE_READY && name < 4; name++) {
		u32 size = sizeof(data);
		int err = mount_get(&mount, model_name(name), data, &size);

		reported |= err == -EBADMSG;
		assert_true(err == -EBADMSG ||
			    (!err && size == sizes[name] && !memcmp(data, model_data(name), size)));
	}
	if (state == HF_STORE_READY && mount.retained.state == HF_RETAINED_BAD_IMAGE) {
		reported = true;
	} else if (state == HF_STORE_READY) {
		assert_int_equal(mount.retained.state, HF_RETAINED_VALID);
		assert_in_range(mount.retained.image[0], newest - may_fall_back, newest);
		for (u32 i = 0; i < 700; i++)
			assert_int_equal(mount.retained.image[i], mount.retained.image[0]);
	}
	mount_close(&mount);
	return reported;
}

/* Damages a block. @pattern picks a bit in a header, any bit, zeros, erased flash, or noise. */
static void corrupt(struct drive *drive, u32 block, u32 pattern, u64 *seed)
{
	u8 bytes[HF_BLOCK_SIZE];

	memcpy(bytes, drive_peek(drive, block), sizeof(bytes));
	if (pattern < 2)
		bytes[random_below(seed, pattern ? HF_BLOCK_SIZE : 64)] ^= 4;
	else if (pattern < 4)
		memset(bytes, pattern == 2 ? 0 : 0xff, sizeof(bytes));
	else
		memcpy(bytes, model_data(block), sizeof(bytes));
	drive_poke(drive, block, bytes);
}

static void damage_is_harmless_or_reported(void **state __attribute__((unused)))
{
	/*
	 * After this many checkpoints, the newest is the only one, a change, the first of a later
	 * lane, or a change in a lane that is being reused.
	 */
	static const u32 histories[] = { 1, 3, 11, 45 };
	u64 seed = 1;

	for (u32 history = 0; history < 4; history++) {
		u32 newest = histories[history], reported = 0, last, end;
		struct bench bench;

		set_up(&bench, HF_STORE_MIN_BLOCKS, 1500);
		for (u32 name = 0; name < 8; name++)
			put(&bench, name % 2, name % 4, sizes[name % 4]);
		for (u32 i = 1; i <= newest; i++)
			save(&bench, 700, i, HF_CHECKPOINT_ROUTINE);
		assert_int_equal(!bench.mount.lanes.last.index, history % 2 == 0);
		assert_int_equal(hf_volume_flush(&bench.mount.volume), 0);
		end = hf_lane_block(&bench.mount.volume, bench.mount.lanes.lane) +
		      bench.mount.lanes.next_block;
		last = history % 2 ? end - 2 : end;

		for (u32 i = 0; i < 5 * HF_STORE_MIN_BLOCKS; i++) {
			struct drive *drive = drive_cut(bench.drive, 0);
			u32 block = i / 5;

			corrupt(drive, block, i % 5, &seed);
			reported += check_damage(drive, newest, block >= last && block < end);
			drive_free(drive);
		}
		assert_in_range(reported, 50, 400);
		tear_down(&bench);
	}
}

/* A header that is sealed and yet impossible must not outrank the slot's next user. */
static void an_impossible_header_hides_no_later_object(void **state __attribute__((unused)))
{
	union hf_object_header header = { .magic = HF_OBJECT_MAGIC, .serial = 1000 };
	struct bench bench;

	set_up(&bench, HF_STORE_MIN_BLOCKS, 1);
	header.identity = bench.mount.volume.label.identity;
	hf_seal(header.raw, HF_BLOCK_WORDS);
	for (u32 slot = 0; slot < 8; slot++)
		drive_poke(bench.drive, hf_slot_block(slot) + 1, &header);
	assert_int_equal(mount_open(&bench.mount, bench.drive), HF_STORE_READY);
	assert_int_equal(bench.mount.objects.damaged, 8);
	put(&bench, HF_REGION_ORDINARY, 0, 0);
	for (u64 seed = 0; seed < 50; seed++) {
		struct drive *drive = drive_cut(bench.drive, seed);

		assert_int_equal(mount_open(&bench.mount, drive), HF_STORE_READY);
		assert_int_equal(hf_objects_list(&bench.mount.objects, NULL, 0), 1);
		drive_free(drive);
	}
	tear_down(&bench);
}

static void forge(struct drive *drive, u32 block, u32 words, u32 index, u64 value)
{
	u64 raw[HF_BLOCK_WORDS];

	memcpy(raw, drive_peek(drive, block), sizeof(raw));
	raw[index] = value;
	hf_seal(raw, words);
	drive_poke(drive, block, raw);
}

static void the_last_serial_is_not_passed(void **state __attribute__((unused)))
{
	const u64 last = (1ull << 63) - 1;
	struct bench bench;
	u32 slot;

	set_up(&bench, HF_STORE_MIN_BLOCKS, 1);
	put(&bench, HF_REGION_ORDINARY, 0, 1);
	save(&bench, 1, 1, HF_CHECKPOINT_FULL);
	slot = hf_objects_find(&bench.mount.objects, model_name(0), HF_OBJECT_WHOLE);
	forge(bench.drive, hf_slot_block(slot) + 1, HF_BLOCK_WORDS, 2, last);
	forge(bench.drive, hf_lane_block(&bench.mount.volume, bench.mount.lanes.lane),
	      HF_CHECKPOINT_WORDS, 2, last);
	assert_int_equal(mount_open(&bench.mount, bench.drive), HF_STORE_READY);
	assert_int_equal(mount_put(&bench.mount, 0, model_name(1), "", 1), -EUCLEAN);
	assert_int_equal(mount_save(&bench.mount, &bench.shadow, HF_CHECKPOINT_FULL), -EUCLEAN);
	tear_down(&bench);
}

static void a_header_that_claims_the_units_of_another_goes(void **state __attribute__((unused)))
{
	const u32 name_word = 7;
	struct bench bench;
	u32 slot;

	set_up(&bench, HF_STORE_MIN_BLOCKS, 1);
	put(&bench, HF_REGION_ORDINARY, 0, 1);
	slot = hf_objects_find(&bench.mount.objects, model_name(0), HF_OBJECT_WHOLE);
	drive_poke(bench.drive, hf_slot_block(slot ^ 1) + 1,
		   drive_peek(bench.drive, hf_slot_block(slot) + 1));
	forge(bench.drive, hf_slot_block(slot ^ 1) + 1, HF_BLOCK_WORDS, name_word, 'z');
	for (u32 start = 0; start < 2; start++) {
		assert_int_equal(mount_open(&bench.mount, bench.drive), HF_STORE_READY);
		assert_int_equal(hf_objects_list(&bench.mount.objects, NULL, 0), 1);
		assert_int_equal(bench.mount.objects.damaged, !start);
	}
	tear_down(&bench);
}

static void cut_labels(struct drive *drive)
{
	for (u64 seed = 0; seed < 1500; seed++) {
		struct drive *left = drive_cut(drive, random_next(&drive->seed));
		struct hf_volume volume = { 0 };

		assert_int_equal(hf_volume_open(&volume, &left->disk), HF_STORE_READY);
		drive_free(left);
	}
}

/* Formats that end early, each followed by a restart that keeps the disk's cache. */
static void the_labels_are_never_torn_together(void **state __attribute__((unused)))
{
	struct bench bench;

	set_up(&bench, HF_STORE_MIN_BLOCKS, 1);
	bench.drive->after_write = cut_labels;
	for (u32 round = 0; round < 4; round++) {
		bench.drive->lifetime = 1 + round % 2;
		assert_int_equal(mount_format(&bench.mount, bench.drive), -EIO);
		bench.drive->dead = false;
		assert_int_equal(hf_volume_open(&bench.mount.volume, &bench.drive->disk),
				 HF_STORE_READY);
	}
	tear_down(&bench);
}

static void on_persistent_ram_a_flush_is_a_fence(void **state __attribute__((unused)))
{
	struct storage *storage = storage_new(NULL);
	static struct hf_medium_disk ram;

	hf_medium_disk_init(&ram, &storage->medium);
	memcpy(ram.disk.buffer, model_data(0), HF_BLOCK_SIZE);
	assert_int_equal(ram.disk.write(&ram.disk, 0, 1), 0);
	assert_int_equal(ram.disk.flush(&ram.disk), 0);
	assert_memory_equal(storage->durable, model_data(0), HF_BLOCK_SIZE);
	storage_free(storage);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_labels_are_never_torn_together),
		cmocka_unit_test(on_persistent_ram_a_flush_is_a_fence),
		cmocka_unit_test(the_last_serial_is_not_passed),
		cmocka_unit_test(a_header_that_claims_the_units_of_another_goes),
		cmocka_unit_test(wear_is_spread),
		cmocka_unit_test(the_backlog_is_bounded),
		cmocka_unit_test(a_full_store_takes_the_largest_save),
		cmocka_unit_test(damage_is_harmless_or_reported),
		cmocka_unit_test(an_impossible_header_hides_no_later_object),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
