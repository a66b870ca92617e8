/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Matches the variables of two programs by name and type, and calls back for each pair and for each
 * variable without a partner. An online change and the restoring of retained data both use this.
 * Private to user/app/.
 *
 * The callbacks run on the caller's thread, inside hf_match_run(). The match borrows the tables and
 * the layouts. It allocates, so it is not for use during a scan.
 */
#ifndef HF_APP_CHANGE_MATCH_H
#define HF_APP_CHANGE_MATCH_H

#include "app/change/move.h"
#include "app/values/name.h"

enum hf_match_flags {
	HF_MATCH_RETAINED = 1, /* match only variables that are retained in both programs */
	HF_MATCH_WIDEN = 2, /* a number matches any type that holds all its values */
	HF_MATCH_NARROW = 4, /* a number matches any type that widens to its own */
	/*
	 * For an online change: constants match too, and two equal structures or arrays are one
	 * pair unless they hold a pointer or a constant.
	 */
	HF_MATCH_ONLINE = 8,
};

struct hf_match;

typedef void hf_match_visitor(struct hf_match *match, const struct hf_variable *from,
			      const struct hf_variable *to);

/*
 * A declaration inside arrays gets one call, with its first instance. match->loops leads to the
 * others.
 */
struct hf_match_calls {
	hf_match_visitor *pair; /* optional: called for two variables that match */
	void (*unmatched)(struct hf_match *match, const struct hf_variable *from, const char *why);
	hf_match_visitor *enter; /* optional: called before the parts of a pair are matched */
	/* Optional: called for the padding that follows two matching fields in both programs. */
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

	/* The caller leaves the rest zero, and the callbacks may read them. */
	bool failed; /* memory ran out; a callback may set this too */
	/* the current variable's name, with ranges as indexes: table[1..9].x */
	struct hf_text path;
	unsigned int hidden; /* how many hidden fields the path goes through */
	bool reference; /* the current variable is a VAR_IN_OUT */
	struct hf_move_loop loops[HF_DEPTH_MAX];
	uint32_t loop_count;
};

/* Matches every variable of the old program. Fails only with -ENOMEM. */
int hf_match_run(struct hf_match *match);

#endif
