/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What a store may hold, worked out from what it was asked and what it answered. Every version,
 * checkpoint and format has a date of its own, by which it is known again.
 */
#ifndef HF_DISK_MODEL_H
#define HF_DISK_MODEL_H

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#include "drive.h"

#define NAMES	  18u
#define DATES	  512u
#define MAX_UNITS 21u
#define PAYLOAD	  16376u
#define MAX_WORDS 4062u

/* What was begun at one date: a version of an object, or a checkpoint. */
struct operation {
	u32 name; /* NAMES for a checkpoint */
	bool possible; /* it may be what a mount finds */
	u32 size; /* the object's, or the description's */

	enum hf_region region;
	u32 units; /* sent to the disk so far */
	u32 unit_blocks[MAX_UNITS];
	u64 unit_sums[MAX_UNITS];
	bool has_length;
	u32 length; /* that it has been given as a partial version */

	s64 program; /* the date of its description */
	u32 words;
	u64 *image;
};

struct model {
	u64 seed; /* for messages */
	const char *doing;
	s64 format; /* 0 while the disk is blank */
	s64 formatting; /* one that may have replaced it */
	bool may_lack[NAMES + 1];
	s64 listed_partial; /* one that a power-fail save has made durable */
	struct operation operations[DATES];
};

#define expect(reference, condition)                                                   \
	do {                                                                           \
		const struct model *model_ = (reference);                              \
		if (!(condition))                                                      \
			fail_msg("seed %llu, %s: not %s", model_->seed, model_->doing, \
				 #condition);                                          \
	} while (0)

const char *model_name(u32 name);
/* The contents of whatever has this date. */
u8 *model_data(s64 date);

/* A store that was formatted at @date. */
void model_clear(struct model *model, s64 date);
/* From now on the name has this deed and no other; with date 0, none. */
void model_set_only(struct model *model, u32 name, s64 date);

/* With @adopt, whatever is found must stay so. */
void model_check_objects(struct model *model, struct mount *mount, bool adopt);
void model_check(struct model *model, struct mount *mount, int state, bool adopt);

#endif
