// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writing checkpoints. */
#include "../host.h"
#include "checkpoint.h"

static size_t pending_size(const struct hf_mirror *mirror)
{
	return (mirror->retained.image_words / 64 + 1) * sizeof(u64);
}

int hf_mirror_alloc(struct hf_mirror *mirror)
{
	mirror->changed = false;
	mirror->pending = hf_host_alloc(pending_size(mirror));
	if (mirror->pending && !hf_retained_alloc(&mirror->retained))
		return 0;
	hf_host_free(mirror->pending);
	mirror->pending = NULL;
	return -ENOMEM;
}

void hf_mirror_free(struct hf_mirror *mirror)
{
	hf_retained_free(&mirror->retained);
	hf_host_free(mirror->pending);
	mirror->pending = NULL;
}

/* A third of a lane each: the full checkpoint, routine ones, and the power-fail save. */
u32 hf_lanes_capacity(const struct hf_volume *volume)
{
	if (!volume->label.lanes)
		return 0;
	return (volume->label.lane_blocks - 2) / 3 * HF_BLOCK_WORDS - HF_CHECKPOINT_WORDS - 2;
}

/* A word for each pending one, and a head for each that follows a gap. */
static u32 change_words(const struct hf_mirror *mirror)
{
	u64 carry = 0;
	u32 words = 0;

	for (size_t i = 0; i < pending_size(mirror) / sizeof(u64); i++) {
		u64 bits = mirror->pending[i];

		if (bits)
			words += hweight64(bits) + hweight64(bits & ~(bits << 1 | carry));
		carry = bits >> 63;
	}
	return words;
}

static bool fits(const struct hf_lanes *lanes, const struct hf_mirror *mirror, u32 words,
		 enum hf_saving_kind kind)
{
	u32 blocks = hf_checkpoint_blocks(words);

	/* The save, and one more block for the record of a stop that has to be forced. */
	if (kind == HF_SAVING_ROUTINE)
		blocks += hf_checkpoint_blocks(mirror->retained.image_words + 1) + 1;
	return kind != HF_SAVING_FULL && !lanes->closed &&
	       lanes->next_block + blocks <= lanes->volume->label.lane_blocks;
}

static void begin_lane(struct hf_lanes *lanes, struct hf_saving *saving)
{
	const struct hf_retained *retained = &saving->mirror->retained;
	union hf_checkpoint_header *header = &saving->header;

	do
		lanes->spare = (lanes->spare + 1) % lanes->volume->label.lanes;
	while (lanes->spare == lanes->lane);
	saving->lane = lanes->spare;
	saving->block = 1;

	memset(header, 0, sizeof(*header));
	header->magic = HF_CHECKPOINT_MAGIC;
	header->identity = lanes->volume->label.identity;
	header->generation = ++lanes->highest;
	header->key = hf_host_random();
	header->description_size = retained->description_size;
	header->image_words = retained->image_words;
	header->payload_words = hf_words(retained->description_size) + retained->image_words;
}

void hf_saving_begin(struct hf_lanes *lanes, struct hf_saving *saving, struct hf_mirror *mirror,
		     const struct hf_run_record *record, enum hf_saving_kind kind)
{
	union hf_checkpoint_header *header = &saving->header;
	u32 words = change_words(mirror);

	memset(saving, 0, sizeof(*saving));
	saving->mirror = mirror;
	saving->urgent = kind == HF_SAVING_URGENT;
	if (fits(lanes, mirror, words, kind)) {
		*header = lanes->last;
		header->index++;
		header->payload_words = words;
		saving->lane = lanes->lane;
		saving->block = lanes->next_block;
	} else {
		begin_lane(lanes, saving);
	}
	header->date = hf_host_date();
	header->clock = mirror->retained.clock;
	header->record = *record;
	hf_seal(header->raw, HF_CHECKPOINT_WORDS);
}

static bool is_pending(const struct hf_mirror *mirror, u32 index)
{
	return mirror->pending[index / 64] >> index % 64 & 1;
}

/* There is one: the words were counted from the same bits. */
static u64 next_change_word(struct hf_saving *saving)
{
	const struct hf_mirror *mirror = saving->mirror;
	u64 rest;

	if (saving->run_left) {
		saving->run_left--;
		return mirror->retained.image[saving->next++];
	}
	while (!(rest = mirror->pending[saving->next / 64] >> saving->next % 64))
		saving->next = (saving->next | 63) + 1;
	saving->next += __ffs64(rest);
	while (is_pending(mirror, saving->next + saving->run_left))
		saving->run_left++;
	return saving->next | saving->run_left * HF_RUN_ONE;
}

static u64 next_word(struct hf_saving *saving)
{
	const struct hf_retained *retained = &saving->mirror->retained;
	u32 at = saving->words, description_words = hf_words(retained->description_size);

	if (at < HF_CHECKPOINT_WORDS)
		return saving->header.raw[at];
	at -= HF_CHECKPOINT_WORDS;
	if (at == saving->header.payload_words)
		return saving->sum;
	if (saving->header.index)
		return next_change_word(saving);
	return at < description_words ? retained->description[at] :
					retained->image[at - description_words];
}

static int finish(struct hf_lanes *lanes, struct hf_saving *saving)
{
	struct hf_volume *volume = lanes->volume;
	int err = hf_volume_flush(volume);

	if (err)
		return err;
	lanes->lane = saving->lane;
	lanes->next_block = saving->block;
	lanes->last = saving->header;
	lanes->closed = false;
	memset(saving->mirror->pending, 0, pending_size(saving->mirror));
	saving->mirror->changed = false;

	/* The checkpoint stands without this, which only tells later damage from a cut. */
	if (!saving->header.index)
		hf_volume_put_block(volume, hf_lane_block(volume, saving->lane), saving->header.raw,
				    HF_CHECKPOINT_WORDS);
	return 0;
}

int hf_saving_step(struct hf_lanes *lanes, struct hf_saving *saving)
{
	u32 total = HF_CHECKPOINT_WORDS + saving->header.payload_words + 1;
	u32 count = (u32)hf_min(total - saving->words, HF_UNIT_WORDS);
	u32 blocks = hf_divide_up(count, HF_BLOCK_WORDS);
	struct hf_volume *volume = lanes->volume;
	u64 *buffer = volume->disk->buffer;
	int err;

	if (saving->header.generation >= HF_SERIAL_LIMIT)
		return -EUCLEAN;
	if (!saving->urgent && hf_volume_has_backlog(volume)) {
		err = hf_volume_flush(volume);
		return err ? err : HF_MORE;
	}

	for (u32 i = 0; i < count; i++) {
		buffer[i] = next_word(saving);
		saving->sum += hf_sum_term(saving->words++, buffer[i]);
	}
	memset(buffer + count, 0, (blocks * HF_BLOCK_WORDS - count) * sizeof(*buffer));
	err = hf_volume_write(volume, hf_lane_block(volume, saving->lane) + saving->block, blocks);
	saving->block += blocks;
	if (!err && saving->words < total)
		return HF_MORE;
	if (!err)
		err = finish(lanes, saving);
	/* It may be on the disk after all, and hide whatever is added to the old lane. */
	if (err)
		lanes->closed = true;
	return err;
}
