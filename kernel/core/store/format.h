/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The store's layout on its disk. The manual's page on the store's format gives it in bytes. This
 * is a stored format: a change to it needs a new version.
 *
 *	two labels | header slots | ordinary units | priority units | lanes
 *
 * The *label* identifies the format, and gives the size of each part. A *slot* holds the headers of
 * one version of an object, and *units* hold its contents. A *lane* is an area for checkpoints of
 * the retained data. A *seal* is the checksum that ends a label or a header; see ../sum.h.
 *
 * Every header carries the identity that the store was given when it was formatted, so formatting
 * need not erase anything.
 */
#ifndef HF_CORE_STORE_FORMAT_H
#define HF_CORE_STORE_FORMAT_H

#include <linux/holdfast_store.h>

#include "disk.h"

#define HF_STORE_MAGIC	    0x45524f5453464c48ull /* "HLFSTORE" */
#define HF_OBJECT_MAGIC	    0x5443454a424f4648ull /* "HFOBJECT" */
#define HF_CHECKPOINT_MAGIC 0x54504b4345484348ull /* "HCHECKPT" */
#define HF_STORE_VERSION    1

#define HF_STORE_MIN_BLOCKS 256u
#define HF_STORE_MAX_BLOCKS (1u << 22)
#define HF_LABEL_BLOCKS	    2u
#define HF_MAX_SLOTS	    256u
#define HF_MAX_LANES	    256u

#define HF_STORE_LABEL_WORDS 8

/* Every version starts with the magic and the version, and has its seal here. */
union hf_store_label {
	struct {
		u64 magic;
		u32 version;
		u32 blocks;
		u64 identity; /* random, and new with each format */
		u32 slots[HF_REGIONS];
		u32 units[HF_REGIONS];
		u32 lanes;
		u32 lane_blocks;
		s64 date;
		u64 seal;
	};
	u64 raw[HF_STORE_LABEL_WORDS];
};

enum hf_object_state {
	HF_OBJECT_WRITING = 1, /* the state in a slot's first header */
	HF_OBJECT_WHOLE, /* in its second header: all of the version was written */
	HF_OBJECT_INTERRUPTED, /* in its second header: the writing was cut short */
};

#define HF_SLOT_BLOCKS 2u
#define HF_MAX_EXTENTS 492u

/* A series of adjacent units. */
struct hf_extent {
	u32 first; /* counted from the region's first unit */
	u32 count;
};

union hf_object_header {
	struct {
		u64 magic;
		u64 identity;
		u64 serial;
		u64 key; /* random; ties the units to this one attempt at writing */
		s64 date;
		u32 state;
		u32 size; /* the intended length, in bytes */
		u32 written; /* how many of those bytes were written */
		u32 extent_count;
		char name[HF_OBJECT_NAME_SIZE];
		struct hf_extent extents[HF_MAX_EXTENTS];
		u64 seal;
	};
	u64 raw[HF_BLOCK_WORDS];
};

/* A unit's first word is its checksum. */
#define HF_UNIT_PAYLOAD (HF_UNIT_SIZE - HF_WORD)

#define HF_CHECKPOINT_WORDS 32

/*
 * A lane's first block is a copy of its first checkpoint's header, written once that checkpoint is
 * complete. The checkpoints follow, each from the start of a block: the header, its payload, and
 * the checksum of both. The first one's payload is the description and the image. Each later one's
 * is runs of changed words, as ../format.h defines them.
 */
union hf_checkpoint_header {
	struct {
		u64 magic;
		u64 identity;
		u64 generation; /* counts the lanes begun, so the highest is the newest */
		u64 key; /* random, for each generation */
		s64 date;
		s64 clock;
		u32 index; /* within the lane, from 0 */
		u32 payload_words;
		u32 description_size;
		u32 image_words;
		struct hf_run_record record;
		u64 reserved[9];
		u64 seal;
	};
	u64 raw[HF_CHECKPOINT_WORDS];
};

_Static_assert(sizeof(union hf_store_label) == (size_t)HF_STORE_LABEL_WORDS * HF_WORD, "label");
_Static_assert(sizeof(union hf_object_header) == HF_BLOCK_SIZE, "object");
_Static_assert(offsetof(union hf_object_header, seal) == HF_BLOCK_SIZE - HF_WORD, "object's seal");
_Static_assert(offsetof(union hf_checkpoint_header, seal) == (HF_CHECKPOINT_WORDS - 1ul) * HF_WORD,
	       "checkpoint's seal");

static inline u32 hf_divide_up(u32 value, u32 unit)
{
	return value / unit + (value % unit != 0);
}

static inline u32 hf_checkpoint_blocks(u32 payload_words)
{
	return hf_divide_up(HF_CHECKPOINT_WORDS + payload_words + 1, HF_BLOCK_WORDS);
}

#endif
