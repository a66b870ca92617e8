// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The store's thread's part in saving retained data: deciding when to make a checkpoint, and
 * bringing the shadow copy up to date for it. The scan path takes no part in this.
 */
#include "internal.h"

static void copy_changes(struct hf_checkpoint_source *source, u64 since)
{
	const struct hf_memory *memory = source->memory;
	size_t chunks = hf_page_words(memory) / HF_CHUNK_WORDS;

	for (u32 page = 0; page < memory->page_count; page++) {
		u32 index;

		if (!hf_page_changed_since(memory, page, since))
			continue;
		index = source->retain[page * chunks].rank;
		for (size_t i = page * chunks; i < (page + 1) * chunks; i++)
			hf_for_each_bit(bit, source->retain[i].mask)
				hf_shadow_set(&source->shadow, index++,
					      memory->saved[i * HF_CHUNK_WORDS + bit]);
	}
}

/*
 * After an online change, the shadow copy and the lane both hold the old program's data. This takes
 * the new source, and makes the next checkpoint a full one. The memory lock is held.
 */
static void take_next_source(struct hf_store *store)
{
	struct hf_checkpoint_source old = store->source;

	store->source = store->next_source;
	store->next_source = old;
	store->switch_pending = false;
	store->lanes.closed = true;
	store->full_ns = 0;
}

/*
 * Brings the shadow copy up to the last commit, in the two passes that hf_page_changed_since()
 * describes. It starts again if an online change switches meanwhile.
 */
static void refresh(struct hf_core *core, struct hf_checkpoint_source *source)
{
	const struct hf_memory *memory = source->memory;
	u64 next;

	hf_host_lock_memory(core);
	do {
		if (core->store->switch_pending)
			take_next_source(core->store);
		next = memory->commits + 1;
		hf_host_unlock_memory(core);
		if (next != source->since)
			copy_changes(source, source->since);
		hf_host_lock_memory(core);
	} while (core->store->switch_pending);

	if (memory->commits >= next)
		copy_changes(source, next);
	source->since = memory->commits + 1;
	source->shadow.retained.clock = memory->clock;
	hf_host_unlock_memory(core);
}

/* Tells the supervisor, which may be holding up a stop, that this many saves are done. */
static void report_saved(struct hf_core *core, u64 saves_requested)
{
	bool advanced;

	hf_host_lock_state(core);
	advanced = saves_requested > core->store->saves_done;
	if (advanced)
		core->store->saves_done = saves_requested;
	hf_host_unlock_state(core);
	if (advanced)
		hf_host_kick(core);
}

static void swap_source(struct hf_core *core, struct hf_store_command *command)
{
	struct hf_checkpoint_source old = core->store->source;

	core->store->source = command->source;
	command->source = old;
}

/* Publishes the result of a save, whether it took a checkpoint or found that none was needed. */
static void end_checkpoint(struct hf_core *core, const struct hf_store_inputs *inputs, int err)
{
	struct hf_store *store = core->store;
	bool installing = store->checkpointing && store->checkpoint_kind == HF_CHECKPOINT_FULL;

	if (store->checkpointing) {
		if (installing && !err) {
			swap_source(core, inputs->command);
			store->full_ns = 0;
		}
		if (!err && !store->checkpoint.header.index &&
		    store->checkpoint_ns > store->full_ns)
			store->full_ns = store->checkpoint_ns;
		hf_host_lock_state(core);
		store->info.checkpoint_error = (u32)-err;
		store->info.checkpoints += !err;
		if (!err)
			store->info.checkpoint_date = store->checkpoint.header.date;
		hf_host_unlock_state(core);
	}
	store->checkpointing = false;
	/* A failed load may have reached the disk, so the old data is saved again at once. */
	store->next_checkpoint = installing && err ? 0 : hf_host_now() + store->source.interval_ns;
	hf_store_publish(core);

	if (installing)
		hf_store_end_command(core, inputs->command, err);
	else
		report_saved(core, store->covers_saves);
}

static void begin_checkpoint(struct hf_store *store, struct hf_shadow *shadow,
			     const struct hf_store_inputs *inputs, enum hf_checkpoint_kind kind)
{
	hf_checkpoint_begin(&store->lanes, &store->checkpoint, shadow, &inputs->record, kind);
	store->checkpointing = true;
	store->checkpoint_kind = kind;
	store->checkpoint_ns = 0;
}

static void save_changes(struct hf_core *core, const struct hf_store_inputs *inputs)
{
	struct hf_store *store = core->store;
	struct hf_shadow *shadow = &store->source.shadow;

	store->covers_saves = inputs->saves_requested;
	if (store->source.memory) {
		refresh(core, &store->source);
		if (shadow->changed || store->lanes.closed ||
		    memcmp(&inputs->record, &store->lanes.last.record, sizeof(inputs->record)) !=
			    0) {
			begin_checkpoint(store, shadow, inputs,
					 inputs->going_down ? HF_CHECKPOINT_URGENT :
							      HF_CHECKPOINT_ROUTINE);
			return;
		}
	}
	/* No checkpoint will flush the header of an interrupted object, so that is done here. */
	if (inputs->going_down && store->state == HF_STORE_READY && store->volume.unflushed &&
	    hf_volume_flush(&store->volume))
		store->objects.stale = true;
	end_checkpoint(core, inputs, 0);
}

static void continue_checkpoint(struct hf_core *core, const struct hf_store_inputs *inputs)
{
	struct hf_store *store = core->store;
	u64 began = hf_host_now();
	int ret;

	/* The urgent save replaces a checkpoint in progress, and holds all that it would have. */
	if (inputs->going_down && store->checkpoint_kind != HF_CHECKPOINT_URGENT) {
		store->checkpointing = false;
		return;
	}
	ret = hf_checkpoint_step(&store->lanes, &store->checkpoint);
	store->checkpoint_ns += hf_host_now() - began;
	if (ret != HF_MORE)
		end_checkpoint(core, inputs, ret);
}

static bool is_due(const struct hf_store *store, const struct hf_store_inputs *inputs)
{
	if (inputs->save_pending)
		return !inputs->committing;
	return store->source.memory && !inputs->command && !inputs->going_down &&
	       hf_host_now() >= store->next_checkpoint;
}

bool hf_store_save(struct hf_core *core, const struct hf_store_inputs *inputs)
{
	struct hf_store *store = core->store;
	struct hf_store_command *command = inputs->command;

	if (store->checkpointing) {
		continue_checkpoint(core, inputs);
	} else if (is_due(store, inputs)) {
		save_changes(core, inputs);
	} else if (command && command->kind >= HF_COMMAND_SYNC && !inputs->save_pending) {
		if (command->kind == HF_COMMAND_UNLOAD)
			swap_source(core, command);
		hf_store_end_command(core, command, store->lanes.closed ? -EIO : 0);
	} else if (command && command->kind == HF_COMMAND_INSTALL) {
		if (inputs->going_down)
			hf_store_end_command(core, command, -ESHUTDOWN);
		else
			begin_checkpoint(store, &command->source.shadow, inputs,
					 HF_CHECKPOINT_FULL);
	} else {
		return false;
	}
	return true;
}
