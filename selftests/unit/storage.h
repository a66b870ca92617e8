/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A model of persistent memory, in which a cut tears, drops and reorders unfenced writes. */
#ifndef HF_UNIT_STORAGE_H
#define HF_UNIT_STORAGE_H

#include "core/medium.h"

#define STORAGE_WORDS	(HF_MEDIUM_MIN_SIZE / HF_WORD)
#define STORAGE_PENDING 256

struct storage {
	struct hf_medium medium;
	u64 visible[STORAGE_WORDS]; /* what a read returns */
	u64 durable[STORAGE_WORDS];
	u32 writes;
	u32 fences;
	u32 failing_fence; /* the number of the fence that fails, from 1; 0 for none */

	/* If set, every write is followed by a storage_cut(). */
	void (*after_cut)(const u64 *contents, void *context);
	void *context;
	u32 tears; /* how many random outcomes a cut has */
	u64 seed;

	u32 pending_count;
	struct {
		u32 at;
		u32 count;
		u64 *words;
	} pending[STORAGE_PENDING];
};

/* Returns a new model that holds @contents, or with NULL zeros. */
struct storage *storage_new(const u64 *contents);
void storage_free(struct storage *storage);

/*
 * Calls after_cut() with what a cut might leave now: every subset of the last four unfenced writes,
 * with the earlier ones all kept and all dropped; and then writes torn at random, byte by byte.
 * Reordering needs no case of its own, since it only changes which bytes survive.
 */
void storage_cut(struct storage *storage);

/* Returns the next pseudo-random number, which is the same on every machine. */
u64 random_next(u64 *seed);

#endif
