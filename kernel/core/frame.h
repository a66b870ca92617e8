/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Sealing frames, and checking those that arrive. */
#ifndef HF_CORE_FRAME_H
#define HF_CORE_FRAME_H

#include "format.h"

#define HF_FRAME_HEAD_WORDS 4u
#define HF_FRAME_TAIL_WORDS 2u
#define HF_FRAME_MIN_WORDS  (HF_FRAME_HEAD_WORDS + HF_FRAME_TAIL_WORDS)

union hf_frame_head {
	struct hf_frame frame;
	u64 raw[HF_FRAME_HEAD_WORDS];
};

/* A frame that is intact, taken apart. */
struct hf_parsed_frame {
	struct hf_frame head;
	u64 tag; /* BEGIN and SWITCH */
	u32 size; /* BEGIN */
	const u64 *records;
	const u64 *end;
	u32 end_index; /* the first word after the last record */
};

/* Fills in the tail of the frame at @words, and returns its length in words. */
u32 hf_frame_seal(u64 *words);

/* The frame at the start of @count words, which may hold anything. Errors are those of write(). */
int hf_frame_parse(const u64 *words, u32 count, struct hf_parsed_frame *frame);

#endif
