// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Everything that takes time is done first, beside the running tasks: the device prepares, new
 * instances get their values, pages are touched and new threads made. The tasks are then held
 * between two scans for one call of the device, or two if values move, and go on in the same
 * threads and views with the new code.
 */
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/macros.h"
#include "base/realtime.h"
#include "runtime/change/switch.h"
#include "runtime/force/forces.h"
#include "runtime/task/scan_lock.h"
#include "runtime/watch/subscription.h"
#include "storage/explain.h"

/* Written in one commit, for which a task may have to wait. */
#define EARLY_PIECE 4096u

/* Times that a scan may come between catching up and the switch, before the switch catches up. */
#define QUICK_TRIES 8

/* What a slow board is taken to need for each byte that the switch reads or writes. */
#define NS_PER_BYTE 40

struct work {
	struct hf_controller *controller;
	struct hf_switchover *change;
	struct hf_range *reads;
	struct hf_spans spans; /* that the plan and the forces write */
	/* The same, after one for the trial flag; that is left out unless it changes. */
	struct hf_range *writes;
	uint8_t *bytes;
	uint32_t added; /* slots */
	uint64_t silence_ns;
	int64_t heartbeat;
};

static int write_early(struct hf_controller *controller, const struct hf_transfer *early,
		       struct hf_error *error)
{
	const uint8_t *bytes = early->bytes;
	int err = 0;

	for (size_t i = 0; i < early->ranges.count; i++) {
		const struct hf_span *span = &early->ranges.items[i];

		for (uint32_t at = span->start; !err && at < span->end; at += EARLY_PIECE) {
			const struct hf_range piece = { at, MIN(span->end - at, EARLY_PIECE) };

			err = hf_controller_write(controller, &piece, 1, bytes, error);
			bytes += piece.size;
		}
	}
	return err;
}

static int add_spans(struct hf_spans *spans, const struct hf_spans *more)
{
	int err = 0;

	for (size_t i = 0; !err && i < more->count; i++)
		err = hf_spans_add(spans, more->items[i].start, more->items[i].end);
	return err;
}

static int lay_out(struct work *work, struct hf_error *error)
{
	const struct hf_forces *forces = work->change->forces;
	const struct hf_plan *plan = &work->change->plan;
	size_t size;

	if (add_spans(&work->spans, &plan->writes.ranges) ||
	    (forces && add_spans(&work->spans, &forces->overlay.spans)))
		return hf_fail_memory(error);
	hf_spans_merge(&work->spans, 0);
	size = hf_spans_bytes(&work->spans);
	work->reads = calloc(plan->reads.ranges.count + 1, sizeof(*work->reads));
	work->writes = calloc(work->spans.count + 1, sizeof(*work->writes));
	work->bytes = malloc(size + 1);
	if (!work->reads || !work->writes || !work->bytes)
		return hf_fail_memory(error);
	hf_spans_to_ranges(&plan->reads.ranges, work->reads);
	hf_spans_to_ranges(&work->spans, work->writes + 1);
	work->writes[0] = (struct hf_range){ HF_CONTROL_TRIAL_AT, 1 };
	memset(work->bytes, work->change->trial, size + 1);
	work->silence_ns = (uint64_t)hf_run_silence_limit(work->change->program);
	work->heartbeat = hf_run_heartbeat(work->change->program);
	return 0;
}

/* A forced bit shares its byte, so the plan's writes and the forces go over what is there. */
static int mix_in_forces(struct work *work)
{
	const struct hf_transfer *planned = &work->change->plan.writes;
	const struct hf_range *range = work->writes + 1;
	const uint8_t *from = planned->bytes;
	uint8_t *to = work->bytes + 1;
	int err = hf_dev_read(work->controller->dev, range, work->spans.count, to);

	if (err)
		return err;
	for (size_t i = 0; i < planned->ranges.count; i++) {
		const struct hf_span *span = &planned->ranges.items[i];

		for (; range->offset + range->size < span->end; range++)
			to += range->size;
		memcpy(to + (span->start - range->offset), from, span->end - span->start);
		from += span->end - span->start;
	}
	hf_overlay_apply_ranges(&work->change->forces->overlay, work->writes + 1, work->spans.count,
				work->bytes + 1);
	return 0;
}

static int compute(struct work *work)
{
	struct hf_plan *plan = &work->change->plan;
	size_t count = plan->reads.ranges.count;
	int err =
		count ? hf_dev_read(work->controller->dev, work->reads, count, plan->reads.bytes) :
			0;

	if (!err)
		err = hf_plan_switch(plan);
	if (!err && work->change->forces)
		return mix_in_forces(work);
	if (!err && plan->writes.size)
		memcpy(work->bytes + 1, plan->writes.bytes, plan->writes.size);
	return err;
}

static int ready_tasks(struct work *work, struct hf_error *error)
{
	struct hf_controller *controller = work->controller;
	const struct hf_program *program = work->change->program;
	struct hf_run *run = controller->run;
	int err = 0;

	if (controller->memory_locked)
		hf_realtime_prefault_code(program->app->code);
	for (uint32_t i = 0; !err && i < program->task_count; i++) {
		const struct hf_task_plan *plan = &program->tasks[i];

		if (!hf_program_same_task(controller->program, plan)) {
			explicit_bzero(&controller->times[plan->slot], sizeof(*controller->times));
			work->added |= 1u << plan->slot;
		}
		if (run && work->added >> plan->slot & 1)
			err = hf_run_add(run, program, plan, &controller->load, error);
		else if (run)
			hf_task_touch(run->tasks[plan->slot].view, plan, &program->layout);
	}
	return err;
}

/*
 * With its gate closed. Waking it costs a context switch, and is left out where it is not needed.
 */
static void hand_over(struct hf_task *task, const struct hf_program *program)
{
	const struct hf_task_plan *plan = hf_program_task_at(program, task->slot);
	const struct hf_task_info *was = task->plan->info;
	bool wake;

	if (!plan) {
		task->quit = true;
		return;
	}
	wake = task->parked || plan->info->interval != was->interval ||
	       plan->info->kind != was->kind;
	task->plan = plan;
	hf_runner_setup(&task->runner, program->app, &program->layout, hf_view_memory(task->view),
			plan->reach);
	/* These name places in the old program. */
	task->incidents_taken = task->incidents_made;
	task->has_fault = false;
	task->parked = false;
	task->changes++;
	if (wake)
		sem_post(&task->wake);
}

static int switch_held(struct work *work, const struct hf_gates *gates, uint32_t flags)
{
	struct hf_controller *controller = work->controller;
	struct hf_switchover *change = work->change;
	size_t same = change->trial == controller->trial.running;
	int err = compute(work);

	if (err)
		return err;
	err = hf_dev_switch(controller->dev, work->writes + same, work->spans.count + 1 - same,
			    work->bytes + same, flags | (change->trial ? HF_SWITCH_TRIAL : 0),
			    work->silence_ns);
	change->made = !err || err == -EIO;
	if (change->made) {
		if (change->forces)
			hf_forces_take(controller, change->forces);
		hf_watchers_switched(controller, change->program);
	}
	if (!change->made || !controller->run)
		return err;

	controller->run->crew.on_trial = change->trial;
	controller->run->crew.heartbeat = work->heartbeat;
	for (size_t i = 0; i < gates->count; i++)
		hand_over(gates->tasks[i], change->program);
	return err;
}

/* A force may move to another input, or be dropped. */
static int switch_forced(struct work *work, const struct hf_gates *gates, uint32_t flags)
{
	struct hf_io *io = &work->controller->io;
	int err;

	hf_inputs_lock(io);
	err = switch_held(work, gates, flags);
	hf_inputs_unlock(io);
	hf_inputs_refresh(io);
	return err;
}

static int switch_between_scans(struct work *work, uint32_t flags)
{
	struct hf_controller *controller = work->controller;
	struct hf_gates gates = { .count = 0 };
	struct sched_param urgent = { controller->priority }, usual;
	int64_t began;
	int policy, err;

	hf_gates_add_all(&gates, controller->run);

	/* Waiting for the slower tasks takes time, so the last catching up comes after that. */
	err = hf_dev_catch_up(controller->dev);
	if (!err && gates.count > 1)
		err = hf_gates_close(&gates, gates.count - 1);
	if (!err && gates.count > 1)
		err = hf_dev_catch_up(controller->dev);
	/* Other threads must not get in while every task is held. */
	pthread_getschedparam(pthread_self(), &policy, &usual);
	if (urgent.sched_priority)
		pthread_setschedparam(pthread_self(), SCHED_FIFO, &urgent);
	if (!err)
		err = hf_gates_close(&gates, gates.count);
	began = hf_now();
	if (!err)
		err = work->change->forces ? switch_forced(work, &gates, flags) :
					     switch_held(work, &gates, flags);
	hf_gates_open(&gates);
	work->change->held_ns = MAX(work->change->held_ns, hf_now() - began);
	if (urgent.sched_priority)
		pthread_setschedparam(pthread_self(), policy, &usual);
	return err;
}

/*
 * Starts and ends the tasks that the change adds and removes; or, if it was not made, undoes that.
 */
static void settle_tasks(struct work *work)
{
	struct hf_run *run = work->controller->run;
	struct hf_switchover *change = work->change;

	for_each_task(task, run) {
		struct sched_param param = { hf_run_priority(run, task->plan) };

		if (task->quit || (!task->started && !change->made))
			continue;
		if (!task->started)
			hf_run_release(task, hf_now());
		else if (param.sched_priority)
			pthread_setschedparam(task->thread, SCHED_FIFO, &param);
	}
	/* An input from before the switch may still be about to release a task that has gone. */
	hf_inputs_lock(run->crew.io);
	hf_inputs_unlock(run->crew.io);
	for_each_task(task, run)
		if (task->quit || !task->started)
			hf_run_remove(task);
	if (change->made) {
		hf_program_put(run->program);
		run->program = hf_program_get(change->program);
	}
}

static int explain(const struct work *work, int err, struct hf_error *error)
{
	if (err == -EFAULT)
		return hf_plan_explain(&work->change->plan, error);
	if (err == -EBUSY)
		return hf_fail(error, err,
			       "a task is held up in its scan, or the tasks are stopping");
	if (err == -ESHUTDOWN)
		return hf_fail(error, err, HF_GOING_DOWN);
	if (work->change->made)
		return hf_fail(error, err, "the change is made, but could not be stored: %s",
			       strerror(-err));
	return hf_fail(error, err, "the device refuses the change: %s", strerror(-err));
}

static int make_prepared(struct work *work, struct hf_error *error)
{
	int err = ready_tasks(work, error);

	for (int tries = 0; !err && !work->change->made; tries++) {
		err = switch_between_scans(work, tries < QUICK_TRIES ? HF_SWITCH_QUICK : 0);
		if (err == -EAGAIN)
			err = 0;
		else if (err)
			explain(work, err, error);
	}
	if (work->controller->run)
		settle_tasks(work);
	return err;
}

/* Tasks that are held give no sign of life, and too long a silence is a fault. */
static int check_duration(const struct work *work, struct hf_error *error)
{
	const struct hf_plan *plan = &work->change->plan;
	int64_t limit = hf_run_silence_limit(work->controller->program);
	size_t bytes =
		plan->reads.size + (work->change->forces ? 2 : 1) * hf_spans_bytes(&work->spans);
	char text[HF_DURATION_SIZE];

	if (!work->controller->run || (int64_t)bytes * NS_PER_BYTE < limit)
		return 0;
	return hf_fail(
		error, -E2BIG,
		"the switch reads and writes %zu bytes, which may hold the tasks for longer than their watchdogs allow (%s); stop them first",
		bytes, hf_duration_format(limit, text));
}

static int make(struct work *work, struct hf_error *error)
{
	struct hf_controller *controller = work->controller;
	struct hf_switchover *change = work->change;
	struct hf_load load = {
		.generation = controller->load.generation,
		.checkpoint_ns = controller->load.checkpoint_ns,
	};
	/* Pointers can change until the switch, but most refusals need not wait for it. */
	int err = compute(work), late;

	if (err)
		return explain(work, err, error);
	err = check_duration(work, error);
	if (!err && !change->dry_run)
		err = write_early(controller, &change->plan.early, error);
	if (!err)
		err = hf_program_install(change->program, controller->dev, NULL, &load, error);
	if (err)
		return err;
	if (!change->dry_run)
		err = make_prepared(work, error);
	late = hf_dev_finish(controller->dev);
	return late && !err ? explain(work, late, error) : err;
}

int hf_switch_make(struct hf_controller *controller, struct hf_switchover *change,
		   struct hf_error *error)
{
	struct work work = { .controller = controller, .change = change };
	/* So that no task waits for them to be freed. */
	struct hf_forces *old = hf_forces_get(controller->forces);
	int err = lay_out(&work, error);

	if (!err)
		err = make(&work, error);
	hf_forces_put(old);
	free(work.bytes);
	free(work.writes);
	free(work.reads);
	hf_spans_free(&work.spans);
	return err;
}
