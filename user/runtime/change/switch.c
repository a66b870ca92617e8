// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The switch of an online change. Everything that takes time is done first, beside the running
 * tasks: the device prepares, new instances get their values, pages are faulted in and new threads
 * are made. The tasks are then held between two scans for one call of the device, or two if values
 * move, and go on in the same threads and views with the new code.
 */
#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "base/macros.h"
#include "base/realtime.h"
#include "runtime/change/switch.h"
#include "runtime/task/scan_lock.h"
#include "runtime/task/write.h"
#include "storage/explain.h"

/* This much of the new instances is written in each commit, for which a task may have to wait. */
#define EARLY_PIECE 4096u

/*
 * The device prepares the retained data in its new layout, and must catch up if a scan changes it
 * before the switch. After so many tries it does that while the tasks are held.
 */
#define QUICK_TRIES 8

/* A slow board is assumed to need this long for each byte that the switch reads or writes. */
#define NS_PER_BYTE 40

struct work {
	struct hf_controller *controller;
	struct hf_executor *executor;
	struct hf_online_change *change;
	struct hf_range *reads;
	struct hf_spans spans; /* what the plan and the forces write */
	/* These are the trial flag, which is written only if it changes, and then @spans. */
	struct hf_range *writes;
	uint8_t *bytes;
	uint64_t silence_ns;
	int64_t heartbeat;
};

static int write_early(struct hf_executor *executor, const struct hf_plan_transfer *early,
		       struct hf_error *error)
{
	const uint8_t *bytes = early->bytes;
	int err = 0;

	for (size_t i = 0; i < early->spans.count; i++) {
		const struct hf_span *span = &early->spans.items[i];

		for (uint32_t at = span->start; !err && at < span->end; at += EARLY_PIECE) {
			const struct hf_range piece = { at, MIN(span->end - at, EARLY_PIECE) };

			err = hf_write_ranges(executor, &piece, 1, bytes, error);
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
	const struct hf_overlay *forced = work->change->forced;
	const struct hf_plan *plan = &work->change->plan;
	size_t size;

	if (add_spans(&work->spans, &plan->writes.spans) ||
	    (forced && add_spans(&work->spans, &forced->spans)))
		return hf_fail_memory(error);
	hf_spans_merge(&work->spans, 0);
	size = hf_spans_bytes(&work->spans);
	work->reads = hf_spans_new_ranges(&plan->reads.spans);
	work->writes = calloc(work->spans.count + 1, sizeof(*work->writes));
	work->bytes = malloc(size + 1);
	if (!work->reads || !work->writes || !work->bytes)
		return hf_fail_memory(error);
	hf_spans_to_ranges(&work->spans, work->writes + 1);
	work->writes[0] = HF_TRIAL_FLAG;
	memset(work->bytes, work->change->trial, size + 1);
	work->silence_ns = (uint64_t)hf_program_silence_limit(work->change->program);
	work->heartbeat = hf_program_heartbeat(work->change->program);
	return 0;
}

/* A forced bit shares its byte, so the plan's writes and the forces go over what is there. */
static int mix_in_forces(struct work *work)
{
	const struct hf_plan_transfer *planned = &work->change->plan.writes;
	const struct hf_range *range = work->writes + 1;
	const uint8_t *from = planned->bytes;
	uint8_t *to = work->bytes + 1;
	int err = hf_dev_read(work->executor->dev, range, work->spans.count, to);

	if (err)
		return err;
	for (size_t i = 0; i < planned->spans.count; i++) {
		const struct hf_span *span = &planned->spans.items[i];

		for (; range->offset + range->size < span->end; range++)
			to += range->size;
		memcpy(to + (span->start - range->offset), from, span->end - span->start);
		from += span->end - span->start;
	}
	hf_overlay_apply_ranges(work->change->forced, work->writes + 1, work->spans.count,
				work->bytes + 1);
	return 0;
}

static int compute(struct work *work)
{
	struct hf_plan *plan = &work->change->plan;
	size_t count = plan->reads.spans.count;
	int err =
		count ? hf_dev_read(work->executor->dev, work->reads, count, plan->reads.bytes) : 0;

	if (!err)
		err = hf_plan_switch(plan);
	if (!err && work->change->forced)
		return mix_in_forces(work);
	if (!err && plan->writes.size)
		memcpy(work->bytes + 1, plan->writes.bytes, plan->writes.size);
	return err;
}

static int prepare_tasks(struct hf_executor *executor, const struct hf_program *program,
			 struct hf_error *error)
{
	struct hf_task_group *group = executor->group;
	int err = 0;

	if (executor->memory_locked)
		hf_realtime_prefault_code(program->app->code);
	for (uint32_t i = 0; !err && i < program->task_count; i++) {
		const struct hf_task_plan *plan = &program->tasks[i];
		bool added = !hf_program_find_task(executor->program, plan->info->name);

		if (added)
			explicit_bzero(&executor->times[plan->slot], sizeof(*executor->times));
		if (group && added)
			err = hf_task_create(group, program, plan, error);
		else if (group)
			hf_task_prefault(group->tasks[plan->slot].view, program, plan);
	}
	return err;
}

/* Waking a task costs a context switch, so it is woken only if it must plan its sleep anew. */
static void switch_task(struct hf_task *task, const struct hf_program *program)
{
	const struct hf_task_plan *plan = hf_program_task_at(program, task->slot);
	const struct hf_task_info *was = task->plan->info;
	bool wake;

	HF_ASSERT(hf_mutex_is_held(&task->scan_lock));
	if (!plan) {
		task->quit = true;
		return;
	}
	wake = task->parked || plan->info->interval != was->interval ||
	       plan->info->kind != was->kind;
	task->plan = plan;
	hf_runner_setup(&task->runner, program->app, &program->layout, hf_view_memory(task->view),
			plan->reach);
	/* The overrun records and the fault name places in the old program. */
	task->overruns_read = task->overruns_written;
	task->has_fault = false;
	task->parked = false;
	task->changes++;
	if (wake)
		sem_post(&task->wake);
}

static int switch_locked(struct work *work, const struct hf_scan_locks *locks, uint32_t flags)
{
	struct hf_controller *controller = work->controller;
	struct hf_task_group *group = work->executor->group;
	struct hf_online_change *change = work->change;
	size_t skip_flag = change->trial == hf_trial_is_open(controller->trial);
	int err = compute(work);

	if (err)
		return err;
	err = hf_dev_switch(work->executor->dev, work->writes + skip_flag,
			    work->spans.count + 1 - skip_flag, work->bytes + skip_flag,
			    flags | (change->trial ? HF_SWITCH_TRIAL : 0), work->silence_ns);
	change->made = !err || err == -EIO;
	if (!change->made)
		return err;
	if (change->forced)
		hf_forces_activate(controller->forces);
	hf_subscriptions_switch(&controller->subscriptions, change->program);
	if (group) {
		group->on_trial = change->trial;
		group->heartbeat = work->heartbeat;
	}
	for (size_t i = 0; i < locks->count; i++)
		switch_task(locks->tasks[i], change->program);
	return err;
}

/* The inputs are locked too, since a force may move to another input or be dropped. */
static int switch_forced(struct work *work, const struct hf_scan_locks *locks, uint32_t flags)
{
	struct hf_io *io = work->executor->io;
	int err;

	hf_inputs_lock(io);
	err = switch_locked(work, locks, flags);
	hf_inputs_unlock(io);
	hf_inputs_refresh(io);
	return err;
}

static int switch_between_scans(struct work *work, uint32_t flags)
{
	const struct hf_scheduling usual = hf_scheduling_get();
	struct hf_executor *executor = work->executor;
	struct hf_scan_locks locks = { .count = 0 };
	int64_t began;
	int err;

	hf_scan_locks_add_all(&locks, executor->group);
	/* Waiting for the slower tasks takes time, so the device catches up again after that. */
	err = hf_dev_catch_up(executor->dev);
	if (!err && locks.count > 1)
		err = hf_scan_locks_take(&locks, locks.count - 1) ?: hf_dev_catch_up(executor->dev);
	/* No other thread may preempt this one while it holds up every task. */
	hf_scheduling_boost(executor->priority);
	if (!err)
		err = hf_scan_locks_take(&locks, locks.count);
	began = hf_now();
	if (!err)
		err = work->change->forced ? switch_forced(work, &locks, flags) :
					     switch_locked(work, &locks, flags);
	hf_scan_locks_release(&locks);
	work->change->held_ns = MAX(work->change->held_ns, hf_now() - began);
	hf_scheduling_restore(usual);
	return err;
}

/*
 * Starts the tasks that the change adds and ends those it removes, or else undoes prepare_tasks().
 */
static void finish_tasks(struct hf_task_group *group, const struct hf_online_change *change)
{
	for_each_task(task, group) {
		struct sched_param param = { hf_task_priority(task) };

		if (task->quit || (!task->started && !change->made))
			continue;
		if (!task->started)
			hf_task_release(task, hf_now());
		else if (param.sched_priority)
			pthread_setschedparam(task->thread, SCHED_FIFO, &param);
	}
	/* This waits for an input from before the switch, which may yet release a removed task. */
	hf_inputs_lock(group->executor->io);
	hf_inputs_unlock(group->executor->io);
	for_each_task(task, group)
		if (task->quit || !task->started)
			hf_task_destroy(task);
	if (change->made)
		hf_program_assign(&group->program, change->program);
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
	int err = prepare_tasks(work->executor, work->change->program, error);

	for (int tries = 0; !err && !work->change->made; tries++) {
		err = switch_between_scans(work, tries < QUICK_TRIES ? HF_SWITCH_QUICK : 0);
		if (err == -EAGAIN)
			err = 0;
		else if (err)
			explain(work, err, error);
	}
	if (work->executor->group)
		finish_tasks(work->executor->group, work->change);
	return err;
}

/* Tasks that are held give no sign of life, and too long a silence is a fault. */
static int check_duration(const struct work *work, struct hf_error *error)
{
	const struct hf_plan *plan = &work->change->plan;
	int64_t limit = hf_program_silence_limit(work->executor->program);
	size_t bytes =
		plan->reads.size + (work->change->forced ? 2 : 1) * hf_spans_bytes(&work->spans);
	char text[HF_DURATION_SIZE];

	if (!work->executor->group || (int64_t)bytes * NS_PER_BYTE < limit)
		return 0;
	return hf_fail(
		error, -E2BIG,
		"the switch reads and writes %zu bytes, which may hold the tasks for longer than their watchdogs allow (%s); stop them first",
		bytes, hf_duration_format(limit, text));
}

static int make(struct work *work, struct hf_error *error)
{
	struct hf_executor *executor = work->executor;
	struct hf_online_change *change = work->change;
	struct hf_load load = {
		.generation = executor->load.generation,
		.checkpoint_ns = executor->load.checkpoint_ns,
	};
	/* The switch computes this again, but most reasons to refuse it can be found now. */
	int err = compute(work), late;

	if (err)
		return explain(work, err, error);
	err = check_duration(work, error);
	if (!err && !change->dry_run)
		err = write_early(executor, &change->plan.early, error);
	if (!err)
		err = hf_program_install(change->program, executor->dev, executor->info, NULL,
					 &load, error);
	if (err)
		return err;
	if (!change->dry_run)
		err = make_prepared(work, error);
	late = hf_dev_finish(executor->dev);
	return late && !err ? explain(work, late, error) : err;
}

int hf_switch_make(struct hf_controller *controller, struct hf_online_change *change,
		   struct hf_error *error)
{
	struct work work = { controller, &controller->executor, .change = change };
	int err = lay_out(&work, error);

	if (!err)
		err = make(&work, error);
	free(work.bytes);
	free(work.writes);
	free(work.reads);
	hf_spans_free(&work.spans);
	return err;
}
