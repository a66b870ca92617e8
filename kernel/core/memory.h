/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The data memory: one saved image, and for each task a view of the pages that it holds.
 *
 * A page that one task holds differs from the saved image only by that task's own scan, so the
 * saved image is both what a commit compares with and what a rollback restores. A page that several
 * hold can change in the saved image during a scan. Each view then also keeps a twin of it, the
 * page as the scan found it, from which a commit learns what its own scan changed.
 *
 * The functions that take a loaded memory need the memory lock, except where they say otherwise.
 */
#ifndef HF_CORE_MEMORY_H
#define HF_CORE_MEMORY_H

#include "journal.h"
#include "pageset.h"
#include "ring.h"

struct hf_core;

struct hf_view_page {
	u64 *work; /* what the task maps; NULL unless it holds the page */
	u64 *snapshot; /* NULL unless another task holds it too, or has, or inputs come into it */
	u32 active_at; /* the scan that last changed it, or that protected it */
	u32 idle_threshold; /* scans without a change after which it is protected */
};

struct hf_view {
	struct hf_view_page *pages;
	bool scanning;
	bool trigger_level;
	u32 trigger;
	u32 scans;
	u64 write_faults;
	u64 pages_compared;
	u64 words_changed;
	struct hf_pageset dirty; /* pages that may differ from what the scan found */
	struct hf_pageset stale; /* pages that others have changed in the saved image */
};

struct hf_page {
	u64 changed_at; /* the commit that last changed it */
	u8 *grain; /* NULL unless there are twins, or were */
	u32 task_mask; /* a bit for each task */
};

#define HF_CHUNK_WORDS 64

/* Which words of a chunk are retained, and how many retained words come before them. */
struct hf_retain_chunk {
	u64 mask;
	u32 rank;
};

struct hf_memory {
	void *host;
	/*
	 * It only describes what another is to become, has no pages, and borrows that one's image.
	 */
	bool is_layout_only;
	struct hf_pageset *recent; /* collects the pages that change, during an online change */
	struct hf_ring *ring; /* takes the words that change, during a leader's commit */
	u64 tag;
	u32 generation;
	u32 size;
	u32 page_shift;
	u32 page_count;
	u32 task_count;
	u32 trigger_tasks; /* a bit for each task that has a trigger */
	u32 retained_words;
	u32 description_size;
	u64 commits;
	s64 clock;
	u64 *saved;
	u64 *description;
	struct hf_page *pages;
	struct hf_retain_chunk *retain;
	struct hf_entry entry;
	struct hf_view *views[HF_MAX_TASKS];
	u16 changes[]; /* room for a commit to list the words of one page */
};

static inline u32 hf_page_size(const struct hf_memory *memory)
{
	return 1u << memory->page_shift;
}

static inline u32 hf_last_page(const struct hf_memory *memory, const struct hf_range *range)
{
	return (range->offset + range->size - 1) >> memory->page_shift;
}

static inline u32 hf_page_words(const struct hf_memory *memory)
{
	return hf_page_size(memory) / HF_WORD;
}

static inline u64 *hf_saved_page(const struct hf_memory *memory, u32 page)
{
	return memory->saved + (size_t)page * hf_page_words(memory);
}

/*
 * A large copy must not keep the tasks from committing. So it first goes over everything (@since 0)
 * without the lock, which may tear, and then takes the lock to go again over the pages that a
 * commit numbered @since or higher has changed meanwhile.
 */
static inline bool hf_page_changed_since(const struct hf_memory *memory, u32 page, u64 since)
{
	return !since || memory->pages[page].changed_at >= since;
}

/*
 * Every change to the saved image goes through here, in ascending order within a commit. @saved is
 * @chunk's part of it, and @bit the word's place there.
 */
static __always_inline void hf_memory_store(struct hf_entry *entry,
					    const struct hf_retain_chunk *chunk, u64 *saved,
					    u32 bit, u64 value)
{
	u64 old = saved[bit], mask = chunk->mask;

	saved[bit] = value;
	if (mask != ~0ull) {
		if (!(mask >> bit & 1))
			return;
		bit = hweight64(mask & ((1ull << bit) - 1));
	}
	hf_entry_put(entry, chunk->rank + bit, old, value);
}

/* memory.c: building one, in this order, before anyone else can see it. Ranges are valid. */
struct hf_memory *hf_memory_create(u32 size, u32 page_shift, u64 *shared_image);
int hf_memory_retain(struct hf_memory *memory, const struct hf_range *ranges, u32 count);
int hf_memory_add_task(struct hf_memory *memory, const struct hf_range *ranges, u32 count,
		       u32 trigger);
struct hf_view *hf_view_create(const struct hf_memory *memory);
int hf_memory_populate(struct hf_memory *memory);
void hf_memory_destroy(struct hf_memory *memory);
/* Fills @retained, which hf_memory_alloc_retained() made for this memory. */
int hf_memory_alloc_retained(const struct hf_memory *memory, struct hf_retained *retained);
void hf_memory_pack(const struct hf_memory *memory, struct hf_retained *retained, u64 since);

/* transaction.c. A commit or a write leaves its retained part in memory->entry. */
void hf_memory_touch(struct hf_memory *memory, u32 task, u32 page);
void hf_memory_begin(struct hf_memory *memory, u32 task);
void hf_memory_commit(struct hf_core *core, struct hf_memory *memory, u32 task);
void hf_memory_rollback(struct hf_memory *memory, u32 task);
/* A holder bars a write while it is in a scan; or, with @merging, while it has no twin. */
bool hf_memory_may_write(const struct hf_memory *memory, const struct hf_range *ranges, u32 count,
			 bool merging);
void hf_memory_write(struct hf_memory *memory, const struct hf_range *ranges, u32 count,
		     const u8 *data);
/* Likewise from a frame's records, which are in bounds. */
void hf_memory_write_records(struct hf_memory *memory, const u64 *records, const u64 *end);
/* A bit for each task whose trigger has risen since the last call. */
u32 hf_memory_triggered(struct hf_memory *memory);

/*
 * holders.c: giving pages to the tasks of a memory that is running, and taking them away. These
 * take the memory lock themselves, for one page at a time.
 */
int hf_memory_assign_page(struct hf_core *core, struct hf_memory *memory, u32 page, u32 tasks);
/* Gives each holder a twin, as if there were one more. */
int hf_memory_share_page(struct hf_core *core, struct hf_memory *memory, u32 page);
void hf_memory_unassign_page(struct hf_core *core, struct hf_memory *memory, u32 page, u32 tasks);

/* merge.c: brings others' commits into a view, keeping the variables that its scan changed. */
void hf_memory_merge(struct hf_memory *memory, struct hf_view *view);

#endif
