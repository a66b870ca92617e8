// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* How the store's thread reports to other threads: its status, and the result of a command. */
#include "internal.h"
#include "store.h"

/* Returns the time to save all the retained data: as measured, or more if the disk has slowed. */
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
	struct hf_store *store = core->store;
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

int hf_store_ioctl_info(struct hf_core *core, u64 to)
{
	struct hf_store_info out;

	hf_host_lock_state(core);
	out = core->store->info;
	hf_host_unlock_state(core);
	return hf_host_copy_out(to, &out, sizeof(out));
}

void hf_store_end_command(struct hf_core *core, struct hf_store_command *command, int error)
{
	hf_store_publish(core);
	command->error = error;
	hf_host_lock_state(core);
	HF_ASSERT(core->store->command == command);
	core->store->command = NULL;
	hf_host_unlock_state(core);
	/* The command is on its caller's stack, and may be gone as soon as this is set. */
	__atomic_store_n(&command->done, true, __ATOMIC_RELEASE);
	hf_host_store_done(core);
}
