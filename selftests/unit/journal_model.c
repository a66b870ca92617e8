// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Drives a journal, and keeps a plain record of what was committed to it. */
#include "journal_model.h"

int journal_model_open(struct journal_model *model, struct storage *storage)
{
	struct retained_copy *found = &model->new;
	struct hf_retained retained;
	int err = hf_journal_recover(&model->journal, &storage->medium, &retained);

	*found = (struct retained_copy){ retained.state, retained.clock, retained.description_size,
					 retained.image_words, .image = { 0 } };
	if (!err && retained.state == HF_RETAINED_VALID) {
		assert_in_range(found->description_size, 0, sizeof(found->description));
		memcpy(found->description, retained.description, found->description_size);
		memcpy(found->image, retained.image, found->image_words * sizeof(u64));
	}
	hf_retained_free(&retained);
	model->storage = storage;
	model->old = *found;
	return err;
}

void journal_model_read(const u64 *contents, struct retained_copy *found)
{
	struct journal_model model;

	assert_int_equal(journal_model_open(&model, storage_new(contents)), 0);
	*found = model.new;
	if (found->state > HF_RETAINED_VALID)
		assert_int_equal(model.storage->writes, 0);
	storage_free(model.storage);
}

static int acknowledge(struct journal_model *model, int err)
{
	if (!err)
		model->old = model->new;
	return err;
}

int journal_model_install(struct journal_model *model, const char *description, u32 words)
{
	struct retained_copy *new = &model->new;
	const struct hf_retained retained = { HF_RETAINED_VALID, strlen(description), words, 1,
					      new->description,	 new->image };

	*new = (struct retained_copy){ HF_RETAINED_VALID, 1, strlen(description), words,
				       .image = { 0 } };
	memcpy(new->description, description, new->description_size);
	for (u32 i = 0; i < words; i++)
		new->image[i] = 1000ull * words + i;
	return acknowledge(model, hf_journal_install(&model->journal, &retained));
}

int journal_model_commit(struct journal_model *model, u32 first, u32 count, u32 stride)
{
	u64 room[STORAGE_WORDS / 2] = { 0 }, *image = model->new.image;
	struct hf_entry entry = { .start = room, .run = room };

	hf_entry_clear(&entry);
	model->new.clock++;
	for (u32 i = first; count--; i += stride) {
		u64 value = ~image[i] + model->new.clock;

		hf_entry_put(&entry, i, image[i], value);
		image[i] = value;
	}
	return acknowledge(model, hf_journal_commit(&model->journal, &entry, model->new.clock));
}
