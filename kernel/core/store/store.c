// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The store as the core sees it: the hooks of struct hf_store_ops. These run in other threads than
 * the store's. Most of them hand a command to the store's thread, and wait for it.
 */
#include "internal.h"
#include "store.h"

#define DEFAULT_CHECKPOINT_NS 10000000000ull

static void start_command(struct hf_core *core, struct hf_store_command *command)
{
	hf_assert_held(core, HF_LOCK_ADMIN);
	hf_host_lock_state(core);
	HF_ASSERT(!core->store->command);
	core->store->command = command;
	core->store->saves_requested += command->kind >= HF_COMMAND_SYNC;
	hf_host_unlock_state(core);
	hf_host_wake_store(core);
}

static int run_command(struct hf_core *core, struct hf_store_command *command)
{
	start_command(core, command);
	hf_host_await_store(core, &command->done, false);
	return command->error;
}

static bool is_ready(struct hf_core *core)
{
	bool ready;

	hf_host_lock_state(core);
	ready = core->store->info.state == HF_STORE_READY;
	hf_host_unlock_state(core);
	return ready;
}

/*
 * Passes what a mount or a format has found to the core. The label can be read here, because the
 * store's thread changes it only during a command.
 */
static void take_recovered_data(struct hf_core *core, struct hf_store_command *command)
{
	hf_retained_free(&core->retained);
	core->retained = command->retained;
	command->retained = (struct hf_retained){ .state = HF_RETAINED_BLANK };
	core->retained_may_be_stale = command->info.record.cause == HF_CAUSE_RUNNING;
	core->retained_date = command->info.date;

	hf_host_lock_state(core);
	core->supervisor.record = command->info.record;
	core->store->info.checkpoint_date = command->info.date;
	core->retain_capacity = hf_lanes_capacity(&core->store->volume) * HF_WORD;
	hf_host_unlock_state(core);
}

/* Takes the result of a mount or a format that has ended. */
static int take_result(struct hf_core *core, struct hf_store_command *command)
{
	if (!hf_core_has_checkpoints(core))
		return command->error;
	if (!is_ready(core)) {
		hf_retained_free(&core->retained);
		core->retained.state = HF_RETAINED_NO_STORE;
	} else if (!command->error) {
		take_recovered_data(core, command);
	}
	return command->error;
}

/* If the caller is killed, the mount goes on, and a later call takes its result. */
static int finish_mount(struct hf_core *core)
{
	struct hf_store *store = core->store;

	if (!store->mounting)
		return 0;
	if (hf_host_await_store(core, &store->mount.done, true))
		return -EINTR;
	store->mounting = false;
	return take_result(core, &store->mount) == -ENOMEM ? -ENOMEM : 0;
}

/*
 * Starts a mount, unless one is in progress or the store is ready. It does not wait for the disk.
 */
static void start_mount(struct hf_core *core)
{
	struct hf_store *store = core->store;

	/* A mount that nobody waited for may have failed, so it does not replace a new attempt. */
	if (store->mounting && __atomic_load_n(&store->mount.done, __ATOMIC_ACQUIRE))
		finish_mount(core);
	if (store->mounting || !core->board.store.exists || is_ready(core))
		return;
	hf_retained_free(&store->mount.retained);
	store->mount = (struct hf_store_command){ .kind = HF_COMMAND_MOUNT };
	store->mounting = true;
	start_command(core, &store->mount);
}

static int mount_and_wait(struct hf_core *core)
{
	start_mount(core);
	return finish_mount(core);
}

void hf_store_start_open(struct hf_core *core)
{
	start_mount(core);
	__atomic_store_n(&core->store->opening, core->store->mounting, __ATOMIC_RELAXED);
}

int hf_store_finish_open(struct hf_core *core)
{
	struct hf_store *store = core->store;
	int err;

	/* Pairs with the release store below, so that the caller sees what the mount has found. */
	if (!__atomic_load_n(&store->opening, __ATOMIC_ACQUIRE))
		return 0;
	hf_host_lock_admin(core);
	err = finish_mount(core);
	__atomic_store_n(&store->opening, store->mounting, __ATOMIC_RELEASE);
	hf_host_unlock_admin(core);
	return err;
}

int hf_store_reformat(struct hf_core *core, u32 flags)
{
	struct hf_store_command command = { .kind = HF_COMMAND_FORMAT, .flags = flags };
	int err = mount_and_wait(core);

	if (err)
		return err;
	run_command(core, &command);
	return take_result(core, &command);
}

/* Describes the retained data of @layout in @source. Returns -ENOSPC if it does not fit a lane. */
static int init_source(struct hf_core *core, struct hf_checkpoint_source *source,
		       const struct hf_memory *layout, u64 interval_ns)
{
	hf_assert_held(core, HF_LOCK_ADMIN);
	*source = (struct hf_checkpoint_source){
		.retain = layout->retain,
		.shadow.retained.description_size = layout->description_size,
		.shadow.retained.image_words = layout->retained_words,
		.since = 1,
		.interval_ns = interval_ns ? interval_ns : DEFAULT_CHECKPOINT_NS,
	};
	if ((u64)hf_words(layout->description_size) + layout->retained_words >
	    hf_lanes_capacity(&core->store->volume))
		return -ENOSPC;
	return 0;
}

static int install(struct hf_core *core, struct hf_memory *memory, u64 interval_ns)
{
	struct hf_store_command command = { .kind = HF_COMMAND_INSTALL };
	int err = init_source(core, &command.source, memory, interval_ns);

	command.source.memory = memory;
	if (!err)
		err = hf_shadow_alloc(&command.source.shadow);
	if (!err) {
		hf_memory_pack(memory, &command.source.shadow.retained, 0);
		err = run_command(core, &command);
	}
	/* After a success this is the previous load's shadow copy, which the thread swapped in. */
	hf_shadow_free(&command.source.shadow);
	return err;
}

void hf_store_unload(struct hf_core *core)
{
	struct hf_store_command command = { .kind = HF_COMMAND_UNLOAD };

	if (!core->memory || !hf_core_has_checkpoints(core))
		return;
	run_command(core, &command);
	hf_shadow_free(&command.source.shadow);
}

static int save_and_wait(struct hf_core *core)
{
	struct hf_store_command command = { .kind = HF_COMMAND_SYNC };

	return run_command(core, &command);
}

static void request_save(struct hf_core *core)
{
	hf_assert_held(core, HF_LOCK_STATE);
	core->store->saves_requested++;
}

static int prepare_change(struct hf_core *core, const struct hf_memory *layout, u64 interval_ns)
{
	struct hf_checkpoint_source *next = &core->store->next_source;
	int err = init_source(core, next, layout, interval_ns);

	next->memory = core->memory;
	return err ? err : hf_shadow_alloc_pending(&next->shadow);
}

static void switch_change(struct hf_core *core, struct hf_retained *packed)
{
	struct hf_store *store = core->store;

	hf_assert_held(core, HF_LOCK_MEMORY);
	HF_ASSERT(!store->switch_pending);
	store->next_source.shadow.retained = *packed;
	*packed = (struct hf_retained){ .state = HF_RETAINED_BLANK };
	store->next_source.since = core->memory->commits + 1;
	store->switch_pending = true;
}

/* The save also makes the thread take the new source, so that it stops reading the old one. */
static int finish_change(struct hf_core *core, bool switched)
{
	int err = switched ? save_and_wait(core) : 0;

	HF_ASSERT(!core->store->switch_pending);
	hf_shadow_free(&core->store->next_source.shadow);
	return err;
}

/* Requests the saves that the supervisor needs, and holds up a stop until they are done. */
static bool supervise(struct hf_core *core, u64 now, struct hf_supervisor_actions *actions)
{
	const struct hf_supervisor *sup = &core->supervisor;
	bool going_down = hf_supervisor_is_going_down(sup);
	struct hf_store *store = core->store;
	bool wake = going_down && !store->going_down;
	bool resumed = !going_down && store->going_down;

	hf_assert_held(core, HF_LOCK_STATE);
	if (!core->board.store.exists)
		return false;
	/* With a journal there is nothing to save, so a stop waits only for unfinished requests. */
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

static const struct hf_store_ops store_ops = {
	.mount = mount_and_wait,
	.install = install,
	.sync = save_and_wait,
	.request_save = request_save,
	.prepare_change = prepare_change,
	.switch_change = switch_change,
	.finish_change = finish_change,
	.supervise = supervise,
};

int hf_store_create(struct hf_core *core)
{
	struct hf_store *store = hf_host_alloc(sizeof(*store));

	if (!store)
		return -ENOMEM;
	store->info.place = core->board.store.place;
	store->info.unit_size = HF_UNIT_PAYLOAD;
	core->store = store;
	core->store_ops = &store_ops;
	return 0;
}

void hf_store_destroy(struct hf_core *core)
{
	if (!core->store)
		return;
	HF_ASSERT(!core->store->command && !core->store->source.memory);
	hf_retained_free(&core->store->mount.retained);
	hf_objects_free(&core->store->objects);
	hf_host_free(core->store);
}
