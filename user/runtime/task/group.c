// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Starting and ending all the tasks together. */
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/macros.h"
#include "runtime/task/group.h"
#include "storage/explain.h"

/* The device has let every scan end by now, so a thread needs only a turn on a CPU. */
#define JOIN_TIME (20 * HF_NS_PER_MS)

/* The threads are woken one by one, and the first period must not have begun for the last. */
#define HEAD_START HF_NS_PER_MS

static void tell_to_quit(struct hf_task *task)
{
	task->quit = true;
	if (task->joinable)
		sem_post(&task->wake);
}

int64_t hf_run_heartbeat(const struct hf_program *program)
{
	int64_t heartbeat = HF_FOREVER;

	for (uint32_t task = 0; task < program->task_count; task++)
		heartbeat = MIN(heartbeat, program->tasks[task].settings.watchdog);
	return heartbeat;
}

/* An idle daemon gets as long to be heard from as a scan that is held up gets to end. */
int64_t hf_run_silence_limit(const struct hf_program *program)
{
	int64_t limit = (int64_t)HF_MAX_LIMIT_NS;

	for (uint32_t task = 0; task < program->task_count; task++) {
		const struct hf_task_plan *plan = &program->tasks[task];
		int64_t pause = plan->info->interval;

		if (plan->info->kind == HF_TASK_FREE)
			pause = plan->settings.watchdog;
		else if (!pause)
			pause = hf_run_heartbeat(program);
		limit = MIN(limit, MIN(pause, limit) + HEAD_START +
					   (plan->settings.retries + 1) * plan->settings.watchdog);
	}
	return limit;
}

int hf_run_priority(const struct hf_run *run, const struct hf_task_plan *plan)
{
	return run->priority ? MAX(run->priority - (int)plan->rank, 1) : 0;
}

/* One that cannot be opened now is tried again at the start, which gives the reason. */
void hf_views_open(struct hf_views *views, struct hf_dev *dev, const struct hf_program *program,
		   const struct hf_load *load)
{
	for (uint32_t i = 0; i < program->task_count; i++) {
		const struct hf_task_plan *plan = &program->tasks[i];

		if (!hf_task_open_view(dev, load, plan->slot, &views->slots[plan->slot]))
			hf_task_touch(views->slots[plan->slot], plan, &program->layout);
	}
}

void hf_views_close(struct hf_views *views)
{
	for (uint32_t slot = 0; slot < HF_MAX_TASKS; slot++)
		hf_view_close(views->slots[slot]);
	*views = (struct hf_views){ { NULL } };
}

int hf_run_add(struct hf_run *run, const struct hf_program *program,
	       const struct hf_task_plan *plan, const struct hf_load *load, struct hf_error *error)
{
	struct hf_task *task = &run->tasks[plan->slot];
	bool touched = task->view;
	int err;

	task->crew = &run->crew;
	task->plan = plan;
	task->slot = plan->slot;
	task->last_clock = run->crew.clock;
	err = hf_task_create(task, program, load, hf_run_priority(run, plan), error);
	if (!err && !touched)
		hf_task_touch(task->view, plan, &program->layout);
	return err;
}

void hf_run_release(struct hf_task *task, int64_t origin)
{
	task->origin = origin;
	task->started = true;
	sem_post(&task->wake);
}

void hf_run_remove(struct hf_task *task)
{
	tell_to_quit(task);
	while (!hf_task_join(task, hf_now() + HF_NS_PER_S))
		;
	task->crew->removed_clock = MAX(task->crew->removed_clock, task->last_clock);
	hf_task_destroy(task);
}

static int start_device(struct hf_run *run, struct hf_error *error)
{
	int err = hf_dev_start(run->crew.dev, (uint64_t)hf_run_silence_limit(run->program));

	if (err == -EBUSY)
		return hf_fail(
			error, err,
			"a task is still held up in its last scan; 'holdfast reset' starts anew");
	if (err == -ESHUTDOWN)
		return hf_fail(error, err, HF_GOING_DOWN);
	return err ? hf_fail(error, err, "the device does not start: %s", strerror(-err)) : 0;
}

static void trigger(void *crew, uint32_t tasks)
{
	hf_crew_trigger(crew, tasks);
}

int hf_run_start(struct hf_program *program, const struct hf_run_options *options,
		 struct hf_run **run, struct hf_error *error)
{
	struct hf_run *new = calloc(1, sizeof(*new));
	bool hurried = options->onset == HF_ONSET_TAKEOVER;
	struct hf_crew *crew;
	uint32_t slots = 0;
	int err = 0;

	if (!new)
		return hf_fail_memory(error);
	new->program = hf_program_get(program);
	crew = &new->crew;
	crew->dev = options->dev;
	crew->io = options->io;
	crew->tasks = new->tasks;
	crew->event_fd = options->event_fd;
	crew->clock = options->clock;
	crew->times = options->times;
	crew->taps = options->taps;
	crew->forces = hf_forces_get(options->forces);
	crew->on_trial = options->on_trial;
	crew->heartbeat = hf_run_heartbeat(program);
	new->priority = options->priority;
	sem_init(&crew->ready, 0, 0);

	for (uint32_t i = 0; !err && i < program->task_count; i++) {
		const struct hf_task_plan *plan = &program->tasks[i];

		new->tasks[plan->slot].view = options->views->slots[plan->slot];
		options->views->slots[plan->slot] = NULL;
		err = hf_run_add(new, program, plan, options->load, error);
	}
	if (!err)
		err = start_device(new, error);
	if (err) {
		for_each_task(task, new)
			hf_run_remove(task);
		hf_run_try_free(new);
		return err;
	}

	for_each_task(task, new)
		slots |= 1u << task->slot;
	crew->epoch = hf_outputs_start(crew->io, options->onset == HF_ONSET_SAFE ? slots : 0);
	hf_inputs_set_trigger(crew->io, trigger, crew);
	crew->origin = hf_now() + (hurried ? 0 : HEAD_START);
	for_each_task(task, new)
		hf_run_release(task, crew->origin);
	*run = new;
	return 0;
}

void hf_run_end(struct hf_run *run)
{
	int64_t until = hf_now() + JOIN_TIME;

	hf_inputs_set_trigger(run->crew.io, NULL, NULL);
	for_each_task(task, run)
		tell_to_quit(task);
	for_each_task(task, run) {
		if (!hf_task_join(task, until)) {
			hf_view_disconnect(task->view);
			continue;
		}
		hf_view_close(task->view);
		task->view = NULL;
	}
}

bool hf_run_try_free(struct hf_run *run)
{
	for_each_task(task, run)
		if (!hf_task_join(task, 0))
			return false;
	for_each_task(task, run)
		hf_task_destroy(task);
	hf_forces_put(run->crew.forces);
	hf_program_put(run->program);
	free(run);
	return true;
}

int64_t hf_run_clock(const struct hf_run *run)
{
	int64_t clock = run->crew.removed_clock;

	for_each_task(task, run)
		clock = MAX(clock, __atomic_load_n(&task->last_clock, __ATOMIC_RELAXED));
	return clock;
}

struct hf_scan_fault hf_run_fault(const struct hf_run *run, uint32_t slot)
{
	const struct hf_task *task = &run->tasks[slot];
	const struct hf_runner *runner = &task->runner;

	if (task->joinable && runner->running)
		return (struct hf_scan_fault){ .site = runner->scan.site, .root = runner->root };
	return task->has_fault ? runner->fault : (struct hf_scan_fault){ .root = HF_NO_ROOT };
}
