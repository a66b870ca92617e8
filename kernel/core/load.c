// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Handing retained data to the owner, and taking a new data memory from it. The new memory is built
 * beside the old one, so whatever goes wrong on the way leaves the old one as it was.
 */
#include "ioctl.h"

static int hand_over(const struct hf_retained *retained, struct hf_recover *args)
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

static int hand_over_kept(struct hf_core *core, struct hf_recover *args)
{
	/* The disk may have appeared, or the power come back, since the owner did. */
	int err = hf_store_mount(core);

	if (err)
		return err;
	if (core->kept_checkpoint) {
		args->flags = HF_RECOVER_CHECKPOINT;
		args->date = core->kept_date;
	}
	return hand_over(&core->kept, args);
}

int hf_call_recover(struct hf_core *core, struct hf_recover *args)
{
	struct hf_retained retained;
	u64 serial;
	int err;

	if (!hf_is_zero(args->reserved, sizeof(args->reserved)))
		return -EINVAL;
	args->flags = 0;
	args->date = 0;
	if (!core->memory)
		return hand_over_kept(core, args);
	if (hf_call_is_live(core))
		return -EBUSY;

	err = hf_call_snapshot(core, &retained, &serial);
	if (err)
		return err;
	err = hand_over(&retained, args);
	hf_retained_free(&retained);
	return err;
}

static int fill(struct hf_memory *memory, const struct hf_standby *standby,
		const struct hf_load *args)
{
	memory->tag = args->tag;
	if (!(args->flags & HF_LOAD_COPY)) {
		memory->clock = args->clock;
		return hf_host_copy_in(memory->saved, args->image, args->size);
	}
	memory->clock = standby->clock;
	memcpy(memory->saved, standby->copy, args->size);
	return 0;
}

static int build(struct hf_core *core, struct hf_memory *memory, struct hf_task_config *tasks,
		 const struct hf_load *args)
{
	int err = fill(memory, &core->standby, args);

	if (!err)
		err = hf_call_describe(memory, tasks, args);
	if (!err)
		err = hf_memory_populate(memory);
	if (!err && args->grain)
		err = hf_call_fetch_grain(memory, args->grain);
	return err;
}

void hf_call_replace(struct hf_core *core, struct hf_memory *memory,
		     const struct hf_task_config *tasks)
{
	if (core->memory)
		hf_host_revoke(core);
	core->memory = memory;

	hf_host_lock_state(core);
	if (memory) {
		/* Generation 0 stands for nothing loaded. */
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
		hf_mirror_expect_commits(core);
	if (hf_core_has_checkpoints(core))
		err = hf_store_install(core, memory, args->checkpoint_ns);

	hf_host_lock_memory(core);
	if (core->board.medium)
		err = hf_journal_install(&core->journal, &retained);
	if (!err) {
		hf_call_replace(core, memory, tasks);
		copy = hf_mirror_replaced(core, args->flags & HF_LOAD_COPY);
	}
	hf_host_unlock_memory(core);
	hf_host_free(copy);
	if (err) {
		hf_retained_free(&retained);
		return err;
	}

	hf_retained_free(&core->kept);
	core->kept_checkpoint = false;
	if (core->board.medium) {
		hf_call_publish_journal(core);
		hf_retained_free(&retained);
	} else {
		core->kept = retained;
	}
	hf_host_kick(core);
	hf_memory_destroy(old);
	return 0;
}

static int check_load(struct hf_core *core, const struct hf_load *args)
{
	enum hf_retained_state kept = core->kept.state;

	if (!hf_call_load_is_valid(core, args) || args->flags & ~(HF_LOAD_DISCARD | HF_LOAD_COPY))
		return -EINVAL;
	if (args->flags & HF_LOAD_COPY) {
		if (args->image || args->clock)
			return -EINVAL;
		if (core->standby.state != HF_MIRROR_COPIED || core->standby.size != args->size ||
		    core->standby.tag != args->tag)
			return -ESTALE;
	}
	if (hf_call_is_live(core))
		return -EBUSY;
	if (hf_core_state(core) == HF_STATE_DOWN)
		return -ESHUTDOWN;
	if (kept == HF_RETAINED_NO_STORE)
		return -ENOMEDIUM;
	if (kept != HF_RETAINED_BLANK && kept != HF_RETAINED_VALID &&
	    !(args->flags & HF_LOAD_DISCARD))
		return -EUCLEAN;
	return 0;
}

int hf_call_load(struct hf_core *core, struct hf_load *args)
{
	struct hf_task_config *tasks;
	struct hf_memory *memory;
	int err = check_load(core, args);

	if (err)
		return err;
	hf_call_finish(core);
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
