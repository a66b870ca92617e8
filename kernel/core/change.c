// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The ioctls of an online change. The data memory stays where it is, and a second struct hf_memory,
 * the *layout*, describes what it is to become.
 *
 * Preparing gives the tasks their new pages, and packs the retained data as the layout has it. With
 * a journal, that copy is also staged in the journal's other half. Catching up then keeps the copy
 * in step with the pages that commits go on changing. The switch only has to make its own writes,
 * activate the staged data, and swap pointers with the layout. The layout thereby gets the old
 * parts, which finishing frees.
 */
#include "describe.h"
#include "ioctl.h"

struct hf_change {
	struct hf_memory *layout;
	struct hf_task_config tasks[HF_MAX_TASKS];
	u16 *task_mask; /* the tasks of each page before the change, for cancelling it */
	struct hf_pageset new_grain; /* the pages whose grain map the switch replaces */
	struct hf_pageset recent; /* the pages in which @packed is out of date */
	struct hf_retained packed; /* the retained data as the new layout has it */
	struct hf_staged staged;
	/* With no journal, this is the room for core->retained after the switch. */
	struct hf_retained retained;
	bool switched;
};

#define exchange(a, b)                   \
	do {                             \
		__typeof__(a) was = (a); \
		(a) = (b);               \
		(b) = was;               \
	} while (0)

static void change_free(struct hf_change *change)
{
	hf_retained_free(&change->retained);
	hf_retained_free(&change->packed);
	hf_memory_destroy(change->layout);
	hf_host_free(change->task_mask);
	hf_host_free(change);
}

int hf_ioctl_finish(struct hf_core *core)
{
	struct hf_memory *memory = core->memory;
	struct hf_change *change = core->change;
	int err = 0;

	hf_assert_held(core, HF_LOCK_ADMIN);
	if (!change)
		return 0;
	hf_host_lock_memory(core);
	memory->recent = NULL;
	if (core->journal.log_start)
		hf_journal_make_room(&core->journal, 0);
	hf_host_unlock_memory(core);
	/* Until this returns, the store's thread may read the old retain map. */
	if (hf_core_has_checkpoints(core))
		err = core->store_ops->finish_change(core, change->switched);

	/* The tasks give up the pages that only the old, or the cancelled, program uses. */
	for (u32 page = 0; page < memory->page_count; page++)
		hf_memory_unassign_page(core, memory, page,
					~(change->switched ? change->layout->pages[page].task_mask :
							     change->task_mask[page]));
	core->change = NULL;
	change_free(change);
	return err;
}

static int add_pages(struct hf_core *core, struct hf_change *change)
{
	struct hf_memory *memory = core->memory, *layout = change->layout;
	int err = 0;

	while (memory->task_count < layout->task_count) {
		struct hf_view *view = hf_view_create(memory);

		if (!view)
			return -ENOMEM;
		hf_host_lock_memory(core);
		memory->views[memory->task_count++] = view;
		hf_host_unlock_memory(core);
	}
	for (u32 page = 0; !err && page < memory->page_count; page++)
		err = hf_memory_assign_page(core, memory, page, layout->pages[page].task_mask);
	return err;
}

/* Fetches the new grain map, and notes the pages where it differs from the one in use. */
static int fetch_grain(struct hf_change *change, const struct hf_memory *memory, u64 map)
{
	struct hf_page *pages = change->layout->pages;
	u32 size = hf_page_size(memory);
	int err;

	for (u32 page = 0; page < memory->page_count; page++) {
		if (!(pages[page].task_mask & (pages[page].task_mask - 1)))
			continue;
		pages[page].grain = hf_host_alloc(size);
		if (!pages[page].grain)
			return -ENOMEM;
	}
	err = map ? hf_load_fetch_grain(change->layout, map) : 0;
	for (u32 page = 0; !err && page < memory->page_count; page++) {
		const u8 *old = memory->pages[page].grain;

		/*
		 * The page is no longer shared, but its last task keeps a snapshot. An empty map
		 * keeps merges from following the bounds of the old program's variables.
		 */
		if (old && !pages[page].grain && !hf_is_zero(old, size)) {
			pages[page].grain = hf_host_alloc(size);
			if (!pages[page].grain)
				return -ENOMEM;
		}
		if (old && pages[page].grain && memcmp(pages[page].grain, old, size) != 0)
			hf_pageset_add(&change->new_grain, page);
	}
	return err;
}

/* Makes the first copy of the new program's retained data, and starts to track what changes. */
static int stage(struct hf_core *core, struct hf_change *change, u64 checkpoint_ns)
{
	struct hf_memory *layout = change->layout;
	int err = 0;

	if (hf_core_has_checkpoints(core))
		err = core->store_ops->prepare_change(core, layout, checkpoint_ns);
	if (err)
		return err;
	hf_host_lock_memory(core);
	core->memory->recent = &change->recent;
	if (core->board.medium)
		err = hf_journal_make_room(&core->journal, (u64)hf_words(layout->description_size) +
								   layout->retained_words);
	hf_host_unlock_memory(core);

	if (!err)
		err = hf_memory_alloc_retained(layout, &change->packed);
	if (err)
		return err;
	/* Commits may tear this copy, but only in pages that they then add to change->recent. */
	hf_memory_pack(layout, &change->packed, 0);
	if (!core->board.medium)
		return hf_memory_alloc_retained(layout, &change->retained);
	hf_journal_stage(&core->journal, &change->staged, &change->packed);
	return 0;
}

static struct hf_change *change_create(const struct hf_memory *memory)
{
	struct hf_change *change = hf_host_alloc(sizeof(*change));

	if (!change)
		return NULL;
	change->layout = hf_memory_create(memory->size, memory->page_shift, memory->saved);
	change->task_mask = hf_host_alloc(memory->page_count * sizeof(*change->task_mask));
	if (!change->layout || !change->task_mask) {
		change_free(change);
		return NULL;
	}
	for (u32 page = 0; page < memory->page_count; page++)
		change->task_mask[page] = (u16)memory->pages[page].task_mask;
	return change;
}

int hf_ioctl_prepare(struct hf_core *core, const struct hf_load *args)
{
	struct hf_memory *memory = core->memory;
	struct hf_change *change;
	int err;

	hf_assert_held(core, HF_LOCK_ADMIN);
	if (!hf_load_is_valid(core, args) || args->image || args->clock || args->flags)
		return -EINVAL;
	if (!memory || args->generation != memory->generation)
		return -ESTALE;
	if (core->following)
		return -EROFS;
	if (core->change)
		return -EBUSY;
	/* The supervisor's task count changes only under the admin lock, so it is stable here. */
	if (args->size != memory->size || args->task_count < core->supervisor.task_count)
		return -EINVAL;

	change = change_create(memory);
	if (!change)
		return -ENOMEM;
	core->change = change;
	change->layout->tag = args->tag;
	err = hf_load_fetch_layout(change->layout, change->tasks, args);
	if (!err)
		err = stage(core, change, args->checkpoint_ns);
	if (!err)
		err = add_pages(core, change);
	if (!err)
		err = fetch_grain(change, memory, args->grain);
	if (err)
		hf_ioctl_finish(core);
	return err;
}

/* Brings one recently changed page into the packed copy. Returns false if there was none. */
static bool catch_up_page(struct hf_core *core, struct hf_change *change)
{
	const struct hf_memory *layout = change->layout;
	size_t chunks = hf_page_words(layout) / HF_CHUNK_WORDS;
	u32 page = hf_pageset_first(&change->recent);
	u64 *image = change->packed.image;

	hf_assert_held(core, HF_LOCK_MEMORY);
	if (page == HF_NO_PAGE)
		return false;
	hf_pageset_remove(&change->recent, page);
	for (size_t i = page * chunks; i < (page + 1) * chunks; i++) {
		u32 index = layout->retain[i].rank;

		hf_for_each_bit(bit, layout->retain[i].mask) {
			u64 value = layout->saved[i * HF_CHUNK_WORDS + bit];

			if (core->board.medium && value != image[index])
				hf_journal_restage(&core->journal, &change->staged, index,
						   image[index], value);
			image[index++] = value;
		}
	}
	return true;
}

int hf_ioctl_catch_up(struct hf_core *core)
{
	struct hf_change *change = core->change;
	bool more = true;

	hf_assert_held(core, HF_LOCK_ADMIN);
	if (!change || change->switched)
		return -EPROTO;
	/* The loop is bounded, since the tasks may change pages as fast as it copies them. */
	for (u32 left = core->memory->page_count; more && left; left--) {
		hf_host_lock_memory(core);
		more = catch_up_page(core, change);
		hf_host_unlock_memory(core);
	}
	return 0;
}

static void swap_layout(struct hf_core *core, struct hf_change *change)
{
	struct hf_memory *memory = core->memory, *layout = change->layout;

	exchange(memory->retain, layout->retain);
	exchange(memory->retained_words, layout->retained_words);
	exchange(memory->description, layout->description);
	exchange(memory->description_size, layout->description_size);
	exchange(memory->entry.start, layout->entry.start);
	for (u32 page = hf_pageset_first(&change->new_grain); page != HF_NO_PAGE;
	     page = hf_pageset_next(&change->new_grain, page))
		exchange(memory->pages[page].grain, layout->pages[page].grain);

	for (u32 task = 0; task < layout->task_count; task++) {
		struct hf_view *view = memory->views[task];

		view->trigger = layout->views[task]->trigger;
		if (!memcmp(core->supervisor.tasks[task].name, change->tasks[task].name,
			    HF_NAME_SIZE))
			continue;
		view->write_faults = 0;
		view->pages_compared = 0;
		view->words_changed = 0;
	}
	memory->trigger_tasks = layout->trigger_tasks;
	/* The result is dropped, since a switch raises no trigger. */
	hf_memory_triggered(memory);

	memory->recent = NULL;
	if (hf_core_has_checkpoints(core))
		core->store_ops->switch_change(core, &change->packed);
	if (!core->board.medium)
		exchange(core->retained, change->retained);
	change->switched = true;
}

static int may_switch(struct hf_core *core, u32 flags)
{
	int err;

	hf_host_lock_state(core);
	err = hf_supervisor_may_switch(&core->supervisor);
	hf_host_unlock_state(core);
	/* A task that the watchdog counts as idle may still be restoring its view in a rollback. */
	for (u32 task = 0; !err && task < core->memory->task_count; task++)
		err = core->memory->views[task]->scanning ? -EBUSY : 0;
	if (!err && flags & HF_SWITCH_QUICK &&
	    hf_pageset_first(&core->change->recent) != HF_NO_PAGE)
		err = -EAGAIN;
	return err;
}

static int switch_locked(struct hf_core *core, const struct hf_switch *args,
			 const struct hf_range_list *ranges, const u8 *data)
{
	struct hf_change *change = core->change;
	struct hf_memory *memory = core->memory;
	int err = may_switch(core, args->flags);
	bool kick;

	if (err)
		return err;
	/*
	 * This commit is not journalled as usual, since its bytes mean nothing under the old
	 * description. They reach the journal with the staged data.
	 */
	hf_core_open_frame(core);
	memory->tag = change->layout->tag;
	if (memory->ring)
		hf_ring_put_word(memory->ring, memory->tag);
	hf_memory_write(memory, ranges->at, ranges->count, data);
	hf_core_close_frame(core, HF_FRAME_SWITCH);
	while (catch_up_page(core, change))
		;
	if (core->board.medium)
		err = hf_journal_activate(&core->journal, &change->staged, memory->clock);
	swap_layout(core, change);

	hf_host_lock_state(core);
	kick = hf_supervisor_switch(&core->supervisor, change->tasks, change->layout->task_count,
				    args->silence_ns);
	core->supervisor.on_trial = args->flags & HF_SWITCH_TRIAL;
	core->supervisor.commits = memory->commits;
	if (err)
		hf_supervisor_fault(&core->supervisor, HF_CAUSE_STORAGE, HF_NO_TASK);
	hf_host_unlock_state(core);
	if (kick || err)
		hf_host_kick(core);
	return err;
}

int hf_ioctl_switch(struct hf_core *core, const struct hf_switch *args)
{
	struct hf_range_list ranges;
	u8 *data = NULL;
	int err;

	hf_assert_held(core, HF_LOCK_ADMIN);
	if (args->flags & ~(HF_SWITCH_QUICK | HF_SWITCH_TRIAL) ||
	    !hf_limit_is_valid(args->silence_ns) ||
	    !hf_is_zero(args->reserved, sizeof(args->reserved)))
		return -EINVAL;
	if (!core->change || core->change->switched)
		return -EPROTO;

	err = hf_range_list_fetch(&ranges, args->ranges, args->range_count, core->memory->size, 1);
	if (!err && ranges.bytes) {
		data = hf_host_alloc(ranges.bytes);
		err = data ? hf_host_copy_in(data, args->data, ranges.bytes) : -ENOMEM;
	}
	if (!err) {
		hf_host_lock_memory(core);
		err = switch_locked(core, args, &ranges, data);
		hf_host_unlock_memory(core);
	}
	hf_host_free(data);
	hf_host_free(ranges.at);
	return err;
}

int hf_ioctl_confirm(struct hf_core *core)
{
	hf_host_lock_state(core);
	core->supervisor.on_trial = false;
	hf_host_unlock_state(core);
	return 0;
}
