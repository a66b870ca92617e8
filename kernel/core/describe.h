/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Fetching and checking the owner's description of a data memory: its tasks, its retained ranges
 * and its grain map, which says where each variable begins.
 *
 * These functions allocate and read the owner's memory. So they run in a thread of the owner, with
 * neither the memory lock nor the state lock held.
 */
#ifndef HF_CORE_DESCRIBE_H
#define HF_CORE_DESCRIBE_H

#include "core.h"

/* Whether @ns is acceptable as a time limit of the watchdog. */
static inline bool hf_limit_is_valid(u64 ns)
{
	return ns >= HF_MIN_LIMIT_NS && ns <= HF_MAX_LIMIT_NS;
}

struct hf_range_list {
	struct hf_range *at; /* the caller frees it with hf_host_free(), after a failure too */
	u32 count;
	u32 bytes; /* the sum of the ranges' sizes */
};

/* Copies in a list of ranges, which must ascend, lie below @limit and be multiples of @unit. */
int hf_range_list_fetch(struct hf_range_list *ranges, u64 from, u32 count, u32 limit, u32 unit);

/* Checks the sizes and counts that HF_IOC_LOAD and HF_IOC_PREPARE have in common. */
bool hf_load_is_valid(const struct hf_core *core, const struct hf_load *args);
/* Adds the retained ranges and the tasks to a new @memory, and fills args->task_count @tasks. */
int hf_load_fetch_layout(struct hf_memory *memory, struct hf_task_config *tasks,
			 const struct hf_load *args);
/* Copies in the grain map from the address @map, for those pages that have a buffer for it. */
int hf_load_fetch_grain(struct hf_memory *memory, u64 map);

#endif
