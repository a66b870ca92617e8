/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Carries retained values from one program's memory to another's, by name and type, leaf by leaf.
 */
#ifndef HF_APP_RETAIN_CARRY_H
#define HF_APP_RETAIN_CARRY_H

#include "app/layout/layout.h"

struct hf_carry_side {
	const struct hf_tables *tables;
	const struct hf_layout *layout; /* only its offsets are used */
	uint8_t *memory;
	const uint32_t *offsets; /* for the same program: where all of @to's roots were, or NULL */
};

/*
 * Writes no byte of @to but those of the leaves it carries. Adds a line "NAME: why" to @dropped
 * for what it leaves behind; docs/reference/retained-data.md has the rules. Fails only for lack of
 * memory.
 * @verbatim says that both sides are the same program, so that pointers follow their roots.
 */
int hf_carry(const struct hf_carry_side *from, const struct hf_carry_side *to, bool verbatim,
	     struct hf_lines *dropped);

#endif
