/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The retain journal: retained words in persistent RAM, updated atomically by every commit. */
#ifndef HF_CORE_JOURNAL_H
#define HF_CORE_JOURNAL_H

#include "format.h"
#include "medium.h"
#include "sum.h"

/* Retained data in ordinary memory. The description is padded with zeros to whole words. */
struct hf_retained {
	enum hf_retained_state state;
	u32 description_size;
	u32 image_words;
	s64 clock;
	u64 *description;
	u64 *image;
};

struct hf_journal {
	struct hf_medium *medium;
	bool labelled;
	bool failed; /* a fence failed, so what the medium holds is unknown */
	u32 half_words;
	u32 log_start; /* the log keeps off so many words of its half */
	union hf_mark mark; /* of the last commit */
};

/* Other retained data, in the log's half, that no mark points at yet. */
struct hf_staged {
	union hf_mark mark;
	u32 image_at;
	u32 last; /* the word last written */
};

/* The entry of the commit in progress. */
struct hf_entry {
	u64 *start; /* room for one word more than the image has */
	u64 *end;
	u64 *run; /* the head of the last run */
	u32 next; /* the index that would continue it */
	u64 sum; /* what the entry adds to the image's checksum */
};

static inline void hf_entry_clear(struct hf_entry *entry)
{
	entry->end = entry->start;
	entry->next = ~0u;
	entry->sum = 0;
}

/* Indexes must ascend. A gap then pays for the head that follows it, which bounds the entry. */
static __always_inline void hf_entry_put(struct hf_entry *entry, u32 index, u64 old, u64 value)
{
	if (index == entry->next) {
		*entry->run += HF_RUN_ONE;
	} else {
		entry->run = entry->end++;
		*entry->run = index | HF_RUN_ONE;
	}
	*entry->end++ = value;
	entry->next = index + 1;
	entry->sum += hf_sum_term(index, value) - hf_sum_term(index, old);
}

static inline u32 hf_journal_half_at(const struct hf_journal *journal, u32 half)
{
	return HF_HEADER_WORDS + half * journal->half_words;
}

static inline u32 hf_journal_image_at(const struct hf_journal *journal)
{
	return hf_journal_half_at(journal, journal->mark.half) +
	       hf_words(journal->mark.description_size);
}

/* In words, for the description and the image together. */
static inline u32 hf_journal_capacity(const struct hf_journal *journal)
{
	return journal->half_words - 1;
}

/*
 * Starts using @medium: finishes an interrupted commit, and fills @retained. Damage is no error: it
 * shows in retained->state, and then nothing was written. Returns 0, -ENOMEM or -EIO.
 */
int hf_journal_recover(struct hf_journal *journal, struct hf_medium *medium,
		       struct hf_retained *retained);

/*
 * How much of the end of @medium the store may have, in multiples of @unit: half of one of 2 MiB or
 * more, unless a journal from when it was smaller reaches into that half.
 */
u32 hf_journal_spare_words(struct hf_medium *medium, u32 unit);

/* Replaces all retained data, formatting the medium if need be. Returns 0, -ENOSPC or -EIO. */
int hf_journal_install(struct hf_journal *journal, const struct hf_retained *retained);

/*
 * The same in steps, between which commits may go on. Making room takes the words of the
 * description and the image together, or 0 to give the room back, and returns 0, -ENOSPC or -EIO.
 * Staging alone may run beside a commit.
 */
int hf_journal_make_room(struct hf_journal *journal, u64 words);
void hf_journal_stage(struct hf_journal *journal, struct hf_staged *staged,
		      const struct hf_retained *retained);
void hf_journal_restage(struct hf_journal *journal, struct hf_staged *staged, u32 index, u64 old,
			u64 value);
int hf_journal_activate(struct hf_journal *journal, struct hf_staged *staged, s64 clock);

/* The entry is durable once this returns 0. An empty one costs nothing. */
int hf_journal_commit(struct hf_journal *journal, const struct hf_entry *entry, s64 clock);

/* Returns 0 or -ENOMEM. The sizes must be set. */
int hf_retained_alloc(struct hf_retained *retained);
void hf_retained_free(struct hf_retained *retained);

/*
 * Puts runs of words into the image. Returns false, having put some, at one that is out of bounds.
 */
bool hf_retained_overlay(struct hf_retained *retained, const u64 *runs, const u64 *end);

/* For recovery. */
void hf_journal_make_header(const struct hf_journal *journal, u64 header[HF_HEADER_WORDS]);
void hf_journal_apply(struct hf_journal *journal, const u64 *runs, const u64 *end);
int hf_journal_fence(struct hf_journal *journal, u32 last);

#endif
