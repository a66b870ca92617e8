// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Starting and ending all the tasks together, and getting between their scans. */
#include <stdlib.h>
#include <string.h>

#include "runtime/clock.h"
#include "runtime/explain.h"
#include "runtime/run.h"
#include "util/macros.h"

/* The device has let every scan end by now, so a thread needs only a turn on a CPU. */
#define JOIN_TIME (20 * HF_NS_PER_MS)

/* The threads are woken one by one, and the first period must not have begun for the last. */
#define HEAD_START HF_NS_PER_MS

/* NOLINTBEGIN(bugprone-macro-parentheses): @task is a declarator */
#define for_each_task(task, run)                             \
	for (__typeof__(&*(run)->tasks) task = (run)->tasks; \
	     task < (run)->tasks + (run)->program->task_count; task++)
/* NOLINTEND(bugprone-macro-parentheses) */

static void wake_all(struct hf_run *run)
{
	for_each_task(task, run)
		if (task->joinable)
			sem_post(&task->wake);
}

/* An idle daemon gets as long to be heard from as a scan that is held up gets to end. */
static int64_t silence_limit(const struct hf_run *run)
{
	int64_t limit = (int64_t)HF_MAX_LIMIT_NS;

	for_each_task(task, run) {
		const struct hf_task_plan *plan = task->plan;
		int64_t pause = plan->info->interval;

		if (plan->info->kind == HF_TASK_FREE)
			pause = plan->settings.watchdog;
		else if (!pause)
			pause = run->crew.heartbeat;
		limit = MIN(limit, MIN(pause, limit) + HEAD_START +
					   (plan->settings.retries + 1) * plan->settings.watchdog);
	}
	return limit;
}

static int start_device(struct hf_run *run, struct hf_error *error)
{
	int err = hf_dev_start(run->crew.dev, (uint64_t)silence_limit(run));

	if (err == -EBUSY)
		return hf_fail(
			error, err,
			"a task is still held up in its last scan; 'holdfast reset' starts anew");
	if (err == -ESHUTDOWN)
		return hf_fail(error, err, HF_GOING_DOWN);
	return err ? hf_fail(error, err, "the device does not start: %s", strerror(-err)) : 0;
}

int hf_run_start(struct hf_program *program, const struct hf_run_options *options,
		 struct hf_run **run, struct hf_error *error)
{
	struct hf_run *new = calloc(1, sizeof(*new) + program->task_count * sizeof(*new->tasks));
	struct hf_crew *crew;
	int err = 0;

	if (!new)
		return hf_fail_memory(error);
	new->program = hf_program_get(program);
	crew = &new->crew;
	crew->dev = options->dev;
	crew->tasks = new->tasks;
	crew->event_fd = options->event_fd;
	crew->clock = options->clock;
	crew->heartbeat = HF_FOREVER;
	sem_init(&crew->ready, 0, 0);

	for (uint32_t i = 0; !err && i < program->task_count; i++) {
		struct hf_task *task = &new->tasks[i];
		int priority = MAX(options->priority - (int)program->tasks[i].rank, 1);

		task->crew = crew;
		task->plan = &program->tasks[i];
		task->index = i;
		task->last_clock = options->clock;
		crew->heartbeat = MIN(crew->heartbeat, task->plan->settings.watchdog);
		err = hf_task_create(task, program, options->load, options->priority ? priority : 0,
				     error);
	}
	if (!err)
		err = start_device(new, error);
	if (err) {
		crew->quit = true;
		wake_all(new);
		for_each_task(task, new)
			while (!hf_task_join(task, hf_now() + HF_NS_PER_S))
				;
		hf_run_try_free(new);
		return err;
	}

	crew->origin = hf_now() + HEAD_START;
	crew->started = true;
	wake_all(new);
	*run = new;
	return 0;
}

void hf_run_end(struct hf_run *run)
{
	int64_t until = hf_now() + JOIN_TIME;

	run->crew.quit = true;
	wake_all(run);
	for_each_task(task, run) {
		if (hf_task_join(task, until))
			hf_task_destroy(task);
		else
			hf_view_disconnect(task->view);
	}
}

bool hf_run_try_free(struct hf_run *run)
{
	for_each_task(task, run)
		if (!hf_task_join(task, 0))
			return false;
	for_each_task(task, run)
		hf_task_destroy(task);
	hf_program_put(run->program);
	free(run);
	return true;
}

int64_t hf_run_clock(const struct hf_run *run)
{
	int64_t clock = 0;

	for_each_task(task, run)
		clock = MAX(clock, __atomic_load_n(&task->last_clock, __ATOMIC_RELAXED));
	return clock;
}

struct hf_mishap hf_run_mishap(const struct hf_run *run, uint32_t index)
{
	const struct hf_task *task = &run->tasks[index];
	const struct hf_runner *runner = &task->runner;

	if (task->joinable && runner->running)
		return (struct hf_mishap){ .site = runner->scan.site, .root = runner->root };
	return task->has_mishap ? runner->mishap : (struct hf_mishap){ .root = HF_NO_ROOT };
}

/* Whose scans are likely to take longest. */
static bool is_slower(const struct hf_task *a, const struct hf_task *b)
{
	if (a->plan->rank != b->plan->rank)
		return a->plan->rank > b->plan->rank;
	return a->plan->info->interval > b->plan->info->interval;
}

/*
 * The slowest task is stopped first. It then waits for at most one scan of each faster one, which
 * would have preempted it anyway, and the fastest waits for nothing but the write itself.
 */
static size_t holders_in_order(struct hf_run *run, const struct hf_range *ranges, size_t count,
			       uint32_t page_size, struct hf_task **holders)
{
	size_t found = 0;

	for_each_task(task, run) {
		size_t i = 0;

		while (i < count && !hf_task_plan_holds(task->plan, &ranges[i], page_size))
			i++;
		if (i == count)
			continue;
		for (i = found++; i && is_slower(task, holders[i - 1]); i--)
			holders[i] = holders[i - 1];
		holders[i] = task;
	}
	return found;
}

int hf_run_write(struct hf_run *run, const struct hf_range *ranges, size_t count, const void *data,
		 uint32_t page_size)
{
	struct hf_task *holders[HF_MAX_TASKS];
	size_t wanted = holders_in_order(run, ranges, count, page_size, holders), held;
	uint32_t triggered = 0;
	int err = -EBUSY;

	for (held = 0; held < wanted; held++) {
		struct hf_task *task = holders[held];
		struct timespec until = hf_timespec(hf_date() + hf_task_plan_longest(task->plan));

		if (pthread_mutex_timedlock(&task->gate, &until))
			break;
	}
	if (held == wanted)
		err = hf_dev_write(run->crew.dev, ranges, count, data, &triggered);
	while (held)
		pthread_mutex_unlock(&holders[--held]->gate);
	if (!err)
		hf_crew_trigger(&run->crew, triggered);
	return err;
}
