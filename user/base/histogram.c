// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Counts durations in a histogram. Each power of two has the same number of equal buckets. */
#include "base/histogram.h"
#include "base/macros.h"

#define STEPS (1u << HF_HISTOGRAM_STEP_BITS)

#define load(place)	    atomic_load_explicit(&(place), memory_order_relaxed)
#define store(place, value) atomic_store_explicit(&(place), value, memory_order_relaxed)

static uint32_t bucket_of(uint64_t ns)
{
	uint32_t shift;

	if (ns < STEPS)
		return (uint32_t)ns;
	if (ns >> HF_HISTOGRAM_BITS)
		return HF_HISTOGRAM_BUCKETS - 1;
	shift = 63 - HF_HISTOGRAM_STEP_BITS - (uint32_t)__builtin_clzll(ns);
	return shift * STEPS + (uint32_t)(ns >> shift);
}

static uint64_t upper_of(uint32_t bucket)
{
	if (bucket < STEPS)
		return bucket;
	return ((bucket % STEPS + STEPS + 1ull) << (bucket / STEPS - 1)) - 1;
}

void hf_histogram_add(struct hf_histogram *histogram, int64_t ns)
{
	uint64_t value = ns < 0 ? 0 : (uint64_t)ns;
	uint32_t bucket = bucket_of(value);

	if (value > load(histogram->max))
		store(histogram->max, value);
	if (~value > load(histogram->inverted_min))
		store(histogram->inverted_min, ~value);
	store(histogram->sum, load(histogram->sum) + value);
	store(histogram->buckets[bucket], load(histogram->buckets[bucket]) + 1);
}

/* Returns the upper end of the bucket that holds the value with @percent of all at or below it. */
static json_int_t percentile(const uint64_t *counts, uint64_t total, uint64_t percent, uint64_t max)
{
	uint64_t rank = (total * percent + 99) / 100, seen = counts[0];
	uint32_t bucket = 0;

	while (seen < rank)
		seen += counts[++bucket];
	return (json_int_t)(bucket == HF_HISTOGRAM_BUCKETS - 1 ? max : MIN(upper_of(bucket), max));
}

json_t *hf_histogram_json(const struct hf_histogram *histogram)
{
	uint64_t counts[HF_HISTOGRAM_BUCKETS], total = 0, max;
	json_t *buckets = json_array();

	for (uint32_t i = 0; i < HF_HISTOGRAM_BUCKETS; i++) {
		counts[i] = load(histogram->buckets[i]);
		total += counts[i];
		if (counts[i])
			json_array_append_new(buckets, json_pack("[II]", (json_int_t)upper_of(i),
								 (json_int_t)counts[i]));
	}
	max = load(histogram->max);
	return json_pack("{sI sI sI sI sI sI so}", "count", (json_int_t)total, "min_ns",
			 (json_int_t)(total ? ~load(histogram->inverted_min) : 0), "mean_ns",
			 (json_int_t)(total ? load(histogram->sum) / total : 0), "median_ns",
			 percentile(counts, total, 50, max), "p99_ns",
			 percentile(counts, total, 99, max), "max_ns", (json_int_t)max, "buckets",
			 buckets);
}
