// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Building and freeing a data memory, and packing its retained words. Everything that a scan can
 * need is allocated beforehand, so that the scan path allocates nothing.
 */
#include "host.h"
#include "memory.h"

static u32 chunk_count(const struct hf_memory *memory)
{
	return memory->size / HF_WORD / 64;
}

struct hf_memory *hf_memory_create(u32 size, u32 page_shift, u64 *shared_image)
{
	size_t page_words = (1ul << page_shift) / HF_WORD;
	struct hf_memory *memory =
		hf_host_alloc(sizeof(*memory) + page_words * sizeof(*memory->changes));

	if (!memory)
		return NULL;
	memory->size = size;
	memory->page_shift = page_shift;
	memory->page_count = size >> page_shift;
	memory->is_layout_only = shared_image;
	memory->saved = shared_image ? shared_image : hf_host_alloc(size);
	memory->pages = hf_host_alloc(memory->page_count * sizeof(*memory->pages));
	memory->retain = hf_host_alloc(chunk_count(memory) * sizeof(*memory->retain));
	if (memory->saved && memory->pages && memory->retain)
		return memory;
	hf_memory_destroy(memory);
	return NULL;
}

int hf_memory_retain(struct hf_memory *memory, const struct hf_range *ranges, u32 count)
{
	for (u32 i = 0; i < count; i++) {
		u32 end = (ranges[i].offset + ranges[i].size) / HF_WORD;

		for (u32 word = ranges[i].offset / HF_WORD; word < end; word++)
			memory->retain[word / 64].mask |= 1ull << word % 64;
	}
	for (u32 i = 0; i < chunk_count(memory); i++) {
		memory->retain[i].rank = memory->retained_words;
		memory->retained_words += hweight64(memory->retain[i].mask);
	}
	memory->entry.start = hf_host_alloc((memory->retained_words + 1ul) * HF_WORD);
	return memory->entry.start ? 0 : -ENOMEM;
}

struct hf_view *hf_view_create(const struct hf_memory *memory)
{
	struct hf_view *view = hf_host_alloc(sizeof(*view));

	if (!view)
		return NULL;
	view->pages = hf_host_alloc(memory->page_count * sizeof(*view->pages));
	if (view->pages)
		return view;
	hf_host_free(view);
	return NULL;
}

int hf_memory_add_task(struct hf_memory *memory, const struct hf_range *ranges, u32 count,
		       u32 trigger)
{
	struct hf_view *view = hf_view_create(memory);
	u32 task = memory->task_count;

	HF_ASSERT(task < HF_MAX_TASKS);
	if (!view)
		return -ENOMEM;
	memory->views[memory->task_count++] = view;

	view->trigger = trigger;
	if (trigger)
		memory->trigger_tasks |= 1u << task;
	for (u32 i = 0; i < count; i++) {
		u32 last = hf_last_page(memory, &ranges[i]);

		for (u32 page = ranges[i].offset >> memory->page_shift; page <= last; page++)
			memory->pages[page].task_mask |= 1u << task;
	}
	return 0;
}

static int populate_page(struct hf_memory *memory, u32 page)
{
	u32 task_mask = memory->pages[page].task_mask, size = hf_page_size(memory);
	bool shared = task_mask & (task_mask - 1);

	if (shared) {
		memory->pages[page].grain = hf_host_alloc(size);
		if (!memory->pages[page].grain)
			return -ENOMEM;
	}
	hf_for_each_bit(task, task_mask) {
		struct hf_view_page *view_page = &memory->views[task]->pages[page];

		view_page->work = hf_host_alloc_page(memory, (u32)task, page);
		if (!view_page->work)
			return -ENOMEM;
		memcpy(view_page->work, hf_saved_page(memory, page), size);
		if (!shared)
			continue;
		view_page->snapshot = hf_host_alloc(size);
		if (!view_page->snapshot)
			return -ENOMEM;
		memcpy(view_page->snapshot, hf_saved_page(memory, page), size);
	}
	return 0;
}

int hf_memory_populate(struct hf_memory *memory)
{
	for (u32 page = 0; page < memory->page_count; page++) {
		int err = populate_page(memory, page);

		if (err)
			return err;
	}
	/* This notes the triggers' levels, so that one that starts high has not risen. */
	hf_memory_triggered(memory);
	return 0;
}

void hf_memory_destroy(struct hf_memory *memory)
{
	if (!memory)
		return;
	for (u32 task = 0; task < memory->task_count; task++) {
		struct hf_view *view = memory->views[task];

		for (u32 page = 0; page < memory->page_count; page++) {
			if (view->pages[page].work)
				hf_host_free_page(memory, view->pages[page].work);
			hf_host_free(view->pages[page].snapshot);
		}
		hf_host_free(view->pages);
		hf_host_free(view);
	}
	for (u32 page = 0; memory->pages && page < memory->page_count; page++)
		hf_host_free(memory->pages[page].grain);
	hf_host_free_backing(memory);
	hf_host_free(memory->entry.start);
	hf_host_free(memory->description);
	hf_host_free(memory->retain);
	hf_host_free(memory->pages);
	if (!memory->is_layout_only)
		hf_host_free(memory->saved);
	hf_host_free(memory);
}

int hf_memory_alloc_retained(const struct hf_memory *memory, struct hf_retained *retained)
{
	*retained = (struct hf_retained){
		.state = HF_RETAINED_VALID,
		.description_size = memory->description_size,
		.image_words = memory->retained_words,
	};
	return hf_retained_alloc(retained);
}

void hf_memory_pack(const struct hf_memory *memory, struct hf_retained *retained, u64 since)
{
	size_t chunks = hf_page_words(memory) / 64;

	if (!HF_ASSERT(retained->image_words == memory->retained_words &&
		       retained->description_size == memory->description_size))
		return;
	retained->clock = memory->clock;
	if (!since)
		memcpy(retained->description, memory->description, memory->description_size);
	for (u32 page = 0; page < memory->page_count; page++) {
		u64 *to;

		if (!hf_page_changed_since(memory, page, since))
			continue;
		to = retained->image + memory->retain[page * chunks].rank;
		for (size_t i = page * chunks; i < (page + 1) * chunks; i++)
			hf_for_each_bit(bit, memory->retain[i].mask)
				*to++ = memory->saved[i * 64 + bit];
	}
}
