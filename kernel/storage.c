// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The store's kernel thread, and the choice of its disk: a partition, or a part of persistent RAM.
 * The thread has ordinary priority, and so takes no time from the tasks, until the power fails or
 * the system goes down.
 */
#include <linux/kthread.h>
#include <linux/module.h>
#include <linux/sched.h>

#include "device.h"

static char *store;
module_param(store, charp, 0444);
MODULE_PARM_DESC(store, "The store's partition, such as /dev/disk/by-partlabel/holdfast");

bool hf_storage_is_disk(void)
{
	return store;
}

void hf_storage_describe(struct hf_device *hf, struct hf_board *board)
{
	bool in_ram = !store && hf->pram.store.words;

	board->store.exists = store || in_ram;
	board->store.dedicated = in_ram;
	board->store.place = in_ram ? HF_STORE_IN_RAM : HF_STORE_ON_DISK;
	if (in_ram)
		hf_medium_disk_init(&hf->storage.in_ram, &hf->pram.store);
}

int hf_host_open_store(struct hf_core *core, struct hf_disk **disk)
{
	struct hf_store_backend *storage = &hf_device_of(core)->storage;

	WARN_ON_ONCE(current != storage->thread);
	*disk = store ? &storage->block.disk : &storage->in_ram.disk;
	return store ? hf_block_open(&storage->block, store) : 0;
}

void hf_host_close_store(struct hf_core *core)
{
	hf_block_close(&hf_device_of(core)->storage.block);
}

void hf_host_wake_store(struct hf_core *core)
{
	struct hf_store_backend *storage = &hf_device_of(core)->storage;

	hf_thread_wake(storage->thread, &storage->kicked);
}

void hf_host_boost_store(struct hf_core *core, bool boost)
{
	hf_thread_set_priority(hf_device_of(core)->storage.thread, boost ? MAX_RT_PRIO - 2 : 0);
}

static bool hf_is_done(const bool *done)
{
	/* Pairs with the release store that sets the flag after the result has been written. */
	return smp_load_acquire(done);
}

int hf_host_await_store(struct hf_core *core, const bool *done, bool killable)
{
	wait_queue_head_t *queue = &hf_device_of(core)->storage.done;

	lockdep_assert_not_held(&hf_device_of(core)->memory_lock);
	if (killable)
		return wait_event_killable(*queue, hf_is_done(done)) ? -EINTR : 0;
	wait_event(*queue, hf_is_done(done));
	return 0;
}

void hf_host_store_done(struct hf_core *core)
{
	wake_up_all(&hf_device_of(core)->storage.done);
}

static int hf_storage_thread(void *data)
{
	struct hf_device *hf = data;

	for (;;) {
		bool last = kthread_should_stop();
		u64 until;

		/*
		 * This is a full barrier: the step below sees a waker's work, or the flag stays
		 * set.
		 */
		atomic_xchg(&hf->storage.kicked, 0);
		until = hf_store_run(&hf->core);
		if (until && last)
			break;
		if (until)
			hf_thread_sleep(&hf->storage.kicked, until);
		else
			cond_resched();
	}
	hf_block_close(&hf->storage.block);
	return 0;
}

int hf_storage_start(struct hf_device *hf)
{
	struct task_struct *thread;

	if (!hf->core.board.store.exists)
		return 0;
	thread = kthread_run(hf_storage_thread, hf, "holdfast-store");
	if (IS_ERR(thread))
		return PTR_ERR(thread);
	hf->storage.thread = thread;
	return 0;
}

void hf_storage_stop(struct hf_device *hf)
{
	if (hf->storage.thread)
		kthread_stop(hf->storage.thread);
}
