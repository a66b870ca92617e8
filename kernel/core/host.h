/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the core asks of its host: the module, or the soft device. */
#ifndef HF_CORE_HOST_H
#define HF_CORE_HOST_H

#include "base.h"

struct hf_core;
struct hf_disk;
struct hf_memory;

/* Zeroed and aligned for a u64, or NULL. Never called on the scan path. */
void *hf_host_alloc(size_t size);
void hf_host_free(void *block);

/* Move bytes from and to an address that the owner gave; 0 or -EFAULT. */
int hf_host_copy_in(void *to, u64 from, size_t size);
int hf_host_copy_out(u64 to, const void *from, size_t size);

u64 hf_host_now(void);
s64 hf_host_date(void);
u64 hf_host_random(void);

/*
 * The locks, outermost first.
 *
 * admin   Serialises calls outside the scan path. It keeps core->memory from being replaced, and
 *         may be held while allocating and while touching the owner's memory.
 * memory  Guards the data memory's contents and the journal. It inherits priority. Page faults
 *         take it, so the owner's memory is never touched under it.
 * state   Guards the supervisor, and is held for moments only. The supervisor takes no other, so
 *         that a long commit cannot delay it.
 */
void hf_host_lock_admin(struct hf_core *core);
void hf_host_unlock_admin(struct hf_core *core);
void hf_host_lock_memory(struct hf_core *core);
void hf_host_unlock_memory(struct hf_core *core);
void hf_host_lock_state(struct hf_core *core);
void hf_host_unlock_state(struct hf_core *core);

/* The backing of one page of a view, at the address by which the core reaches it; or NULL. */
u64 *hf_host_alloc_page(struct hf_memory *memory, u32 task, u32 page);
void hf_host_free_page(struct hf_memory *memory, u64 *backing);
/* Drops whatever the host keeps in memory->host. */
void hf_host_free_backing(struct hf_memory *memory);

/* The next write to any of these pages must lead to hf_memory_touch(). Memory lock held. */
void hf_host_protect(struct hf_core *core, u32 task, u32 page, u32 count);
/* core->memory is about to go: no mapping may reach it any more. Memory lock held. */
void hf_host_revoke(struct hf_core *core);

/* Remembers the calling thread as the task's, and later tells it to abandon its scan. */
int hf_host_attach(struct hf_core *core, u32 task, u32 signal);
void hf_host_abandon(struct hf_core *core, u32 task);

/* Has hf_core_supervise() called soon. No state lock held. */
void hf_host_kick(struct hf_core *core);
/* hf_core_next_event() has something to give. */
void hf_host_notify(struct hf_core *core);
/* hf_core_has_frames() may have become true. On the scan path, perhaps under the memory lock. */
void hf_host_wake_reader(struct hf_core *core);

/*
 * For the store's thread. Opening keeps every other user out; opening or closing twice is harmless.
 */
int hf_host_open_store(struct hf_core *core, struct hf_disk **disk);
void hf_host_close_store(struct hf_core *core);
/* Has hf_core_run_store() called soon. While in a hurry, that thread outranks every task. */
void hf_host_wake_store(struct hf_core *core);
void hf_host_boost_store(struct hf_core *core, bool boost);
/*
 * Waits for *@done, and looks again at each hf_host_store_done(). -EINTR if the caller is killed.
 */
int hf_host_await_store(struct hf_core *core, const bool *done, bool killable);
void hf_host_store_done(struct hf_core *core);

enum hf_line {
	HF_LINE_OUTPUT_ENABLE,
	HF_LINE_POWER_HOLD,
};

void hf_host_set_line(struct hf_core *core, enum hf_line line, bool on);

#endif
