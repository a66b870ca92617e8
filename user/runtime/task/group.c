// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Starts and ends all the tasks together, and frees their group once every thread has exited. */
#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "base/macros.h"
#include "base/realtime.h"
#include "runtime/task/group.h"
#include "storage/explain.h"

/* The device has let every scan end by then, so a thread needs only a turn on a CPU to exit. */
#define JOIN_TIME (20 * HF_NS_PER_MS)

void hf_task_group_unprepare(struct hf_executor *executor)
{
	for (uint32_t slot = 0; slot < HF_MAX_TASKS; slot++) {
		hf_view_close(executor->views[slot]);
		executor->views[slot] = NULL;
	}
}

/* A view that cannot be opened now is tried again at the start, which reports the reason. */
void hf_task_group_prepare(struct hf_executor *executor)
{
	const struct hf_program *program = executor->program;

	hf_task_group_unprepare(executor);
	for (uint32_t i = 0; i < program->task_count; i++)
		hf_task_open_view(executor, program, &program->tasks[i],
				  &executor->views[program->tasks[i].slot]);
	if (!executor->memory_locked)
		return;
	hf_realtime_prefault_code(program->app->code);
	hf_task_prefault_stacks(program->task_count);
}

static int start_device(const struct hf_executor *executor, struct hf_error *error)
{
	int err =
		hf_dev_start(executor->dev, (uint64_t)hf_program_silence_limit(executor->program));

	if (err == -EBUSY)
		return hf_fail(
			error, err,
			"a task is still held up in its last scan; 'holdfast reset' starts anew");
	if (err == -ESHUTDOWN)
		return hf_fail(error, err, HF_GOING_DOWN);
	return err ? hf_fail(error, err, "the device does not start: %s", strerror(-err)) : 0;
}

static void free_group(struct hf_task_group *group)
{
	for_each_task(task, group)
		hf_task_destroy(task);
	hf_forced_assign(&group->forced, NULL);
	hf_program_put(group->program);
	free(group);
}

int hf_task_group_start(struct hf_executor *executor, enum hf_start_mode mode, bool on_trial,
			struct hf_error *error)
{
	struct hf_task_group *group = calloc(1, sizeof(*group));
	struct hf_program *program = executor->program;
	uint32_t slots = 0;
	int err = 0;

	HF_ASSERT(!executor->group);
	if (!group)
		return hf_fail_memory(error);
	if (executor->memory_locked && mode != HF_START_TAKEOVER)
		hf_realtime_prefault_code(program->app->code);
	group->executor = executor;
	hf_program_assign(&group->program, program);
	hf_forced_assign(&group->forced, executor->forced);
	group->clock = executor->clock;
	group->on_trial = on_trial;
	group->heartbeat = hf_program_heartbeat(program);
	sem_init(&group->ready, 0, 0);

	for (uint32_t i = 0; !err && i < program->task_count; i++) {
		err = hf_task_create(group, program, &program->tasks[i], error);
		slots |= 1u << program->tasks[i].slot;
	}
	if (!err)
		err = start_device(executor, error);
	if (err) {
		free_group(group);
		return err;
	}

	group->epoch = hf_outputs_start(executor->io, mode == HF_START_SAFE ? slots : 0);
	hf_inputs_set_trigger(executor->io, hf_task_group_trigger, group);
	group->origin = hf_now() + (mode == HF_START_TAKEOVER ? 0 : HF_HEAD_START);
	for_each_task(task, group)
		hf_task_release(task, group->origin);
	executor->group = group;
	return 0;
}

struct hf_task_group *hf_task_group_end(struct hf_executor *executor)
{
	struct hf_task_group *group = executor->group;
	int64_t until = hf_now() + JOIN_TIME;

	hf_outputs_halt(executor->io, group->epoch);
	hf_inputs_set_trigger(executor->io, NULL, NULL);
	for_each_task(task, group)
		hf_task_quit(task);
	executor->clock = group->removed_clock;
	for_each_task(task, group) {
		if (hf_task_join(task, until)) {
			hf_view_close(task->view);
			task->view = NULL;
		} else {
			hf_view_disconnect(task->view);
		}
		executor->clock = MAX(executor->clock, task->last_clock);
	}
	executor->group = NULL;
	group->next = executor->ended;
	executor->ended = group;
	return group;
}

static bool has_exited(struct hf_task_group *group)
{
	for_each_task(task, group)
		if (!hf_task_join(task, 0))
			return false;
	return true;
}

void hf_task_groups_reap(struct hf_executor *executor)
{
	for (struct hf_task_group **link = &executor->ended, *group; (group = *link);) {
		if (has_exited(group)) {
			*link = group->next;
			free_group(group);
		} else {
			link = &group->next;
		}
	}
}

struct hf_scan_fault hf_task_last_fault(const struct hf_task *task)
{
	const struct hf_runner *runner = &task->runner;

	if (task->joinable && runner->running)
		return (struct hf_scan_fault){ .site = runner->scan.site, .root = runner->root };
	return task->has_fault ? runner->fault : (struct hf_scan_fault){ .root = HF_NO_ROOT };
}
