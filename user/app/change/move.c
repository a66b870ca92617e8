// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The offset arithmetic of a move: a declaration that arrays repeat, in an old and a new memory. */
#include "app/change/move.h"

void hf_move_fold(struct hf_move *move)
{
	for (; move->loop_count; move->loop_count--) {
		const struct hf_move_loop *loop = &move->loops[move->loop_count - 1];

		if (loop->from_stride != move->size || loop->to_stride != move->size)
			break;
		move->size *= loop->count;
	}
}

static int run_loop(const struct hf_move *move, uint32_t level, uint32_t from, uint32_t to,
		    hf_move_visitor *visit, void *context)
{
	int ret = 0;

	if (level == move->loop_count)
		return visit(context, from, to);
	for (uint32_t i = 0; !ret && i < move->loops[level].count; i++)
		ret = run_loop(move, level + 1, from + i * move->loops[level].from_stride,
			       to + i * move->loops[level].to_stride, visit, context);
	return ret;
}

int hf_move_each(const struct hf_move *move, hf_move_visitor *visit, void *context)
{
	return run_loop(move, 0, move->from, move->to, visit, context);
}

bool hf_move_locate(const struct hf_move *move, uint32_t offset, uint32_t *within, uint32_t *to)
{
	*within = offset - move->from;
	*to = move->to;
	for (uint32_t i = 0; i < move->loop_count; i++) {
		const struct hf_move_loop *loop = &move->loops[i];
		uint32_t index = *within / loop->from_stride;

		if (index >= loop->count)
			return false;
		*within -= index * loop->from_stride;
		*to += index * loop->to_stride;
	}
	return *within < move->size;
}

uint32_t hf_move_extent(const struct hf_move *move, bool moved)
{
	uint32_t span = 0;

	for (uint32_t i = 0; i < move->loop_count; i++)
		span += (move->loops[i].count - 1) *
			(moved ? move->loops[i].to_stride : move->loops[i].from_stride);
	return span;
}

bool hf_move_is_in_place(const struct hf_move *move)
{
	for (uint32_t i = 0; i < move->loop_count; i++)
		if (move->loops[i].count > 1 &&
		    move->loops[i].from_stride != move->loops[i].to_stride)
			return false;
	return move->from == move->to;
}
