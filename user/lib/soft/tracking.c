// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Tracking a task's writes without the module. Each view is a memfd that is mapped twice: writable
 * for the core, and read-only for the task, whose first write to a page raises SIGSEGV.
 */
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/soft/soft.h"

#define MAPPING_SLOTS (8 * HF_MAX_TASKS)

/* This is what memory->host points to. */
struct backing {
	int fds[HF_MAX_TASKS];
	u8 *aliases[HF_MAX_TASKS]; /* where the core has each view mapped */
	u8 *mapped[HF_MAX_TASKS]; /* where the task has it mapped, or NULL */
};

/* A task's mapping of its view, as the signal handler looks it up. */
struct mapping {
	atomic_bool taken;
	_Atomic(u8 *) start; /* NULL while unused; it is set last and cleared first */
	atomic_size_t size;
	struct hf_soft *soft;
	u32 task;
};

/* These are global because a signal handler has no argument through which to find them. */
static struct {
	struct mapping mappings[MAPPING_SLOTS];
	struct sigaction previous;
	pthread_mutex_t install_lock;
} tracking = { .install_lock = PTHREAD_MUTEX_INITIALIZER };

static u8 *make_alias(struct backing *backing, u32 task, size_t size)
{
	int fd = memfd_create("holdfast-view", MFD_CLOEXEC);
	void *alias = MAP_FAILED;

	if (fd < 0)
		return NULL;
	if (!ftruncate(fd, (off_t)size))
		alias = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (alias == MAP_FAILED) {
		close(fd);
		return NULL;
	}
	backing->fds[task] = fd;
	backing->aliases[task] = alias;
	return alias;
}

u64 *hf_host_alloc_page(struct hf_memory *memory, u32 task, u32 page)
{
	struct backing *backing;

	if (!memory->host)
		memory->host = calloc(1, sizeof(*backing));
	backing = memory->host;
	if (!backing || (!backing->aliases[task] && !make_alias(backing, task, memory->size)))
		return NULL;
	return (u64 *)(backing->aliases[task] + ((size_t)page << memory->page_shift));
}

void hf_host_free_page(struct hf_memory *memory, u64 *backing)
{
	(void)memory;
	(void)backing;
}

void hf_host_free_backing(struct hf_memory *memory)
{
	struct backing *backing = memory->host;

	for (u32 task = 0; backing && task < HF_MAX_TASKS; task++) {
		if (backing->aliases[task]) {
			munmap(backing->aliases[task], memory->size);
			close(backing->fds[task]);
		}
	}
	free(backing);
}

static u8 *mapped_at(const struct hf_memory *memory, u32 task)
{
	const struct backing *backing = memory ? memory->host : NULL;

	return backing ? backing->mapped[task] : NULL;
}

static int protect(const struct hf_memory *memory, u32 task, u32 page, u32 count, int protection)
{
	return mprotect(mapped_at(memory, task) + ((size_t)page << memory->page_shift),
			(size_t)count << memory->page_shift, protection);
}

void hf_host_protect(struct hf_core *core, u32 task, u32 page, u32 count)
{
	struct hf_memory *memory = core->memory;

	hf_assert_held(core, HF_LOCK_MEMORY);
	/* mprotect() fails when a process has too many mappings. The pages then stay dirty. */
	if (mapped_at(memory, task) && protect(memory, task, page, count, PROT_READ))
		while (count--)
			hf_memory_touch(memory, task, page++);
}

void hf_host_revoke(struct hf_core *core)
{
	const struct hf_memory *memory = core->memory;

	hf_assert_held(core, HF_LOCK_MEMORY);
	for (u32 task = 0; task < memory->task_count; task++)
		if (mapped_at(memory, task))
			protect(memory, task, 0, memory->page_count, PROT_NONE);
}

static bool is_assigned(const struct hf_memory *memory, u32 task, u32 page)
{
	return page < memory->page_count && memory->views[task]->pages[page].work;
}

/* Lets the task write to @page, and marks the page dirty. The memory lock is held. */
static bool make_writable(struct hf_memory *memory, u32 task, u32 page)
{
	u32 first = page, end = page + 1;

	if (!is_assigned(memory, task, page))
		return false;
	if (protect(memory, task, page, 1, PROT_READ | PROT_WRITE)) {
		/* The process is out of mappings. Unprotecting all adjacent pages merges some. */
		while (is_assigned(memory, task, first - 1))
			first--;
		while (is_assigned(memory, task, end))
			end++;
		if (protect(memory, task, first, end - first, PROT_READ | PROT_WRITE))
			return false;
	}
	while (first < end)
		hf_memory_touch(memory, task, first++);
	return true;
}

/*
 * Returns whether @address is in a view, and may now be written. Taking the memory lock is safe:
 * the fault came from a program's store, so this thread holds none of the device's locks.
 */
static bool serve_fault(const u8 *address)
{
	for (struct mapping *m = tracking.mappings; m < tracking.mappings + MAPPING_SLOTS; m++) {
		const u8 *start = m->start;
		uintptr_t offset = (uintptr_t)address - (uintptr_t)start;
		struct hf_core *core;
		bool served;

		if (!start || offset >= m->size)
			continue;
		core = &m->soft->core;
		hf_host_lock_memory(core);
		/* A view that was disconnected meanwhile has writable scratch memory there now. */
		served = m->start != start ||
			 (mapped_at(core->memory, m->task) == start &&
			  make_writable(core->memory, m->task,
					(u32)(offset >> core->board.page_shift)));
		hf_host_unlock_memory(core);
		return served;
	}
	return false;
}

static void call_previous_handler(int signal, siginfo_t *info, void *context)
{
	const struct sigaction *previous = &tracking.previous;

	if (previous->sa_handler == SIG_DFL || previous->sa_handler == SIG_IGN) {
		/* A real fault repeats on return. A signal that was sent must be raised. */
		sigaction(signal, &(struct sigaction){ .sa_handler = SIG_DFL }, NULL);
		if (info->si_code <= 0)
			raise(signal);
	} else if (previous->sa_flags & SA_SIGINFO) {
		previous->sa_sigaction(signal, info, context);
	} else {
		previous->sa_handler(signal);
	}
}

static void on_fault(int signal, siginfo_t *info, void *context)
{
	int saved = errno;

	if (info->si_code != SEGV_ACCERR || !serve_fault(info->si_addr))
		call_previous_handler(signal, info, context);
	errno = saved;
}

int hf_soft_tracking_init(void)
{
	struct sigaction action = { .sa_sigaction = on_fault, .sa_flags = SA_SIGINFO }, old;
	int err = 0;

	/* All signals are blocked: abandoning the scan in the handler would leave a lock held. */
	sigfillset(&action.sa_mask);
	pthread_mutex_lock(&tracking.install_lock);
	if (sigaction(SIGSEGV, &action, &old))
		err = -errno;
	else if (old.sa_sigaction != on_fault)
		tracking.previous = old;
	pthread_mutex_unlock(&tracking.install_lock);
	return err;
}

static int map_locked(struct hf_memory *memory, u32 task, u8 *address, size_t size)
{
	struct backing *backing;
	u32 end;

	if (!memory)
		return -ENODATA;
	if (task >= memory->task_count || size != memory->size)
		return -EINVAL;
	/* A task that holds no page yet may get some from an online change. */
	if (!hf_host_alloc_page(memory, task, 0))
		return -ENOMEM;
	backing = memory->host;
	if (backing->mapped[task])
		return -EBUSY;
	if (mmap(address, size, PROT_NONE, MAP_SHARED | MAP_FIXED, backing->fds[task], 0) ==
	    MAP_FAILED)
		return -errno;
	backing->mapped[task] = address;

	for (u32 page = 0; page < memory->page_count; page = end + 1) {
		for (end = page; is_assigned(memory, task, end);)
			end++;
		if (end > page && protect(memory, task, page, end - page, PROT_READ))
			return -errno;
	}
	return 0;
}

int hf_soft_map(struct hf_dev *dev, uint32_t task, void *address, size_t size)
{
	struct hf_soft *soft = (struct hf_soft *)dev;

	for (struct mapping *m = tracking.mappings; m < tracking.mappings + MAPPING_SLOTS; m++) {
		int err;

		if (atomic_exchange(&m->taken, true))
			continue;
		m->soft = soft;
		m->task = task % HF_MAX_TASKS;
		m->size = size;
		m->start = address;
		hf_host_lock_admin(&soft->core);
		hf_host_lock_memory(&soft->core);
		err = map_locked(soft->core.memory, task, address, size);
		hf_host_unlock_memory(&soft->core);
		hf_host_unlock_admin(&soft->core);
		return err;
	}
	return -ENOMEM;
}

void hf_soft_unmap(struct hf_dev *dev, void *address)
{
	struct hf_core *core = &((struct hf_soft *)dev)->core;

	hf_host_lock_memory(core);
	for (struct mapping *m = tracking.mappings; m < tracking.mappings + MAPPING_SLOTS; m++) {
		if (m->start != address)
			continue;
		if (mapped_at(core->memory, m->task) == address)
			((struct backing *)core->memory->host)->mapped[m->task] = NULL;
		m->start = NULL;
		m->taken = false;
	}
	hf_host_unlock_memory(core);
}
