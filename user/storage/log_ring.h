/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The event log in the store: the objects @log/0, @log/1 ... of the priority region, each of one
 * record unit. The newest is put anew as it grows, and when it is full the oldest is replaced. All
 * of it is in memory too, where it waits while the store refuses. For the main thread.
 */
#ifndef HF_STORAGE_LOG_RING_H
#define HF_STORAGE_LOG_RING_H

#include "base/text/text.h"
#include "holdfast/device.h"

#define HF_LOG_SEGMENTS_MAX 16

struct hf_log_segment {
	struct hf_text text; /* a heading, then whole lines; or empty */
	uint64_t sequence;
	bool stored; /* there is an object of its name */
	bool dirty;
	bool damaged;
};

struct hf_logring {
	struct hf_dev *dev;
	size_t capacity; /* of a segment */
	unsigned int count;
	uint64_t newest; /* its place is this modulo @count */
	struct hf_log_segment segments[HF_LOG_SEGMENTS_MAX];
	uint32_t ticket; /* or 0 */
	struct hf_log_segment *writing; /* NULL if the ticket is a removal's */
};

/* Reads what a ready store holds. */
void hf_logring_open(struct hf_logring *ring, struct hf_dev *dev, const struct hf_store_info *info);
void hf_logring_close(struct hf_logring *ring);

/* In memory. @lines are whole, each with its newline. */
void hf_logring_add(struct hf_logring *ring, const char *lines, size_t size);

/* Returns 0 once all is durable. Unless it may @wait, that takes calls that give -EINPROGRESS. */
int hf_logring_write(struct hf_logring *ring, bool wait);

/* Appends every line, oldest first, and returns the number of objects that could not be read. */
size_t hf_logring_read(const struct hf_logring *ring, struct hf_text *lines);

#endif
