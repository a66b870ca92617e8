// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Recognising what a disk holds, formatting it as a store, and timing its writes. */
#include "../host.h"
#include "../sum.h"
#include "volume.h"

#define MIN_SLOTS	8u
#define MIN_LANES	4u
#define MIN_LANE_BLOCKS 9u
#define MAX_LANE_BLOCKS 4096u

/*
 * A disk counts as blank if this many blocks at its start and its end are. File systems and
 * partition tables have their signatures near the start, and some kinds of RAID at the end.
 */
#define HEAD_BLOCKS 256u
#define TAIL_BLOCKS 64u

static void raise_to(u64 *longest, u64 ns)
{
	if (ns > *longest)
		*longest = ns;
}

/* Whether the blocks are on the disk, and fit into its buffer. */
static bool is_in_bounds(const struct hf_disk *disk, u32 block, u32 count)
{
	return count && count <= HF_UNIT_BLOCKS && (u64)block + count <= disk->blocks;
}

int hf_volume_read(struct hf_volume *volume, u32 block, u32 count)
{
	if (!HF_ASSERT(is_in_bounds(volume->disk, block, count)))
		return -EIO;
	return volume->disk->read(volume->disk, block, count);
}

int hf_volume_write(struct hf_volume *volume, u32 block, u32 count)
{
	u64 began = hf_host_now(), took, each;
	int err;

	if (!HF_ASSERT(is_in_bounds(volume->disk, block, count)))
		return -EIO;
	err = volume->disk->write(volume->disk, block, count);
	took = hf_host_now() - began;
	each = (u32)hf_min(took, ~0u) / count;
	raise_to(count == 1 ? &volume->block_ns : &volume->unit_ns, took);
	volume->mean_block_ns =
		volume->mean_block_ns ? (15 * volume->mean_block_ns + each) / 16 : each;
	volume->unflushed += count;
	return err;
}

int hf_volume_flush(struct hf_volume *volume)
{
	u64 began = hf_host_now();
	int err = volume->disk->flush(volume->disk);

	raise_to(&volume->flush_ns, hf_host_now() - began);
	if (!err)
		volume->unflushed = 0;
	return err;
}

int hf_volume_put_block(struct hf_volume *volume, u32 block, const u64 *words, u32 count)
{
	u64 *buffer = volume->disk->buffer;

	for (u32 i = 0; i < HF_BLOCK_WORDS; i++)
		buffer[i] = i < count ? words[i] : 0;
	return hf_volume_write(volume, block, 1);
}

static bool geometry_is_valid(const union hf_store_label *label)
{
	u64 slots = (u64)label->slots[0] + label->slots[1];
	u64 units = (u64)label->units[0] + label->units[1];

	if (label->lanes &&
	    (label->lanes < 2 || label->lanes > HF_MAX_LANES ||
	     label->lane_blocks < MIN_LANE_BLOCKS || label->lane_blocks > MAX_LANE_BLOCKS))
		return false;
	return label->version && label->blocks <= HF_STORE_MAX_BLOCKS && label->slots[0] &&
	       label->slots[1] && slots <= HF_MAX_SLOTS && label->units[0] && label->units[1] &&
	       HF_LABEL_BLOCKS + slots * HF_SLOT_BLOCKS + units * HF_UNIT_BLOCKS +
			       (u64)label->lanes * label->lane_blocks <=
		       label->blocks;
}

/*
 * Returns HF_STORE_BLANK, HF_STORE_FOREIGN or an error. The words where a label goes are ignored,
 * since a power cut during a format may have left half of one.
 */
static int check_blank(struct hf_volume *volume, u32 block, u32 end)
{
	const u64 *buffer = volume->disk->buffer;

	while (block < end) {
		u32 count = (u32)hf_min(end - block, HF_UNIT_BLOCKS);
		int err = hf_volume_read(volume, block, count);

		if (err)
			return err;
		for (u32 i = 0; i < count * HF_BLOCK_WORDS; i++) {
			bool labels = block + i / HF_BLOCK_WORDS < HF_LABEL_BLOCKS;

			if (buffer[i] && buffer[i] != ~0ull &&
			    !(labels && i % HF_BLOCK_WORDS < HF_STORE_LABEL_WORDS))
				return HF_STORE_FOREIGN;
		}
		block += count;
	}
	return HF_STORE_BLANK;
}

static int classify_unlabelled(struct hf_volume *volume)
{
	u32 blocks = volume->disk->blocks;
	int state = check_blank(volume, 0, (u32)hf_min(blocks, HEAD_BLOCKS));

	if (state != HF_STORE_BLANK || blocks <= HEAD_BLOCKS)
		return state;
	return check_blank(volume, blocks - TAIL_BLOCKS, blocks);
}

static bool is_label(const union hf_store_label *label)
{
	return label->magic == HF_STORE_MAGIC && hf_is_sealed(label->raw, HF_STORE_LABEL_WORDS);
}

/*
 * Whether a label's block holds someone else's data, such as a file system that happened to leave
 * the other label intact.
 */
static bool is_overwritten(const u64 *block)
{
	for (u32 i = HF_STORE_LABEL_WORDS; i < HF_BLOCK_WORDS; i++)
		if (block[i] && block[i] != ~0ull)
			return true;
	return false;
}

/* The repaired copy is flushed, since it must be durable before a format overwrites the other. */
static int repair_label(struct hf_volume *volume, u32 copy)
{
	int err = hf_volume_put_block(volume, copy, volume->label.raw, HF_STORE_LABEL_WORDS);

	return err ? err : hf_volume_flush(volume);
}

int hf_volume_open(struct hf_volume *volume, struct hf_disk *disk)
{
	union hf_store_label copies[HF_LABEL_BLOCKS];
	u32 chosen;
	int err;

	volume->disk = disk;
	volume->unflushed = 0;
	if (disk->blocks < HF_LABEL_BLOCKS)
		return classify_unlabelled(volume);
	err = hf_volume_read(volume, 0, HF_LABEL_BLOCKS);
	if (err)
		return err;
	for (size_t copy = 0; copy < HF_LABEL_BLOCKS; copy++)
		memcpy(&copies[copy], disk->buffer + copy * HF_BLOCK_WORDS, sizeof(*copies));
	if (is_overwritten(disk->buffer) || is_overwritten(disk->buffer + HF_BLOCK_WORDS))
		return HF_STORE_FOREIGN;

	chosen = !is_label(&copies[0]);
	if (!is_label(&copies[chosen]))
		return classify_unlabelled(volume);
	if (copies[chosen].version > HF_STORE_VERSION)
		return HF_STORE_NEWER;
	if (!geometry_is_valid(&copies[chosen]))
		return HF_STORE_FOREIGN;
	if (copies[chosen].blocks > disk->blocks)
		return HF_STORE_TRUNCATED;

	volume->label = copies[chosen];
	/* What is read from here on is acted on, so it must not be only in the disk's cache. */
	err = hf_volume_flush(volume);
	if (!err && memcmp(copies[0].raw, copies[1].raw, sizeof(*copies)) != 0)
		err = repair_label(volume, !chosen);
	return err ? err : HF_STORE_READY;
}

/* Lanes take half of what the slots leave, and the priority region a quarter of the rest. */
static void plan(union hf_store_label *label, bool with_lanes)
{
	u32 slots = (u32)hf_min(label->blocks / 16, HF_MAX_SLOTS);
	u32 left = label->blocks - hf_slot_block(slots), units;

	label->slots[HF_REGION_PRIORITY] = slots / 4 > MIN_SLOTS ? slots / 4 : MIN_SLOTS;
	label->slots[HF_REGION_ORDINARY] = slots - label->slots[HF_REGION_PRIORITY];
	if (with_lanes) {
		label->lane_blocks = (u32)hf_min(left / 2 / MIN_LANES, MAX_LANE_BLOCKS);
		label->lanes = (u32)hf_min(left / 2 / label->lane_blocks, HF_MAX_LANES);
		left -= label->lanes * label->lane_blocks;
	}
	units = left / HF_UNIT_BLOCKS;
	label->units[HF_REGION_PRIORITY] = units / 4;
	label->units[HF_REGION_ORDINARY] = units - units / 4;
}

int hf_volume_format(struct hf_volume *volume, bool with_lanes)
{
	union hf_store_label label = { .raw = { 0 } };
	int err;

	if (volume->disk->blocks < HF_STORE_MIN_BLOCKS)
		return -ENOSPC;
	label.magic = HF_STORE_MAGIC;
	label.version = HF_STORE_VERSION;
	label.blocks = (u32)hf_min(volume->disk->blocks, HF_STORE_MAX_BLOCKS);
	label.identity = hf_host_random();
	label.date = hf_host_date();
	plan(&label, with_lanes);
	hf_seal(label.raw, HF_STORE_LABEL_WORDS);

	/*
	 * The first label counts if it is valid. The flush between the two writes keeps one of them
	 * intact at every moment, if one was before.
	 */
	err = hf_volume_put_block(volume, 0, label.raw, HF_STORE_LABEL_WORDS);
	if (!err)
		err = hf_volume_flush(volume);
	return err ? err : hf_volume_put_block(volume, 1, label.raw, HF_STORE_LABEL_WORDS);
}
