/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Gives a leaf's value to a leaf of another type, if it fits. Private to user/app/. */
#ifndef HF_APP_VALUES_CONVERT_H
#define HF_APP_VALUES_CONVERT_H

#include "app/types/type.h"

struct hf_conversion {
	const struct hf_type *from;
	const struct hf_type *to;
	const struct hf_enumerator **namesakes; /* for each of @from's enumerators, or NULL */
	bool certain; /* every value fits */
	bool plain; /* and keeps its bytes */

	uint32_t misfits; /* how many values were left behind */
	uint32_t first_misfit; /* its offset */
};

/* Whether the kind of @to is another, which holds every number that @from's does. */
bool hf_type_widens(const struct hf_type *from, const struct hf_type *to);

/* Whether the two store the same variables in the same way, whatever the types are called. */
bool hf_type_equals(const struct hf_type *a, const struct hf_type *b);

/* The types are of one kind, or one widens to the other. Fails only for lack of memory. */
int hf_conversion_make(struct hf_conversion *conversion, const struct hf_type *from,
		       const struct hf_type *to);
void hf_conversion_free(struct hf_conversion *conversion);

/* If the value, whose place is @offset, does not fit, it is counted and @to is left alone. */
void hf_convert(struct hf_conversion *conversion, uint32_t offset, const uint8_t *from,
		uint8_t *to);

/* Appends why @value, the first misfit, was left behind. @path names all the instances. */
void hf_conversion_explain(const struct hf_conversion *conversion, const uint8_t *value,
			   const char *path, struct hf_text *out);

#endif
