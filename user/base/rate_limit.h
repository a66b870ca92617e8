/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A token bucket that limits how often something is logged. A device that fails and recovers again
 * and again must not push all else out of the event log, nor wear out the flash.
 *
 * A limiter belongs to one thread, or to whatever lock guards the structure that holds it.
 */
#ifndef HF_BASE_RATE_LIMIT_H
#define HF_BASE_RATE_LIMIT_H

#include <stdbool.h>

#include "base/duration.h"

/* Allows @burst entries in a row, and @refill more after each @interval. */
struct hf_rate {
	int64_t burst;
	int64_t refill;
	int64_t interval;
};

/* The rate for changes in the condition of one device, line or connection. */
#define HF_RATE_CONDITION ((struct hf_rate){ 10, 1, 60 * HF_NS_PER_S })

/* A limiter starts as all zeros, and is always used with the same rate. */
struct hf_rate_limit {
	int64_t used; /* entries that no refill has made up for */
	int64_t refill_at; /* the time of the next refill, when a refused entry can be made */
};

/* Returns whether an entry is allowed at the time @now, and if so counts it. */
static inline bool hf_rate_limit_take(struct hf_rate_limit *limit, struct hf_rate rate, int64_t now)
{
	for (; limit->used > 0 && now >= limit->refill_at; limit->refill_at += rate.interval)
		limit->used -= rate.refill;
	if (limit->used <= 0)
		*limit = (struct hf_rate_limit){ 0, now + rate.interval };
	if (limit->used == rate.burst)
		return false;
	limit->used++;
	return true;
}

#endif
