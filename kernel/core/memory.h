/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The data memory. It consists of the *saved image*, which is the last committed state, and of one
 * *view* for each task: a private copy of the pages that are assigned to that task.
 *
 * A page that is assigned to one task differs from the saved image only by that task's own scan.
 * The saved image is then both what a commit compares with and what a rollback restores. A page
 * that several tasks share can change in the saved image during a scan. Each view therefore also
 * keeps a *snapshot* of such a page, as the scan found it, from which a commit learns what its own
 * scan changed.
 *
 * Once a memory is loaded, any thread may call the functions here with the memory lock held, unless
 * its comment says otherwise. A memory owns all that it points to, except where a member is said to
 * be borrowed.
 */
#ifndef HF_CORE_MEMORY_H
#define HF_CORE_MEMORY_H

#include "journal.h"
#include "pageset.h"
#include "ring.h"

struct hf_core;

struct hf_view_page {
	u64 *work; /* the page that the task maps; NULL if the page is not assigned to it */
	u64 *snapshot; /* NULL unless the page is or was shared, or inputs are written to it */
	u32 active_at; /* the number of the scan that last changed, unprotected or protected it */
	u32 idle_threshold; /* it is protected again after this many scans without a change */
};

struct hf_view {
	struct hf_view_page *pages; /* one for each page of the memory */
	bool scanning; /* the task is between its BEGIN and its COMMIT or ROLLBACK */
	bool trigger_level; /* whether the trigger byte was non-zero after the last commit */
	u32 trigger; /* the offset of the byte whose rise starts this task, or 0 for none */
	u32 scans; /* counts the task's commits, and may wrap around */
	u64 write_faults;
	u64 pages_compared;
	u64 words_changed;
	struct hf_pageset dirty; /* pages that the scan may have changed */
	struct hf_pageset stale; /* pages that others have changed in the saved image since */
};

struct hf_page {
	u64 changed_at; /* the number of the commit that last changed the page */
	u8 *grain; /* an enum hf_grain for each byte; NULL unless the page has had snapshots */
	u32 task_mask; /* a bit for each task to which the page is assigned */
};

#define HF_CHUNK_WORDS 64

/* A chunk is 64 adjacent words. This says where its retained words go in the packed image. */
struct hf_retain_chunk {
	u64 mask; /* a bit for each of its words that is retained */
	u32 rank; /* how many retained words come before the chunk */
};

struct hf_memory {
	void *host; /* the host's own data, freed by hf_host_free_backing() */
	/*
	 * Set if this only describes the layout that another memory is to get in an online change.
	 * Its views then have no pages, and @saved is borrowed from that memory.
	 */
	bool is_layout_only;
	struct hf_pageset *recent; /* borrowed: collects changed pages during an online change */
	struct hf_ring *ring; /* borrowed: gets the changed words while a frame is open */
	u64 tag; /* the owner's number for the program, which a follower is told */
	u32 generation; /* the number of the load that made this memory */
	u32 size; /* in bytes */
	u32 page_shift;
	u32 page_count;
	u32 task_count;
	u32 trigger_tasks; /* a bit for each task that has a trigger */
	u32 retained_words;
	u32 description_size;
	u64 commits; /* the number of the last commit */
	s64 clock; /* the controller's clock as of the last commit */
	u64 *saved; /* the saved image */
	u64 *description; /* the owner's account of what the retained words mean */
	struct hf_page *pages;
	struct hf_retain_chunk *retain; /* one for each chunk of the memory */
	struct hf_entry entry; /* the retained part of the last commit, for the journal */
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
 * A large copy of the saved image must not keep the tasks from committing, so it is made in two
 * passes. The first, with @since 0, copies every page without the lock, and may be torn. The second
 * takes the lock, and copies again the pages that were changed by a commit numbered @since or
 * higher. This function says whether a pass copies @page.
 */
static inline bool hf_page_changed_since(const struct hf_memory *memory, u32 page, u64 since)
{
	return !since || memory->pages[page].changed_at >= since;
}

/*
 * Stores one word in the saved image, and adds it to @entry if it is retained. Every change goes
 * through here, in ascending order within a commit. @saved points to @chunk's words, and @bit is
 * the word's index among them.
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

/*
 * memory.c. These build a memory, in this order, before any other thread can see it. They need no
 * lock, and take ranges that have been checked. With @shared_image, the memory is only a layout.
 * After a failure the caller destroys the memory.
 */
struct hf_memory *hf_memory_create(u32 size, u32 page_shift, u64 *shared_image);
int hf_memory_retain(struct hf_memory *memory, const struct hf_range *ranges, u32 count);
int hf_memory_add_task(struct hf_memory *memory, const struct hf_range *ranges, u32 count,
		       u32 trigger);
struct hf_view *hf_view_create(const struct hf_memory *memory);
int hf_memory_populate(struct hf_memory *memory);
void hf_memory_destroy(struct hf_memory *memory);
/*
 * Packing copies the retained words into @retained, which hf_memory_alloc_retained() has made for
 * this memory. It is one pass of the two that hf_page_changed_since() describes.
 */
int hf_memory_alloc_retained(const struct hf_memory *memory, struct hf_retained *retained);
void hf_memory_pack(const struct hf_memory *memory, struct hf_retained *retained, u64 since);

/*
 * transaction.c. The host calls hf_memory_touch() when a task writes to a protected page. A commit,
 * or a write, leaves its retained part in memory->entry.
 */
void hf_memory_touch(struct hf_memory *memory, u32 task, u32 page);
void hf_memory_begin(struct hf_memory *memory, u32 task);
void hf_memory_commit(struct hf_core *core, struct hf_memory *memory, u32 task);
void hf_memory_rollback(struct hf_memory *memory, u32 task);
/*
 * Returns whether the ranges may be written from outside the tasks. No task that has one of their
 * pages may be in a scan. With @merging it may be, but it must have a snapshot of the page.
 */
bool hf_memory_may_write(const struct hf_memory *memory, const struct hf_range *ranges, u32 count,
			 bool merging);
/* Commits @data, which holds the contents of the ranges side by side. */
void hf_memory_write(struct hf_memory *memory, const struct hf_range *ranges, u32 count,
		     const u8 *data);
/* Commits the records of a frame, which have been checked to be in bounds. */
void hf_memory_write_records(struct hf_memory *memory, const u64 *records, const u64 *end);
/* Returns a bit for each task whose trigger has risen since the last call. */
u32 hf_memory_triggered(struct hf_memory *memory);

/*
 * assign.c. These assign a page of a running memory to the tasks in the mask @tasks, or take it
 * from them. The caller holds the admin lock, and they take the memory lock themselves.
 */
int hf_memory_assign_page(struct hf_core *core, struct hf_memory *memory, u32 page, u32 tasks);
/* Gives a snapshot to each task that has the page, as if the page were shared. */
int hf_memory_share_page(struct hf_core *core, struct hf_memory *memory, u32 page);
void hf_memory_unassign_page(struct hf_core *core, struct hf_memory *memory, u32 page, u32 tasks);

/* merge.c. Brings others' commits into a view, but keeps the variables that its scan changed. */
void hf_memory_merge(struct hf_memory *memory, struct hf_view *view);

#endif
