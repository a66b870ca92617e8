// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Makes a task's thread, with its pages faulted in so that no scan has to, and ends it again. */
#include <stdio.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "base/realtime.h"
#include "runtime/task/task.h"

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

static void *touch_and_exit(void *unused)
{
	touch_stack();
	return unused;
}

/* The C library reuses an ended thread's stack, whose pages stay in place if they are locked. */
void hf_task_prefault_stacks(uint32_t count)
{
	pthread_t threads[HF_MAX_TASKS];
	uint32_t made = 0;

	while (made < count &&
	       !hf_thread_start(&threads[made], STACK_SIZE, -1, -1, touch_and_exit, NULL))
		made++;
	while (made)
		pthread_join(threads[--made], NULL);
}

/* Reading is enough to build the page tables, and leaves the pages protected. */
void hf_task_prefault(const struct hf_task_view *view, const struct hf_program *program,
		      const struct hf_task_plan *plan)
{
	uint32_t page = (uint32_t)sysconf(_SC_PAGESIZE);
	const struct hf_spans *spans = &plan->spans;
	uint8_t *memory = hf_view_memory(view);

	for (size_t i = 0; i < spans->count; i++)
		for (uint32_t at = spans->items[i].start / page * page; at < spans->items[i].end;
		     at += page)
			(void)((const volatile uint8_t *)memory)[at];
	/* The untracked stack needs a write. This one changes nothing, even during a scan. */
	for (uint32_t at = program->layout.size; at < program->layout.end; at += page)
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

static void *task_main(void *argument)
{
	struct hf_task *task = argument;
	struct hf_task_group *group = task->group;
	int err = prepare_thread(task);

	task->result = err;
	sem_post(&group->ready);
	while (!task->started && !task->quit)
		sem_wait(&task->wake);
	if (!err && task->started)
		task->result = hf_scan_loop(task);
	eventfd_write(group->executor->wake_fd, 1);
	return NULL;
}

int hf_task_priority(const struct hf_task *task)
{
	int highest = task->group->executor->priority;

	return highest ? MAX(highest - (int)task->plan->rank, 1) : 0;
}

int hf_task_open_view(const struct hf_executor *executor, const struct hf_program *program,
		      const struct hf_task_plan *plan, struct hf_task_view **view)
{
	int err = hf_view_open(executor->dev, &executor->load, plan->slot,
			       HF_STACK_MAX + HF_AREA_ALIGN, view);

	if (!err)
		hf_task_prefault(*view, program, plan);
	return err;
}

int hf_task_create(struct hf_task_group *group, const struct hf_program *program,
		   const struct hf_task_plan *plan, struct hf_error *error)
{
	struct hf_task *task = &group->tasks[plan->slot];
	struct hf_executor *executor = group->executor;
	const char *name = plan->info->name;
	int err;

	*task = (struct hf_task){ group, plan->slot, executor->views[plan->slot], .plan = plan,
				  .last_clock = group->clock };
	executor->views[plan->slot] = NULL;
	sem_init(&task->wake, 0, 0);
	hf_mutex_init_pi(&task->scan_lock);

	err = task->view ? 0 : hf_task_open_view(executor, program, plan, &task->view);
	if (err)
		return hf_fail(error, err, "cannot map the memory of task %s: %s", name,
			       strerror(-err));
	hf_runner_setup(&task->runner, program->app, &program->layout, hf_view_memory(task->view),
			plan->reach);

	err = hf_thread_start(&task->thread, STACK_SIZE, hf_task_priority(task) ?: -1,
			      (int)plan->settings.cpu, task_main, task);
	task->joinable = !err;
	if (err == -EINVAL && plan->settings.cpu != HF_ANY_CPU)
		return hf_fail(error, err,
			       "task %s cannot run on CPU %lld: it is offline or not ours", name,
			       (long long)plan->settings.cpu);
	if (!err) {
		while (sem_wait(&group->ready))
			;
		err = task->result;
	}
	return err ? hf_fail(error, err, "cannot start task %s: %s", name, strerror(-err)) : 0;
}

void hf_task_release(struct hf_task *task, int64_t origin)
{
	task->origin = origin;
	task->started = true;
	sem_post(&task->wake);
}

void hf_task_quit(struct hf_task *task)
{
	task->quit = true;
	if (task->joinable)
		sem_post(&task->wake);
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
	hf_task_quit(task);
	while (!hf_task_join(task, hf_now() + HF_NS_PER_S))
		;
	task->group->removed_clock = MAX(task->group->removed_clock, task->last_clock);
	hf_view_close(task->view);
	*task = (struct hf_task){ .plan = NULL };
}

bool hf_task_next_overrun(struct hf_task *task, struct hf_scan_fault *fault)
{
	unsigned int next = task->overruns_read;

	if (next == task->overruns_written)
		return false;
	*fault = task->overruns[next % HF_OVERRUN_RECORDS];
	task->overruns_read = next + 1;
	return true;
}
