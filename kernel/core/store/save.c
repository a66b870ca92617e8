// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Deciding when to make a checkpoint, and what goes into it. The scan path takes no part. */
#include "../ioctl.h"

static void copy_changes(struct hf_tracked *tracked, u64 since)
{
	const struct hf_memory *memory = tracked->memory;
	size_t chunks = hf_page_words(memory) / HF_CHUNK_WORDS;

	for (u32 page = 0; page < memory->page_count; page++) {
		u32 index;

		if (!hf_page_changed_since(memory, page, since))
			continue;
		index = tracked->retain[page * chunks].rank;
		for (size_t i = page * chunks; i < (page + 1) * chunks; i++)
			hf_for_each_bit(bit, tracked->retain[i].mask)
				hf_mirror_set(&tracked->mirror, index++,
					      memory->saved[i * HF_CHUNK_WORDS + bit]);
	}
}

/* After an online change the mirror is of no use, and the lane holds another program's data. */
static void follow_change(struct hf_store *store)
{
	struct hf_tracked old = store->tracked;

	store->tracked = *store->successor;
	*store->successor = old;
	store->successor = NULL;
	store->lanes.closed = true;
	store->full_ns = 0;
}

/* Brings the mirror to the last commit, in the two passes that hf_page_changed_since() explains. */
static void refresh(struct hf_core *core, struct hf_tracked *tracked)
{
	const struct hf_memory *memory = tracked->memory;
	u64 next;

	hf_host_lock_memory(core);
	do {
		if (core->store.successor)
			follow_change(&core->store);
		next = memory->commits + 1;
		hf_host_unlock_memory(core);
		if (next != tracked->since)
			copy_changes(tracked, tracked->since);
		hf_host_lock_memory(core);
	} while (core->store.successor);

	if (memory->commits >= next)
		copy_changes(tracked, next);
	tracked->since = memory->commits + 1;
	tracked->mirror.retained.clock = memory->clock;
	hf_host_unlock_memory(core);
}

static void answer(struct hf_core *core, u64 asked)
{
	bool news;

	hf_host_lock_state(core);
	news = asked > core->store.answered;
	if (news)
		core->store.answered = asked;
	hf_host_unlock_state(core);
	if (news)
		hf_host_kick(core);
}

static void swap_tracked(struct hf_core *core, struct hf_errand *errand)
{
	struct hf_tracked old = core->store.tracked;

	core->store.tracked = errand->tracked;
	errand->tracked = old;
}

/* A checkpoint has ended, or was not needed. */
static void conclude(struct hf_core *core, const struct hf_store_view *view, int err)
{
	struct hf_store *store = &core->store;
	bool installing = store->is_saving && store->saving_kind == HF_SAVING_FULL;

	if (store->is_saving) {
		if (installing && !err) {
			swap_tracked(core, view->errand);
			store->full_ns = 0;
		}
		if (!err && !store->saving.header.index && store->saving_ns > store->full_ns)
			store->full_ns = store->saving_ns;
		hf_host_lock_state(core);
		store->info.checkpoint_error = (u32)-err;
		store->info.checkpoints += !err;
		if (!err)
			store->info.checkpoint_date = store->saving.header.date;
		hf_host_unlock_state(core);
	}
	store->is_saving = false;
	/* After a failed load the disk may hold the new data, until the old is saved again. */
	store->next_checkpoint = installing && err ? 0 : hf_host_now() + store->tracked.interval_ns;
	hf_store_publish(core);

	if (installing)
		hf_store_end_errand(core, view->errand, err);
	else
		answer(core, store->saving_answers);
}

static void start(struct hf_store *store, struct hf_mirror *mirror,
		  const struct hf_store_view *view, enum hf_saving_kind kind)
{
	hf_saving_begin(&store->lanes, &store->saving, mirror, &view->record, kind);
	store->is_saving = true;
	store->saving_kind = kind;
	store->saving_ns = 0;
}

static void save_changes(struct hf_core *core, const struct hf_store_view *view)
{
	struct hf_store *store = &core->store;
	struct hf_mirror *mirror = &store->tracked.mirror;

	store->saving_answers = view->asked;
	if (store->tracked.memory) {
		refresh(core, &store->tracked);
		if (mirror->changed || store->lanes.closed ||
		    memcmp(&view->record, &store->lanes.last.record, sizeof(view->record)) != 0) {
			start(store, mirror, view,
			      view->going_down ? HF_SAVING_URGENT : HF_SAVING_ROUTINE);
			return;
		}
	}
	/* With no checkpoint to end in a flush, a corrected header needs one of its own. */
	if (view->going_down && store->state == HF_STORE_READY && store->volume.unflushed &&
	    hf_volume_flush(&store->volume))
		store->objects.stale = true;
	conclude(core, view, 0);
}

static void go_on(struct hf_core *core, const struct hf_store_view *view)
{
	struct hf_store *store = &core->store;
	u64 began = hf_host_now();
	int ret;

	/* It is out of date, and the save that replaces it holds all that it would have. */
	if (view->going_down && store->saving_kind != HF_SAVING_URGENT) {
		store->is_saving = false;
		return;
	}
	ret = hf_saving_step(&store->lanes, &store->saving);
	store->saving_ns += hf_host_now() - began;
	if (ret != HF_MORE)
		conclude(core, view, ret);
}

static bool is_due(const struct hf_store *store, const struct hf_store_view *view)
{
	if (view->unanswered)
		return !view->committing;
	return store->tracked.memory && !view->errand && !view->going_down &&
	       hf_host_now() >= store->next_checkpoint;
}

bool hf_store_save(struct hf_core *core, const struct hf_store_view *view)
{
	struct hf_store *store = &core->store;
	struct hf_errand *errand = view->errand;

	if (store->is_saving) {
		go_on(core, view);
	} else if (is_due(store, view)) {
		save_changes(core, view);
	} else if (errand && errand->kind >= HF_ERRAND_SYNC && !view->unanswered) {
		if (errand->kind == HF_ERRAND_RETIRE)
			swap_tracked(core, errand);
		hf_store_end_errand(core, errand, store->lanes.closed ? -EIO : 0);
	} else if (errand && errand->kind == HF_ERRAND_INSTALL) {
		if (view->going_down)
			hf_store_end_errand(core, errand, -ESHUTDOWN);
		else
			start(store, &errand->tracked.mirror, view, HF_SAVING_FULL);
	} else {
		return false;
	}
	return true;
}
