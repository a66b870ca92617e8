// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The test rig, an owner of /dev/holdfast that all the test programs use; see rig.h. */
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "rig.h"

int rig_open(struct rig *rig)
{
	memset(rig, 0, sizeof(*rig));
	rig->fd = -1;
	if (sysconf(_SC_PAGESIZE) != PAGE)
		return -ENOEXEC;
	for (uint32_t word = 0; word < PAGES * WORDS; word++)
		rig->image[word] = word;
	rig->held[FAST] = (struct hf_range){ 0, 8 * PAGE };
	rig->held[SLOW] = (struct hf_range){ SHARED * PAGE, 6 * PAGE };
	rig->retained[0] = (struct hf_range){ PAGE, 2 * PAGE };
	rig->retained[1] = (struct hf_range){ SHARED * PAGE, PAGE };
	for (int task = 0; task < TASKS; task++) {
		rig->tasks[task] = (struct hf_task_config){
			.ranges = POINTER(&rig->held[task]),
			.range_count = 1,
			.program_ns = 60 * SECOND,
			.commit_ns = 60 * SECOND,
			.retries = 2,
		};
		memcpy(rig->tasks[task].name, task == FAST ? "fast" : "slow", 5);
	}
	rig->load = (struct hf_load){
		.image = POINTER(rig->image),
		.grain = POINTER(rig->grain),
		.retained = POINTER(rig->retained),
		.description = POINTER(DESCRIPTION),
		.tasks = POINTER(rig->tasks),
		.size = PAGES * PAGE,
		.retained_count = 2,
		.description_size = sizeof(DESCRIPTION),
		.task_count = TASKS,
	};
	rig->fd = open(DEVICE, O_RDWR | O_CLOEXEC);
	return rig->fd < 0 ? -errno : 0;
}

static void unmap(struct rig *rig)
{
	for (int task = 0; task < TASKS; task++) {
		if (rig->view[task])
			munmap((void *)rig->view[task], PAGES * PAGE);
		rig->view[task] = NULL;
	}
}

void rig_close(struct rig *rig)
{
	unmap(rig);
	if (rig->fd >= 0)
		close(rig->fd);
	rig->fd = -1;
}

int rig_call(struct rig *rig, unsigned long command, void *argument)
{
	return ioctl(rig->fd, command, argument) ? -errno : 0;
}

int rig_load(struct rig *rig)
{
	int err = rig_call(rig, HF_IOC_LOAD, &rig->load);

	if (err)
		return err;
	unmap(rig);
	for (int task = 0; task < TASKS; task++) {
		void *view = mmap(NULL, PAGES * PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, rig->fd,
				  HF_VIEW_OFFSET(task));

		if (view == MAP_FAILED)
			return -errno;
		rig->view[task] = view;
	}
	return 0;
}

int rig_control(struct rig *rig, uint32_t op, uint32_t cause)
{
	return rig_call(rig, HF_IOC_CONTROL, &(struct hf_control){ .op = op, .cause = cause });
}

int rig_start(struct rig *rig, uint64_t silence_ns)
{
	struct hf_control args = { .op = HF_CONTROL_START, .silence_ns = silence_ns };

	return rig_call(rig, HF_IOC_CONTROL, &args);
}

int rig_run(struct rig *rig)
{
	int err = rig_load(rig);

	return err ? err : rig_start(rig, 60 * SECOND);
}

int rig_stop(struct rig *rig)
{
	int err = rig_control(rig, HF_CONTROL_STOP, HF_CAUSE_COMMAND);

	return err ? err : rig_wait(rig, HF_STATE_STOP);
}

int rig_recover(struct rig *rig)
{
	rig->recover = (struct hf_recover){
		.description = POINTER(rig->description),
		.image = POINTER(rig->kept),
		.description_size = sizeof(rig->description),
		.image_size = sizeof(rig->kept),
	};
	return rig_call(rig, HF_IOC_RECOVER, &rig->recover);
}

int rig_step(struct rig *rig, unsigned long command, uint32_t task, uint32_t flags)
{
	struct hf_scan_args args = { .generation = rig->load.generation,
				     .task = task,
				     .flags = flags };
	int err = rig_call(rig, command, &args);

	rig->triggered = args.triggered;
	return err;
}

int rig_begin(struct rig *rig, uint32_t task)
{
	return rig_step(rig, HF_IOC_BEGIN, task, 0);
}

int rig_commit(struct rig *rig, uint32_t task)
{
	return rig_step(rig, HF_IOC_COMMIT, task, HF_COMMIT_END);
}

int rig_scan(struct rig *rig, uint32_t task, uint32_t word, uint64_t value)
{
	int err = rig_begin(rig, task);

	if (err)
		return err;
	rig->view[task][word] = value;
	return rig_commit(rig, task);
}

int rig_idle(struct rig *rig, uint32_t task, unsigned int scans)
{
	int err = 0;

	while (!err && scans--) {
		err = rig_begin(rig, task);
		if (!err)
			err = rig_commit(rig, task);
	}
	return err;
}

static int transfer(struct rig *rig, unsigned long command, uint32_t word, uint64_t *value)
{
	struct hf_range range = { word * 8, 8 };
	struct hf_access args = { .ranges = POINTER(&range),
				  .data = POINTER(value),
				  .range_count = 1 };
	int err = rig_call(rig, command, &args);

	rig->triggered = args.triggered;
	return err;
}

uint64_t rig_saved(struct rig *rig, uint32_t word)
{
	uint64_t value = 0;

	if (transfer(rig, HF_IOC_READ, word, &value))
		abort();
	return value;
}

int rig_write(struct rig *rig, uint32_t word, uint64_t value)
{
	return transfer(rig, HF_IOC_WRITE, word, &value);
}

struct hf_status rig_status(struct rig *rig)
{
	struct hf_status status;

	if (rig_call(rig, HF_IOC_STATUS, &status))
		abort();
	return status;
}

struct hf_task_counters rig_counters(struct rig *rig, uint32_t task)
{
	return rig_status(rig).tasks[task];
}

int rig_wait(struct rig *rig, enum hf_state state)
{
	for (uint64_t end = now() + 5 * SECOND; now() < end; pause_for(200 * US))
		if (rig_status(rig).state == state)
			return 0;
	return -ETIMEDOUT;
}

static sigset_t abandon_set(void)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, ABANDON);
	return set;
}

int rig_attach(struct rig *rig, uint32_t task)
{
	struct hf_attach args = { rig->load.generation, task, ABANDON, 0 };
	sigset_t set = abandon_set();

	sigprocmask(SIG_BLOCK, &set, NULL);
	return rig_call(rig, HF_IOC_ATTACH, &args);
}

static struct timespec span(uint64_t ns)
{
	return (struct timespec){ ns / SECOND, ns % SECOND };
}

bool rig_abandoned(uint64_t timeout_ns)
{
	struct timespec timeout = span(timeout_ns);
	sigset_t set = abandon_set();

	return sigtimedwait(&set, NULL, &timeout) == ABANDON;
}

static sigjmp_buf probing;

static void on_bad_access(int signal)
{
	siglongjmp(probing, signal);
}

int probe(volatile uint64_t *word, bool write)
{
	struct sigaction action = { .sa_handler = on_bad_access };
	int raised;

	sigaction(SIGBUS, &action, NULL);
	sigaction(SIGSEGV, &action, NULL);
	raised = sigsetjmp(probing, 1);
	if (!raised && write)
		*word = 0;
	else if (!raised)
		(void)*word;
	signal(SIGBUS, SIG_DFL);
	signal(SIGSEGV, SIG_DFL);
	return raised;
}

uint64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

void pause_for(uint64_t ns)
{
	struct timespec time = span(ns);

	nanosleep(&time, NULL);
}

void spin_for(uint64_t ns)
{
	/* Reading the clock is slow to emulate, so most of the time goes on plain instructions. */
	for (uint64_t end = now() + ns; now() < end;)
		for (volatile int i = 0; i < 500; i++)
			;
}

int set_priority(int priority)
{
	return sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){ priority }) ? -errno : 0;
}
