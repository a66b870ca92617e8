// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * HF_IOC_RECOVER, which gives the retained data to the owner, and HF_IOC_LOAD, which takes a new
 * data memory from it. The new memory is built beside the old one, so a load that fails leaves the
 * old one as it was.
 */
#include "describe.h"
#include "ioctl.h"

static int copy_out_retained(const struct hf_retained *retained, struct hf_recover *args)
{
	u32 image_size = retained->image_words * HF_WORD;
	bool fits = args->description_size >= retained->description_size &&
		    args->image_size >= image_size;

	args->state = retained->state;
	args->clock = retained->clock;
	args->description_size = retained->description_size;
	args->image_size = image_size;
	if (!fits)
		return -ENOSPC;
	if (retained->state != HF_RETAINED_VALID)
		return 0;
	if (hf_host_copy_out(args->description, retained->description, args->description_size))
		return -EFAULT;
	return hf_host_copy_out(args->image, retained->image, image_size);
}

/* Gives the owner the retained data that was found on the medium, or left by the last owner. */
static int copy_out_stored(struct hf_core *core, struct hf_recover *args)
{
	/* The disk may have appeared, or the power returned, since the device was opened. */
	int err = core->store_ops->mount(core);

	if (err)
		return err;
	if (core->retained_may_be_stale) {
		args->flags = HF_RECOVER_CHECKPOINT;
		args->date = core->retained_date;
	}
	return copy_out_retained(&core->retained, args);
}

int hf_ioctl_recover(struct hf_core *core, struct hf_recover *args)
{
	struct hf_retained retained;
	u64 serial;
	int err;

	hf_assert_held(core, HF_LOCK_ADMIN);
	if (!hf_is_zero(args->reserved, sizeof(args->reserved)))
		return -EINVAL;
	args->flags = 0;
	args->date = 0;
	if (!core->memory)
		return copy_out_stored(core, args);
	if (hf_core_is_live(core))
		return -EBUSY;

	err = hf_core_copy_retained_locked(core, &retained, &serial);
	if (err)
		return err;
	err = copy_out_retained(&retained, args);
	hf_retained_free(&retained);
	return err;
}

/* Fills the saved image, from the owner's image or from the copy that a follower has received. */
static int fill(struct hf_core *core, struct hf_memory *memory, const struct hf_load *args)
{
	const u64 *copy;

	memory->tag = args->tag;
	if (!(args->flags & HF_LOAD_COPY)) {
		memory->clock = args->clock;
		return hf_host_copy_in(memory->saved, args->image, args->size);
	}
	/* check_load() found the copy, and the admin lock has kept it there. */
	copy = core->mirror_ops->find_copy(core, args, &memory->clock);
	if (!HF_ASSERT(copy))
		return -ESTALE;
	memcpy(memory->saved, copy, args->size);
	return 0;
}

static int build(struct hf_core *core, struct hf_memory *memory, struct hf_task_config *tasks,
		 const struct hf_load *args)
{
	int err = fill(core, memory, args);

	if (!err)
		err = hf_load_fetch_layout(memory, tasks, args);
	if (!err)
		err = hf_memory_populate(memory);
	if (!err && args->grain)
		err = hf_load_fetch_grain(memory, args->grain);
	return err;
}

/* Puts @memory, which may be NULL, in the place of core->memory. The caller frees the old one. */
static void replace_memory(struct hf_core *core, struct hf_memory *memory,
			   const struct hf_task_config *tasks)
{
	hf_assert_held(core, HF_LOCK_ADMIN);
	hf_assert_held(core, HF_LOCK_MEMORY);
	HF_ASSERT(!core->change);
	if (core->memory)
		hf_host_revoke(core);
	core->memory = memory;

	hf_host_lock_state(core);
	if (memory) {
		/* The count skips 0, which means that nothing is loaded. */
		core->generation = core->generation % ~0u + 1;
		memory->generation = core->generation;
		memory->commits = core->supervisor.commits;
		hf_supervisor_configure(&core->supervisor, core->generation, tasks,
					memory->task_count);
	} else {
		hf_supervisor_configure(&core->supervisor, 0, NULL, 0);
	}
	hf_host_unlock_state(core);
}

/* Makes the retained data of @memory durable, and then makes @memory the loaded one. */
static int install(struct hf_core *core, struct hf_memory *memory,
		   const struct hf_task_config *tasks, const struct hf_load *args)
{
	struct hf_memory *old = core->memory;
	struct hf_retained retained;
	int err = hf_memory_alloc_retained(memory, &retained);
	u64 *copy = NULL;

	if (err)
		return err;
	hf_memory_pack(memory, &retained, 0);
	if (args->flags & HF_LOAD_COPY)
		hf_core_expect_frames(core);
	if (hf_core_has_checkpoints(core))
		err = core->store_ops->install(core, memory, args->checkpoint_ns);

	hf_host_lock_memory(core);
	if (core->board.medium)
		err = hf_journal_install(&core->journal, &retained);
	if (!err) {
		replace_memory(core, memory, tasks);
		copy = core->mirror_ops->memory_replaced(core, args->flags & HF_LOAD_COPY);
	}
	hf_host_unlock_memory(core);
	hf_host_free(copy);
	if (err) {
		hf_retained_free(&retained);
		return err;
	}

	hf_retained_free(&core->retained);
	core->retained_may_be_stale = false;
	if (core->board.medium) {
		hf_core_publish_journal(core);
		hf_retained_free(&retained);
	} else {
		core->retained = retained;
	}
	hf_host_kick(core);
	hf_memory_destroy(old);
	return 0;
}

static int check_load(struct hf_core *core, const struct hf_load *args)
{
	enum hf_retained_state retained = core->retained.state;
	s64 clock;

	if (!hf_load_is_valid(core, args) || args->flags & ~(HF_LOAD_DISCARD | HF_LOAD_COPY))
		return -EINVAL;
	if (args->flags & HF_LOAD_COPY) {
		if (args->image || args->clock)
			return -EINVAL;
		if (!core->mirror_ops->find_copy(core, args, &clock))
			return -ESTALE;
	}
	if (hf_core_is_live(core))
		return -EBUSY;
	if (hf_core_state(core) == HF_STATE_DOWN)
		return -ESHUTDOWN;
	if (retained == HF_RETAINED_NO_STORE)
		return -ENOMEDIUM;
	if (retained != HF_RETAINED_BLANK && retained != HF_RETAINED_VALID &&
	    !(args->flags & HF_LOAD_DISCARD))
		return -EUCLEAN;
	return 0;
}

int hf_ioctl_load(struct hf_core *core, struct hf_load *args)
{
	struct hf_task_config *tasks;
	struct hf_memory *memory;
	int err = check_load(core, args);

	if (err)
		return err;
	hf_ioctl_finish(core);
	tasks = hf_host_alloc(args->task_count * sizeof(*tasks));
	memory = hf_memory_create(args->size, core->board.page_shift, NULL);
	err = tasks && memory ? build(core, memory, tasks, args) : -ENOMEM;
	if (!err)
		err = install(core, memory, tasks, args);
	if (err)
		hf_memory_destroy(memory);
	else
		args->generation = memory->generation;
	hf_host_free(tasks);
	return err;
}

int hf_ioctl_attach(struct hf_core *core, const struct hf_attach *args)
{
	hf_assert_held(core, HF_LOCK_ADMIN);
	if (!core->memory || args->generation != core->memory->generation)
		return -ESTALE;
	if (args->task >= core->memory->task_count || args->reserved)
		return -EINVAL;
	return hf_host_attach(core, args->task, args->signal);
}

void hf_core_unload(struct hf_core *core)
{
	struct hf_memory *memory = core->memory;

	hf_host_lock_memory(core);
	/* With no journal, the next owner gets this copy. The load has allocated room for it. */
	if (memory && !core->board.medium)
		hf_memory_pack(memory, &core->retained, 0);
	replace_memory(core, NULL, NULL);
	hf_host_unlock_memory(core);

	hf_host_kick(core);
	hf_memory_destroy(memory);
}
