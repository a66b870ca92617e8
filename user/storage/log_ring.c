// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Keeps the segments of the event log in memory, and writes those that change to the store. */
#include <errno.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"
#include "storage/log_ring.h"
#include "storage/record.h"

#define RING_VERSION 1

static const char *name_of(const struct hf_log_ring *ring, const struct hf_log_segment *segment,
			   char name[HF_OBJECT_NAME_SIZE])
{
	snprintf(name, HF_OBJECT_NAME_SIZE, "@log/%td", segment - ring->segments);
	return name;
}

static void fetch(struct hf_log_ring *ring, unsigned int index)
{
	struct hf_log_segment *segment = &ring->segments[index];
	json_int_t version = 0, sequence = -1;
	char name[HF_OBJECT_NAME_SIZE];
	const char *end = NULL;
	json_t *heading;
	size_t size;
	void *data;
	const struct hf_stored_record record = { .object = name_of(ring, segment, name) };
	int err = hf_record_get(ring->storage, &record, &data, &size, NULL);

	segment->stored = err != -ENOENT;
	if (!err)
		end = memchr(data, '\n', size);
	heading = end ? json_loadb(data, (size_t)(end - (char *)data), 0, NULL) : NULL;
	json_unpack(heading, "{sI sI}", "version", &version, "sequence", &sequence);
	if (version == RING_VERSION && sequence >= 0 && sequence % ring->count == index) {
		hf_text_append(&segment->text, data, size);
		segment->sequence = (uint64_t)sequence;
		ring->newest = MAX(ring->newest, segment->sequence);
	} else {
		segment->damaged = segment->stored;
	}
	json_decref(heading);
	free(data);
}

void hf_log_ring_open(struct hf_log_ring *ring, struct hf_storage *storage)
{
	const struct hf_store_info *info = &storage->store;
	const struct hf_region_info *region = &info->regions[HF_REGION_PRIORITY];
	uint64_t half = MIN(region->size / info->unit_size, region->slots) / 2;

	*ring = (struct hf_log_ring){
		.storage = storage,
		.capacity = info->unit_size,
		.count = (unsigned int)MAX(MIN(half, HF_LOG_SEGMENTS_MAX), 2),
	};
	for (unsigned int index = 0; index < ring->count; index++)
		fetch(ring, index);
}

void hf_log_ring_close(struct hf_log_ring *ring)
{
	ring->request.done = NULL;
	hf_storage_wait(ring->storage, &ring->request);
	for (unsigned int index = 0; index < ring->count; index++)
		hf_text_free(&ring->segments[index].text);
	*ring = (struct hf_log_ring){ 0 };
}

/* Returns the index of the segment that comes @rank after the oldest. */
static unsigned int index_of(const struct hf_log_ring *ring, unsigned int rank)
{
	return (unsigned int)((ring->newest + 1 + rank) % ring->count);
}

static void add_line(struct hf_log_ring *ring, const char *line, size_t size)
{
	struct hf_log_segment *segment = &ring->segments[ring->newest % ring->count];

	if (segment->text.length && segment->text.length + size > ring->capacity) {
		segment = &ring->segments[++ring->newest % ring->count];
		hf_text_free(&segment->text);
	}
	if (!segment->text.length) {
		segment->sequence = ring->newest;
		hf_text_printf(&segment->text, "{\"version\":%d,\"sequence\":%llu}\n", RING_VERSION,
			       (unsigned long long)ring->newest);
	}
	/*
	 * Only a damaged line can be this long. It is replaced by a short one that is damaged too.
	 */
	if (segment->text.length + size > ring->capacity)
		hf_text_append(&segment->text, "?\n", 2);
	else
		hf_text_append(&segment->text, line, size);
	segment->dirty = true;
}

void hf_log_ring_add(struct hf_log_ring *ring, const char *lines, size_t size)
{
	for (const char *end = lines + size, *last;
	     (last = memchr(lines, '\n', (size_t)(end - lines))); lines = last + 1)
		add_line(ring, lines, (size_t)(last + 1 - lines));
}

static void request_done(void *context, int result);

static void submit(struct hf_log_ring *ring, enum hf_store_op op, struct hf_log_segment *segment)
{
	bool put = op == HF_STORE_PUT;

	ring->request = (struct hf_storage_request){ op, HF_STORE_PRIORITY,
						     .size = put ? segment->text.length : 0,
						     .done = request_done, .context = ring };
	name_of(ring, segment, ring->request.name);
	ring->writing = segment;
	ring->error =
		hf_storage_submit(ring->storage, &ring->request, put ? segment->text.data : NULL);
	if (!ring->error && put)
		segment->dirty = false;
	else if (!ring->error)
		segment->stored = false;
}

static void request_done(void *context, int result)
{
	struct hf_log_ring *ring = context;

	if (ring->request.op != HF_STORE_PUT)
		return;
	ring->writing->dirty |= result != 0;
	ring->writing->stored |= !result;
	ring->error = result;
	/* When other objects have filled the region, the oldest events give way to the newest. */
	for (unsigned int rank = 0; result == -ENOSPC && rank + 1 < ring->count; rank++) {
		struct hf_log_segment *segment = &ring->segments[index_of(ring, rank)];

		if (segment->stored) {
			submit(ring, HF_STORE_REMOVE, segment);
			return;
		}
	}
}

int hf_log_ring_write(struct hf_log_ring *ring, bool wait)
{
	int err;

	for (unsigned int rank = 0; !ring->error && rank < ring->count;) {
		struct hf_log_segment *segment = &ring->segments[index_of(ring, rank)];

		if (ring->request.pending && !wait)
			return -EINPROGRESS;
		if (ring->request.pending)
			hf_storage_wait(ring->storage, &ring->request);
		else if (segment->dirty)
			submit(ring, HF_STORE_PUT, segment);
		else
			rank++;
	}
	err = ring->error;
	ring->error = 0;
	return err;
}

size_t hf_log_ring_read(const struct hf_log_ring *ring, struct hf_text *lines)
{
	size_t damaged = 0;

	for (unsigned int rank = 0; rank < ring->count; rank++) {
		const struct hf_log_segment *segment = &ring->segments[index_of(ring, rank)];
		const char *text = hf_text_get(&segment->text);
		const char *first = memchr(text, '\n', segment->text.length);

		damaged += segment->damaged;
		if (first && ring->newest - segment->sequence < ring->count)
			hf_text_append(lines, first + 1,
				       segment->text.length - (size_t)(first + 1 - text));
	}
	return damaged;
}
