// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Keeps the previous program and the state of a trial, and makes the stored applications match. */
#include <stdlib.h>

#include "base/assert.h"
#include "runtime/lifecycle/trial.h"
#include "runtime/task/task.h"
#include "runtime/task/write.h"

/* This is the deadline of a trial that the other node began. */
#define AT_TAKEOVER 0

struct hf_trial {
	struct hf_executor *executor;
	struct hf_app_store *apps;
	struct hf_program *previous;
	bool open;
	int64_t deadline;
};

struct hf_trial *hf_trial_new(struct hf_executor *executor, struct hf_app_store *apps)
{
	struct hf_trial *trial = malloc(sizeof(*trial));

	if (trial)
		*trial = (struct hf_trial){ executor, .apps = apps };
	return trial;
}

void hf_trial_free(struct hf_trial *trial)
{
	if (trial)
		hf_program_put(trial->previous);
	free(trial);
}

struct hf_program *hf_trial_previous(const struct hf_trial *trial)
{
	return trial->previous;
}

bool hf_trial_is_open(const struct hf_trial *trial)
{
	return trial->open;
}

int64_t hf_trial_deadline(const struct hf_trial *trial)
{
	return trial->open ? trial->deadline : HF_FOREVER;
}

struct hf_program *hf_trial_confirmed_program(const struct hf_trial *trial)
{
	return trial->open ? trial->previous : trial->executor->program;
}

void hf_trial_reset(struct hf_trial *trial, struct hf_program *previous, int64_t duration)
{
	HF_ASSERT(previous || !duration);
	hf_program_assign(&trial->previous, previous);
	trial->open = duration;
	trial->deadline = hf_now() + duration;
}

void hf_trial_drop_application(struct hf_trial *trial)
{
	if (trial->open)
		hf_app_store_drop(trial->apps, trial->executor->program->app);
}

void hf_trial_end_protection(struct hf_trial *trial)
{
	struct hf_task_group *group = trial->executor->group;

	trial->deadline = HF_FOREVER;
	hf_dev_confirm(trial->executor->dev);
	if (!group)
		return;
	group->on_trial = false;
	for_each_task(task, group)
		if (task->parked)
			sem_post(&task->wake);
}

int hf_trial_confirm(struct hf_trial *trial, struct hf_error *error)
{
	const struct hf_app *app;
	int err;

	if (!trial->open)
		return hf_fail(error, -ENOENT, "no change is on trial");
	/* It is staged again, since an undo or a reset that failed removes the staged file. */
	app = trial->executor->program->app;
	err = hf_app_store_stage(trial->apps, app, error) ?:
		      hf_write_ranges(trial->executor, &HF_TRIAL_FLAG, 1, "", error);
	if (err)
		return err;
	hf_trial_end_protection(trial);
	trial->open = false;
	hf_app_store_commit(trial->apps, app);
	/* With only flash the flag is not stored yet, so the previous program must be gone. */
	hf_app_store_flush(trial->apps);
	return 0;
}

static bool find_parked_task(struct hf_task_group *group, struct hf_error *why)
{
	for_each_task(task, group) {
		struct hf_error overrun;

		if (!task->parked)
			continue;
		hf_error_set(&overrun, "task %s used up its retries", task->plan->info->name);
		hf_scan_fault_explain(&task->runner.fault, &group->program->app->tables,
				      overrun.text, why);
		hf_error_prefix(why, "the trial failed");
		return true;
	}
	return false;
}

bool hf_trial_has_failed(const struct hf_trial *trial, struct hf_error *why)
{
	if (hf_trial_deadline(trial) == HF_FOREVER)
		return false;
	if (trial->executor->group && find_parked_task(trial->executor->group, why))
		return true;
	hf_error_set(why, "the trial was not confirmed %s",
		     trial->deadline == AT_TAKEOVER ? "before the takeover" : "in time");
	return hf_now() >= trial->deadline;
}

static bool read_flag(const struct hf_trial *trial)
{
	uint8_t flag = 0;

	hf_dev_read(trial->executor->dev, &HF_TRIAL_FLAG, 1, &flag);
	return flag;
}

int hf_trial_adopt(struct hf_trial *trial, struct hf_program *previous, struct hf_error *error)
{
	const struct hf_app *confirmed;
	int err;

	hf_program_assign(&trial->previous, previous);
	trial->open = previous && read_flag(trial);
	trial->deadline = AT_TAKEOVER;
	confirmed = hf_trial_confirmed_program(trial)->app;
	err = hf_app_store_stage(trial->apps, confirmed, error);
	if (err)
		return err;
	hf_app_store_commit(trial->apps, confirmed);
	return trial->open ? hf_app_store_stage(trial->apps, trial->executor->program->app, error) :
			     0;
}

int hf_trial_follow(struct hf_trial *trial, struct hf_error *error)
{
	return trial->open && !read_flag(trial) ? hf_trial_adopt(trial, trial->previous, error) : 0;
}

void hf_trial_take_over(struct hf_trial *trial)
{
	trial->deadline = AT_TAKEOVER;
}
