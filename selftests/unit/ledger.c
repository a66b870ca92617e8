// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Drives the journal, and keeps track of what it was told. */
#include "ledger.h"

int ledger_open(struct ledger *ledger, struct storage *storage)
{
	struct holding *found = &ledger->new;
	struct hf_retained retained;
	int err = hf_journal_recover(&ledger->journal, &storage->medium, &retained);

	*found = (struct holding){ retained.state, retained.clock, retained.description_size,
				   retained.image_words, .image = { 0 } };
	if (!err && retained.state == HF_RETAINED_VALID) {
		assert_in_range(found->description_size, 0, sizeof(found->description));
		memcpy(found->description, retained.description, found->description_size);
		memcpy(found->image, retained.image, found->image_words * sizeof(u64));
	}
	hf_retained_free(&retained);
	ledger->storage = storage;
	ledger->old = *found;
	return err;
}

void ledger_read(const u64 *contents, struct holding *found)
{
	struct ledger ledger;

	assert_int_equal(ledger_open(&ledger, storage_new(contents)), 0);
	*found = ledger.new;
	if (found->state > HF_RETAINED_VALID)
		assert_int_equal(ledger.storage->writes, 0);
	storage_free(ledger.storage);
}

static int acknowledge(struct ledger *ledger, int err)
{
	if (!err)
		ledger->old = ledger->new;
	return err;
}

int ledger_install(struct ledger *ledger, const char *description, u32 words)
{
	struct holding *new = &ledger->new;
	const struct hf_retained retained = { HF_RETAINED_VALID, strlen(description), words, 1,
					      new->description,	 new->image };

	*new = (struct holding){ HF_RETAINED_VALID, 1, strlen(description), words, .image = { 0 } };
	memcpy(new->description, description, new->description_size);
	for (u32 i = 0; i < words; i++)
		new->image[i] = 1000ull * words + i;
	return acknowledge(ledger, hf_journal_install(&ledger->journal, &retained));
}

int ledger_commit(struct ledger *ledger, u32 first, u32 count, u32 stride)
{
	u64 room[STORAGE_WORDS / 2] = { 0 }, *image = ledger->new.image;
	struct hf_entry entry = { .start = room, .run = room };

	hf_entry_clear(&entry);
	ledger->new.clock++;
	for (u32 i = first; count--; i += stride) {
		u64 value = ~image[i] + ledger->new.clock;

		hf_entry_put(&entry, i, image[i], value);
		image[i] = value;
	}
	return acknowledge(ledger, hf_journal_commit(&ledger->journal, &entry, ledger->new.clock));
}
