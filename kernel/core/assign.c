// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Assigning pages to tasks, and taking them away, while the tasks scan. Only the holder of the
 * admin lock changes the assignment. So it may read the assignment without the memory lock, and can
 * allocate and free outside that lock.
 */
#include "host.h"
#include "memory.h"

static void copy_saved(const struct hf_memory *memory, u32 page, u64 *to)
{
	memcpy(to, hf_saved_page(memory, page), hf_page_size(memory));
}

/*
 * While a page belongs to one task alone, the saved image is what that task's scan found there. So
 * a snapshot can be taken from the saved image even in the middle of a scan.
 */
static int add_snapshot(struct hf_core *core, struct hf_memory *memory, u32 page, u32 task)
{
	struct hf_view_page *view_page = &memory->views[task]->pages[page];
	u64 *snapshot = view_page->snapshot ? NULL : hf_host_alloc(hf_page_size(memory));

	if (!snapshot)
		return view_page->snapshot ? 0 : -ENOMEM;
	hf_host_lock_memory(core);
	copy_saved(memory, page, snapshot);
	view_page->snapshot = snapshot;
	hf_host_unlock_memory(core);
	return 0;
}

int hf_memory_share_page(struct hf_core *core, struct hf_memory *memory, u32 page)
{
	int err = 0;

	hf_assert_held(core, HF_LOCK_ADMIN);
	/* No lock is needed here: a merge reads the grain map only of pages with snapshots. */
	if (!memory->pages[page].grain)
		memory->pages[page].grain = hf_host_alloc(hf_page_size(memory));
	if (!memory->pages[page].grain)
		return -ENOMEM;
	hf_for_each_bit(task, memory->pages[page].task_mask)
		err = err ? err : add_snapshot(core, memory, page, (u32)task);
	return err;
}

static int assign_to_task(struct hf_core *core, struct hf_memory *memory, u32 page, u32 task)
{
	struct hf_view_page view_page = { .work = NULL };

	if (memory->pages[page].task_mask) {
		view_page.snapshot = hf_memory_share_page(core, memory, page) ?
					     NULL :
					     hf_host_alloc(hf_page_size(memory));
		if (!view_page.snapshot)
			return -ENOMEM;
	}
	view_page.work = hf_host_alloc_page(memory, task, page);
	if (!view_page.work) {
		hf_host_free(view_page.snapshot);
		return -ENOMEM;
	}

	hf_host_lock_memory(core);
	copy_saved(memory, page, view_page.work);
	if (view_page.snapshot)
		copy_saved(memory, page, view_page.snapshot);
	memory->views[task]->pages[page] = view_page;
	memory->pages[page].task_mask |= 1u << task;
	hf_host_protect(core, task, page, 1);
	hf_host_unlock_memory(core);
	return 0;
}

int hf_memory_assign_page(struct hf_core *core, struct hf_memory *memory, u32 page, u32 tasks)
{
	int err = 0;

	hf_assert_held(core, HF_LOCK_ADMIN);
	hf_for_each_bit(task, tasks & ~memory->pages[page].task_mask)
		err = err ? err : assign_to_task(core, memory, page, (u32)task);
	return err;
}

/* A task that is left alone with the page keeps its snapshot, which its scan may still need. */
void hf_memory_unassign_page(struct hf_core *core, struct hf_memory *memory, u32 page, u32 tasks)
{
	hf_assert_held(core, HF_LOCK_ADMIN);
	hf_for_each_bit(task, tasks & memory->pages[page].task_mask) {
		struct hf_view *view = memory->views[task];
		struct hf_view_page view_page;

		hf_host_lock_memory(core);
		hf_host_protect(core, (u32)task, page, 1);
		view_page = view->pages[page];
		view->pages[page] = (struct hf_view_page){ .work = NULL };
		hf_pageset_remove(&view->dirty, page);
		hf_pageset_remove(&view->stale, page);
		memory->pages[page].task_mask &= ~(1u << task);
		hf_host_unlock_memory(core);

		hf_host_free_page(memory, view_page.work);
		hf_host_free(view_page.snapshot);
	}
}
