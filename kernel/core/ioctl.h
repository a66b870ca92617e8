/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The ioctls' implementations, inside the core. Arguments are copied in, and not yet checked. */
#ifndef HF_CORE_IOCTL_H
#define HF_CORE_IOCTL_H

#include "core.h"

static inline bool hf_limit_is_valid(u64 ns)
{
	return ns >= HF_MIN_LIMIT_NS && ns <= HF_MAX_LIMIT_NS;
}

/* scan.c: the scan path. */
int hf_ioctl_scan(struct hf_core *core, u32 command, struct hf_scan_args *args);
/* Makes memory->entry durable. Memory lock held. */
int hf_core_journal_commit(struct hf_core *core, struct hf_memory *memory);

/* load.c, access.c: with the admin lock held. */
int hf_ioctl_recover(struct hf_core *core, struct hf_recover *args);
int hf_ioctl_load(struct hf_core *core, struct hf_load *args);
int hf_core_copy_retained_locked(struct hf_core *core, struct hf_retained *retained, u64 *serial);

/* access.c: these take the locks that they need. */
int hf_ioctl_read(struct hf_core *core, struct hf_access *args);
int hf_ioctl_write(struct hf_core *core, struct hf_access *args);

/* change.c: with the admin lock held. */
int hf_ioctl_prepare(struct hf_core *core, const struct hf_load *args);
int hf_ioctl_catch_up(struct hf_core *core);
int hf_ioctl_switch(struct hf_core *core, const struct hf_switch *args);
int hf_ioctl_finish(struct hf_core *core);

/* describe.c. The grain is fetched for the pages that have room for one. */
bool hf_load_is_valid(const struct hf_core *core, const struct hf_load *args);
int hf_load_fetch_layout(struct hf_memory *memory, struct hf_task_config *tasks,
			 const struct hf_load *args);
int hf_load_fetch_grain(struct hf_memory *memory, u64 map);

/* core.c: these take the state lock. */
bool hf_core_is_live(struct hf_core *core);
bool hf_core_is_going_down(struct hf_core *core);

/* Puts @memory, or nothing, in the place of core->memory. Admin and memory locks held. */
void replace_memory(struct hf_core *core, struct hf_memory *memory,
		    const struct hf_task_config *tasks);
/* Tells readers of the state what the journal allows. Admin lock held. */
void hf_core_publish_journal(struct hf_core *core);

struct hf_range_list {
	struct hf_range *at; /* for hf_host_free(), after a failure too */
	u32 count;
	u32 bytes;
};

/* Copies in a list of ranges that must lie below @limit, on multiples of @unit. */
int hf_range_list_fetch(struct hf_range_list *ranges, u64 from, u32 count, u32 limit, u32 unit);

#endif
