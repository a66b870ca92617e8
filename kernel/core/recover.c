// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Reading the retain journal after a restart or a power cut; journal.c explains how it is written.
 * Nothing on the medium is trusted. The data is put together and checked in ordinary memory, and
 * only data that passed is ever written back.
 */
#include "host.h"
#include "journal.h"

/* A medium of at least this size is shared between the journal and the store. */
#define SHARED_WORDS ((2u << 20) / HF_WORD)

static u32 half_words(u32 medium_words)
{
	return (medium_words - HF_HEADER_WORDS) / 2;
}

/*
 * Whether every byte is either @fill or what formatting puts there. A power cut during the first
 * format leaves a mixture of the two, which still counts as blank.
 */
static bool is_blank(struct hf_journal *journal, u8 fill)
{
	struct hf_medium *medium = journal->medium;
	u64 block[HF_HEADER_WORDS], word;

	hf_journal_make_header(journal, block);
	for (u32 at = 0; at < HF_HEADER_WORDS; at++) {
		medium->read(medium, at, &word, 1);
		for (u32 shift = 0; shift < 64; shift += 8) {
			u8 byte = (u8)(word >> shift);

			if (byte != fill && byte != (u8)(block[at] >> shift))
				return false;
		}
	}
	for (u32 at = HF_HEADER_WORDS; at < medium->words; at += HF_HEADER_WORDS) {
		u32 count = (u32)hf_min(medium->words - at, HF_HEADER_WORDS);

		medium->read(medium, at, block, count);
		while (count--)
			if (block[count] != fill * 0x0101010101010101ull)
				return false;
	}
	return true;
}

static bool fetch_label(struct hf_medium *medium, union hf_label *label)
{
	medium->read(medium, HF_LABEL_AT, label->raw, HF_LABEL_WORDS);
	return label->magic == HF_FORMAT_MAGIC && hf_is_sealed(label->raw, HF_LABEL_WORDS);
}

u32 hf_journal_spare_words(struct hf_medium *medium, u32 unit)
{
	u32 spare = medium->words < SHARED_WORDS ? 0 : medium->words / 2 / unit * unit;
	union hf_label label;

	if (fetch_label(medium, &label) && label.words > medium->words - spare &&
	    label.words <= medium->words)
		return 0;
	return spare;
}

static enum hf_retained_state read_label(struct hf_journal *journal)
{
	struct hf_medium *medium = journal->medium;
	union hf_label label;

	if (!fetch_label(medium, &label))
		return is_blank(journal, 0) || is_blank(journal, 0xff) ? HF_RETAINED_BLANK :
									 HF_RETAINED_UNKNOWN;
	if (label.version > HF_FORMAT_VERSION)
		return HF_RETAINED_NEWER;
	if (!label.version || label.words < HF_MEDIUM_MIN_SIZE / HF_WORD)
		return HF_RETAINED_UNKNOWN;
	if (label.words > medium->words)
		return HF_RETAINED_TRUNCATED;
	journal->half_words = half_words(label.words);
	journal->labelled = true;
	return HF_RETAINED_VALID;
}

static bool mark_is_valid(const struct hf_journal *journal, const union hf_mark *mark)
{
	return hf_is_sealed(mark->raw, HF_MARK_WORDS) && mark->half < 2 &&
	       mark->serial < HF_SERIAL_LIMIT && mark->description_size <= HF_MAX_DESCRIPTION &&
	       mark->image_words <= HF_MAX_MEMORY / HF_WORD &&
	       hf_words(mark->description_size) + mark->image_words <=
		       hf_journal_capacity(journal) &&
	       mark->log_words <= mark->image_words + 1 &&
	       (u64)mark->log_at + mark->log_words <= journal->half_words;
}

/* Puts the newest valid mark in journal->mark. Returns which copy that is, or -1 if neither is. */
static int choose_mark(struct hf_journal *journal)
{
	int chosen = -1;

	for (int copy = 0; copy < 2; copy++) {
		union hf_mark mark;

		journal->medium->read(journal->medium, HF_MARK_AT(copy), mark.raw, HF_MARK_WORDS);
		if (mark_is_valid(journal, &mark) &&
		    (chosen < 0 || mark.serial > journal->mark.serial)) {
			journal->mark = mark;
			chosen = copy;
		}
	}
	return chosen;
}

bool hf_retained_overlay(struct hf_retained *retained, const u64 *runs, const u64 *end)
{
	while (runs < end) {
		u32 index = hf_run_index(*runs), count = hf_run_count(*runs);

		runs++;
		if (count > (size_t)(end - runs) || (u64)index + count > retained->image_words)
			return false;
		memcpy(retained->image + index, runs, count * sizeof(*runs));
		runs += count;
	}
	return true;
}

/*
 * The image does not match the mark's checksum. If it only lacks the last log entry, this applies
 * the entry. Otherwise the image is damaged.
 */
static int replay(struct hf_journal *journal, struct hf_retained *retained)
{
	const union hf_mark *mark = &journal->mark;
	u64 *runs = hf_host_alloc((mark->log_words + 1ul) * HF_WORD);

	if (!runs)
		return -ENOMEM;
	journal->medium->read(journal->medium,
			      hf_journal_half_at(journal, !mark->half) + mark->log_at, runs,
			      mark->log_words);
	if (hf_retained_overlay(retained, runs, runs + mark->log_words) &&
	    hf_sum(retained->image, retained->image_words) == mark->image_sum)
		hf_journal_apply(journal, runs, runs + mark->log_words);
	else
		retained->state = HF_RETAINED_BAD_IMAGE;
	hf_host_free(runs);
	return 0;
}

static int read_data(struct hf_journal *journal, struct hf_retained *retained)
{
	const union hf_mark *mark = &journal->mark;
	u32 description_words = hf_words(mark->description_size);
	struct hf_medium *medium = journal->medium;
	int err;

	retained->description_size = mark->description_size;
	retained->image_words = mark->image_words;
	retained->clock = mark->clock;
	err = hf_retained_alloc(retained);
	if (err)
		return err;

	medium->read(medium, hf_journal_half_at(journal, mark->half), retained->description,
		     description_words);
	if (hf_sum(retained->description, description_words) != mark->description_sum) {
		retained->state = HF_RETAINED_BAD_DESCRIPTION;
		return 0;
	}
	medium->read(medium, hf_journal_image_at(journal), retained->image, mark->image_words);
	if (hf_sum(retained->image, mark->image_words) != mark->image_sum)
		return replay(journal, retained);
	return 0;
}

static int read_marked(struct hf_journal *journal, struct hf_retained *retained)
{
	int chosen = choose_mark(journal), err = 0;

	if (chosen < 0) {
		retained->state = HF_RETAINED_BAD_MARKS;
		return 0;
	}
	if (journal->mark.serial)
		err = read_data(journal, retained);
	else
		retained->state = HF_RETAINED_BLANK;

	/* A power cut in the next commit may tear mark 0, so both copies must be good before it. */
	if (!err && (retained->state == HF_RETAINED_VALID || retained->state == HF_RETAINED_BLANK))
		journal->medium->write(journal->medium, HF_MARK_AT(!chosen), journal->mark.raw,
				       HF_MARK_WORDS);
	return err;
}

int hf_journal_recover(struct hf_journal *journal, struct hf_medium *medium,
		       struct hf_retained *retained)
{
	enum hf_retained_state state;
	int err = 0;

	*journal = (struct hf_journal){ .medium = medium, .half_words = half_words(medium->words) };
	*retained = (struct hf_retained){ .state = read_label(journal) };
	if (retained->state == HF_RETAINED_VALID)
		err = read_marked(journal, retained);
	/* The fence also reports any read that failed, which would otherwise look like damage. */
	if (!err)
		err = hf_journal_fence(journal, HF_MARK_AT(1));

	state = retained->state;
	if (err || state != HF_RETAINED_VALID) {
		hf_retained_free(retained);
		retained->state = state;
	}
	return err;
}
