/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A debounce filter: its value follows the input's level once that level has been stable for a set
 * time. The caller owns the filter and uses it from one thread. Times are in nanoseconds.
 */
#ifndef HF_IO_GPIO_DEBOUNCE_H
#define HF_IO_GPIO_DEBOUNCE_H

#include <stdbool.h>

#include "base/clock.h"

struct hf_debounce {
	int64_t time; /* how long a level must be stable */
	int64_t since; /* when the level last changed */
	bool level; /* the last sample */
	bool value; /* the filter's output */
};

/* @had_edges says that the level changed since the last sample, even if it changed back. */
static inline void hf_debounce_sample(struct hf_debounce *filter, bool level, bool had_edges,
				      int64_t now)
{
	if (had_edges || level != filter->level)
		filter->since = now;
	filter->level = level;
	if (now - filter->since >= filter->time)
		filter->value = level;
}

/* Returns the time from which another sample of the same level would change the value. */
static inline int64_t hf_debounce_due(const struct hf_debounce *filter)
{
	return filter->level == filter->value ? HF_FOREVER : filter->since + filter->time;
}

#endif
