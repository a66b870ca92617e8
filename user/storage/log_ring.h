/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The event log in the store. Its segments are the objects @log/0, @log/1 ... of the priority
 * region, each of one record unit. The newest is written again as it grows, and when it is full the
 * oldest is replaced. All of it is in memory too, where it waits while the store refuses writes.
 *
 * Only the main thread uses it.
 */
#ifndef HF_STORAGE_LOG_RING_H
#define HF_STORAGE_LOG_RING_H

#include "base/text/text.h"
#include "storage/storage.h"

#define HF_LOG_SEGMENTS_MAX 16

struct hf_log_segment {
	struct hf_text text; /* a heading and then whole lines, or empty */
	uint64_t sequence;
	bool stored; /* the store has an object of this segment's name */
	bool dirty; /* the text has lines that the store has not been given */
	bool damaged; /* the stored object could not be read */
};

struct hf_log_ring {
	struct hf_storage *storage;
	size_t capacity; /* of a segment, in bytes */
	unsigned int count; /* of the segments; 0 while the ring is closed */
	uint64_t newest; /* the newest segment's sequence; its index is this modulo @count */
	struct hf_log_segment segments[HF_LOG_SEGMENTS_MAX];
	struct hf_storage_request request;
	struct hf_log_segment *writing; /* the segment that @request is for */
	int error; /* a failure that hf_log_ring_write() has yet to return, or 0 */
};

/* Reads the segments that a ready store holds. */
void hf_log_ring_open(struct hf_log_ring *ring, struct hf_storage *storage);
void hf_log_ring_close(struct hf_log_ring *ring);

/* Adds @lines in memory. They are whole, each with its newline. */
void hf_log_ring_add(struct hf_log_ring *ring, const char *lines, size_t size);

/* Returns 0 once every line is durable. Until then it returns -EINPROGRESS, unless it may @wait. */
int hf_log_ring_write(struct hf_log_ring *ring, bool wait);

/* Appends every line to @lines, oldest first. Returns how many objects could not be read. */
size_t hf_log_ring_read(const struct hf_log_ring *ring, struct hf_text *lines);

#endif
