/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A journal on the storage model, beside a plain record of what it ought to hold. */
#ifndef HF_UNIT_JOURNAL_MODEL_H
#define HF_UNIT_JOURNAL_MODEL_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/journal.h"
#include "storage.h"

/* Members beyond the sizes are zero, so that two of these can be compared as bytes. */
struct retained_copy {
	u64 state; /* enum hf_retained_state */
	s64 clock;
	u32 description_size;
	u32 image_words;
	u64 description[4];
	u64 image[STORAGE_WORDS / 2];
};

struct journal_model {
	struct storage *storage;
	struct hf_journal journal;
	struct retained_copy old; /* the last state that the journal acknowledged */
	struct retained_copy new; /* the same, except while a call is under way or after it failed
				   */
};

/* Takes over @storage, and recovers from it into both the old and the new state. */
int journal_model_open(struct journal_model *model, struct storage *storage);
/* Recovers from @contents into @found, and asserts that damaged memory is not written to. */
void journal_model_read(const u64 *contents, struct retained_copy *found);

/* Installs new data, in which word i is 1000 * @words + i, and the clock is 1. */
int journal_model_install(struct journal_model *model, const char *description, u32 words);
/* Advances the clock, and sets @count words, @stride apart, to their inverse plus the clock. */
int journal_model_commit(struct journal_model *model, u32 first, u32 count, u32 stride);

static inline bool retained_equals(const struct retained_copy *a, const struct retained_copy *b)
{
	return !memcmp(a, b, sizeof(*a));
}

#endif
