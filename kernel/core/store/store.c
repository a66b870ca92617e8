// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* What opening, loading, formatting and closing ask of the store's thread. */
#include "../ioctl.h"

#define DEFAULT_CHECKPOINT_NS 10000000000ull

static int run_command(struct hf_core *core, struct hf_store_command *command)
{
	hf_host_lock_state(core);
	core->store.command = command;
	core->store.saves_requested += command->kind >= HF_COMMAND_SYNC;
	hf_host_unlock_state(core);
	hf_host_wake_store(core);
	hf_host_await_store(core, &command->done, false);
	return command->error;
}

static bool is_ready(struct hf_core *core)
{
	bool ready;

	hf_host_lock_state(core);
	ready = core->store.info.state == HF_STORE_READY;
	hf_host_unlock_state(core);
	return ready;
}

/* The store's thread is not changing the label: only errands do, and this one is over. */
static void take_recovered_data(struct hf_core *core, struct hf_store_command *command)
{
	hf_retained_free(&core->retained);
	core->retained = command->retained;
	core->retained_may_be_stale = command->info.record.cause == HF_CAUSE_RUNNING;
	core->retained_date = command->info.date;

	hf_host_lock_state(core);
	core->supervisor.record = command->info.record;
	core->store.info.checkpoint_date = command->info.date;
	core->retain_capacity = hf_lanes_capacity(&core->store.volume) * HF_WORD;
	hf_host_unlock_state(core);
}

static int mount_or_format(struct hf_core *core, enum hf_store_command_kind kind, u32 flags)
{
	struct hf_store_command command = { .kind = kind, .flags = flags };
	int err = run_command(core, &command);

	if (!hf_core_has_checkpoints(core))
		return err;
	if (!is_ready(core)) {
		hf_retained_free(&core->retained);
		core->retained.state = HF_RETAINED_NO_STORE;
	} else if (!err) {
		take_recovered_data(core, &command);
	}
	return err;
}

/* What is wrong with a store shows in its state, and keeps no owner out. */
int hf_store_mount(struct hf_core *core)
{
	if (!core->board.store.exists || is_ready(core))
		return 0;
	return mount_or_format(core, HF_COMMAND_MOUNT, 0) == -ENOMEM ? -ENOMEM : 0;
}

int hf_store_reformat(struct hf_core *core, u32 flags)
{
	int err = hf_store_mount(core);

	return err ? err : mount_or_format(core, HF_COMMAND_FORMAT, flags);
}

int hf_tracked_make(struct hf_checkpoint_source *source, struct hf_memory *memory, u64 interval_ns)
{
	struct hf_retained *retained = &source->shadow.retained;
	int err;

	source->memory = memory;
	source->retain = memory->retain;
	source->since = 1;
	source->interval_ns = interval_ns ? interval_ns : DEFAULT_CHECKPOINT_NS;
	retained->description_size = memory->description_size;
	retained->image_words = memory->retained_words;
	err = hf_shadow_alloc(&source->shadow);
	if (!err)
		hf_memory_pack(memory, retained, 0);
	return err;
}

bool hf_store_fits(const struct hf_core *core, const struct hf_memory *memory)
{
	return (u64)hf_words(memory->description_size) + memory->retained_words <=
	       hf_lanes_capacity(&core->store.volume);
}

int hf_store_install(struct hf_core *core, struct hf_memory *memory, u64 interval_ns)
{
	struct hf_store_command command = { .kind = HF_COMMAND_INSTALL };
	int err = hf_store_fits(core, memory) ?
			  hf_tracked_make(&command.source, memory, interval_ns) :
			  -ENOSPC;

	if (!err)
		err = run_command(core, &command);
	hf_shadow_free(&command.source.shadow);
	return err;
}

int hf_store_sync(struct hf_core *core)
{
	struct hf_store_command command = { .kind = HF_COMMAND_SYNC };

	return run_command(core, &command);
}

void hf_store_retire(struct hf_core *core)
{
	struct hf_store_command command = { .kind = HF_COMMAND_UNLOAD };

	run_command(core, &command);
	hf_shadow_free(&command.source.shadow);
}
