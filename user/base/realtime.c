// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Asks Linux for real-time treatment, and finds out how much of it is allowed. */
#include <link.h>
#include <linux/capability.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/macros.h"
#include "base/realtime.h"

struct hf_scheduling hf_scheduling_get(void)
{
	struct hf_scheduling current = { .policy = SCHED_OTHER };

	pthread_getschedparam(pthread_self(), &current.policy, &current.param);
	return current;
}

void hf_scheduling_boost(int priority)
{
	if (priority)
		pthread_setschedparam(pthread_self(), SCHED_FIFO,
				      &(struct sched_param){ priority });
}

void hf_scheduling_restore(struct hf_scheduling saved)
{
	pthread_setschedparam(pthread_self(), saved.policy, &saved.param);
}

/* Limits, capabilities and control groups can each forbid it, so the only sure way is to try. */
int hf_realtime_priority(int wanted)
{
	const struct hf_scheduling before = hf_scheduling_get();
	struct sched_param param = { wanted + 1 };

	while (param.sched_priority > 1 &&
	       pthread_setschedparam(pthread_self(), SCHED_FIFO, &param))
		param.sched_priority--;
	hf_scheduling_restore(before);
	return param.sched_priority - 1;
}

static bool may_lock_without_limit(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct capabilities[_LINUX_CAPABILITY_U32S_3];
	const struct rlimit none = { RLIM_INFINITY, RLIM_INFINITY };

	if (!setrlimit(RLIMIT_MEMLOCK, &none))
		return true;
	/* In a user namespace the capability is there and does not count; mlockall() then fails. */
	return !syscall(SYS_capget, &header, capabilities) &&
	       capabilities[0].effective & CAP_TO_MASK(CAP_IPC_LOCK);
}

/* Under a limit, locking would succeed now and make a later load run out of memory. */
bool hf_realtime_lock_memory(void)
{
	return may_lock_without_limit() && !mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT);
}

static bool contains(const struct dl_phdr_info *object, uintptr_t address)
{
	for (size_t i = 0; i < object->dlpi_phnum; i++) {
		const ElfW(Phdr) *segment = &object->dlpi_phdr[i];

		if (segment->p_type == PT_LOAD &&
		    address - object->dlpi_addr - segment->p_vaddr < segment->p_memsz)
			return true;
	}
	return false;
}

static int prefault_object(struct dl_phdr_info *object, size_t size, void *address)
{
	(void)size;
	if (address && !contains(object, (uintptr_t)address))
		return 0;
	for (size_t i = 0; i < object->dlpi_phnum; i++) {
		const ElfW(Phdr) *segment = &object->dlpi_phdr[i];

		/* Unlike MCL_ONFAULT, this brings the pages in. */
		if (segment->p_type == PT_LOAD)
			syscall(SYS_mlock, object->dlpi_addr + segment->p_vaddr, segment->p_memsz);
	}
	return 0;
}

void hf_realtime_prefault_code(const void *address)
{
	dl_iterate_phdr(prefault_object, (void *)address);
}

int hf_thread_start(pthread_t *thread, size_t stack_size, int priority, int cpu,
		    void *(*run)(void *), void *argument)
{
	pthread_attr_t attr;
	cpu_set_t cpus;
	int err;

	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, MAX(stack_size, (size_t)PTHREAD_STACK_MIN));
	pthread_attr_setinheritsched(&attr,
				     priority < 0 ? PTHREAD_INHERIT_SCHED : PTHREAD_EXPLICIT_SCHED);
	pthread_attr_setschedpolicy(&attr, priority > 0 ? SCHED_FIFO : SCHED_OTHER);
	pthread_attr_setschedparam(&attr, &(struct sched_param){ MAX(priority, 0) });
	if (cpu >= 0) {
		CPU_ZERO(&cpus);
		CPU_SET((size_t)cpu, &cpus);
		pthread_attr_setaffinity_np(&attr, sizeof(cpus), &cpus);
	}
	err = pthread_create(thread, &attr, run, argument);
	pthread_attr_destroy(&attr);
	return -err;
}

void hf_mutex_init_pi(pthread_mutex_t *mutex)
{
	pthread_mutexattr_t inherit;

	pthread_mutexattr_init(&inherit);
	pthread_mutexattr_setprotocol(&inherit, PTHREAD_PRIO_INHERIT);
	pthread_mutex_init(mutex, &inherit);
	pthread_mutexattr_destroy(&inherit);
}

/* By the kernel's ABI, the futex word of a mutex that inherits priority holds its owner's id. */
bool hf_mutex_is_held(pthread_mutex_t *mutex)
{
	static __thread pid_t self;

	if (!self)
		self = gettid();
	return (__atomic_load_n(&mutex->__data.__lock, __ATOMIC_RELAXED) & FUTEX_TID_MASK) == self;
}
