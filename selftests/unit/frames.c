// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The tests' own encoder of frames, which is independent of the core's; see frames.h. */
#include "frames.h"

#include <string.h>

uint64_t frame_checksum(const uint64_t *words, size_t count)
{
	uint64_t sum = 0, position = 0;

	while (count--) {
		uint64_t x;

		position += 0x9e3779b97f4a7c15;
		x = *words++ + position;
		for (int round = 0; round < 2; round++)
			x = (x ^ x >> 32) * 0xd6e8feb86659fd93;
		sum += x ^ x >> 32;
	}
	return sum;
}

void frame_seal(uint64_t *frame)
{
	size_t length = frame_length(frame);

	frame[length - 2] = ~frame[FRAME_SERIAL];
	frame[length - 1] = frame_checksum(frame, length - 1);
}

size_t frame_build(uint64_t *frame, struct frame_head head, const uint64_t *body, size_t count)
{
	uint64_t length = count + FRAME_OVERHEAD;

	frame[0] = 'H' | 'F' << 8 | 1 << 16 | (uint64_t)head.kind << 24 | length << 32;
	frame[FRAME_SERIAL] = head.serial;
	frame[FRAME_COMMITS] = head.commits;
	frame[FRAME_CLOCK] = (uint64_t)head.clock;
	if (count)
		memmove(frame + FRAME_BODY, body, count * sizeof(*body));
	frame_seal(frame);
	return length;
}

size_t frame_records(uint64_t *to, const uint64_t *before, const uint64_t *after, size_t first,
		     size_t end)
{
	size_t used = 0;

	while (first < end) {
		size_t count = 0;

		while (first + count < end && before[first + count] != after[first + count])
			count++;
		if (count) {
			to[used] = RECORD(first, count);
			memcpy(to + used + 1, after + first, count * sizeof(*to));
			used += 1 + count;
		}
		first += count + 1;
	}
	return used;
}
