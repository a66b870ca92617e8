// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Merging other tasks' commits into a view, just before its own commit.
 *
 * When another task has committed to a shared page during this task's scan, there are three
 * versions of the page: the snapshot (as the scan found it), the work page (ours) and the saved
 * image (theirs). Merging takes their version of each variable that we left alone, and keeps our
 * version, whole, of each that we changed. The snapshot then equals the saved image again, and the
 * commit goes on as if the scan had been alone.
 *
 * The grain map says where the variables begin. In this file, @at is a byte's offset in the memory.
 */
#include "memory.h"

struct merge {
	struct hf_memory *memory;
	struct hf_view *view;
};

static struct hf_view_page *page_at(const struct merge *m, u32 at)
{
	return &m->view->pages[at >> m->memory->page_shift];
}

static u32 in_page(const struct merge *m, u32 at)
{
	return at & (hf_page_size(m->memory) - 1);
}

static u8 *work_at(const struct merge *m, u32 at)
{
	return (u8 *)page_at(m, at)->work + in_page(m, at);
}

static u8 *snapshot_at(const struct merge *m, u32 at)
{
	return (u8 *)page_at(m, at)->snapshot + in_page(m, at);
}

static u8 saved_at(const struct merge *m, u32 at)
{
	return ((const u8 *)m->memory->saved)[at];
}

static u8 grain_at(const struct merge *m, u32 at)
{
	return m->memory->pages[at >> m->memory->page_shift].grain[in_page(m, at)];
}

/*
 * Whether the byte at @at belongs to the same variable as the one before it. A variable ends where
 * the shared pages do, whatever the grain map says.
 */
static bool continues(const struct merge *m, u32 at)
{
	return at && at < m->memory->size && page_at(m, at - 1)->snapshot &&
	       page_at(m, at)->snapshot && grain_at(m, at) == HF_GRAIN_CONTINUE;
}

static u32 variable_start(const struct merge *m, u32 at)
{
	while (continues(m, at))
		at--;
	return at;
}

static u32 variable_end(const struct merge *m, u32 at)
{
	while (continues(m, ++at))
		;
	return at;
}

static void merge_bits(const struct merge *m, u32 at)
{
	u8 ours = *work_at(m, at) ^ *snapshot_at(m, at);

	*work_at(m, at) = (*work_at(m, at) & ours) | (saved_at(m, at) & ~ours);
	*snapshot_at(m, at) = saved_at(m, at);
}

static void merge_variable(const struct merge *m, u32 within)
{
	u32 start = variable_start(m, within), end = variable_end(m, within);
	bool ours = false;

	for (u32 at = start; at < end && !ours; at++)
		ours = *work_at(m, at) != *snapshot_at(m, at);
	for (u32 at = start; at < end; at++) {
		*snapshot_at(m, at) = saved_at(m, at);
		if (ours) /* The variable may reach into a page that the scan did not write. */
			hf_pageset_add(&m->view->dirty, at >> m->memory->page_shift);
		else
			*work_at(m, at) = saved_at(m, at);
	}
}

static void merge_page(const struct merge *m, u32 page)
{
	const u64 *saved = hf_saved_page(m->memory, page);
	struct hf_view_page *view_page = &m->view->pages[page];
	u32 words = hf_page_words(m->memory);

	for (u32 i = 0; i < words; i++) {
		u32 first = (page * words + i) * HF_WORD;

		if (saved[i] == view_page->snapshot[i])
			continue;
		if (view_page->work[i] == view_page->snapshot[i] && !continues(m, first) &&
		    !continues(m, first + HF_WORD)) {
			view_page->work[i] = saved[i];
			view_page->snapshot[i] = saved[i];
			continue;
		}
		for (u32 at = first; at < first + HF_WORD; at++) {
			if (saved_at(m, at) == *snapshot_at(m, at))
				continue;
			if (grain_at(m, at) == HF_GRAIN_BITS)
				merge_bits(m, at);
			else
				merge_variable(m, at);
		}
	}
}

/* Whether the scan may have changed a variable that lies in @page, wholly or in part. */
static bool may_conflict(const struct merge *m, u32 page)
{
	u32 shift = m->memory->page_shift;
	u32 first = variable_start(m, page << shift) >> shift;
	u32 last = (variable_end(m, ((page + 1) << shift) - 1) - 1) >> shift;

	for (u32 i = first; i <= last; i++)
		if (hf_pageset_has(&m->view->dirty, i))
			return true;
	return false;
}

void hf_memory_merge(struct hf_memory *memory, struct hf_view *view)
{
	const struct merge m = { memory, view };

	/* A page that cannot conflict stays stale, and the next scan copies it in one piece. */
	for (u32 page = hf_pageset_first(&view->stale); page != HF_NO_PAGE;
	     page = hf_pageset_next(&view->stale, page)) {
		if (view->pages[page].snapshot && may_conflict(&m, page)) {
			merge_page(&m, page);
			hf_pageset_remove(&view->stale, page);
		}
	}
}
