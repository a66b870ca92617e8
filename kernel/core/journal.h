/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The retain journal keeps the retained words in persistent RAM, where every commit updates them
 * atomically. journal.c explains how, and format.h defines the layout and its terms.
 *
 * The journal has no lock of its own. One thread at a time may use it, which the core ensures with
 * the memory lock while tasks can commit. The journal borrows its medium, and the caller owns every
 * other structure here. Only recovery and hf_retained_alloc() allocate.
 */
#ifndef HF_CORE_JOURNAL_H
#define HF_CORE_JOURNAL_H

#include "format.h"
#include "medium.h"
#include "sum.h"

/*
 * A copy of the retained data in ordinary memory. It owns both arrays, until hf_retained_free().
 * The description is padded with zeros to whole words.
 */
struct hf_retained {
	enum hf_retained_state state;
	u32 description_size; /* in bytes */
	u32 image_words;
	s64 clock;
	u64 *description;
	u64 *image;
};

struct hf_journal {
	struct hf_medium *medium;
	bool labelled; /* the medium has a valid label, so it needs no formatting */
	bool failed; /* a fence failed, so what the medium holds is unknown */
	u32 half_words; /* the size of each half */
	u32 log_start; /* the log leaves this many words of its half free, for staging */
	union hf_mark mark; /* the mark of the last commit */
};

/* The retained data of a new program, written into the log's half, that no mark points at yet. */
struct hf_staged {
	union hf_mark mark;
	u32 image_at; /* where its image starts on the medium */
	u32 last; /* the position of the word last written, for the next fence */
};

/* The log entry of the commit in progress, as it is built in ordinary memory. */
struct hf_entry {
	u64 *start; /* the buffer, with room for one word more than the image has */
	u64 *end;
	u64 *run; /* the head of the last run */
	u32 next; /* the index of the word that would continue that run */
	u64 sum; /* what the entry adds to the image's checksum */
};

static inline void hf_entry_clear(struct hf_entry *entry)
{
	entry->end = entry->start;
	entry->next = ~0u;
	entry->sum = 0;
}

/*
 * Appends one changed word. Indexes must ascend: each further head then follows at least one word
 * that is left out, so the entry is never more than one word longer than the image.
 */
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

/* Returns how many words the description and the image may take together. */
static inline u32 hf_journal_capacity(const struct hf_journal *journal)
{
	return journal->half_words - 1;
}

/*
 * Starts using @medium, finishes any commit that a power cut interrupted, and fills @retained.
 * Returns 0, -ENOMEM or -EIO. Damage is not an error: it shows in retained->state, and nothing is
 * then written to the medium.
 */
int hf_journal_recover(struct hf_journal *journal, struct hf_medium *medium,
		       struct hf_retained *retained);

/*
 * Returns how many words at the end of @medium may go to the store, as a multiple of @unit. That is
 * half of a medium of 2 MiB or more, unless an existing journal reaches into that half.
 */
u32 hf_journal_spare_words(struct hf_medium *medium, u32 unit);

/* Replaces all retained data, formatting the medium if need be. Returns 0, -ENOSPC or -EIO. */
int hf_journal_install(struct hf_journal *journal, const struct hf_retained *retained);

/*
 * These do the same in steps, between which commits may go on, for an online change.
 *
 * hf_journal_make_room() moves the log clear of the first @words of its half, or with 0 gives that
 * room back. It returns 0, -ENOSPC or -EIO. hf_journal_stage() writes the new data there, and is
 * the only call that may run at the same time as a commit. hf_journal_restage() corrects one word
 * of it. hf_journal_activate() atomically makes it the journal's data, and returns 0 or -EIO.
 */
int hf_journal_make_room(struct hf_journal *journal, u64 words);
void hf_journal_stage(struct hf_journal *journal, struct hf_staged *staged,
		      const struct hf_retained *retained);
void hf_journal_restage(struct hf_journal *journal, struct hf_staged *staged, u32 index, u64 old,
			u64 value);
int hf_journal_activate(struct hf_journal *journal, struct hf_staged *staged, s64 clock);

/* Commits @entry, which is durable once this returns 0. An empty entry writes nothing. */
int hf_journal_commit(struct hf_journal *journal, const struct hf_entry *entry, s64 clock);

/* Allocates both arrays, for the sizes that the caller has set. Returns 0 or -ENOMEM. */
int hf_retained_alloc(struct hf_retained *retained);
void hf_retained_free(struct hf_retained *retained);

/*
 * Applies a series of untrusted runs to the image. Returns false at the first run that is out of
 * bounds, when the earlier ones have been applied.
 */
bool hf_retained_overlay(struct hf_retained *retained, const u64 *runs, const u64 *end);

/*
 * These are for recover.c. They build the header of a freshly formatted medium, write checked runs
 * into the stored image, and wait until all writes are durable.
 */
void hf_journal_make_header(const struct hf_journal *journal, u64 header[HF_HEADER_WORDS]);
void hf_journal_apply(struct hf_journal *journal, const u64 *runs, const u64 *end);
int hf_journal_fence(struct hf_journal *journal, u32 last);

#endif
