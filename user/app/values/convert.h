/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Converts a value to another type, for when a variable's type changes between two programs. This
 * is for leaves, the values that have no parts. Private to user/app/.
 *
 * One thread uses a conversion at a time, and both types must outlive it. hf_convert() does not
 * allocate, so it may be called while the tasks are held for an online change.
 */
#ifndef HF_APP_VALUES_CONVERT_H
#define HF_APP_VALUES_CONVERT_H

#include "app/types/type.h"

struct hf_conversion {
	const struct hf_type *from;
	const struct hf_type *to;
	/* for each enumerator of @from, that of @to with its name, or NULL */
	const struct hf_enumerator **enumerator_map;
	bool always_fits; /* every value of @from fits @to */
	bool plain; /* every value fits and keeps its bytes, so a copy is enough */

	uint32_t failures; /* how many values did not fit */
	uint32_t first_failure; /* the offset of the first of those */
};

/* Returns whether @to is a larger numeric type that can hold every value of @from's kind. */
bool hf_type_widens(const struct hf_type *from, const struct hf_type *to);

/* Returns whether two types store the same variables in the same way, whatever their names. */
bool hf_type_equals(const struct hf_type *a, const struct hf_type *b);

/* The types must be of the same kind, or one must widen to the other. Fails only with -ENOMEM. */
int hf_conversion_make(struct hf_conversion *conversion, const struct hf_type *from,
		       const struct hf_type *to);
void hf_conversion_free(struct hf_conversion *conversion);

/*
 * Converts the value @from, which lies at @offset in the old memory. If it does not fit, the
 * failure is counted and @to is left as it is.
 */
void hf_convert(struct hf_conversion *conversion, uint32_t offset, const uint8_t *from,
		uint8_t *to);

/*
 * Appends why @value, the first that failed, was not converted. @path names the whole group of
 * values, such as table[1..9].x.
 */
void hf_conversion_explain(const struct hf_conversion *conversion, const uint8_t *value,
			   const char *path, struct hf_text *out);

#endif
