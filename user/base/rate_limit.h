/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * One thing's share of the event log: ten entries in a row, and then one a minute. What fails and
 * recovers again and again must not push all else out of the log, nor wear out the flash.
 */
#ifndef HF_BASE_RATE_LIMIT_H
#define HF_BASE_RATE_LIMIT_H

#include <stdbool.h>

#include "base/duration.h"
#include "base/macros.h"

#define HF_RATION_BURST	 10
#define HF_RATION_PERIOD (60 * HF_NS_PER_S)

/* Starts as all zeros. */
struct hf_ration {
	int64_t paid_at; /* runs ahead by a period with each entry */
};

/* When there can next be an entry. */
static inline int64_t hf_ration_due(const struct hf_ration *ration)
{
	return ration->paid_at - (HF_RATION_BURST - 1) * HF_RATION_PERIOD;
}

/* Returns whether there can be one @now, and if so counts it. */
static inline bool hf_ration_take(struct hf_ration *ration, int64_t now)
{
	if (now < hf_ration_due(ration))
		return false;
	ration->paid_at = MAX(ration->paid_at, now) + HF_RATION_PERIOD;
	return true;
}

#endif
