// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Version 1 of the persistent RAM's format, which every later release must open. */
#include "core/record.h"
#include "journal_model.h"

/*
 * Worked out from docs/internals/persistent-ram.md, and never to change: a cut in the middle of a
 * commit.
 */
/* clang-format off */
static const u64 version_1[STORAGE_WORDS] = {
	/* label */
	[0] = 0x54534146444c4f48, 0x0000020000000001, 0x0000000000000000,
	[3] = 0x3215d017f277c167,
	/* mark 0: the second commit */
	[8] = 0x0000000000000002, 0x0000000000000002, 0x0000000b00000001,
	[11] = 0x0000000000000004, 0x0000000000000004, 0xa5d61b5f3abb33d7,
	[14] = 0x8906a9d55ecc8369, 0x2cf35a0f1f22ad35,
	/* mark 1: still the first */
	[16] = 0x0000000000000001, 0x0000000000000001, 0x0000000b00000001,
	[19] = 0x0000000000000004, 0x0000000000000000, 0xa5d61b5f3abb33d7,
	[22] = 0xc639ece20b34472e, 0xbe8d19a9bd76f1fd,
	/* run record 1 */
	[48] = 0x0000000000000001, 0x17979cfe362a0000, 0xffffffff00000006,
	[51] = 0x16345785d8a00000, 0x0000000200000003, 0x00000000776f6c73,
	[63] = 0xb34e3b59a20776c4,
	/* half 0: the log */
	[64] = 0x0000000100000001, 0xfffffffffffff060, 0x0000000100000003,
	[67] = 0xfffffffffffff05e,
	/* half 1: the description, and the image before that entry */
	[288] = 0x206e6f6973726576, 0x0000000000656e6f, 0x0000000000000fa0,
	[291] = 0x0000000000000fa1, 0x0000000000000fa2, 0x0000000000000fa3,
};
/* clang-format on */

static void version_1_is_read(void **state __attribute__((unused)))
{
	const u64 image[] = { 4000, -4000ull, 4002, -4002ull };
	struct hf_run_record record;
	struct journal_model model;

	assert_int_equal(journal_model_open(&model, storage_new(version_1)), 0);
	assert_int_equal(model.new.state, HF_RETAINED_VALID);
	assert_int_equal(model.new.clock, 2);
	assert_string_equal((char *)model.new.description, "version one");
	assert_int_equal(model.new.image_words, 4);
	assert_memory_equal(model.new.image, image, sizeof(image));

	assert_int_equal(hf_record_load(&model.storage->medium, &record), 1);
	assert_int_equal(record.date, 1700000000000000000);
	assert_int_equal(record.cause, HF_CAUSE_POWER_FAIL);
	assert_int_equal(record.task, HF_NO_TASK);
	assert_int_equal(record.forced_date, 1600000000000000000);
	assert_int_equal(record.forced_cause, HF_CAUSE_RESET);
	assert_int_equal(record.forced_tasks, 2);
	assert_string_equal(record.forced_names, "slow");
	storage_free(model.storage);
}

static void version_1_is_written(void **state __attribute__((unused)))
{
	const struct hf_run_record record = { 1700000000000000000,
					      HF_CAUSE_POWER_FAIL,
					      HF_NO_TASK,
					      1600000000000000000,
					      HF_CAUSE_RESET,
					      2,
					      "slow" };
	struct journal_model model;

	assert_int_equal(journal_model_open(&model, storage_new(NULL)), 0);
	assert_int_equal(journal_model_install(&model, "version one", 4), 0);
	assert_int_equal(hf_record_store(&model.storage->medium, 1, &record), 0);
	assert_int_equal(journal_model_commit(&model, 1, 2, 2), 0);
	assert_memory_equal(model.storage->durable, version_1, sizeof(version_1));
	storage_free(model.storage);
}

static void the_capacity_is_a_half_less_one_word(void **state __attribute__((unused)))
{
	struct journal_model model;
	u32 writes;

	assert_int_equal(journal_model_open(&model, storage_new(version_1)), 0);
	writes = model.storage->writes;
	assert_int_equal(journal_model_install(&model, "nine long", 222), -ENOSPC);
	assert_int_equal(model.storage->writes, writes);
	assert_int_equal(journal_model_install(&model, "", 223), 0);
	assert_int_equal(journal_model_commit(&model, 0, 223, 1), 0);
	assert_int_equal(journal_model_commit(&model, 0, 112, 2), 0);
	journal_model_read(model.storage->durable, &model.new);
	assert_true(retained_equals(&model.new, &model.old));
	storage_free(model.storage);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(version_1_is_read),
		cmocka_unit_test(version_1_is_written),
		cmocka_unit_test(the_capacity_is_a_half_less_one_word),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
