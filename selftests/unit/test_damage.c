// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Damaged memory is reported: never used, never written, and never taken for blank. */
#include "journal_model.h"

static enum hf_retained_state state_of(const u64 *contents)
{
	struct retained_copy found;

	journal_model_read(contents, &found);
	return found.state;
}

static void prepare(struct journal_model *model)
{
	assert_int_equal(journal_model_open(model, storage_new(NULL)), 0);
	assert_int_equal(journal_model_install(model, "a program", 30), 0);
}

static void blank_is_all_zeros_or_all_ones(void **state __attribute__((unused)))
{
	u64 contents[STORAGE_WORDS];

	for (int fill = 0; fill <= 0xff; fill += 0xff) {
		assert_int_equal(state_of(memset(contents, fill, sizeof(contents))),
				 HF_RETAINED_BLANK);
		for (u32 at = 0; at < STORAGE_WORDS; at++) {
			contents[at] ^= 0x0101;
			assert_int_equal(state_of(contents), HF_RETAINED_UNKNOWN);
			contents[at] ^= 0x0101;
		}
	}
	assert_int_equal(state_of(memset(contents, 0x55, sizeof(contents))), HF_RETAINED_UNKNOWN);
}

/* Returns how many of the words matter. */
static u32 damage_each_word(const u64 *good, const struct retained_copy *expected)
{
	u64 contents[STORAGE_WORDS];
	u32 reported = 0;

	memcpy(contents, good, sizeof(contents));
	for (u32 at = 0; at < STORAGE_WORDS; at++) {
		const u64 values[] = { 0, ~0ull, good[at] ^ 1ull << 63, good[at] + 1 };
		struct retained_copy found;

		for (int i = 0; i < 4; i++) {
			contents[at] = values[i];
			journal_model_read(contents, &found);
			if (found.state <= HF_RETAINED_VALID && !retained_equals(&found, expected))
				fail_msg("damage to word %u went unnoticed", at);
		}
		reported += found.state > HF_RETAINED_VALID;
		contents[at] = good[at];
	}
	return reported;
}

static void one_damaged_word_is_harmless_or_reported(void **state __attribute__((unused)))
{
	struct journal_model model;

	/* The label, the description and the image matter, except what the last entry repeats. */
	prepare(&model);
	assert_int_equal(damage_each_word(model.storage->durable, &model.new), 4 + 2 + 30);
	assert_int_equal(journal_model_commit(&model, 4, 5, 3), 0);
	assert_int_equal(damage_each_word(model.storage->visible, &model.new), 4 + 2 + 25);
	assert_int_equal(journal_model_install(&model, "next", 10), 0);
	assert_int_equal(damage_each_word(model.storage->durable, &model.new), 4 + 1 + 10);
	storage_free(model.storage);
}

static void a_wiped_header_is_not_blank(void **state __attribute__((unused)))
{
	struct journal_model model;
	u64 *contents;

	prepare(&model);
	contents = model.storage->visible;
	memset(contents + HF_MARK_AT(0), 0, 2 * sizeof(union hf_mark));
	assert_int_equal(state_of(contents), HF_RETAINED_BAD_MARKS);
	memset(contents, 0, HF_HEADER_WORDS * sizeof(u64));
	assert_int_equal(state_of(contents), HF_RETAINED_UNKNOWN);
	storage_free(model.storage);
}

static void sealed_labels_that_cannot_be_used(void **state __attribute__((unused)))
{
	static const u32 cases[][3] = {
		{ 2, STORAGE_WORDS, HF_RETAINED_NEWER },
		{ 0, STORAGE_WORDS, HF_RETAINED_UNKNOWN },
		{ 1, 3, HF_RETAINED_UNKNOWN },
		{ 1, STORAGE_WORDS + 1, HF_RETAINED_TRUNCATED },
		{ 1, ~0u, HF_RETAINED_TRUNCATED },
	};
	struct journal_model model;

	prepare(&model);
	for (int i = 0; i < 5; i++) {
		model.storage->visible[1] = cases[i][0] | (u64)cases[i][1] << 32;
		hf_seal(model.storage->visible, HF_LABEL_WORDS);
		assert_int_equal(state_of(model.storage->visible), cases[i][2]);
	}
	storage_free(model.storage);
}

static void put_marks(u64 *contents, union hf_mark *mark)
{
	hf_seal(mark->raw, HF_MARK_WORDS);
	for (int copy = 0; copy < 2; copy++)
		memcpy(contents + HF_MARK_AT(copy), mark, sizeof(*mark));
}

/* The model aborts on an access outside the medium, and the sanitizers on one outside a buffer. */
static void sealed_marks_and_logs_that_lie(void **state __attribute__((unused)))
{
	static const u32 edges[] = { 0,	  1,   2,   29,	      30,	31,  32,  221,
				     223, 224, 225, 1u << 24, 1u << 31, -8u, -2u, -1u };
	u64 contents[STORAGE_WORDS], seed = 1;
	u32 seen = 0;
	struct journal_model model;

	prepare(&model);
	assert_int_equal(journal_model_commit(&model, 4, 3, 3), 0);
	for (int round = 0; round < 20000; round++) {
		union hf_mark mark = model.journal.mark;
		u32 *fields[] = { &mark.half, &mark.description_size, &mark.image_words,
				  &mark.log_at, &mark.log_words };
		struct retained_copy found;

		/* In what is durable, the image still waits for the entry. */
		memcpy(contents, model.storage->durable, sizeof(contents));
		for (int changes = 0; changes <= round % 3; changes++) {
			u64 edge = edges[random_next(&seed) % 16], what = random_next(&seed) % 8;

			if (what < 5)
				*fields[what] = (u32)edge;
			else
				contents[HF_HEADER_WORDS + 2 * (what - 5)] =
					edge << 32 | edges[random_next(&seed) % 16];
		}
		put_marks(contents, &mark);
		journal_model_read(contents, &found);
		if (found.state <= HF_RETAINED_VALID)
			assert_true(retained_equals(&found, &model.new));
		seen |= 1u << found.state;
	}
	assert_int_equal(seen, 1 << HF_RETAINED_VALID | 1 << HF_RETAINED_BAD_MARKS |
				       1 << HF_RETAINED_BAD_DESCRIPTION |
				       1 << HF_RETAINED_BAD_IMAGE);

	/* The next serial would be 0, which means that there is no data. */
	model.journal.mark.serial = ~0ull;
	put_marks(contents, &model.journal.mark);
	assert_int_equal(state_of(contents), HF_RETAINED_BAD_MARKS);
	storage_free(model.storage);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(blank_is_all_zeros_or_all_ones),
		cmocka_unit_test(one_damaged_word_is_harmless_or_reported),
		cmocka_unit_test(a_wiped_header_is_not_blank),
		cmocka_unit_test(sealed_labels_that_cannot_be_used),
		cmocka_unit_test(sealed_marks_and_logs_that_lie),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
