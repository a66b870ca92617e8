/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A histogram counts durations in buckets that are about 3% wide. One thread adds to it, on the
 * scan path too, and any thread may read it.
 */
#ifndef HF_BASE_HISTOGRAM_H
#define HF_BASE_HISTOGRAM_H

#include <jansson.h>
#include <stdatomic.h>
#include <stdint.h>

#define HF_HISTOGRAM_STEP_BITS 5
/* Longer durations, from 18 minutes up, share the last bucket. */
#define HF_HISTOGRAM_BITS 40
#define HF_HISTOGRAM_BUCKETS \
	((HF_HISTOGRAM_BITS - HF_HISTOGRAM_STEP_BITS + 1) << HF_HISTOGRAM_STEP_BITS)

/* A histogram starts as all zeros, which is why its minimum is kept inverted. */
struct hf_histogram {
	_Atomic uint64_t sum;
	_Atomic uint64_t max;
	_Atomic uint64_t inverted_min;
	_Atomic uint64_t buckets[HF_HISTOGRAM_BUCKETS];
};

void hf_histogram_add(struct hf_histogram *histogram, int64_t ns);

/*
 * Returns a new object with count, min_ns, mean_ns, median_ns, p99_ns and max_ns, and with the
 * buckets that are in use as [upper_ns, count].
 */
json_t *hf_histogram_json(const struct hf_histogram *histogram);

#endif
