// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Moving changes between the views and the saved image.
 *
 * A write fault opens a page, and every commit then compares it. That costs a fraction of a fault,
 * so a page stays open until several scans in a row have left it alone. A comparison cannot see a
 * page being rewritten with the same values; such a page shows by faulting again at once, and earns
 * more patience each time.
 */
#include "host.h"
#include "memory.h"

#define MIN_PATIENCE 4
#define MAX_PATIENCE 1024
#define SOON	     8

#define CHUNK_PAIRS (HF_CHUNK_WORDS / 2)

void hf_memory_touch(struct hf_memory *memory, u32 task, u32 page)
{
	struct hf_view *view = memory->views[task];
	struct hf_view_page *held = &view->pages[page];

	view->write_faults++;
	if (held->patience && view->scans - held->active_at <= SOON)
		held->patience = (u32)hf_min(2ull * held->patience, MAX_PATIENCE);
	else
		held->patience = MIN_PATIENCE;
	held->active_at = view->scans;
	hf_pageset_add(&view->open, page);
}

void hf_memory_begin(struct hf_memory *memory, u32 task)
{
	struct hf_view *view = memory->views[task];
	u32 page;

	while ((page = hf_pageset_first(&view->stale)) != HF_NO_PAGE) {
		struct hf_view_page *held = &view->pages[page];

		memcpy(held->work, hf_saved_page(memory, page), hf_page_size(memory));
		if (held->twin)
			memcpy(held->twin, hf_saved_page(memory, page), hf_page_size(memory));
		hf_pageset_remove(&view->stale, page);
	}
	view->scanning = true;
}

void hf_memory_rollback(struct hf_memory *memory, u32 task)
{
	struct hf_view *view = memory->views[task];

	for (u32 page = hf_pageset_first(&view->open); page != HF_NO_PAGE;
	     page = hf_pageset_next(&view->open, page)) {
		struct hf_view_page *held = &view->pages[page];

		memcpy(held->work, held->twin ? held->twin : hf_saved_page(memory, page),
		       hf_page_size(memory));
	}
}

static void page_changed(struct hf_memory *memory, u32 page, u32 up_to_date)
{
	memory->pages[page].changed_at = memory->commits;
	if (memory->recent)
		hf_pageset_add(memory->recent, page);
	hf_for_each_bit(task, memory->pages[page].holders & ~up_to_date)
		hf_pageset_add(&memory->views[task]->stale, page);
}

/*
 * Most of a commit's time goes here. The shape of the test lets a compiler load two words at once
 * and branch once for both, which no loop over single words does.
 */
static __always_inline u64 changed_pairs(const u64 *work, const u64 *saved)
{
	u64 pairs = 0;

#pragma GCC unroll 32
	for (size_t pair = 0; pair < CHUNK_PAIRS; pair++) {
		u64 a = work[2 * pair], b = work[2 * pair + 1];
		u64 c = saved[2 * pair], d = saved[2 * pair + 1];

		/* Wanted in registers together, they are loaded together. */
		__asm__("" : "+r"(c), "+r"(d));
		if (__builtin_expect((a != c) | (b != d), 0)) {
			/* Keeps this a branch, which costs nothing for a pair that is the same. */
			barrier();
			pairs |= 1ull << 2 * pair;
		}
	}
	return pairs;
}

/* Returns how many words changed. */
static noinline u32 commit_page(struct hf_memory *memory, const struct hf_view_page *held, u32 page)
{
	u32 words = hf_page_words(memory), changed = 0;
	const struct hf_retain_chunk *chunk = &memory->retain[page * words / HF_CHUNK_WORDS];
	u64 *saved = hf_saved_page(memory, page);
	struct hf_entry entry = memory->entry;
	const u64 *work = held->work;

	for (const u64 *end = work + words; work < end; chunk++) {
		u64 pairs = changed_pairs(work, saved), stored = 0;

		hf_for_each_bit(pair, pairs) {
#pragma GCC unroll 2
			for (u32 i = 0; i < 2; i++) {
				/*
				 * Read once: all copies must agree even if the owner still writes.
				 */
				u64 value = __atomic_load_n(&work[pair + i], __ATOMIC_RELAXED);

				if (value == saved[pair + i])
					continue;
				hf_memory_store(&entry, chunk, saved, (u32)pair + i, value);
				stored |= 1ull << (pair + i);
				changed++;
			}
		}
		if (stored && memory->ring)
			hf_ring_put_records(memory->ring, (u32)(saved - memory->saved), stored,
					    saved);
		if (pairs && held->twin)
			memcpy(held->twin + (work - held->work), saved,
			       HF_CHUNK_WORDS * sizeof(u64));
		work += HF_CHUNK_WORDS;
		saved += HF_CHUNK_WORDS;
	}
	memory->entry = entry;
	return changed;
}

void hf_memory_commit(struct hf_core *core, struct hf_memory *memory, u32 task)
{
	struct hf_view *view = memory->views[task];
	u32 idle_first = 0, idle_count = 0;

	hf_memory_merge(memory, view);
	hf_entry_clear(&memory->entry);
	memory->commits++;
	view->scans++;

	for (u32 page = hf_pageset_first(&view->open); page != HF_NO_PAGE;
	     page = hf_pageset_next(&view->open, page)) {
		struct hf_view_page *held = &view->pages[page];
		u32 changed = commit_page(memory, held, page);

		view->pages_compared++;
		view->words_changed += changed;
		if (changed) {
			held->active_at = view->scans;
			page_changed(memory, page, 1u << task);
			continue;
		}
		if (view->scans - held->active_at <= held->patience)
			continue;

		held->active_at = view->scans;
		hf_pageset_remove(&view->open, page);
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
	hf_for_each_bit(task, memory->pages[page].holders) {
		const struct hf_view *view = memory->views[task];

		if (merging ? !view->pages[page].twin : view->scanning)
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
	/* Ranges may share a word, and a commit stores each word once. */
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
