/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Durations counted in buckets about 3% wide. One thread adds, and any may read. */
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

/* Starts as all zeros. */
struct hf_histogram {
	_Atomic uint64_t sum;
	_Atomic uint64_t max;
	_Atomic uint64_t inverted_min;
	_Atomic uint64_t buckets[HF_HISTOGRAM_BUCKETS];
};

void hf_histogram_add(struct hf_histogram *histogram, int64_t ns);

/*
 * count, min_ns, mean_ns, median_ns, p99_ns, max_ns, and the buckets in use as [upper_ns, count].
 */
json_t *hf_histogram_json(const struct hf_histogram *histogram);

#endif
