/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A model of what a store may hold, worked out from the requests that it got and their results.
 * Every version, checkpoint and format has a date of its own, which identifies it later. The model
 * is for a single thread.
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

/* An operation is the writing of one version of an object, or of one checkpoint. */
struct operation {
	u32 name; /* NAMES for a checkpoint */
	bool possible; /* a mount may find this version */
	u32 size; /* the object's, or the description's */

	enum hf_region region;
	u32 units; /* how many units have been sent to the disk */
	u32 unit_blocks[MAX_UNITS];
	u64 unit_sums[MAX_UNITS];
	bool has_length;
	u32 length; /* the length with which it has been listed as partial */

	s64 program; /* the date of its description */
	u32 words;
	u64 *image;
};

struct model {
	u64 seed; /* for messages */
	const char *doing;
	s64 format; /* 0 while the disk is blank */
	s64 formatting; /* the date of an unfinished format that may have replaced it */
	bool may_lack[NAMES + 1];
	s64 listed_partial; /* a partial version that a power-fail save has made durable */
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
/* Returns the contents of the object or the checkpoint that has this date. */
u8 *model_data(s64 date);

/* Resets the model to an empty store that was formatted at @date. */
void model_clear(struct model *model, s64 date);
/* From now on, only the version of this date may be found for the name; with date 0, none may. */
void model_set_only(struct model *model, u32 name, s64 date);

/* These check a mount. With @adopt, what it has found becomes the only outcome that is allowed. */
void model_check_objects(struct model *model, struct mount *mount, bool adopt);
void model_check(struct model *model, struct mount *mount, int state, bool adopt);

#endif
