/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A move describes where the values of one declaration are in the old memory and where they go in
 * the new one. A declaration inside arrays has many instances, so a move has a loop for each
 * dimension around it. Private to user/app/.
 *
 * These functions do not allocate, and any thread may call them. The caller owns the loops.
 */
#ifndef HF_APP_CHANGE_MOVE_H
#define HF_APP_CHANGE_MOVE_H

#include "app/types/type.h"

/* One dimension of an array around the declaration. */
struct hf_move_loop {
	uint32_t count;
	uint32_t from_stride;
	uint32_t to_stride;
	bool resized; /* the size of the array's elements differs between the programs */
};

struct hf_move {
	uint32_t from; /* the first instance's offset in the old memory, and in the new */
	uint32_t to;
	uint32_t size; /* the size of one instance in the old memory */
	struct hf_move_loop *loops; /* the outermost first */
	uint32_t loop_count;
};

/* Removes the inner loops whose instances are contiguous in both memories, enlarging the size. */
void hf_move_fold(struct hf_move *move);

typedef int hf_move_visitor(void *context, uint32_t from, uint32_t to);

/* Calls @visit for each instance in order. If that returns anything but 0, stops and returns it. */
int hf_move_each(const struct hf_move *move, hf_move_visitor *visit, void *context);

/*
 * Returns whether the old @offset lies in an instance. If so, *@within is the offset inside that
 * instance, and *@to is where the instance goes.
 */
bool hf_move_locate(const struct hf_move *move, uint32_t offset, uint32_t *within, uint32_t *to);

/* Returns the distance from the first instance to the last, in the new memory if @moved. */
uint32_t hf_move_extent(const struct hf_move *move, bool moved);

/* Returns whether every instance has the same offset in both memories. */
bool hf_move_is_in_place(const struct hf_move *move);

#endif
