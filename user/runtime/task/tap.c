// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The ring of a tap. It has one writer, the task, and one reader, the main thread. */
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"
#include "runtime/task/tap.h"

#define RING_BYTES (2u << 20)
#define ROWS_MAX   16384u

int hf_tap_open(struct hf_tap *tap, const struct hf_row_format *format)
{
	size_t others = format->size - format->own_size, size;

	tap->format = *format;
	tap->row_size = roundup(sizeof(struct hf_row) + tap->format.size, sizeof(uint64_t));
	for (tap->capacity = ROWS_MAX; tap->capacity * tap->row_size > RING_BYTES;)
		tap->capacity /= 2;
	size = (size_t)tap->capacity * tap->row_size;
	tap->rows = malloc(size + 2 * others);
	if (!tap->rows)
		return -ENOMEM;
	/* No scan is to be the first to touch a page. */
	explicit_bzero(tap->rows, size + 2 * others);
	tap->shared = tap->rows + size;
	tap->copy = tap->shared + others;
	return 0;
}

/* A read allocates in the device, so the task cannot make it. */
void hf_tap_refresh(struct hf_tap *tap, struct hf_dev *dev)
{
	const struct hf_row_format *format = &tap->format;

	if (format->own_count == format->range_count || atomic_exchange(&tap->shared_in_use, true))
		return;
	hf_dev_read(dev, format->ranges + format->own_count,
		    format->range_count - format->own_count, tap->shared);
	/* The first rows must not depend on the task's finding the shared values free. */
	if (!tap->attached)
		memcpy(tap->copy, tap->shared, format->size - format->own_size);
	tap->shared_in_use = false;
}

static struct hf_row *row_at(const struct hf_tap *tap, unsigned int count)
{
	return (struct hf_row *)(tap->rows + (size_t)(count & (tap->capacity - 1)) * tap->row_size);
}

const struct hf_row *hf_tap_peek(const struct hf_tap *tap)
{
	return tap->written == tap->read ? NULL : row_at(tap, tap->read);
}

static void fill(struct hf_tap *tap, const uint8_t *memory, uint8_t *bytes)
{
	const struct hf_row_format *format = &tap->format;
	size_t others = format->size - format->own_size;

	for (size_t i = 0; i < format->own_count; i++)
		bytes = mempcpy(bytes, memory + format->ranges[i].offset, format->ranges[i].size);
	if (others && !atomic_exchange(&tap->shared_in_use, true)) {
		memcpy(tap->copy, tap->shared, others);
		tap->shared_in_use = false;
	}
	memcpy(bytes, tap->copy, others);
}

void hf_taps_fill(struct hf_taps *taps, const struct hf_task_plan *plan, const uint8_t *memory)
{
	for (struct hf_tap *tap = taps->first; tap; tap = tap->next) {
		tap->filled = tap->format.task == plan && tap->written - tap->read < tap->capacity;
		if (tap->filled)
			fill(tap, memory, row_at(tap, tap->written)->bytes);
	}
}

void hf_taps_publish(struct hf_taps *taps, const struct hf_task_plan *plan, int64_t clock)
{
	taps->scans++;
	for (struct hf_tap *tap = taps->first; tap; tap = tap->next) {
		if (tap->format.task != plan)
			continue;
		if (tap->filled) {
			struct hf_row *row = row_at(tap, tap->written);

			row->scan = taps->scans;
			row->clock = clock;
			tap->written++;
		}
		tap->last_scan = taps->scans;
	}
}
