// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A library for LD_PRELOAD that records which threads of a program take which mutexes.
 *
 * The first time that a thread locks a mutex, a line is appended to the file that the environment
 * variable LOCK_RECORD names: the mutex's address, "inherits" or "plain", the offset of the call in
 * the program, and the thread's name. Locks that other libraries take are left out.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <linux/futex.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#define REMEMBERED 64

static uintptr_t program_start, program_end;
static int record_fd = -1;

/* The program itself is the first object that dl_iterate_phdr() gives. */
static int find_program(struct dl_phdr_info *object, size_t size, void *unused)
{
	(void)size;
	(void)unused;
	program_start = object->dlpi_addr;
	for (size_t i = 0; i < object->dlpi_phnum; i++) {
		const ElfW(Phdr) *segment = &object->dlpi_phdr[i];

		if (segment->p_type == PT_LOAD)
			program_end = program_start + segment->p_vaddr + segment->p_memsz;
	}
	return 1;
}

static __attribute__((constructor)) void start_recording(void)
{
	const char *path = getenv("LOCK_RECORD");

	dl_iterate_phdr(find_program, NULL);
	if (path)
		record_fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
}

static bool is_new_to_thread(const pthread_mutex_t *mutex)
{
	static __thread const pthread_mutex_t *seen[REMEMBERED];
	static __thread size_t count;

	for (size_t i = 0; i < count; i++)
		if (seen[i] == mutex)
			return false;
	if (count < REMEMBERED)
		seen[count++] = mutex;
	return true;
}

/* The kernel can raise the priority of a lock's owner only if the futex word holds its id. */
static bool inherits_priority(const pthread_mutex_t *held)
{
	return (__atomic_load_n(&held->__data.__lock, __ATOMIC_RELAXED) & FUTEX_TID_MASK) ==
	       gettid();
}

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
	static int (*_Atomic real_lock)(pthread_mutex_t *);
	uintptr_t caller = (uintptr_t)__builtin_return_address(0);
	char thread[16] = "main";
	int err;

	if (!real_lock)
		real_lock = dlsym(RTLD_NEXT, "pthread_mutex_lock");
	err = real_lock(mutex);
	if (err || caller < program_start || caller >= program_end || !is_new_to_thread(mutex))
		return err;
	if (gettid() != getpid())
		prctl(PR_GET_NAME, thread);
	dprintf(record_fd, "%p %s %#zx %s\n", (void *)mutex,
		inherits_priority(mutex) ? "inherits" : "plain", (size_t)(caller - program_start),
		thread);
	return 0;
}
