// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Writing a checkpoint of the retained data into a lane, one record unit at a time. checkpoint.h
 * describes the lanes, and restore.c reads them.
 */
#include "../host.h"
#include "checkpoint.h"

static size_t pending_size(const struct hf_shadow *shadow)
{
	return (shadow->retained.image_words / 64 + 1) * sizeof(u64);
}

int hf_shadow_alloc_pending(struct hf_shadow *shadow)
{
	shadow->changed = false;
	shadow->pending = hf_host_alloc(pending_size(shadow));
	return shadow->pending ? 0 : -ENOMEM;
}

int hf_shadow_alloc(struct hf_shadow *shadow)
{
	if (!hf_shadow_alloc_pending(shadow) && !hf_retained_alloc(&shadow->retained))
		return 0;
	hf_host_free(shadow->pending);
	shadow->pending = NULL;
	return -ENOMEM;
}

void hf_shadow_free(struct hf_shadow *shadow)
{
	hf_retained_free(&shadow->retained);
	hf_host_free(shadow->pending);
	shadow->pending = NULL;
}

/* The full checkpoint, the routine ones and the urgent one each get a third of a lane. */
u32 hf_lanes_capacity(const struct hf_volume *volume)
{
	if (!volume->label.lanes)
		return 0;
	return (volume->label.lane_blocks - 2) / 3 * HF_BLOCK_WORDS - HF_CHECKPOINT_WORDS - 2;
}

/* Returns the payload of a checkpoint of changes: each pending word, and a head for each run. */
static u32 change_words(const struct hf_shadow *shadow)
{
	u64 carry = 0;
	u32 words = 0;

	for (size_t i = 0; i < pending_size(shadow) / sizeof(u64); i++) {
		u64 bits = shadow->pending[i];

		if (bits)
			words += hweight64(bits) + hweight64(bits & ~(bits << 1 | carry));
		carry = bits >> 63;
	}
	return words;
}

/* Whether a checkpoint of @words of changes may be appended to the present lane. */
static bool fits(const struct hf_lanes *lanes, const struct hf_shadow *shadow, u32 words,
		 enum hf_checkpoint_kind kind)
{
	u32 blocks = hf_checkpoint_blocks(words);

	/* It must leave room for the urgent save, and one block for the record of a forced stop. */
	if (kind == HF_CHECKPOINT_ROUTINE)
		blocks += hf_checkpoint_blocks(shadow->retained.image_words + 1) + 1;
	return kind != HF_CHECKPOINT_FULL && !lanes->closed &&
	       lanes->next_block + blocks <= lanes->volume->label.lane_blocks;
}

static void begin_lane(struct hf_lanes *lanes, struct hf_checkpoint *checkpoint)
{
	const struct hf_retained *retained = &checkpoint->shadow->retained;
	union hf_checkpoint_header *header = &checkpoint->header;

	do
		lanes->spare = (lanes->spare + 1) % lanes->volume->label.lanes;
	while (lanes->spare == lanes->lane);
	checkpoint->lane = lanes->spare;
	checkpoint->block = 1;

	memset(header, 0, sizeof(*header));
	header->magic = HF_CHECKPOINT_MAGIC;
	header->identity = lanes->volume->label.identity;
	header->generation = ++lanes->highest;
	header->key = hf_host_random();
	header->description_size = retained->description_size;
	header->image_words = retained->image_words;
	header->payload_words = hf_words(retained->description_size) + retained->image_words;
}

void hf_checkpoint_begin(struct hf_lanes *lanes, struct hf_checkpoint *checkpoint,
			 struct hf_shadow *shadow, const struct hf_run_record *record,
			 enum hf_checkpoint_kind kind)
{
	union hf_checkpoint_header *header = &checkpoint->header;
	u32 words = change_words(shadow);

	memset(checkpoint, 0, sizeof(*checkpoint));
	checkpoint->shadow = shadow;
	checkpoint->urgent = kind == HF_CHECKPOINT_URGENT;
	if (fits(lanes, shadow, words, kind)) {
		*header = lanes->last;
		header->index++;
		header->payload_words = words;
		checkpoint->lane = lanes->lane;
		checkpoint->block = lanes->next_block;
	} else {
		begin_lane(lanes, checkpoint);
	}
	header->date = hf_host_date();
	header->clock = shadow->retained.clock;
	header->record = *record;
	hf_seal(header->raw, HF_CHECKPOINT_WORDS);
}

static bool is_pending(const struct hf_shadow *shadow, u32 index)
{
	return shadow->pending[index / 64] >> index % 64 & 1;
}

/*
 * Returns the next head or value of the runs of changed words. The search always ends, since the
 * payload's length was counted from the same bitmap.
 */
static u64 next_change_word(struct hf_checkpoint *checkpoint)
{
	const struct hf_shadow *shadow = checkpoint->shadow;
	u64 rest;

	if (checkpoint->run_left) {
		checkpoint->run_left--;
		return shadow->retained.image[checkpoint->next++];
	}
	while (!(rest = shadow->pending[checkpoint->next / 64] >> checkpoint->next % 64))
		checkpoint->next = (checkpoint->next | 63) + 1;
	checkpoint->next += __ffs64(rest);
	while (is_pending(shadow, checkpoint->next + checkpoint->run_left))
		checkpoint->run_left++;
	return checkpoint->next | checkpoint->run_left * HF_RUN_ONE;
}

/* Returns the next word to write: the header, then the payload, then the checksum. */
static u64 next_word(struct hf_checkpoint *checkpoint)
{
	const struct hf_retained *retained = &checkpoint->shadow->retained;
	u32 at = checkpoint->words, description_words = hf_words(retained->description_size);

	if (at < HF_CHECKPOINT_WORDS)
		return checkpoint->header.raw[at];
	at -= HF_CHECKPOINT_WORDS;
	if (at == checkpoint->header.payload_words)
		return checkpoint->sum;
	if (checkpoint->header.index)
		return next_change_word(checkpoint);
	return at < description_words ? retained->description[at] :
					retained->image[at - description_words];
}

static int finish(struct hf_lanes *lanes, struct hf_checkpoint *checkpoint)
{
	struct hf_volume *volume = lanes->volume;
	int err = hf_volume_flush(volume);

	if (err)
		return err;
	lanes->lane = checkpoint->lane;
	lanes->next_block = checkpoint->block;
	lanes->last = checkpoint->header;
	lanes->closed = false;
	memset(checkpoint->shadow->pending, 0, pending_size(checkpoint->shadow));
	checkpoint->shadow->changed = false;

	/*
	 * This copy of the header only helps to tell later damage from a power cut, so the
	 * checkpoint is valid even if writing it fails.
	 */
	if (!checkpoint->header.index)
		hf_volume_put_block(volume, hf_lane_block(volume, checkpoint->lane),
				    checkpoint->header.raw, HF_CHECKPOINT_WORDS);
	return 0;
}

int hf_checkpoint_step(struct hf_lanes *lanes, struct hf_checkpoint *checkpoint)
{
	u32 total = HF_CHECKPOINT_WORDS + checkpoint->header.payload_words + 1;
	u32 count = (u32)hf_min(total - checkpoint->words, HF_UNIT_WORDS);
	u32 blocks = hf_divide_up(count, HF_BLOCK_WORDS);
	struct hf_volume *volume = lanes->volume;
	u64 *buffer = volume->disk->buffer;
	int err;

	if (checkpoint->header.generation >= HF_SERIAL_LIMIT)
		return -EUCLEAN;
	if (!HF_ASSERT(checkpoint->block + blocks <= volume->label.lane_blocks))
		return -ENOSPC;
	if (!checkpoint->urgent && hf_volume_has_backlog(volume)) {
		err = hf_volume_flush(volume);
		return err ? err : HF_MORE;
	}

	for (u32 i = 0; i < count; i++) {
		buffer[i] = next_word(checkpoint);
		checkpoint->sum += hf_sum_term(checkpoint->words++, buffer[i]);
	}
	memset(buffer + count, 0, (blocks * HF_BLOCK_WORDS - count) * sizeof(*buffer));
	err = hf_volume_write(volume, hf_lane_block(volume, checkpoint->lane) + checkpoint->block,
			      blocks);
	checkpoint->block += blocks;
	if (!err && checkpoint->words < total)
		return HF_MORE;
	if (!err)
		err = finish(lanes, checkpoint);
	/*
	 * The failed checkpoint may be on the disk after all, and would hide anything that is added
	 * to the old lane.
	 */
	if (err)
		lanes->closed = true;
	return err;
}
