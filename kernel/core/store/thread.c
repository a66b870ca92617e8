// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The store's thread's rounds, and how the supervisor waits for them. */
#include "../ioctl.h"

bool hf_store_supervise(struct hf_core *core, u64 now, struct hf_supervisor_actions *actions)
{
	const struct hf_supervisor *sup = &core->supervisor;
	bool going_down = hf_supervisor_is_going_down(sup);
	struct hf_store *store = &core->store;
	bool wake = going_down && !store->going_down;
	bool resumed = !going_down && store->going_down;

	if (!core->board.store.exists)
		return false;
	/* With a journal and an idle store there is nothing to wait for, and no time is lost. */
	if (hf_core_has_checkpoints(core) ? wake || actions->store_record || actions->decided :
					    wake && store->unfinished)
		store->saves_requested++;
	store->going_down = going_down;
	__atomic_store_n(&store->volume.cancel_scan, going_down, __ATOMIC_RELAXED);

	if (actions->decided)
		store->save_deadline = now + HF_SAVE_TIMEOUT_NS;
	if (actions->finish && store->saves_done < store->saves_requested &&
	    now < store->save_deadline) {
		actions->finish = false;
		actions->next = store->save_deadline;
	}
	return resumed || store->saves_done < store->saves_requested;
}

/* What saving all the retained data takes: as measured, or more if the disk has slowed since. */
static u64 retained_ns(const struct hf_store *store)
{
	const struct hf_volume *volume = &store->volume;
	u32 blocks = hf_checkpoint_blocks(store->source.shadow.retained.image_words + 1);
	u64 estimate = blocks * volume->mean_block_ns + volume->flush_ns;

	return estimate > store->full_ns ? estimate : store->full_ns;
}

void hf_store_publish(struct hf_core *core)
{
	struct hf_region_info regions[HF_REGIONS] = { { 0 } };
	struct hf_store *store = &core->store;
	const struct hf_volume *volume = &store->volume;
	struct hf_store_info *info = &store->info;
	u64 unit_ns = HF_UNIT_BLOCKS * volume->mean_block_ns;

	for (u32 region = 0; store->state == HF_STORE_READY && region < HF_REGIONS; region++)
		hf_objects_room(&store->objects, region, &regions[region]);

	hf_host_lock_state(core);
	info->state = store->state;
	info->error = (u32)-store->error;
	memcpy(info->regions, regions, sizeof(regions));
	info->damaged = store->objects.damaged;
	info->unit_ns = volume->unit_ns > unit_ns ? volume->unit_ns : unit_ns;
	info->header_ns = volume->block_ns;
	info->flush_ns = volume->flush_ns;
	info->retained_ns = store->source.memory ? retained_ns(store) : 0;
	info->save_ns = info->retained_ns ? info->unit_ns + info->header_ns + info->retained_ns : 0;
	hf_host_unlock_state(core);
}

static void read_inputs(struct hf_core *core, struct hf_store_inputs *inputs)
{
	const struct hf_supervisor *sup = &core->supervisor;
	const struct hf_store *store = &core->store;

	hf_host_lock_state(core);
	inputs->going_down = store->going_down;
	inputs->committing = hf_supervisor_awaits_commit(sup);
	inputs->saves_requested = store->saves_requested;
	inputs->save_pending = store->saves_done < store->saves_requested;
	inputs->command = store->command;
	inputs->record = sup->record;
	hf_host_unlock_state(core);
}

u64 hf_core_run_store(struct hf_core *core)
{
	struct hf_store *store = &core->store;
	struct hf_store_inputs inputs;

	read_inputs(core, &inputs);
	/* On the way down the transfers end first, so that the save's flush covers them. */
	if (inputs.going_down && hf_store_serve(core, &inputs))
		return 0;
	if (hf_store_save(core, &inputs) || hf_store_mount_step(core, &inputs))
		return 0;
	if (!inputs.going_down && hf_store_serve(core, &inputs))
		return 0;
	return store->source.memory && !inputs.going_down && !inputs.save_pending ?
		       store->next_checkpoint :
		       HF_NEVER;
}

void hf_store_destroy(struct hf_store *store)
{
	hf_objects_free(&store->objects);
}
