// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* One writer, the task, and one reader, the main thread. */
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"
#include "runtime/task/tap.h"

#define RING_BYTES (2u << 20)
#define ROWS_MAX   16384u

int hf_tap_open(struct hf_tap *tap)
{
	size_t others = tap->columns.size - tap->columns.own_size, size;

	tap->row_size = roundup(sizeof(struct hf_row) + tap->columns.size, sizeof(uint64_t));
	for (tap->capacity = ROWS_MAX; tap->capacity * tap->row_size > RING_BYTES;)
		tap->capacity /= 2;
	size = (size_t)tap->capacity * tap->row_size;
	tap->rows = malloc(size + 2 * others);
	if (!tap->rows)
		return -ENOMEM;
	/* So that no scan is the first to touch a page. */
	explicit_bzero(tap->rows, size + 2 * others);
	tap->offered = tap->rows + size;
	tap->kept = tap->offered + others;
	return 0;
}

/* A read allocates in the device, so the task cannot make it. */
void hf_tap_offer(struct hf_tap *tap, struct hf_dev *dev)
{
	const struct hf_columns *columns = &tap->columns;

	if (columns->own_count == columns->range_count || atomic_exchange(&tap->offer_in_use, true))
		return;
	hf_dev_read(dev, columns->ranges + columns->own_count,
		    columns->range_count - columns->own_count, tap->offered);
	/* The first rows must not depend on the task's finding the offer free. */
	if (!tap->attached)
		memcpy(tap->kept, tap->offered, columns->size - columns->own_size);
	tap->offer_in_use = false;
}

void hf_tap_close(struct hf_tap *tap)
{
	hf_columns_free(&tap->columns);
	free(tap->rows);
}

static struct hf_row *row_at(const struct hf_tap *tap, unsigned int count)
{
	return (struct hf_row *)(tap->rows + (size_t)(count & (tap->capacity - 1)) * tap->row_size);
}

const struct hf_row *hf_tap_peek(const struct hf_tap *tap)
{
	return tap->made == tap->taken ? NULL : row_at(tap, tap->taken);
}

void hf_tap_drop(struct hf_tap *tap)
{
	tap->taken++;
}

static void fill(struct hf_tap *tap, const uint8_t *memory, uint8_t *bytes)
{
	const struct hf_columns *columns = &tap->columns;
	size_t others = columns->size - columns->own_size;

	for (size_t i = 0; i < columns->own_count; i++)
		bytes = mempcpy(bytes, memory + columns->ranges[i].offset, columns->ranges[i].size);
	if (others && !atomic_exchange(&tap->offer_in_use, true)) {
		memcpy(tap->kept, tap->offered, others);
		tap->offer_in_use = false;
	}
	memcpy(bytes, tap->kept, others);
}

void hf_taps_draft(struct hf_taps *taps, const struct hf_task_plan *plan, const uint8_t *memory)
{
	for (struct hf_tap *tap = taps->first; tap; tap = tap->next) {
		tap->drafted = tap->columns.task == plan && tap->made - tap->taken < tap->capacity;
		if (tap->drafted)
			fill(tap, memory, row_at(tap, tap->made)->bytes);
	}
}

void hf_taps_publish(struct hf_taps *taps, const struct hf_task_plan *plan, int64_t clock)
{
	taps->scans++;
	for (struct hf_tap *tap = taps->first; tap; tap = tap->next) {
		if (tap->columns.task != plan)
			continue;
		if (tap->drafted) {
			struct hf_row *row = row_at(tap, tap->made);

			row->scan = taps->scans;
			row->clock = clock;
			tap->made++;
		}
		tap->last_scan = taps->scans;
	}
}
