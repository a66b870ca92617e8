/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Matches two programs' variables by name and type. Private to user/app/. */
#ifndef HF_APP_CHANGE_MATCH_H
#define HF_APP_CHANGE_MATCH_H

#include "app/change/move.h"
#include "app/values/name.h"

enum hf_match_flags {
	HF_MATCH_RETAINED = 1, /* only what is retained on both sides */
	HF_MATCH_WIDEN = 2, /* a number matches any type that holds all its values */
	HF_MATCH_NARROW = 4, /* the reverse */
	/* Constants match too, and equal types with no pointer or constant inside are one pair. */
	HF_MATCH_ONLINE = 8,
};

struct hf_match;

typedef void hf_match_visitor(struct hf_match *match, const struct hf_variable *from,
			      const struct hf_variable *to);

/* Each call stands for all the instances that the loops lead to, and is given the first. */
struct hf_match_calls {
	hf_match_visitor *pair;
	void (*unmatched)(struct hf_match *match, const struct hf_variable *from, const char *why);
	hf_match_visitor *enter; /* or NULL: a pair that is about to be taken apart */
	/* Or NULL: padding that follows a pair of fields on both sides. */
	void (*padding)(struct hf_match *match, uint32_t from, uint32_t to, uint32_t size);
};

struct hf_match {
	const struct hf_tables *from_tables;
	const struct hf_layout *from_layout;
	const struct hf_tables *to_tables;
	const struct hf_layout *to_layout;
	unsigned int flags;
	const struct hf_match_calls *calls;
	void *context;

	/* These start as zeros. */
	bool failed; /* for lack of memory; a call may set it too */
	struct hf_text path; /* with ranges for indexes */
	unsigned int hidden; /* how many hidden fields the path goes through */
	bool reference; /* it ends at a VAR_IN_OUT */
	struct hf_move_loop loops[HF_DEPTH_MAX];
	uint32_t loop_count;
};

/* Fails only for lack of memory. */
int hf_match_run(struct hf_match *match);

#endif
