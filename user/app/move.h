/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Moves every instance of one leaf declaration to another memory. Private to user/app/. */
#ifndef HF_APP_MOVE_H
#define HF_APP_MOVE_H

#include "app/type.h"

/* One dimension of an array around the leaf. */
struct hf_move_loop {
	uint32_t count;
	uint32_t from_stride;
	uint32_t to_stride;
};

struct hf_move {
	const struct hf_type *from; /* the two are of one kind */
	const struct hf_type *to;
	const uint8_t *source;
	uint8_t *target;
	const struct hf_move_loop *loops; /* the outermost first */
	uint32_t loop_count;
	bool verbatim; /* every value is known to mean the same on both sides */

	uint32_t misfits; /* how many values were left behind */
	uint32_t first_misfit; /* its offset in @source */
};

/* @from and @to are the offsets of the first instance. */
void hf_move_run(struct hf_move *move, uint32_t from, uint32_t to);

#endif
