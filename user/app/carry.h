/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Carries values from one program's memory to another's, by name and type, leaf by leaf. */
#ifndef HF_APP_CARRY_H
#define HF_APP_CARRY_H

#include "app/layout.h"

struct hf_carry_side {
	const struct hf_tables *tables;
	const struct hf_layout *layout; /* only its offsets are used */
	uint8_t *memory;
	const uint32_t *offsets; /* for HF_CARRY_VERBATIM: where all of @to's roots were, or NULL */
};

enum hf_carry_flags {
	HF_CARRY_RETAINED = 1, /* only what is retained on both sides */
	HF_CARRY_VERBATIM = 2, /* the same program: pointers follow their roots */
};

/*
 * Writes no byte of @to but those of the leaves it carries. Adds a line "NAME: why" to @dropped
 * for what it leaves behind; docs/retained-data.md has the rules. Fails only for lack of memory.
 */
int hf_carry(const struct hf_carry_side *from, const struct hf_carry_side *to, unsigned int flags,
	     struct hf_lines *dropped);

#endif
