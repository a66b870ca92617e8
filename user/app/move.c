// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Moves leaves between two types of one kind, where their values fit. */
#include "app/move.h"

#include <string.h>

static bool convert_text(const struct hf_move *move, const uint8_t *from, uint8_t *to)
{
	size_t length = hf_type_text_length(move->from, from);

	if (length > move->to->length)
		return false;
	memset(to, 0, move->to->size);
	memcpy(to, from, length * hf_type_character(move->to)->size);
	return true;
}

static bool convert(const struct hf_move *move, const uint8_t *from, uint8_t *to)
{
	int64_t number;

	if (hf_type_is_string(move->from))
		return convert_text(move, from, to);
	number = hf_type_load(move->from, from);
	/* A pointer is never carried, but one that pointed nowhere is no loss. */
	if (move->from->kind == HF_KIND_POINTER)
		return !number;
	if (move->from->kind == HF_KIND_ENUM) {
		const struct hf_enumerator *old = hf_type_enumerator(move->from, number);
		const struct hf_enumerator *new =
			old ? hf_index_find(&move->to->index, old->name, strlen(old->name)) : NULL;

		if (!new)
			return false;
		number = new->value;
	}
	if (!hf_type_allows(move->to, number))
		return false;
	hf_type_store(move->to, to, number);
	return true;
}

static bool keeps_bytes(const struct hf_move *move)
{
	const struct hf_type *to = move->to;

	return move->from->size == to->size &&
	       (move->verbatim ||
		(to->kind != HF_KIND_POINTER && to->kind != HF_KIND_ENUM && !to->subrange));
}

static void move_row(struct hf_move *move, struct hf_move_loop loop, uint32_t from, uint32_t to)
{
	uint32_t size = move->from->size;
	bool plain = keeps_bytes(move);

	if (plain && loop.from_stride == size && loop.to_stride == size) {
		size *= loop.count;
		loop.count = 1;
	}
	for (; loop.count; loop.count--, from += loop.from_stride, to += loop.to_stride) {
		if (plain)
			memcpy(move->target + to, move->source + from, size);
		else if (!convert(move, move->source + from, move->target + to) && !move->misfits++)
			move->first_misfit = from;
	}
}

static void run_loop(struct hf_move *move, uint32_t level, uint32_t from, uint32_t to)
{
	const struct hf_move_loop *loop = &move->loops[level];

	if (level + 1 == move->loop_count) {
		move_row(move, *loop, from, to);
		return;
	}
	for (uint32_t i = 0; i < loop->count; i++)
		run_loop(move, level + 1, from + i * loop->from_stride, to + i * loop->to_stride);
}

void hf_move_run(struct hf_move *move, uint32_t from, uint32_t to)
{
	if (move->loop_count)
		run_loop(move, 0, from, to);
	else
		move_row(move, (struct hf_move_loop){ .count = 1 }, from, to);
}
