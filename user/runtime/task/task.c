// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Making a task's thread ready, so that its scans meet no surprises, and taking it down again. */
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/realtime.h"
#include "runtime/task/scan.h"

#define ABANDON_SIGNAL (SIGRTMIN + 1)

/* Generated code may use 1 MiB. Most uses a small part of that, which is faulted in beforehand. */
#define STACK_SIZE    (2u << 20)
#define STACK_TOUCHED (256u << 10)

static __thread struct hf_runner *this_runner;

static void on_abandon(int signal)
{
	(void)signal;
	if (this_runner)
		hf_runner_abandon(this_runner);
}

int hf_task_install_signal(void)
{
	struct sigaction action = { .sa_handler = on_abandon, .sa_flags = SA_NODEFER | SA_RESTART };

	return sigaction(ABANDON_SIGNAL, &action, NULL) ? -errno : 0;
}

static __attribute__((noinline)) void touch_stack(void)
{
	char room[STACK_TOUCHED];

	explicit_bzero(room, sizeof(room));
}

static void *warm_stack(void *unused)
{
	touch_stack();
	return unused;
}

/* The C library keeps an ended thread's stack for the next, and cannot give locked pages back. */
void hf_task_warm_stacks(uint32_t count)
{
	pthread_t threads[HF_MAX_TASKS];
	pthread_attr_t attr;
	uint32_t made = 0;

	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	while (made < count && !pthread_create(&threads[made], &attr, warm_stack, NULL))
		made++;
	pthread_attr_destroy(&attr);
	while (made)
		pthread_join(threads[--made], NULL);
}

/* Reading is enough to build the page tables, and leaves the pages protected. */
void hf_task_touch(const struct hf_task_view *view, const struct hf_task_plan *plan,
		   const struct hf_layout *layout)
{
	uint32_t page = (uint32_t)sysconf(_SC_PAGESIZE);
	const struct hf_spans *ranges = &plan->ranges;
	uint8_t *memory = hf_view_memory(view);

	for (size_t i = 0; i < ranges->count; i++)
		for (uint32_t at = ranges->items[i].start / page * page; at < ranges->items[i].end;
		     at += page)
			(void)((const volatile uint8_t *)memory)[at];
	/* A write that changes nothing, even if the stack is in use. */
	for (uint32_t at = layout->size; at < layout->end; at += page)
		__atomic_fetch_or(&memory[at], 0, __ATOMIC_RELAXED);
}

static int prepare_thread(struct hf_task *task)
{
	char name[16];
	sigset_t signals;

	snprintf(name, sizeof(name), "hf/%s", task->plan->info->name);
	pthread_setname_np(pthread_self(), name);
	task->id = gettid();
	/* Without a real-time policy, timers would otherwise fire up to 50 us late on purpose. */
	prctl(PR_SET_TIMERSLACK, 1ul);
	touch_stack();

	this_runner = &task->runner;
	sigemptyset(&signals);
	sigaddset(&signals, ABANDON_SIGNAL);
	pthread_sigmask(SIG_UNBLOCK, &signals, NULL);
	return hf_view_attach(task->view, ABANDON_SIGNAL);
}

#define COLUMN(array, count, member)                                                \
	{                                                                           \
		(uintptr_t)(array) + offsetof(__typeof__(*(array)), member), count, \
			sizeof(*(array)), sizeof((array)->member)                   \
	}

_Static_assert(HF_NO_ROOT == HF_BEACON_NO_ROOT, "a tracer reads the runner's root as it is");

void hf_task_light_beacon(struct hf_task *task, int64_t origin)
{
	const struct hf_tables *tables = &task->runner.app->tables;
	const struct hf_task_info *info = task->plan->info;

	task->beacon = !task->beacon;
	task->beacons[task->beacon] = (struct hf_beacon){
		.version = HF_BEACON_VERSION,
		.only_root = info->program_count == 1 ? info->programs[0] : HF_NO_ROOT,
		.origin = (uint64_t)origin,
		.interval = (uint64_t)info->interval,
		.name = (uintptr_t)info->name,
		.root = (uintptr_t)&task->runner.root,
		.site = (uintptr_t)&task->runner.scan.site,
		.root_names = COLUMN(tables->roots, tables->root_count, name),
		.site_pous = COLUMN(tables->sites, tables->site_count, pou),
		.site_files = COLUMN(tables->sites, tables->site_count, file),
		.site_lines = COLUMN(tables->sites, tables->site_count, line),
	};
	hf_view_set_beacon(task->view, &task->beacons[task->beacon]);
}

static void *task_main(void *argument)
{
	struct hf_task *task = argument;
	struct hf_crew *crew = task->crew;
	int err = prepare_thread(task);

	task->result = err;
	sem_post(&crew->ready);
	while (!task->started && !task->quit)
		sem_wait(&task->wake);
	if (!err && task->started)
		task->result = hf_scan_loop(task);
	eventfd_write(crew->event_fd, 1);
	return NULL;
}

static int start_thread(struct hf_task *task, int priority)
{
	const struct sched_param param = { priority };
	int64_t cpu = task->plan->settings.cpu;
	pthread_attr_t attr;
	cpu_set_t cpus;
	int err;

	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	if (priority) {
		pthread_attr_setinheritsched(&attr, PTHREAD_EXPLICIT_SCHED);
		pthread_attr_setschedpolicy(&attr, SCHED_FIFO);
		pthread_attr_setschedparam(&attr, &param);
	}
	if (cpu != HF_ANY_CPU) {
		CPU_ZERO(&cpus);
		CPU_SET((size_t)cpu, &cpus);
		pthread_attr_setaffinity_np(&attr, sizeof(cpus), &cpus);
	}
	err = pthread_create(&task->thread, &attr, task_main, task);
	pthread_attr_destroy(&attr);
	task->joinable = !err;
	return -err;
}

int hf_task_open_view(struct hf_dev *dev, const struct hf_load *load, uint32_t slot,
		      struct hf_task_view **view)
{
	return hf_view_open(dev, load, slot, HF_STACK_MAX + HF_AREA_ALIGN, view);
}

int hf_task_create(struct hf_task *task, const struct hf_program *program,
		   const struct hf_load *load, int priority, struct hf_error *error)
{
	const struct hf_layout *layout = &program->layout;
	const char *name = task->plan->info->name;
	int err;

	sem_init(&task->wake, 0, 0);
	hf_mutex_init_pi(&task->gate);

	err = task->view ? 0 : hf_task_open_view(task->crew->dev, load, task->slot, &task->view);
	if (err)
		return hf_fail(error, err, "cannot map the memory of task %s: %s", name,
			       strerror(-err));
	hf_runner_setup(&task->runner, program->app, layout, hf_view_memory(task->view),
			task->plan->reach);

	err = start_thread(task, priority);
	if (err == -EINVAL && task->plan->settings.cpu != HF_ANY_CPU)
		return hf_fail(error, err,
			       "task %s cannot run on CPU %lld: it is offline or not ours", name,
			       (long long)task->plan->settings.cpu);
	if (!err) {
		while (sem_wait(&task->crew->ready))
			;
		err = task->result;
	}
	return err ? hf_fail(error, err, "cannot start task %s: %s", name, strerror(-err)) : 0;
}

bool hf_task_join(struct hf_task *task, int64_t until)
{
	struct timespec at = hf_timespec(until);

	if (task->joinable && !pthread_clockjoin_np(task->thread, NULL, CLOCK_MONOTONIC, &at))
		task->joinable = false;
	return !task->joinable;
}

void hf_task_destroy(struct hf_task *task)
{
	hf_view_close(task->view);
	*task = (struct hf_task){ .plan = NULL };
}

bool hf_task_next_incident(struct hf_task *task, struct hf_scan_fault *fault)
{
	unsigned int taken = task->incidents_taken;

	if (taken == task->incidents_made)
		return false;
	*fault = task->incidents[taken % HF_INCIDENT_SLOTS];
	task->incidents_taken = taken + 1;
	return true;
}
