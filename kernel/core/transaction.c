// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A scan as a transaction: moving changes between a task's view and the saved image.
 *
 * A write fault makes a page writable and dirty, and every commit then compares it with the saved
 * image. A comparison costs a fraction of a fault, so a page is protected again only after it has
 * not changed for a number of scans, its idle threshold. A comparison cannot see that a page is
 * being rewritten with the same values. Such a page faults again soon after it is protected, and
 * its threshold doubles each time.
 */
#include "host.h"
#include "memory.h"

/* These are numbers of scans. A fault within REFAULT_SCANS of protecting a page counts as soon. */
#define MIN_IDLE_THRESHOLD 4
#define MAX_IDLE_THRESHOLD 1024
#define REFAULT_SCANS	   8

void hf_memory_touch(struct hf_memory *memory, u32 task, u32 page)
{
	struct hf_view *view = memory->views[task];
	struct hf_view_page *view_page = &view->pages[page];

	view->write_faults++;
	if (view_page->idle_threshold && view->scans - view_page->active_at <= REFAULT_SCANS)
		view_page->idle_threshold =
			(u32)hf_min(2ull * view_page->idle_threshold, MAX_IDLE_THRESHOLD);
	else
		view_page->idle_threshold = MIN_IDLE_THRESHOLD;
	view_page->active_at = view->scans;
	hf_pageset_add(&view->dirty, page);
}

void hf_memory_begin(struct hf_memory *memory, u32 task)
{
	struct hf_view *view = memory->views[task];
	u32 page;

	while ((page = hf_pageset_first(&view->stale)) != HF_NO_PAGE) {
		struct hf_view_page *view_page = &view->pages[page];

		memcpy(view_page->work, hf_saved_page(memory, page), hf_page_size(memory));
		if (view_page->snapshot)
			memcpy(view_page->snapshot, hf_saved_page(memory, page),
			       hf_page_size(memory));
		hf_pageset_remove(&view->stale, page);
	}
	view->scanning = true;
}

void hf_memory_rollback(struct hf_memory *memory, u32 task)
{
	struct hf_view *view = memory->views[task];

	for (u32 page = hf_pageset_first(&view->dirty); page != HF_NO_PAGE;
	     page = hf_pageset_next(&view->dirty, page)) {
		struct hf_view_page *view_page = &view->pages[page];

		memcpy(view_page->work,
		       view_page->snapshot ? view_page->snapshot : hf_saved_page(memory, page),
		       hf_page_size(memory));
	}
}

/* Marks @page as stale in the view of each of its tasks, but for those in the mask @up_to_date. */
static void page_changed(struct hf_memory *memory, u32 page, u32 up_to_date)
{
	memory->pages[page].changed_at = memory->commits;
	if (memory->recent)
		hf_pageset_add(memory->recent, page);
	hf_for_each_bit(task, memory->pages[page].task_mask & ~up_to_date)
		hf_pageset_add(&memory->views[task]->stale, page);
}

/*
 * Lists the words that differ, and returns the list's end. Most of a commit's time goes here. The
 * shape of the test lets a compiler load two words at once and branch once for both, which no loop
 * over single words does.
 */
static noinline u16 *list_changes(const u64 *work, const u64 *saved, u32 words, u16 *list)
{
	for (u32 at = 0; at < words; at += HF_CHUNK_WORDS) {
#pragma GCC unroll 32
		for (u32 i = 0; i < HF_CHUNK_WORDS; i += 2) {
			u64 a = work[i], b = work[i + 1], c = saved[i], d = saved[i + 1];

			/* Asking for both in registers makes the compiler load them as a pair. */
			__asm__("" : "+r"(c), "+r"(d));
			if (__builtin_expect((a != c) | (b != d), 0)) {
				/* This keeps the work below from being done for every pair. */
				__asm__ volatile("" : "+r"(c), "+r"(d));
				if (a != c)
					*list++ = (u16)(at + i);
				if (b != d)
					*list++ = (u16)(at + i + 1);
			}
		}
		work += HF_CHUNK_WORDS;
		saved += HF_CHUNK_WORDS;
	}
	return list;
}

static bool is_all_retained(const struct hf_retain_chunk *chunks, u32 words)
{
	const struct hf_retain_chunk *last = &chunks[words / HF_CHUNK_WORDS - 1];

	return last->mask == ~0ull && last->rank - chunks->rank == words - HF_CHUNK_WORDS;
}

/*
 * Stores the listed words in the saved image and in the journal's entry. Each word is read only
 * once, so that all copies agree even if another thread of the owner is still writing.
 */
static noinline void store_changes(struct hf_memory *memory, const u64 *work, u32 page,
				   const u16 *end)
{
	u32 words = hf_page_words(memory);
	const struct hf_retain_chunk *chunks = &memory->retain[page * words / HF_CHUNK_WORDS];
	u64 *saved = hf_saved_page(memory, page);
	struct hf_entry entry = memory->entry;
	const u16 *word = memory->changes;

	if (is_all_retained(chunks, words)) {
		/* The page is treated as one long chunk, which saves a lookup for each word. */
		const struct hf_retain_chunk all = { ~0ull, chunks->rank };

		for (; word < end; word++)
			hf_memory_store(&entry, &all, saved, *word,
					__atomic_load_n(&work[*word], __ATOMIC_RELAXED));
	} else {
		for (; word < end; word++) {
			u32 at = *word, bit = at % HF_CHUNK_WORDS;

			hf_memory_store(&entry, &chunks[at / HF_CHUNK_WORDS], &saved[at - bit], bit,
					__atomic_load_n(&work[at], __ATOMIC_RELAXED));
		}
	}
	memory->entry = entry;
}

/* Copies the listed words from the saved image to the ring and to the page's snapshot. */
static void propagate_changes(struct hf_memory *memory, u64 *snapshot, u32 page, const u16 *end)
{
	const u64 *saved = hf_saved_page(memory, page);

	for (const u16 *word = memory->changes; word < end;) {
		u32 at = *word - *word % HF_CHUNK_WORDS;
		u64 mask = 0;

		for (; word < end && *word < at + HF_CHUNK_WORDS; word++)
			mask |= 1ull << (*word - at);
		if (memory->ring)
			hf_ring_put_records(memory->ring, page * hf_page_words(memory) + at, mask,
					    saved + at);
		if (snapshot)
			memcpy(snapshot + at, saved + at, HF_CHUNK_WORDS * sizeof(u64));
	}
}

/*
 * Returns how many words changed. The steps are separate functions so that each has all the
 * registers to itself.
 */
static u32 commit_page(struct hf_memory *memory, const struct hf_view_page *view_page, u32 page)
{
	const u16 *end = list_changes(view_page->work, hf_saved_page(memory, page),
				      hf_page_words(memory), memory->changes);

	if (end == memory->changes)
		return 0;
	store_changes(memory, view_page->work, page, end);
	if (memory->ring || view_page->snapshot)
		propagate_changes(memory, view_page->snapshot, page, end);
	return (u32)(end - memory->changes);
}

void hf_memory_commit(struct hf_core *core, struct hf_memory *memory, u32 task)
{
	struct hf_view *view = memory->views[task];
	u32 idle_first = 0, idle_count = 0;

	hf_assert_held(core, HF_LOCK_MEMORY);
	hf_memory_merge(memory, view);
	hf_entry_clear(&memory->entry);
	memory->commits++;
	view->scans++;

	for (u32 page = hf_pageset_first(&view->dirty); page != HF_NO_PAGE;
	     page = hf_pageset_next(&view->dirty, page)) {
		struct hf_view_page *view_page = &view->pages[page];
		u32 changed = commit_page(memory, view_page, page);

		view->pages_compared++;
		view->words_changed += changed;
		if (changed) {
			view_page->active_at = view->scans;
			page_changed(memory, page, 1u << task);
			continue;
		}
		if (view->scans - view_page->active_at <= view_page->idle_threshold)
			continue;

		view_page->active_at = view->scans;
		hf_pageset_remove(&view->dirty, page);
		/* Adjacent idle pages are protected with one call. */
		if (idle_count && page != idle_first + idle_count) {
			hf_host_protect(core, task, idle_first, idle_count);
			idle_count = 0;
		}
		if (!idle_count++)
			idle_first = page;
	}
	if (idle_count)
		hf_host_protect(core, task, idle_first, idle_count);
}

static bool may_write_page(const struct hf_memory *memory, u32 page, bool merging)
{
	hf_for_each_bit(task, memory->pages[page].task_mask) {
		const struct hf_view *view = memory->views[task];

		if (merging ? !view->pages[page].snapshot : view->scanning)
			return false;
	}
	return true;
}

bool hf_memory_may_write(const struct hf_memory *memory, const struct hf_range *ranges, u32 count,
			 bool merging)
{
	for (u32 i = 0; i < count; i++)
		for (u32 page = ranges[i].offset >> memory->page_shift;
		     page <= hf_last_page(memory, &ranges[i]); page++)
			if (!may_write_page(memory, page, merging))
				return false;
	return true;
}

static void write_word(struct hf_memory *memory, u32 word, u64 value)
{
	if (value == memory->saved[word])
		return;
	hf_memory_store(&memory->entry, &memory->retain[word / HF_CHUNK_WORDS],
			&memory->saved[word - word % HF_CHUNK_WORDS], word % HF_CHUNK_WORDS, value);
	if (memory->ring)
		hf_ring_put_records(memory->ring, word, 1, &value);
	page_changed(memory, word * HF_WORD >> memory->page_shift, 0);
}

void hf_memory_write_records(struct hf_memory *memory, const u64 *records, const u64 *end)
{
	hf_entry_clear(&memory->entry);
	memory->commits++;
	for (; records < end; records += 1 + hf_run_count(*records))
		for (u32 i = 0; i < hf_run_count(*records); i++)
			write_word(memory, hf_run_index(*records) + i, records[1 + i]);
}

void hf_memory_write(struct hf_memory *memory, const struct hf_range *ranges, u32 count,
		     const u8 *data)
{
	/*
	 * Ranges may share a word, and a commit may store each word only once. So the bytes of one
	 * word are collected in @value.
	 */
	u64 value = memory->saved[0];
	u32 word = 0;

	hf_entry_clear(&memory->entry);
	memory->commits++;
	for (u32 i = 0; i < count; i++) {
		u32 at = ranges[i].offset, end = at + ranges[i].size;

		while (at < end) {
			u32 size = (u32)hf_min(end - at, HF_WORD - at % HF_WORD);

			if (at / HF_WORD != word) {
				write_word(memory, word, value);
				word = at / HF_WORD;
				value = memory->saved[word];
			}
			if (size == HF_WORD) {
				memcpy(&value, data, HF_WORD);
				data += HF_WORD;
				at += HF_WORD;
				continue;
			}
			for (; size; size--)
				((u8 *)&value)[at++ % HF_WORD] = *data++;
		}
	}
	write_word(memory, word, value);
}

u32 hf_memory_triggered(struct hf_memory *memory)
{
	u32 risen = 0;

	hf_for_each_bit(task, memory->trigger_tasks) {
		struct hf_view *view = memory->views[task];
		bool level = ((const u8 *)memory->saved)[view->trigger];

		if (level && !view->trigger_level)
			risen |= 1u << task;
		view->trigger_level = level;
	}
	return risen;
}
