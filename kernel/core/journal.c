// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Writing the retain journal. After its header the medium has two halves. One holds the description
 * and the image of the retained words, and the other is a circular log. A *mark* is a commit
 * record, and a *fence* waits until earlier writes are durable. A commit:
 *
 *	1. appends the words that changed to the log	fence
 *	2. writes mark 0, which points at that entry	fence: the commit is now durable
 *	3. writes the same words into the image, and copies the mark to mark 1
 *
 * The next commit's first fence covers step 3, so only the newest entry is ever needed, and the
 * image is never more than that one entry behind. There is no compaction, and no commit pays for
 * the size of the image. The mark carries the checksum of the whole image as it should be, which
 * lets recovery tell a power cut from damage.
 *
 * A new program's data is written over the log, and a mark then swaps the halves' roles. For an
 * online change the log first moves up out of the way, so that commits can go on meanwhile.
 */
#include "host.h"
#include "journal.h"

#define MIN_LOG_WORDS 2048

int hf_retained_alloc(struct hf_retained *retained)
{
	/* Each array has a spare word, so that an empty one is not an allocation of zero bytes. */
	retained->description =
		hf_host_alloc((hf_words(retained->description_size) + 1ul) * HF_WORD);
	retained->image = hf_host_alloc((retained->image_words + 1ul) * HF_WORD);
	if (retained->description && retained->image)
		return 0;
	hf_retained_free(retained);
	return -ENOMEM;
}

void hf_retained_free(struct hf_retained *retained)
{
	hf_host_free(retained->description);
	hf_host_free(retained->image);
	*retained = (struct hf_retained){ .state = HF_RETAINED_BLANK };
}

int hf_journal_fence(struct hf_journal *journal, u32 last)
{
	if (journal->medium->fence(journal->medium, last))
		journal->failed = true;
	return journal->failed ? -EIO : 0;
}

static int write_fenced(struct hf_journal *journal, u32 at, const u64 *words, u32 count)
{
	journal->medium->write(journal->medium, at, words, count);
	return hf_journal_fence(journal, count ? at + count - 1 : at);
}

void hf_journal_make_header(const struct hf_journal *journal, u64 header[HF_HEADER_WORDS])
{
	union hf_label label = { .raw = { 0 } };

	label.magic = HF_FORMAT_MAGIC;
	label.version = HF_FORMAT_VERSION;
	label.words = journal->medium->words;
	memset(header, 0, HF_HEADER_WORDS * sizeof(*header));
	memcpy(header + HF_LABEL_AT, label.raw, sizeof(label));
	hf_seal(header + HF_LABEL_AT, HF_LABEL_WORDS);
	hf_seal(header + HF_MARK_AT(0), HF_MARK_WORDS);
	hf_seal(header + HF_MARK_AT(1), HF_MARK_WORDS);
}

/* The label is written last, so that a valid label never stands beside marks from earlier use. */
static int format(struct hf_journal *journal)
{
	u64 header[HF_HEADER_WORDS];
	int err;

	hf_journal_make_header(journal, header);
	err = write_fenced(journal, HF_MARK_AT(0), header + HF_MARK_AT(0), 2 * HF_MARK_WORDS);
	if (err)
		return err;
	err = write_fenced(journal, HF_LABEL_AT, header + HF_LABEL_AT, HF_LABEL_WORDS);
	if (err)
		return err;
	journal->labelled = true;
	return 0;
}

void hf_journal_stage(struct hf_journal *journal, struct hf_staged *staged,
		      const struct hf_retained *retained)
{
	u32 description_words = hf_words(retained->description_size);
	struct hf_medium *medium = journal->medium;
	/* This is safe without the memory lock: only hf_journal_activate() changes the half. */
	u32 half = !journal->mark.half, at = hf_journal_half_at(journal, half);

	HF_ASSERT((u64)description_words + retained->image_words <= hf_journal_capacity(journal));
	*staged = (struct hf_staged){ .image_at = at + description_words };
	staged->mark.half = half;
	staged->mark.description_size = retained->description_size;
	staged->mark.image_words = retained->image_words;
	staged->mark.description_sum = hf_sum(retained->description, description_words);
	staged->mark.image_sum = hf_sum(retained->image, retained->image_words);
	medium->write(medium, at, retained->description, description_words);
	medium->write(medium, staged->image_at, retained->image, retained->image_words);
	staged->last = staged->image_at + retained->image_words - (retained->image_words != 0);
}

void hf_journal_restage(struct hf_journal *journal, struct hf_staged *staged, u32 index, u64 old,
			u64 value)
{
	staged->mark.image_sum += hf_sum_term(index, value) - hf_sum_term(index, old);
	staged->last = staged->image_at + index;
	journal->medium->write(journal->medium, staged->last, &value, 1);
}

int hf_journal_activate(struct hf_journal *journal, struct hf_staged *staged, s64 clock)
{
	union hf_mark *mark = &staged->mark;
	int err = hf_journal_fence(journal, staged->last);

	mark->serial = journal->mark.serial + 1;
	mark->clock = clock;
	hf_seal(mark->raw, HF_MARK_WORDS);
	for (u32 copy = 0; !err && copy < 2; copy++)
		err = write_fenced(journal, HF_MARK_AT(copy), mark->raw, HF_MARK_WORDS);
	if (!err)
		journal->mark = *mark;
	journal->log_start = 0;
	return err;
}

int hf_journal_make_room(struct hf_journal *journal, u64 words)
{
	if (words + journal->mark.image_words > hf_journal_capacity(journal))
		return -ENOSPC;
	journal->log_start = (u32)words;
	/* The last entry may be about to be overwritten, so the image must be whole without it. */
	return hf_journal_fence(journal, HF_MARK_AT(1));
}

int hf_journal_install(struct hf_journal *journal, const struct hf_retained *retained)
{
	struct hf_staged staged;
	int err;

	if ((u64)hf_words(retained->description_size) + retained->image_words >
	    hf_journal_capacity(journal))
		return -ENOSPC;

	/* The last entry is about to be overwritten, so the old image must be whole without it. */
	err = hf_journal_fence(journal, HF_MARK_AT(1));
	if (!err && !journal->labelled)
		err = format(journal);
	if (err)
		return err;
	hf_journal_stage(journal, &staged, retained);
	return hf_journal_activate(journal, &staged, retained->clock);
}

/*
 * Applies runs of one word, which are the commonest, without a call for each. Returns the first run
 * that is longer, or @end.
 */
static const u64 *apply_single_words(u64 *image, const u64 *runs, const u64 *end)
{
	for (; runs < end; runs += 2) {
		u64 head = runs[0], value = runs[1];

		if (hf_run_count(head) != 1)
			break;
		__atomic_store_n(&image[hf_run_index(head)], value, __ATOMIC_RELAXED);
	}
	return runs;
}

void hf_journal_apply(struct hf_journal *journal, const u64 *runs, const u64 *end)
{
	struct hf_medium *medium = journal->medium;
	u32 image = hf_journal_image_at(journal);

	while (runs < end) {
		u32 count = hf_run_count(*runs);

		/* 32-bit ARM would use an exclusive store, which uncached RAM may refuse. */
		if (sizeof(long) == HF_WORD && medium->mapped && count == 1) {
			runs = apply_single_words(medium->mapped + image, runs, end);
			continue;
		}
		medium->write(medium, image + hf_run_index(*runs), runs + 1, count);
		runs += 1 + count;
	}
}

/*
 * Returns where the log wraps around. It needs room for two of the largest entries, and using
 * little more than that keeps few pages dirty when the medium is a mapped file.
 */
static u32 log_end(const struct hf_journal *journal)
{
	return (u32)hf_min(journal->half_words,
			   journal->log_start + 2ull * journal->mark.image_words + MIN_LOG_WORDS);
}

int hf_journal_commit(struct hf_journal *journal, const struct hf_entry *entry, s64 clock)
{
	union hf_mark *mark = &journal->mark;
	u32 words = (u32)(entry->end - entry->start);
	u32 at = mark->log_at + mark->log_words;
	int err = 0;

	if (journal->failed)
		return -EIO;
	if (!words)
		return 0;

	if (at < journal->log_start || at + words > log_end(journal)) {
		at = journal->log_start;
		/* The last entry may be overwritten only once the image no longer needs it. */
		if (at + words > mark->log_at)
			err = hf_journal_fence(journal, HF_MARK_AT(1));
	}
	if (!err)
		err = write_fenced(journal, hf_journal_half_at(journal, !mark->half) + at,
				   entry->start, words);
	if (err)
		return err;

	mark->serial++;
	mark->clock = clock;
	mark->log_at = at;
	mark->log_words = words;
	mark->image_sum += entry->sum;
	hf_seal(mark->raw, HF_MARK_WORDS);
	err = write_fenced(journal, HF_MARK_AT(0), mark->raw, HF_MARK_WORDS);
	if (err)
		return err;

	hf_journal_apply(journal, entry->start, entry->end);
	journal->medium->write(journal->medium, HF_MARK_AT(1), mark->raw, HF_MARK_WORDS);
	return 0;
}
