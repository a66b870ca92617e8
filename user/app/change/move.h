/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Moves the instances of one declaration to another memory. Private to user/app/. */
#ifndef HF_APP_CHANGE_MOVE_H
#define HF_APP_CHANGE_MOVE_H

#include "app/types/type.h"

/* One dimension of an array around the declaration. */
struct hf_move_loop {
	uint32_t count;
	uint32_t from_stride;
	uint32_t to_stride;
	bool resized; /* the array's elements have another size now */
};

struct hf_move {
	uint32_t from; /* the first instance's offsets */
	uint32_t to;
	uint32_t size; /* of an instance, before the move */
	struct hf_move_loop *loops; /* the outermost first */
	uint32_t loop_count;
};

/* Makes one instance of those that lie side by side in both memories. */
void hf_move_fold(struct hf_move *move);

typedef int hf_move_visitor(void *context, uint32_t from, uint32_t to);

/* Visits the instances in order. Stops at, and returns, a result other than 0. */
int hf_move_each(const struct hf_move *move, hf_move_visitor *visit, void *context);

/* Whether the byte at @offset belongs to an instance; if so, where in it, and where that goes. */
bool hf_move_finds(const struct hf_move *move, uint32_t offset, uint32_t *within, uint32_t *to);

/* From the first instance's start to the last one's, after the move if @moved. */
uint32_t hf_move_span(const struct hf_move *move, bool moved);

bool hf_move_is_in_place(const struct hf_move *move);

#endif
