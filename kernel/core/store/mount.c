// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The store's thread's part in mounting and formatting: HF_COMMAND_MOUNT and _FORMAT. */
#include "internal.h"

static int may_format(const struct hf_core *core, int state, u32 flags)
{
	bool erase = flags & HF_STORE_ERASE;

	if (state < 0)
		return -ENOMEDIUM;
	if (state == HF_STORE_BLANK)
		return 0;
	if (state == HF_STORE_FOREIGN && !core->board.store.dedicated)
		return -EMEDIUMTYPE;
	if (core->store->source.memory)
		return -EBUSY;
	return erase ? 0 : -EEXIST;
}

static int format(struct hf_core *core)
{
	struct hf_volume *volume = &core->store->volume;
	int err = hf_volume_format(volume, core->board.store.place == HF_STORE_ON_DISK);

	return err ? err : hf_volume_open(volume, volume->disk);
}

/* Reads the objects and the checkpoints. @state is what hf_volume_open() returned. */
static int mount(struct hf_core *core, struct hf_store_command *command, int state)
{
	struct hf_store *store = core->store;
	int err = state < 0 ? state : 0;

	hf_objects_free(&store->objects);
	if (state == HF_STORE_READY)
		err = hf_objects_open(&store->objects, &store->volume);
	if (!err && state == HF_STORE_READY && hf_core_has_checkpoints(core))
		err = store->volume.label.lanes ?
			      hf_lanes_recover(&store->lanes, &store->volume, &command->retained,
					       &command->info) :
			      -EMEDIUMTYPE;
	store->state = err ? HF_STORE_UNAVAILABLE : state;
	store->error = err;
	return err;
}

static int open_volume(struct hf_core *core)
{
	struct hf_disk *disk;
	int err = hf_host_open_store(core, &disk);

	return err ? err : hf_volume_open(&core->store->volume, disk);
}

static int run_mount(struct hf_core *core, struct hf_store_command *command)
{
	int state = open_volume(core);

	if (state == HF_STORE_BLANK && core->board.store.dedicated)
		state = format(core);
	return mount(core, command, state);
}

static int run_format(struct hf_core *core, struct hf_store_command *command)
{
	int state = core->store->state == HF_STORE_READY ? HF_STORE_READY : open_volume(core);
	int err = may_format(core, state, command->flags);

	if (!err && core->store->volume.disk->blocks < HF_STORE_MIN_BLOCKS)
		err = -ENOSPC;
	if (err)
		return err;
	hf_store_cancel_requests(core);
	return mount(core, command, format(core));
}

bool hf_store_mount_step(struct hf_core *core, const struct hf_store_inputs *inputs)
{
	struct hf_store_command *command = inputs->command;
	int err;

	if (!command || (command->kind != HF_COMMAND_MOUNT && command->kind != HF_COMMAND_FORMAT))
		return false;
	if (command->kind == HF_COMMAND_MOUNT)
		err = inputs->going_down ? mount(core, command, -ESHUTDOWN) :
					   run_mount(core, command);
	else
		err = inputs->going_down ? -ESHUTDOWN : run_format(core, command);
	/* A disk that holds no usable store is closed, so that its real user can mount it. */
	if (core->store->state != HF_STORE_READY)
		hf_host_close_store(core);
	hf_store_end_command(core, command, err);
	return true;
}
