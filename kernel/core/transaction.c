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

#define LINE_WORDS 8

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
	hf_for_each_bit(task, memory->pages[page].holders & ~up_to_date)
		hf_pageset_add(&memory->views[task]->stale, page);
}

static inline bool line_is_same(const u64 *a, const u64 *b)
{
	return !((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3]) | (a[4] ^ b[4]) |
		 (a[5] ^ b[5]) | (a[6] ^ b[6]) | (a[7] ^ b[7]));
}

/* Returns how many words changed. */
static u32 commit_page(struct hf_memory *memory, const struct hf_view_page *held, u32 page)
{
	const u64 *saved = hf_saved_page(memory, page), *work = held->work;
	u32 words = hf_page_words(memory), first = page * words, changed = 0;
	struct hf_entry entry = memory->entry;

	for (u32 line = 0; line < words; line += LINE_WORDS) {
		if (line_is_same(work + line, saved + line))
			continue;
		for (u32 i = line; i < line + LINE_WORDS; i++) {
			/* Read once: all copies must agree even if the owner is still writing. */
			u64 value = __atomic_load_n(&work[i], __ATOMIC_RELAXED);

			if (value == saved[i])
				continue;
			hf_memory_store(memory, &entry, first + i, value);
			if (held->twin)
				held->twin[i] = value;
			changed++;
		}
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

static bool is_in_a_scan(const struct hf_memory *memory, const struct hf_range *range)
{
	u32 last = (range->offset + range->size - 1) >> memory->page_shift;

	for (u32 page = range->offset >> memory->page_shift; page <= last; page++)
		hf_for_each_bit(task, memory->pages[page].holders)
			if (memory->views[task]->scanning)
				return true;
	return false;
}

static void write_word(struct hf_memory *memory, u32 word, u64 value)
{
	if (value == memory->saved[word])
		return;
	hf_memory_store(memory, &memory->entry, word, value);
	page_changed(memory, word * HF_WORD >> memory->page_shift, 0);
}

int hf_memory_write(struct hf_memory *memory, const struct hf_range *ranges, u32 count,
		    const u8 *data)
{
	/* Ranges may share a word, and a commit stores each word once. */
	u64 value = memory->saved[0];
	u32 word = 0;

	for (u32 i = 0; i < count; i++)
		if (is_in_a_scan(memory, &ranges[i]))
			return -EBUSY;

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
			for (; size; size--)
				((u8 *)&value)[at++ % HF_WORD] = *data++;
		}
	}
	write_word(memory, word, value);
	return 0;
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
