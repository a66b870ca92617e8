// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A power cut at every write leaves the old or the new state, and so does one during recovery. */
#include "core/record.h"
#include "journal_model.h"

struct trial {
	struct journal_model model;
	u32 depth; /* how many more cuts may follow one another */
	u32 *outcomes; /* counts the cuts that gave the old state, and those that gave the new */
};

static void check(const u64 *contents, void *context);

static struct storage *cut_storage(const u64 *contents, struct trial *trial, u32 tears, u64 seed)
{
	struct storage *storage = storage_new(contents);

	storage->after_cut = check;
	storage->context = trial;
	storage->tears = tears;
	storage->seed = seed;
	return storage;
}

/* Recovery is cut at each of its own writes, and so is the first commit after it. */
static void cut_again(const u64 *contents, const struct trial *outer,
		      const struct retained_copy *found)
{
	struct trial trial = { .model = { .old = *found, .new = *found },
			       .depth = outer->depth - 1,
			       .outcomes = outer->outcomes };
	struct storage *storage = cut_storage(contents, &trial, 3, outer->model.storage->seed);

	trial.model.storage = storage;
	assert_int_equal(journal_model_open(&trial.model, storage), 0);
	trial.depth = 0;
	if (found->image_words)
		assert_int_equal(journal_model_commit(&trial.model, 1, 2, 1), 0);
	storage_free(storage);
}

static void check(const u64 *contents, void *context)
{
	const struct trial *trial = context;
	struct retained_copy found;
	bool is_old;

	journal_model_read(contents, &found);
	is_old = retained_equals(&found, &trial->model.old);
	if (!is_old && !retained_equals(&found, &trial->model.new))
		fail_msg("state %llu at clock %lld is neither the old nor the new", found.state,
			 found.clock);
	trial->outcomes[!is_old]++;
	if (trial->depth)
		cut_again(contents, trial, &found);
}

static void begin(struct trial *trial, const u64 *contents, u32 depth)
{
	static u32 outcomes[2];

	*trial =
		(struct trial){ .depth = depth, .outcomes = memset(outcomes, 0, sizeof(outcomes)) };
	assert_int_equal(journal_model_open(&trial->model, cut_storage(contents, trial, 12, 1)), 0);
}

/* Once a call has returned, only its own state will do. */
static void acknowledged(struct trial *trial, int err)
{
	assert_int_equal(err, 0);
	storage_cut(trial->model.storage);
}

static void finish(struct trial *trial)
{
	print_message("# %u cuts gave the old state and %u the new\n", trial->outcomes[0],
		      trial->outcomes[1]);
	assert_true(trial->outcomes[0] && trial->outcomes[1]);
	storage_free(trial->model.storage);
}

static void formatting_either_kind_of_blank_memory(void **state __attribute__((unused)))
{
	for (int fill = 0; fill <= 0xff; fill += 0xff) {
		u64 blank[STORAGE_WORDS];
		struct trial trial;

		begin(&trial, memset(blank, fill, sizeof(blank)), 1);
		assert_int_equal(trial.model.old.state, HF_RETAINED_BLANK);
		acknowledged(&trial, journal_model_install(&trial.model, "first", 20));
		finish(&trial);
	}
}

static void installing_over_the_log_of_a_running_program(void **state __attribute__((unused)))
{
	struct trial trial;

	begin(&trial, NULL, 1);
	acknowledged(&trial, journal_model_install(&trial.model, "first", 20));
	acknowledged(&trial, journal_model_commit(&trial.model, 3, 2, 5));
	acknowledged(&trial, journal_model_install(&trial.model, "the second one", 200));
	acknowledged(&trial, journal_model_install(&trial.model, "", 0));
	finish(&trial);
}

static void committing_with_cuts_three_deep(void **state __attribute__((unused)))
{
	struct trial trial;

	begin(&trial, NULL, 0);
	acknowledged(&trial, journal_model_install(&trial.model, "first", 20));
	trial.depth = 2;
	acknowledged(&trial, journal_model_commit(&trial.model, 0, 3, 1));
	trial.depth = 1;
	acknowledged(&trial, journal_model_commit(&trial.model, 1, 3, 9));
	finish(&trial);
}

/* The log has 224 words, and an entry of n adjacent words takes n + 1. */
static void wrap(u32 words, u32 commits, u32 fences)
{
	struct trial trial;
	u32 before = 0;

	begin(&trial, NULL, 0);
	acknowledged(&trial, journal_model_install(&trial.model, "wrap", 219));
	for (u32 i = 0; i < commits; i++) {
		before = trial.model.storage->fences;
		trial.depth = i == commits - 1;
		acknowledged(&trial, journal_model_commit(&trial.model, i, words, 1));
	}
	assert_int_equal(trial.model.journal.mark.log_at, 0);
	assert_int_equal(trial.model.storage->fences - before, fences);
	finish(&trial);
}

static void wrapping_clear_of_the_last_entry(void **state __attribute__((unused)))
{
	wrap(55, 5, 2);
	wrap(111, 3, 2);
}

static void wrapping_onto_the_last_entry(void **state __attribute__((unused)))
{
	wrap(112, 2, 3);
	wrap(217, 3, 3);
}

static void a_long_run_of_random_commits_and_installs(void **state __attribute__((unused)))
{
	struct trial trial;
	u64 seed = 7;

	begin(&trial, NULL, 0);
	for (int step = 0; step < 200; step++) {
		u32 words = trial.model.new.image_words, stride = 1 + random_next(&seed) % 2;
		u32 count = 1 + random_next(&seed) % (stride == 1 ? 150 : 6);

		if (step % 40 == 0)
			acknowledged(&trial, journal_model_install(&trial.model, "random",
								   160 + random_next(&seed) % 63));
		else
			acknowledged(&trial, journal_model_commit(&trial.model,
								  random_next(&seed) %
									  (words - count * stride),
								  count, stride));
	}
	finish(&trial);
}

/* The data that an online change stages. Its word i starts as 5000 + i. */
struct staged_change {
	struct retained_copy data;
	struct hf_staged staged;
};

static void stage(struct trial *trial, struct staged_change *next, u32 words)
{
	struct hf_journal *journal = &trial->model.journal;
	struct retained_copy *data = &next->data;

	*data = (struct retained_copy){ HF_RETAINED_VALID, 0, 9, words, { 77, 1 }, { 0 } };
	for (u32 i = 0; i < words; i++)
		data->image[i] = 5000 + i;
	acknowledged(trial, hf_journal_make_room(journal, 2 + words));
	hf_journal_stage(journal, &next->staged,
			 &(struct hf_retained){ HF_RETAINED_VALID, 9, words, 0, data->description,
						data->image });
}

static void restage(struct trial *trial, struct staged_change *next, u32 index)
{
	u64 *word = &next->data.image[index];

	hf_journal_restage(&trial->model.journal, &next->staged, index, *word, ~*word * 3);
	*word = ~*word * 3;
}

static int activate(struct trial *trial, struct staged_change *next)
{
	struct journal_model *model = &trial->model;
	int err;

	next->data.clock = model->old.clock + 1;
	model->new = next->data;
	err = hf_journal_activate(&model->journal, &next->staged, next->data.clock);
	if (!err)
		model->old = model->new;
	return err;
}

/* The last entry is then where the new data will go, and the image may not have it yet. */
static void begin_running(struct trial *trial, u32 depth)
{
	begin(trial, NULL, 0);
	acknowledged(trial, journal_model_install(&trial->model, "old", 60));
	acknowledged(trial, journal_model_commit(&trial->model, 3, 20, 1));
	memset(trial->outcomes, 0, 2 * sizeof(*trial->outcomes));
	trial->depth = depth;
}

static void changing_online_with_cuts_two_deep(void **state __attribute__((unused)))
{
	struct staged_change next;
	struct trial trial;

	begin_running(&trial, 1);
	stage(&trial, &next, 100);
	acknowledged(&trial, journal_model_commit(&trial.model, 0, 2, 1));
	restage(&trial, &next, 99);
	acknowledged(&trial, activate(&trial, &next));
	acknowledged(&trial, journal_model_commit(&trial.model, 90, 10, 1));
	finish(&trial);
}

/* The log keeps the words from 163 to 224: exactly the largest entry, or three of 20 words. */
static void the_log_wraps_above_the_staged_data(void **state __attribute__((unused)))
{
	static const u32 sizes[] = { 19, 19, 19, 19, 60, 60, 1, 40, 30, 29, 5 };
	static const u32 places[] = { 163, 183, 203, 163, 163, 163, 163, 165, 163, 194, 163 };
	struct staged_change next;
	struct trial trial;

	begin_running(&trial, 0);
	assert_int_equal(hf_journal_make_room(&trial.model.journal, 164), -ENOSPC);
	stage(&trial, &next, 161);
	for (u32 i = 0; i < sizeof(sizes) / sizeof(*sizes); i++) {
		acknowledged(&trial, journal_model_commit(&trial.model, 0, sizes[i], 1));
		assert_int_equal(trial.model.journal.mark.log_at, places[i]);
		restage(&trial, &next, 16 * i);
	}
	acknowledged(&trial, activate(&trial, &next));
	acknowledged(&trial, journal_model_commit(&trial.model, 0, 161, 1));
	finish(&trial);
}

static void random_changes_of_which_some_are_cancelled(void **state __attribute__((unused)))
{
	struct staged_change next;
	struct trial trial;
	u64 seed = 11;

	begin_running(&trial, 0);
	for (int change = 0; change < 24; change++) {
		u32 old_words = trial.model.old.image_words, words = 1 + random_next(&seed) % 110;

		stage(&trial, &next, words);
		for (u32 steps = random_next(&seed) % 6; steps; steps--) {
			acknowledged(&trial,
				     journal_model_commit(&trial.model, 0,
							  1 + random_next(&seed) % old_words, 1));
			restage(&trial, &next, random_next(&seed) % words);
		}
		acknowledged(&trial, change % 3 ? activate(&trial, &next) :
						  hf_journal_make_room(&trial.model.journal, 0));
		for (u32 steps = random_next(&seed) % 3; steps; steps--)
			acknowledged(&trial, journal_model_commit(&trial.model, 0,
								  trial.model.old.image_words, 1));
	}
	finish(&trial);
}

static void an_adoption_outlasts_damage_to_either_mark(void **state __attribute__((unused)))
{
	struct staged_change next;
	struct trial trial;

	begin_running(&trial, 0);
	stage(&trial, &next, 100);
	acknowledged(&trial, activate(&trial, &next));
	for (int copy = 0; copy < 2; copy++) {
		trial.model.storage->durable[HF_MARK_AT(copy)] ^= 4;
		check(trial.model.storage->durable, &trial);
		trial.model.storage->durable[HF_MARK_AT(copy)] ^= 4;
	}
	finish(&trial);
}

static void an_adoption_whose_fence_fails_ends_all_commits(void **state __attribute__((unused)))
{
	for (u32 fence = 1; fence <= 3; fence++) {
		struct staged_change next;
		struct trial trial;
		struct journal_model *model = &trial.model;

		begin_running(&trial, 0);
		stage(&trial, &next, 100);
		model->storage->failing_fence = model->storage->fences + fence;
		assert_int_equal(activate(&trial, &next), -EIO);
		storage_cut(model->storage);
		assert_int_equal(journal_model_commit(model, 0, 1, 1), -EIO);
		assert_int_equal(hf_journal_make_room(&model->journal, 1), -EIO);
		storage_free(model->storage);
	}
}

/* Whichever fence fails, the call says so, later ones refuse, and a cut is still survived. */
static void a_failed_fence_is_never_acknowledged(void **state __attribute__((unused)))
{
	int err = -EIO;
	u32 fence = 0;

	while (err) {
		struct trial trial;
		struct journal_model *model = &trial.model;

		begin(&trial, NULL, 0);
		model->storage->failing_fence = model->storage->fences + ++fence;
		err = journal_model_install(model, "first", 200);
		err = err ?: journal_model_commit(model, 0, 200, 1);
		err = err ?: journal_model_commit(model, 0, 200, 1);
		assert_int_equal(err,
				 model->storage->fences < model->storage->failing_fence ? 0 : -EIO);
		storage_cut(model->storage);
		if (err) {
			u32 writes = model->storage->writes;

			assert_int_equal(journal_model_commit(model, 0, 1, 1), -EIO);
			assert_int_equal(journal_model_install(model, "second", 1), -EIO);
			assert_int_equal(model->storage->writes, writes);
		}
		storage_free(model->storage);
	}
	assert_true(fence > 8);
}

static void a_failed_read_is_not_taken_for_blank_memory(void **state __attribute__((unused)))
{
	struct storage *storage = storage_new(NULL);
	struct journal_model model;

	storage->failing_fence = 1;
	assert_int_equal(journal_model_open(&model, storage), -EIO);
	storage_free(storage);
}

/* Record n has the date n. @context holds the oldest and the newest that are acceptable. */
static void check_record(const u64 *contents, void *context)
{
	struct storage *storage = storage_new(contents);
	struct hf_run_record record;
	u64 serial = hf_record_load(&storage->medium, &record), *range = context;

	assert_in_range(serial, range[0], range[1]);
	assert_int_equal(record.date, serial);
	assert_int_equal(record.cause, serial ? HF_CAUSE_TRAP : HF_CAUSE_NONE);
	assert_int_equal(record.forced_names[70], serial);
	storage_free(storage);
}

static void storing_a_run_record(void **state __attribute__((unused)))
{
	struct storage *storage = storage_new(NULL);
	struct hf_run_record record = { .cause = HF_CAUSE_TRAP };
	u64 range[2] = { 0, 0 };

	storage->after_cut = check_record;
	storage->context = range;
	storage->tears = 100;
	while (range[1]++ < 5) {
		record.date = range[1];
		record.forced_names[70] = range[1];
		assert_int_equal(hf_record_store(&storage->medium, range[1], &record), 0);
		range[0]++;
		storage_cut(storage);
	}
	storage->after_cut = NULL;
	storage->failing_fence = storage->fences + 1;
	assert_int_equal(hf_record_store(&storage->medium, 6, &record), -EIO);
	storage_free(storage);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(formatting_either_kind_of_blank_memory),
		cmocka_unit_test(installing_over_the_log_of_a_running_program),
		cmocka_unit_test(committing_with_cuts_three_deep),
		cmocka_unit_test(wrapping_clear_of_the_last_entry),
		cmocka_unit_test(wrapping_onto_the_last_entry),
		cmocka_unit_test(a_long_run_of_random_commits_and_installs),
		cmocka_unit_test(changing_online_with_cuts_two_deep),
		cmocka_unit_test(the_log_wraps_above_the_staged_data),
		cmocka_unit_test(random_changes_of_which_some_are_cancelled),
		cmocka_unit_test(an_adoption_outlasts_damage_to_either_mark),
		cmocka_unit_test(an_adoption_whose_fence_fails_ends_all_commits),
		cmocka_unit_test(a_failed_fence_is_never_acknowledged),
		cmocka_unit_test(a_failed_read_is_not_taken_for_blank_memory),
		cmocka_unit_test(storing_a_run_record),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
