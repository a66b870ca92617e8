/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A journal on the storage model, beside a plain record of what it ought to hold. */
#ifndef HF_UNIT_LEDGER_H
#define HF_UNIT_LEDGER_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "core/journal.h"
#include "storage.h"

/* Members beyond the sizes are zero, so that two of these can be compared as bytes. */
struct holding {
	u64 state; /* enum hf_retained_state */
	s64 clock;
	u32 description_size;
	u32 image_words;
	u64 description[4];
	u64 image[STORAGE_WORDS / 2];
};

struct ledger {
	struct storage *storage;
	struct hf_journal journal;
	struct holding old; /* the last that was acknowledged */
	struct holding new; /* the same, except while a call is under way or after it failed */
};

/* Takes over @storage, and recovers from it into both holdings. */
int ledger_open(struct ledger *ledger, struct storage *storage);
/* What recovery makes of @contents. It asserts that damaged memory is not written. */
void ledger_read(const u64 *contents, struct holding *found);

/* Word i becomes 1000 * @words + i, and the clock 1. */
int ledger_install(struct ledger *ledger, const char *description, u32 words);
/* Advances the clock, and sets @count words, @stride apart, to their inverse plus the clock. */
int ledger_commit(struct ledger *ledger, u32 first, u32 count, u32 stride);

static inline bool holding_equals(const struct holding *a, const struct holding *b)
{
	return !memcmp(a, b, sizeof(*a));
}

#endif
