// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Reading the newest checkpoint of the retained data from the lanes; see checkpoint.h.
 *
 * A checkpoint that fails its checksum was either cut short, or damaged later. One that was cut
 * short is ignored, and damage is reported. It is damage if the disk shows that the checkpoint was
 * once complete. The lane's first block can show that, and so can a later checkpoint, since none is
 * begun before the last is durable.
 */
#include "../host.h"
#include "checkpoint.h"

struct reader {
	struct hf_volume *volume;
	u32 lane;
	u32 block; /* the next block to read, within the lane */
	union hf_checkpoint_header first; /* the header of the lane's full checkpoint */
	bool was_complete; /* the lane's first block says that this checkpoint was completed */
};

static bool is_header(const struct hf_volume *volume, const union hf_checkpoint_header *header)
{
	return header->magic == HF_CHECKPOINT_MAGIC && header->identity == volume->label.identity &&
	       header->generation && header->generation < HF_SERIAL_LIMIT &&
	       hf_is_sealed(header->raw, HF_CHECKPOINT_WORDS);
}

/* Whether @header belongs to the same use of the lane as its full checkpoint. */
static bool follows(const struct reader *reader, const union hf_checkpoint_header *header)
{
	return is_header(reader->volume, header) &&
	       header->generation == reader->first.generation && header->key == reader->first.key;
}

static const union hf_checkpoint_header *buffered(const struct reader *reader, size_t block)
{
	return (const void *)(reader->volume->disk->buffer + block * HF_BLOCK_WORDS);
}

static int read_blocks(const struct reader *reader, u32 block, u32 count)
{
	return hf_volume_read(reader->volume, hf_lane_block(reader->volume, reader->lane) + block,
			      count);
}

/* Finds the lane with the highest generation below @limit. With none, first.generation is 0. */
static int find_newest(struct reader *newest, u64 limit)
{
	struct reader reader = { .volume = newest->volume };

	newest->first.generation = 0;
	for (; reader.lane < reader.volume->label.lanes; reader.lane++) {
		int err = read_blocks(&reader, 0, 2);

		if (err)
			return err;
		for (size_t block = 0; block < 2; block++) {
			const union hf_checkpoint_header *header = buffered(&reader, block);

			if (!is_header(reader.volume, header) || header->generation >= limit ||
			    header->generation <= newest->first.generation)
				continue;
			newest->lane = reader.lane;
			newest->first = *header;
			newest->was_complete = !block;
		}
	}
	return 0;
}

/*
 * Reads the payload that follows @header: its first @head_words into @head, and the rest into
 * @tail. Returns -EBADMSG if the checksum is wrong.
 */
static int read_payload(struct reader *reader, const union hf_checkpoint_header *header, u64 *head,
			u32 head_words, u64 *tail)
{
	u32 end = HF_CHECKPOINT_WORDS + header->payload_words;
	u32 blocks = hf_checkpoint_blocks(header->payload_words);
	const u64 *buffer = reader->volume->disk->buffer;
	u64 sum = hf_sum(header->raw, HF_CHECKPOINT_WORDS);

	if (blocks > reader->volume->label.lane_blocks - reader->block)
		return -EBADMSG;
	for (u32 at = HF_CHECKPOINT_WORDS; at <= end; at++) {
		u32 block = at / HF_UNIT_WORDS * HF_UNIT_BLOCKS, index = at - HF_CHECKPOINT_WORDS;
		int err = 0;

		if (!index || at % HF_UNIT_WORDS == 0)
			err = read_blocks(reader, reader->block + block,
					  (u32)hf_min(blocks - block, HF_UNIT_BLOCKS));
		if (err)
			return err;
		if (at == end)
			break;
		*(index < head_words ? head + index : tail + (index - head_words)) =
			buffer[at % HF_UNIT_WORDS];
		sum += hf_sum_term(at, buffer[at % HF_UNIT_WORDS]);
	}
	if (sum != buffer[end % HF_UNIT_WORDS])
		return -EBADMSG;
	reader->block += blocks;
	return 0;
}

static int read_full(struct reader *reader, struct hf_retained *retained)
{
	const union hf_checkpoint_header *header = &reader->first;
	u32 description_words = hf_words(header->description_size);
	int err;

	reader->block = 1;
	if (header->index ||
	    header->payload_words != (u64)description_words + header->image_words ||
	    header->payload_words > hf_lanes_capacity(reader->volume))
		return -EBADMSG;
	retained->description_size = header->description_size;
	retained->image_words = header->image_words;
	err = hf_retained_alloc(retained);
	return err ? err :
		     read_payload(reader, header, retained->description, description_words,
				  retained->image);
}

/* Applies the next checkpoint, and puts its header in *@last. With none, returns -EBADMSG. */
static int read_change(struct reader *reader, union hf_checkpoint_header *last, u64 *runs,
		       struct hf_retained *retained)
{
	union hf_checkpoint_header header;
	int err;

	if (reader->block == reader->volume->label.lane_blocks)
		return -EBADMSG;
	err = read_blocks(reader, reader->block, 1);
	if (err)
		return err;
	header = *buffered(reader, 0);
	if (!follows(reader, &header) || header.index != last->index + 1 ||
	    header.payload_words > retained->image_words + 1)
		return -EBADMSG;
	err = read_payload(reader, &header, runs, 0, runs);
	if (err)
		return err;
	if (!hf_retained_overlay(retained, runs, runs + header.payload_words))
		return -EUCLEAN;
	*last = header;
	return 0;
}

/*
 * Returns -EUCLEAN if a checkpoint with an index above @index starts within @blocks after the bad
 * one, which proves that the bad one was once complete.
 */
static int look_ahead(const struct reader *reader, u32 index, u32 blocks)
{
	u32 end = (u32)hf_min((u64)reader->block + blocks + 1, reader->volume->label.lane_blocks);

	for (u32 block = reader->block + 1; block < end; block += HF_UNIT_BLOCKS) {
		u32 count = (u32)hf_min(end - block, HF_UNIT_BLOCKS);
		int err = read_blocks(reader, block, count);

		if (err)
			return err;
		while (count--)
			if (follows(reader, buffered(reader, count)) &&
			    buffered(reader, count)->index > index)
				return -EUCLEAN;
	}
	return 0;
}

/* Returns 0, -EBADMSG if the lane was never whole, -EUCLEAN if it is damaged, or another error. */
static int read_lane(struct reader *reader, struct hf_retained *retained,
		     union hf_checkpoint_header *last)
{
	int err = read_full(reader, retained);
	u64 *runs;

	if (err == -EBADMSG) {
		err = reader->was_complete ?
			      -EUCLEAN :
			      look_ahead(reader, 0, reader->volume->label.lane_blocks / 3);
		return err ? err : -EBADMSG;
	}
	if (err)
		return err;

	runs = hf_host_alloc((retained->image_words + 1ul) * HF_WORD);
	if (!runs)
		return -ENOMEM;
	*last = reader->first;
	while (!(err = read_change(reader, last, runs, retained)))
		;
	hf_host_free(runs);
	if (err != -EBADMSG)
		return err;
	return look_ahead(reader, last->index + 1, hf_checkpoint_blocks(retained->image_words + 1));
}

int hf_lanes_recover(struct hf_lanes *lanes, struct hf_volume *volume, struct hf_retained *retained,
		     struct hf_checkpoint_info *info)
{
	struct reader reader = { .volume = volume };
	u64 limit = HF_SERIAL_LIMIT;
	int err;

	memset(lanes, 0, sizeof(*lanes));
	lanes->volume = volume;
	lanes->closed = true;
	*retained = (struct hf_retained){ .state = HF_RETAINED_BLANK };
	*info = (struct hf_checkpoint_info){ .record.task = HF_NO_TASK };
	do {
		hf_retained_free(retained);
		err = find_newest(&reader, limit);
		if (err || !reader.first.generation)
			return err;
		limit = reader.first.generation;
		if (!lanes->highest)
			lanes->highest = limit;
		err = read_lane(&reader, retained, &lanes->last);
	} while (err == -EBADMSG);

	lanes->lane = reader.lane;
	lanes->spare = reader.lane;
	if (err) {
		hf_retained_free(retained);
		retained->state = HF_RETAINED_BAD_IMAGE;
		return err == -EUCLEAN ? 0 : err;
	}
	retained->state = HF_RETAINED_VALID;
	retained->clock = lanes->last.clock;
	info->date = lanes->last.date;
	info->record = lanes->last.record;
	info->record.forced_names[sizeof(info->record.forced_names) - 1] = '\0';
	return 0;
}
