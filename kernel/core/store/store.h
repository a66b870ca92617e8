/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The store: named objects on one disk and, on a board with no journal, checkpoints of the retained
 * data. <linux/holdfast_store.h> specifies its calls, and format.h its layout.
 *
 * One thread does all of its I/O, a record unit at a time, and decides again after each what is
 * most urgent. The block layer thus never holds a queue of the store's, and the save after a power
 * failure finds at most one unit in its way.
 *
 * Unless its comment says otherwise, a function may sleep, and is called with no lock held.
 */
#ifndef HF_CORE_STORE_H
#define HF_CORE_STORE_H

#include "../core.h"
#include "disk.h"

/* A stop waits no longer than this for its save, since the disk may have hung. */
#define HF_SAVE_TIMEOUT_NS 10000000000ull

/* These allocate and free core->store, while no other thread uses the core. */
int hf_store_create(struct hf_core *core);
void hf_store_destroy(struct hf_core *core);

/*
 * Does one step of the most urgent work. Only the store's thread calls this, and that thread must
 * be running before the device is opened. It calls again at the time returned, which is 0 for at
 * once, or after hf_host_wake_store().
 */
u64 hf_store_run(struct hf_core *core);

/*
 * Starts to mount the store for a new owner, unless it is ready. The admin lock is held. This does
 * not wait for the disk, because the module's open() holds a lock that all misc devices share.
 */
void hf_store_start_open(struct hf_core *core);
/*
 * Waits for that mount, if it is still to be waited for. Returns 0, -ENOMEM, or -EINTR if the
 * caller is killed. Any other trouble shows in the store's state.
 */
int hf_store_finish_open(struct hf_core *core);
/* Saves core->memory's retained data a last time, and stops reading it. The admin lock is held. */
void hf_store_unload(struct hf_core *core);

/* These handle the ioctls, in the caller's thread. @to is an address in its process. */
int hf_store_ioctl_info(struct hf_core *core, u64 to);
int hf_store_ioctl_submit(struct hf_core *core, struct hf_store_request *args);
int hf_store_ioctl_collect(struct hf_core *core, struct hf_store_result *args);
/*
 * Gives up the requests of an owner that has gone, and has no call in progress. The unfinished ones
 * are still carried out, and are freed when they end.
 */
void hf_store_orphan_requests(struct hf_core *core);

#endif
