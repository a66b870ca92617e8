/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Frames carry commits from the primary to the standby; <linux/holdfast_standby.h> gives their
 * format. These functions complete a frame for sending, and check one that has arrived.
 *
 * They keep no state and need no lock, so any thread may call them. A parsed frame points into the
 * caller's buffer.
 */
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

/* The parts of a frame that has passed its checks. */
struct hf_parsed_frame {
	struct hf_frame head;
	u64 tag; /* the program's tag, in a BEGIN or a SWITCH frame */
	u32 size; /* the memory's size in bytes, in a BEGIN frame */
	const u64 *records;
	const u64 *end; /* the end of the records */
	u32 end_index; /* the index of the first word of memory after the last record */
};

/* Writes the inverted serial number and the checksum. Returns the frame's length in words. */
u32 hf_frame_seal(u64 *words);

/*
 * Checks and parses the frame at the start of @count untrusted words. Returns 0, -EBADMSG,
 * -EPROTONOSUPPORT or -ERANGE, as the device's write() does.
 */
int hf_frame_parse(const u64 *words, u32 count, struct hf_parsed_frame *frame);

#endif
