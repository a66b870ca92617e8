// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Commits the drivers' inputs to the data memory, and keeps a copy that outlives every load. */
#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"
#include "base/realtime.h"
#include "io/image.h"

#define REFRESH_INTERVAL (100 * HF_NS_PER_MS)
#define REFRESH_PIECE	 4096u

static uint8_t *value_at(struct hf_io *io, uint32_t offset)
{
	return io->inputs.values + (offset - HF_IMAGE_BASE);
}

int hf_inputs_add(struct hf_io *io, struct hf_span span)
{
	int err;

	pthread_mutex_lock(&io->inputs.lock);
	if (!io->inputs.values)
		io->inputs.values = calloc(3, HF_IMAGE_ZONE);
	if (io->inputs.values) {
		io->inputs.scratch = io->inputs.values + HF_IMAGE_ZONE;
		io->inputs.given = io->inputs.scratch + HF_IMAGE_ZONE;
	}
	err = io->inputs.values ? hf_spans_add(&io->inputs.claimed, span.start, span.end) : -ENOMEM;
	hf_spans_merge(&io->inputs.claimed, 0);
	pthread_mutex_unlock(&io->inputs.lock);
	return err;
}

/* Returns @data with the forces applied. The copy keeps the real values, for when a force ends. */
static const void *with_forces(struct hf_io *io, const struct hf_range *ranges, size_t count,
			       const void *data)
{
	size_t size = 0;

	if (!io->inputs.forced)
		return data;
	for (size_t i = 0; i < count; i++)
		size += ranges[i].size;
	memcpy(io->inputs.scratch, data, size);
	hf_overlay_apply_ranges(io->inputs.forced, ranges, count, io->inputs.scratch);
	return io->inputs.scratch;
}

/* With no program or no power this fails, and a later refresh commits the inputs. */
static void commit(struct hf_io *io, const struct hf_range *ranges, size_t count, const void *data)
{
	struct hf_access args = { .flags = HF_WRITE_INPUT };

	HF_ASSERT(hf_mutex_is_held(&io->inputs.lock));
	data = with_forces(io, ranges, count, data);
	if (!hf_dev_access(io->dev, HF_IOC_WRITE, ranges, count, data, &args) && args.triggered &&
	    io->inputs.trigger)
		io->inputs.trigger(io->inputs.context, args.triggered);
}

static void mark(struct hf_io *io, const struct hf_range *ranges, size_t count, bool given)
{
	for (size_t i = 0; i < count; i++)
		memset(io->inputs.given + (ranges[i].offset - HF_IMAGE_BASE), given,
		       ranges[i].size);
}

void hf_io_withdraw_inputs(struct hf_io *io, const struct hf_range *ranges, size_t count)
{
	pthread_mutex_lock(&io->inputs.lock);
	mark(io, ranges, count, false);
	pthread_mutex_unlock(&io->inputs.lock);
}

void hf_io_put_inputs(struct hf_io *io, const struct hf_range *ranges, size_t count,
		      const void *data)
{
	const uint8_t *next = data;
	bool changed = false;

	pthread_mutex_lock(&io->inputs.lock);
	for (size_t i = 0; i < count; next += ranges[i++].size) {
		changed |= memcmp(value_at(io, ranges[i].offset), next, ranges[i].size) != 0;
		memcpy(value_at(io, ranges[i].offset), next, ranges[i].size);
	}
	mark(io, ranges, count, true);
	if (changed)
		commit(io, ranges, count, data);
	pthread_mutex_unlock(&io->inputs.lock);
}

static bool differs(struct hf_io *io, struct hf_span span)
{
	uint8_t seen[REFRESH_PIECE];

	for (uint32_t at = span.start; at < span.end; at += REFRESH_PIECE) {
		const struct hf_range piece = { at, MIN(span.end - at, REFRESH_PIECE) };

		if (!hf_dev_read(io->dev, &piece, 1, seen) &&
		    memcmp(seen, with_forces(io, &piece, 1, value_at(io, at)), piece.size) != 0)
			return true;
	}
	return false;
}

void hf_inputs_refresh(struct hf_io *io)
{
	for (size_t i = 0; i < io->inputs.claimed.count; i++) {
		const struct hf_span span = io->inputs.claimed.items[i];
		const struct hf_range range = { span.start, span.end - span.start };

		pthread_mutex_lock(&io->inputs.lock);
		if (differs(io, span))
			commit(io, &range, 1, value_at(io, span.start));
		pthread_mutex_unlock(&io->inputs.lock);
	}
	io->inputs.refreshed_at = hf_now();
}

void hf_inputs_adopt(struct hf_io *io, bool current)
{
	pthread_mutex_lock(&io->inputs.lock);
	for (size_t i = 0; i < io->inputs.claimed.count; i++) {
		const struct hf_span span = io->inputs.claimed.items[i];
		const struct hf_range range = { span.start, span.end - span.start };

		if (!current || hf_dev_read(io->dev, &range, 1, io->inputs.scratch))
			memset(io->inputs.scratch, 0, range.size);
		for (uint32_t at = span.start; at < span.end; at++)
			if (!io->inputs.given[at - HF_IMAGE_BASE])
				*value_at(io, at) = io->inputs.scratch[at - span.start];
	}
	pthread_mutex_unlock(&io->inputs.lock);
	hf_inputs_refresh(io);
}

void hf_inputs_lock(struct hf_io *io)
{
	pthread_mutex_lock(&io->inputs.lock);
}

void hf_inputs_unlock(struct hf_io *io)
{
	pthread_mutex_unlock(&io->inputs.lock);
}

int64_t hf_inputs_poll(void *context)
{
	struct hf_io *io = context;

	if (!io->inputs.claimed.count)
		return HF_FOREVER;
	if (hf_now() - io->inputs.refreshed_at >= REFRESH_INTERVAL)
		hf_inputs_refresh(io);
	return io->inputs.refreshed_at + REFRESH_INTERVAL;
}

void hf_inputs_set_trigger(struct hf_io *io, void (*trigger)(void *context, uint32_t tasks),
			   void *context)
{
	pthread_mutex_lock(&io->inputs.lock);
	io->inputs.trigger = trigger;
	io->inputs.context = context;
	pthread_mutex_unlock(&io->inputs.lock);
}
