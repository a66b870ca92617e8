// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Finds the name that is nearest to a misspelt one, by edit distance. */
#include "base/text/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "base/macros.h"

/* Only this many characters at the start of a name are compared. */
#define COMPARED 128

static bool same(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Returns the Damerau-Levenshtein distance, keeping only the last three rows of its table. */
static size_t distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
	uint16_t rows[3][COMPARED + 1] = { { 0 } };

	for (size_t j = 0; j <= b_length; j++)
		rows[0][j] = j;
	for (size_t i = 1; i <= a_length; i++) {
		const uint16_t *second_last = rows[(i + 1) % 3], *last = rows[(i + 2) % 3];
		uint16_t *row = rows[i % 3];

		row[0] = i;
		for (size_t j = 1; j <= b_length; j++) {
			int cost = MIN(last[j], row[j - 1]) + 1;

			cost = MIN(cost, last[j - 1] + !same(a[i - 1], b[j - 1]));
			if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1]))
				cost = MIN(cost, second_last[j - 2] + 1);
			row[j] = cost;
		}
	}
	return rows[a_length % 3][b_length];
}

void hf_suggestion_offer(struct hf_suggestion *suggestion, const char *candidate)
{
	size_t edits = distance(suggestion->wanted, MIN(suggestion->length, COMPARED), candidate,
				strnlen(candidate, COMPARED));

	if (!suggestion->best || edits < suggestion->distance) {
		suggestion->best = candidate;
		suggestion->distance = edits;
	}
}

void hf_suggestion_explain(const struct hf_suggestion *suggestion, struct hf_error *error)
{
	if (error && suggestion->best && suggestion->distance <= (suggestion->length + 2) / 3)
		hf_error_set(error, "%s; did you mean '%s'?", error->text, suggestion->best);
}
