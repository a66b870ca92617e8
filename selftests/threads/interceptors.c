// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Teaches ThreadSanitizer the three things that the daemon does and that it does not know of. This
 * file is linked only into the daemon of make test-threads, with --wrap for each function, and is
 * not instrumented itself.
 */
#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <sanitizer/tsan_interface.h>
#include <semaphore.h>
#include <signal.h>
#include <string.h>
#include <time.h>
#include <ucontext.h>

#define NS_PER_S 1000000000LL

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
int __real_sem_clockwait(sem_t *semaphore, clockid_t clock, const struct timespec *until);
int __wrap_sem_clockwait(sem_t *semaphore, clockid_t clock, const struct timespec *until);
int __wrap_pthread_clockjoin_np(pthread_t thread, void **result, clockid_t clock,
				const struct timespec *until);
int __real_sigaction(int signal, const struct sigaction *action, struct sigaction *old);
int __wrap_sigaction(int signal, const struct sigaction *action, struct sigaction *old);
/* The C library's own name for sigaction(), which ThreadSanitizer does not intercept. */
int __sigaction(int signal, const struct sigaction *action, struct sigaction *old);

/* ThreadSanitizer sees the sem_post(), but not the wait that it ends. */
int __wrap_sem_clockwait(sem_t *semaphore, clockid_t clock, const struct timespec *until)
{
	int result = __real_sem_clockwait(semaphore, clock, until);

	if (!result)
		__tsan_acquire(semaphore);
	return result;
}

static long long to_ns(const struct timespec *time)
{
	return time->tv_sec * NS_PER_S + time->tv_nsec;
}

/* ThreadSanitizer knows only the join whose limit is a date. */
int __wrap_pthread_clockjoin_np(pthread_t thread, void **result, clockid_t clock,
				const struct timespec *until)
{
	struct timespec now, date;
	long long limit;

	clock_gettime(clock, &now);
	clock_gettime(CLOCK_REALTIME, &date);
	limit = to_ns(&date) + (to_ns(until) > to_ns(&now) ? to_ns(until) - to_ns(&now) : 0);
	date = (struct timespec){ limit / NS_PER_S, limit % NS_PER_S };
	return pthread_timedjoin_np(thread, result, &date);
}

static void (*daemon_handler)(int);
static void (*sanitizer_handler)(int, siginfo_t *, void *);

/* The daemon loads an application's code from a descriptor. */
static int is_in_application(const ucontext_t *context)
{
	struct dl_find_object object;
#ifdef __aarch64__
	uintptr_t at = context->uc_mcontext.pc;
#else
	uintptr_t at = (uintptr_t)context->uc_mcontext.gregs[REG_RIP];
#endif

	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	return !_dl_find_object((void *)at, &object) &&
	       !__builtin_memcmp(object.dlfo_link_map->l_name, "/proc/", 6);
}

static void on_abandon(int signal, siginfo_t *info, void *context)
{
	if (is_in_application(context))
		daemon_handler(signal);
	else
		sanitizer_handler(signal, info, context);
}

/*
 * ThreadSanitizer holds a signal back until the thread next calls the C library, which an endless
 * loop in an application never does. The real-time signal that abandons a scan is therefore handled
 * at once if it interrupts an application, where ThreadSanitizer's own code cannot be running.
 */
int __wrap_sigaction(int signal, const struct sigaction *action, struct sigaction *old)
{
	struct sigaction installed;
	int err = __real_sigaction(signal, action, old);

	if (err || !action || signal < SIGRTMIN || __sigaction(signal, NULL, &installed))
		return err;
	daemon_handler = action->sa_handler;
	sanitizer_handler = installed.sa_sigaction;
	installed.sa_sigaction = on_abandon;
	/* The daemon's handler leaves by siglongjmp(), and so cannot restore a mask. */
	installed.sa_mask = action->sa_mask;
	installed.sa_flags |= action->sa_flags;
	return __sigaction(signal, &installed, NULL);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
