/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Frames as docs/internals/redundancy-protocol.md describes them, made without the core's code or
 * constants. Lengths are in words.
 */
#ifndef HF_UNIT_FRAMES_H
#define HF_UNIT_FRAMES_H

#include <stddef.h>
#include <stdint.h>

enum {
	BEGIN_FRAME = 1,
	PAGE_FRAME,
	END_FRAME,
	COMMIT_FRAME,
	SWITCH_FRAME
};

/* Where a frame's words are. */
enum {
	FRAME_SERIAL = 1,
	FRAME_COMMITS,
	FRAME_CLOCK,
	FRAME_BODY
};

#define FRAME_OVERHEAD 6

struct frame_head {
	uint8_t kind;
	uint64_t serial;
	uint64_t commits;
	int64_t clock;
};

#define RECORD(index, count) ((uint64_t)(count) << 32 | (index))

/* An array of words and its length, as two arguments. */
#define BODY(...) (const uint64_t[]){ __VA_ARGS__ }, sizeof((const uint64_t[]){ __VA_ARGS__ }) / 8

static inline uint8_t frame_kind(const uint64_t *frame)
{
	return (uint8_t)(frame[0] >> 24);
}

static inline size_t frame_length(const uint64_t *frame)
{
	return frame[0] >> 32;
}

uint64_t frame_checksum(const uint64_t *words, size_t count);
/* Writes the last two words, where the frame's length says that they are. */
void frame_seal(uint64_t *frame);
/* Returns the frame's length. @body may be in its place already. */
size_t frame_build(uint64_t *frame, struct frame_head head, const uint64_t *body, size_t count);
/* The fewest records that turn the words from @first to @end of @before into those of @after. */
size_t frame_records(uint64_t *to, const uint64_t *before, const uint64_t *after, size_t first,
		     size_t end);

#endif
