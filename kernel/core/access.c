// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * HF_IOC_READ and HF_IOC_WRITE: reading and writing the saved image from outside the tasks. Each
 * write is one commit, which also goes to the journal and the standby's ring. The data passes
 * through a buffer, since the owner's memory must not be touched under the memory lock.
 */
#include "describe.h"
#include "ioctl.h"

struct transfer {
	struct hf_range_list ranges;
	u8 *data;
};

/* Checks that the ranges lie within the loaded memory. The admin or the memory lock is held. */
static int transfer_check(const struct transfer *t, const struct hf_core *core)
{
	const struct hf_range *last = &t->ranges.at[t->ranges.count - 1];

	if (!core->memory)
		return -ENODATA;
	return last->offset + last->size > core->memory->size ? -EINVAL : 0;
}

static int transfer_prepare(struct transfer *t, struct hf_core *core, const struct hf_access *args)
{
	u32 size;
	int err;

	if (!hf_is_zero(args->reserved, sizeof(args->reserved)) || !args->range_count)
		return -EINVAL;
	hf_host_lock_memory(core);
	size = core->memory ? core->memory->size : 0;
	hf_host_unlock_memory(core);
	if (!size)
		return -ENODATA;
	err = hf_range_list_fetch(&t->ranges, args->ranges, args->range_count, size, 1);
	if (err)
		return err;
	t->data = hf_host_alloc(t->ranges.bytes);
	return t->data ? 0 : -ENOMEM;
}

static void transfer_free(struct transfer *t)
{
	hf_host_free(t->data);
	hf_host_free(t->ranges.at);
}

/* Copies the ranges into the buffer. hf_page_changed_since() explains @since. */
static void gather(const struct hf_memory *memory, struct transfer *t, u64 since)
{
	u8 *to = t->data;

	for (u32 i = 0; i < t->ranges.count; i++) {
		u32 at = t->ranges.at[i].offset, end = at + t->ranges.at[i].size;

		while (at < end) {
			u32 page = at >> memory->page_shift;
			u32 size = (u32)hf_min(end, (page + 1ull) << memory->page_shift) - at;

			if (hf_page_changed_since(memory, page, since))
				memcpy(to, (const u8 *)memory->saved + at, size);
			to += size;
			at += size;
		}
	}
}

static int read_since(struct hf_core *core, struct transfer *t, u64 since, struct hf_access *args)
{
	int err;

	hf_host_lock_memory(core);
	/* Drivers read their outputs this way, and must not see a commit that is not durable. */
	err = core->journal.failed ? -EIO : transfer_check(t, core);
	if (!err) {
		gather(core->memory, t, since);
		args->commits = core->memory->commits;
	}
	hf_host_unlock_memory(core);
	return err;
}

/* Copies most of the data without the memory lock, so that the tasks can go on committing. */
static int read_large(struct hf_core *core, struct transfer *t, struct hf_access *args)
{
	int err;

	hf_host_lock_admin(core);
	err = transfer_check(t, core);
	if (!err) {
		u64 since = hf_core_next_commit(core);

		gather(core->memory, t, 0);
		err = read_since(core, t, since, args);
	}
	hf_host_unlock_admin(core);
	return err;
}

int hf_ioctl_read(struct hf_core *core, struct hf_access *args)
{
	struct transfer t = { .data = NULL };
	int err = args->flags ? -EINVAL : transfer_prepare(&t, core, args);

	if (!err && t.ranges.bytes > 1u << core->board.page_shift)
		err = read_large(core, &t, args);
	else if (!err)
		err = read_since(core, &t, 0, args);
	if (!err)
		err = hf_host_copy_out(args->data, t.data, t.ranges.bytes);
	transfer_free(&t);
	return err;
}

static int write_locked(struct hf_core *core, const struct transfer *t, struct hf_access *args)
{
	struct hf_memory *memory = core->memory;
	bool input = args->flags & HF_WRITE_INPUT, save;
	int err = transfer_check(t, core);

	hf_assert_held(core, HF_LOCK_MEMORY);
	if (err)
		return err;
	if (core->following)
		return -EROFS;
	if (hf_core_is_going_down(core))
		return -ESHUTDOWN;
	if (!hf_memory_may_write(memory, t->ranges.at, t->ranges.count, input))
		return -EBUSY;
	hf_core_open_frame(core);
	hf_memory_write(memory, t->ranges.at, t->ranges.count, t->data);
	hf_core_close_frame(core, HF_FRAME_COMMIT);
	err = hf_core_journal_commit(core, memory);
	args->triggered = hf_memory_triggered(memory);
	args->commits = memory->commits;

	hf_host_lock_state(core);
	core->supervisor.commits = memory->commits;
	/*
	 * A checkpoint that is made outside a run is taken to hold the latest data. So a write at
	 * such a time has to be saved at once.
	 */
	save = hf_core_has_checkpoints(core) && core->supervisor.state != HF_STATE_RUN &&
	       (!input || memory->entry.end != memory->entry.start);
	if (save)
		core->store_ops->request_save(core);
	hf_host_unlock_state(core);
	if (save)
		hf_host_wake_store(core);
	if (err)
		hf_core_fault(core, HF_CAUSE_STORAGE);
	return err;
}

/* Gives the tasks snapshots of these pages, so that a write can merge with their scans. */
static int share_pages(struct hf_core *core, const struct transfer *t)
{
	struct hf_memory *memory = core->memory;
	int err = transfer_check(t, core);

	for (u32 i = 0; !err && i < t->ranges.count; i++) {
		u32 last = hf_last_page(memory, &t->ranges.at[i]);

		for (u32 page = t->ranges.at[i].offset >> memory->page_shift; !err && page <= last;
		     page++)
			err = memory->pages[page].task_mask ?
				      hf_memory_share_page(core, memory, page) :
				      0;
	}
	return err;
}

static int write_with_admin_lock(struct hf_core *core, const struct transfer *t,
				 struct hf_access *args)
{
	int err;

	hf_host_lock_admin(core);
	err = args->flags & HF_WRITE_INPUT ? share_pages(core, t) : 0;
	if (!err) {
		hf_host_lock_memory(core);
		err = write_locked(core, t, args);
		hf_host_unlock_memory(core);
	}
	hf_host_unlock_admin(core);
	return err;
}

/*
 * In RUN, inputs are written without the admin lock, so that they never wait for a long call. That
 * is safe because a holder of that lock must then allow for the tasks' commits anyway. The first
 * write to a page takes the slow way, which allocates the page's snapshots.
 */
static int write_inputs(struct hf_core *core, const struct transfer *t, struct hf_access *args)
{
	int err;

	hf_host_lock_memory(core);
	err = hf_core_state(core) == HF_STATE_RUN ? write_locked(core, t, args) : -EBUSY;
	hf_host_unlock_memory(core);
	return err == -EBUSY ? write_with_admin_lock(core, t, args) : err;
}

int hf_ioctl_write(struct hf_core *core, struct hf_access *args)
{
	struct transfer t = { .data = NULL };
	int err = args->flags & ~HF_WRITE_INPUT ? -EINVAL : transfer_prepare(&t, core, args);

	if (!err)
		err = hf_host_copy_in(t.data, args->data, t.ranges.bytes);
	if (!err)
		err = args->flags ? write_inputs(core, &t, args) :
				    write_with_admin_lock(core, &t, args);
	transfer_free(&t);
	return err;
}
