// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Changing who holds a page while the tasks scan. Only the holder of the admin lock does, so it may
 * read what is there without the memory lock, and allocate and free outside it.
 */
#include "host.h"
#include "memory.h"

static void copy_saved(const struct hf_memory *memory, u32 page, u64 *to)
{
	memcpy(to, hf_saved_page(memory, page), hf_page_size(memory));
}

/*
 * While one task alone holds a page, what its scan found there is the saved image. So a twin can be
 * added even in mid-scan.
 */
static int add_twin(struct hf_core *core, struct hf_memory *memory, u32 page, u32 task)
{
	struct hf_view_page *held = &memory->views[task]->pages[page];
	u64 *twin = held->twin ? NULL : hf_host_alloc(hf_page_size(memory));

	if (!twin)
		return held->twin ? 0 : -ENOMEM;
	hf_host_lock_memory(core);
	copy_saved(memory, page, twin);
	held->twin = twin;
	hf_host_unlock_memory(core);
	return 0;
}

int hf_memory_share(struct hf_core *core, struct hf_memory *memory, u32 page)
{
	int err = 0;

	/* Nothing looks at the grain of a page that has no twins. */
	if (!memory->pages[page].grain)
		memory->pages[page].grain = hf_host_alloc(hf_page_size(memory));
	if (!memory->pages[page].grain)
		return -ENOMEM;
	hf_for_each_bit(task, memory->pages[page].holders)
		err = err ? err : add_twin(core, memory, page, (u32)task);
	return err;
}

static int add_holder(struct hf_core *core, struct hf_memory *memory, u32 page, u32 task)
{
	struct hf_view_page held = { .work = NULL };

	if (memory->pages[page].holders) {
		held.twin = hf_memory_share(core, memory, page) ?
				    NULL :
				    hf_host_alloc(hf_page_size(memory));
		if (!held.twin)
			return -ENOMEM;
	}
	held.work = hf_host_alloc_page(memory, task, page);
	if (!held.work) {
		hf_host_free(held.twin);
		return -ENOMEM;
	}

	hf_host_lock_memory(core);
	copy_saved(memory, page, held.work);
	if (held.twin)
		copy_saved(memory, page, held.twin);
	memory->views[task]->pages[page] = held;
	memory->pages[page].holders |= 1u << task;
	hf_host_protect(core, task, page, 1);
	hf_host_unlock_memory(core);
	return 0;
}

int hf_memory_hold(struct hf_core *core, struct hf_memory *memory, u32 page, u32 tasks)
{
	int err = 0;

	hf_for_each_bit(task, tasks & ~memory->pages[page].holders)
		err = err ? err : add_holder(core, memory, page, (u32)task);
	return err;
}

/* A task that is left alone with the page keeps its twin, which its scan may need. */
void hf_memory_let_go(struct hf_core *core, struct hf_memory *memory, u32 page, u32 tasks)
{
	hf_for_each_bit(task, tasks & memory->pages[page].holders) {
		struct hf_view *view = memory->views[task];
		struct hf_view_page held;

		hf_host_lock_memory(core);
		hf_host_protect(core, (u32)task, page, 1);
		held = view->pages[page];
		view->pages[page] = (struct hf_view_page){ .work = NULL };
		hf_pageset_remove(&view->open, page);
		hf_pageset_remove(&view->stale, page);
		memory->pages[page].holders &= ~(1u << task);
		hf_host_unlock_memory(core);

		hf_host_free_page(memory, held.work);
		hf_host_free(held.twin);
	}
}
