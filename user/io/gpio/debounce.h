/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A value that follows a level once that has stood still for a time. */
#ifndef HF_IO_GPIO_DEBOUNCE_H
#define HF_IO_GPIO_DEBOUNCE_H

#include <stdbool.h>

#include "base/clock.h"

struct hf_debounce {
	int64_t time;
	int64_t since;
	bool level;
	bool value;
};

/* @moved: there were edges since the last sample, even if the level is the same again. */
static inline void hf_debounce_sample(struct hf_debounce *filter, bool level, bool moved,
				      int64_t now)
{
	if (moved || level != filter->level)
		filter->since = now;
	filter->level = level;
	if (now - filter->since >= filter->time)
		filter->value = level;
}

/* When a sample of the same level would change the value. */
static inline int64_t hf_debounce_due(const struct hf_debounce *filter)
{
	return filter->level == filter->value ? HF_FOREVER : filter->since + filter->time;
}

#endif
