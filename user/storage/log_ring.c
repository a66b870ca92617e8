// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The ring of objects that holds the event log. */
#include <errno.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"
#include "storage/log_ring.h"

#define RING_VERSION 1

static const char *name_of(const struct hf_logring *ring, const struct hf_log_segment *segment,
			   char name[HF_OBJECT_NAME_SIZE])
{
	snprintf(name, HF_OBJECT_NAME_SIZE, "@log/%td", segment - ring->segments);
	return name;
}

static void fetch(struct hf_logring *ring, unsigned int place)
{
	struct hf_log_segment *segment = &ring->segments[place];
	json_int_t version = 0, sequence = -1;
	char name[HF_OBJECT_NAME_SIZE];
	const char *end = NULL;
	json_t *heading;
	size_t size;
	void *data;
	int err = hf_store_get(ring->dev, HF_STORE_PRIORITY, name_of(ring, segment, name), &data,
			       &size);

	segment->stored = err != -ENOENT;
	if (!err)
		end = memchr(data, '\n', size);
	heading = end ? json_loadb(data, (size_t)(end - (char *)data), 0, NULL) : NULL;
	json_unpack(heading, "{sI sI}", "version", &version, "sequence", &sequence);
	if (version == RING_VERSION && sequence >= 0 && sequence % ring->count == place) {
		hf_text_append(&segment->text, data, size);
		segment->sequence = (uint64_t)sequence;
		ring->newest = MAX(ring->newest, segment->sequence);
	} else {
		segment->damaged = segment->stored;
	}
	json_decref(heading);
	free(data);
}

void hf_logring_open(struct hf_logring *ring, struct hf_dev *dev, const struct hf_store_info *info)
{
	const struct hf_region_info *region = &info->regions[HF_REGION_PRIORITY];
	uint64_t half = MIN(region->size / info->unit_size, region->slots) / 2;

	*ring = (struct hf_logring){
		.dev = dev,
		.capacity = info->unit_size,
		.count = (unsigned int)MAX(MIN(half, HF_LOG_SEGMENTS_MAX), 2),
	};
	for (unsigned int place = 0; place < ring->count; place++)
		fetch(ring, place);
}

void hf_logring_close(struct hf_logring *ring)
{
	if (ring->ticket)
		hf_store_collect(ring->dev, ring->ticket, true, NULL, NULL);
	for (unsigned int place = 0; place < ring->count; place++)
		hf_text_free(&ring->segments[place].text);
	*ring = (struct hf_logring){ 0 };
}

/* The place of the segment that is @rank from the oldest. */
static unsigned int place_of(const struct hf_logring *ring, unsigned int rank)
{
	return (unsigned int)((ring->newest + 1 + rank) % ring->count);
}

static void add_line(struct hf_logring *ring, const char *line, size_t size)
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
	/* No entry is that long. Damage that is stays damage, and fits. */
	if (segment->text.length + size > ring->capacity)
		hf_text_append(&segment->text, "?\n", 2);
	else
		hf_text_append(&segment->text, line, size);
	segment->dirty = true;
}

void hf_logring_add(struct hf_logring *ring, const char *lines, size_t size)
{
	for (const char *end = lines + size, *last;
	     (last = memchr(lines, '\n', (size_t)(end - lines))); lines = last + 1)
		add_line(ring, lines, (size_t)(last + 1 - lines));
}

static int submit(struct hf_logring *ring, enum hf_store_op op, struct hf_log_segment *segment)
{
	bool put = op == HF_STORE_PUT;
	char name[HF_OBJECT_NAME_SIZE];
	int err = hf_store_submit(ring->dev, op, HF_STORE_PRIORITY, name_of(ring, segment, name),
				  put ? segment->text.data : NULL, put ? segment->text.length : 0,
				  &ring->ticket);

	if (err) {
		ring->ticket = 0;
		return err;
	}
	ring->writing = put ? segment : NULL;
	segment->dirty &= !put;
	segment->stored &= put;
	return 0;
}

/* When others have filled the region, the oldest events give way to the newest. */
static int make_room(struct hf_logring *ring)
{
	for (unsigned int rank = 0; rank + 1 < ring->count; rank++) {
		struct hf_log_segment *segment = &ring->segments[place_of(ring, rank)];

		if (segment->stored)
			return submit(ring, HF_STORE_REMOVE, segment);
	}
	return -ENOSPC;
}

static int collect(struct hf_logring *ring, bool wait)
{
	int err = hf_store_collect(ring->dev, ring->ticket, wait, NULL, NULL);

	if (err == -EINPROGRESS)
		return err;
	ring->ticket = 0;
	if (!ring->writing)
		return 0;
	if (err)
		ring->writing->dirty = true;
	else
		ring->writing->stored = true;
	return err == -ENOSPC ? make_room(ring) : err;
}

int hf_logring_write(struct hf_logring *ring, bool wait)
{
	int err = 0;

	for (unsigned int rank = 0; !err && rank < ring->count;) {
		struct hf_log_segment *segment = &ring->segments[place_of(ring, rank)];

		if (ring->ticket)
			err = collect(ring, wait);
		else if (segment->dirty)
			err = submit(ring, HF_STORE_PUT, segment);
		else
			rank++;
	}
	return err;
}

size_t hf_logring_read(const struct hf_logring *ring, struct hf_text *lines)
{
	size_t damaged = 0;

	for (unsigned int rank = 0; rank < ring->count; rank++) {
		const struct hf_log_segment *segment = &ring->segments[place_of(ring, rank)];
		const char *text = hf_text_get(&segment->text);
		const char *first = memchr(text, '\n', segment->text.length);

		damaged += segment->damaged;
		if (first && ring->newest - segment->sequence < ring->count)
			hf_text_append(lines, first + 1,
				       segment->text.length - (size_t)(first + 1 - text));
	}
	return damaged;
}
