/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * "Did you mean": finds the candidate that is nearest to a misspelt name, ignoring letter case.
 *
 * The caller owns the structure and the strings that it points to. Any thread may call.
 */
#ifndef HF_BASE_TEXT_SUGGEST_H
#define HF_BASE_TEXT_SUGGEST_H

#include <stddef.h>

#include "base/error.h"

/* Set @wanted and @length, leave the rest zero, and offer each candidate. */
struct hf_suggestion {
	const char *wanted;
	size_t length;
	const char *best; /* NULL until a candidate is offered; not copied */
	size_t distance; /* edits from @wanted to @best; swapping two letters is one */
};

void hf_suggestion_offer(struct hf_suggestion *suggestion, const char *candidate);

/* Adds "; did you mean 'NAME'?" to @error if the best candidate is near enough to be meant. */
void hf_suggestion_explain(const struct hf_suggestion *suggestion, struct hf_error *error);

#endif
