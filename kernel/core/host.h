/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What the core asks of its host, which is the module or the soft device: memory, time, locks, page
 * protection, threads and GPIO lines.
 *
 * The core calls these from any thread that may sleep, and without the state lock, unless a comment
 * says otherwise. The *owner* is the process that has the device open for writing.
 */
#ifndef HF_CORE_HOST_H
#define HF_CORE_HOST_H

#include "base.h"

struct hf_core;
struct hf_disk;
struct hf_memory;

/*
 * Returns zeroed memory, aligned for a u64, or NULL. The scan path never allocates. The caller
 * frees the block with hf_host_free(), which takes NULL too.
 */
void *hf_host_alloc(size_t size);
void hf_host_free(void *block);

/* These copy from and to an address in the calling process, and return 0 or -EFAULT. */
int hf_host_copy_in(void *to, u64 from, size_t size);
int hf_host_copy_out(u64 to, const void *from, size_t size);

/* The monotonic time, and the time since 1970, in ns. Any lock may be held. */
u64 hf_host_now(void);
s64 hf_host_date(void);
u64 hf_host_random(void);

/*
 * The locks, in the order in which they are taken.
 *
 * admin   Serialises the calls outside the scan path. It keeps core->memory from being replaced,
 *         and may be held while allocating and while touching the owner's memory.
 * memory  Guards the data memory's contents and the journal. It inherits priority. Page faults
 *         take it, so the owner's memory is never touched under it.
 * state   Guards the supervisor. It is a spinlock in the module, so its holder must not sleep. The
 *         supervisor's thread takes no other lock, so that a long commit cannot delay it.
 */
enum hf_lock {
	HF_LOCK_ADMIN,
	HF_LOCK_MEMORY,
	HF_LOCK_STATE,
	HF_LOCKS,
};

void hf_host_lock_admin(struct hf_core *core);
void hf_host_unlock_admin(struct hf_core *core);
void hf_host_lock_memory(struct hf_core *core);
void hf_host_unlock_memory(struct hf_core *core);
void hf_host_lock_state(struct hf_core *core);
void hf_host_unlock_state(struct hf_core *core);

/*
 * Checks of the core's own contracts, never of input. A failure is reported, and the controller
 * goes on.
 *
 * HF_ASSERT() evaluates to the truth of its condition. It costs instructions in every build, so it
 * stays off the scan path. hf_assert_held() checks that the calling thread holds a lock. In the
 * module it costs nothing, and checks nothing, unless the kernel has lockdep.
 */
#ifdef __KERNEL__
#define HF_ASSERT(condition) ({ !WARN_ON_ONCE(!(condition)); })

void hf_host_assert_held(struct hf_core *core, enum hf_lock lock);

static inline void hf_assert_held(struct hf_core *core, enum hf_lock lock)
{
	if (IS_ENABLED(CONFIG_LOCKDEP))
		hf_host_assert_held(core, lock);
}
#else
#include "base/assert.h"

bool hf_host_holds(struct hf_core *core, enum hf_lock lock);

#define hf_assert_held(core, lock) HF_ASSERT(hf_host_holds(core, lock))
#endif

/*
 * Allocates the memory behind one page of a task's view. Returns the address by which the core
 * reaches it, or NULL. The page is freed by hf_host_free_page(), once no mapping reaches it.
 */
u64 *hf_host_alloc_page(struct hf_memory *memory, u32 task, u32 page);
void hf_host_free_page(struct hf_memory *memory, u64 *backing);
/* Frees whatever the host keeps in memory->host, when the memory is destroyed. */
void hf_host_free_backing(struct hf_memory *memory);

/* Makes the next write to each of these pages call hf_memory_touch(). The memory lock is held. */
void hf_host_protect(struct hf_core *core, u32 task, u32 page, u32 count);
/* Takes core->memory out of all mappings, before it is replaced. The memory lock is held. */
void hf_host_revoke(struct hf_core *core);

/* Remembers that the calling thread runs @task. Returns -EINVAL unless @signal is real-time. */
int hf_host_attach(struct hf_core *core, u32 task, u32 signal);
/* Sends that signal to the task's thread, which must then abandon its scan. */
void hf_host_abandon(struct hf_core *core, u32 task);

/* Wakes the supervisor's thread, to call hf_core_supervise(). */
void hf_host_kick(struct hf_core *core);
/* Tells whoever delivers events that hf_core_next_event() has one. */
void hf_host_notify(struct hf_core *core);
/* Wakes a thread that polls for frames. This is on the scan path, under the memory lock. */
void hf_host_wake_reader(struct hf_core *core);

/*
 * The store's thread opens its disk, for exclusive use, and closes it. The host owns *@disk.
 * Opening or closing twice is harmless.
 */
int hf_host_open_store(struct hf_core *core, struct hf_disk **disk);
void hf_host_close_store(struct hf_core *core);
/* Wakes the store's thread. */
void hf_host_wake_store(struct hf_core *core);
/* Raises the priority of the store's thread above every task's, or makes it ordinary again. */
void hf_host_boost_store(struct hf_core *core, bool boost);
/*
 * Sleeps until *@done is set, which it tests again after each hf_host_store_done(). Returns 0, or
 * with @killable -EINTR if the caller is killed. The memory lock must not be held, since the
 * store's thread takes it.
 */
int hf_host_await_store(struct hf_core *core, const bool *done, bool killable);
void hf_host_store_done(struct hf_core *core);

enum hf_line {
	HF_LINE_OUTPUT_ENABLE,
	HF_LINE_POWER_HOLD,
};

/*
 * Sets a GPIO line, if the board has it. The core does so only in hf_core_supervise(). Returns 0,
 * or a negative errno, after which the line may have either level. @repeat says that the
 * last write of this line failed.
 */
int hf_host_set_line(struct hf_core *core, enum hf_line line, bool on, bool repeat);

#endif
