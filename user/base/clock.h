/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Reads the clocks, in nanoseconds. hf_now() is monotonic, and hf_date() is the time since 1970 in
 * UTC, which can be set. Any thread may call these functions.
 */
#ifndef HF_BASE_CLOCK_H
#define HF_BASE_CLOCK_H

#include <stdint.h>
#include <time.h>

#include "base/duration.h"

#define HF_FOREVER INT64_MAX

static inline int64_t hf_clock_read(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * HF_NS_PER_S + now.tv_nsec;
}

static inline int64_t hf_now(void)
{
	return hf_clock_read(CLOCK_MONOTONIC);
}

static inline int64_t hf_date(void)
{
	return hf_clock_read(CLOCK_REALTIME);
}

static inline struct timespec hf_timespec(int64_t ns)
{
	return (struct timespec){ (time_t)(ns / HF_NS_PER_S), (long)(ns % HF_NS_PER_S) };
}

/* Returns a timeout for poll() that ends no earlier than @until. */
static inline int hf_poll_timeout(int64_t until)
{
	int64_t left = until - hf_now();

	if (left <= 0)
		return 0;
	return left / HF_NS_PER_MS >= INT32_MAX - 1 ? -1 : (int)(left / HF_NS_PER_MS) + 1;
}

#define HF_DATE_SIZE 32

/* Writes @date in the form of ISO 8601, in UTC and to the millisecond. Returns @buffer. */
char *hf_date_format(int64_t date, char buffer[HF_DATE_SIZE]);

#endif
