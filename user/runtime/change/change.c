// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The commands that replace the program: load, change, undo and confirm. This file checks a
 * request, stores its application, and plans an online change, which switch.c then makes. A load
 * itself is in runtime/lifecycle/load.c.
 */
#include <stdlib.h>

#include "app/change/placement.h"
#include "base/text/json.h"
#include "runtime/change/change.h"
#include "runtime/change/switch.h"
#include "runtime/task/write.h"

#define LINES_LOGGED_MAX 20
#define TRIAL_MAX	 (366 * HF_NS_PER_DAY)

static int make_plan(const struct hf_program *from, struct hf_online_change *change,
		     unsigned int flags, struct hf_error *error)
{
	const struct hf_program *to = change->program;
	uint8_t *old = NULL, *new = NULL;
	int err = hf_initial_memory(from->app, &from->layout, &old, error);

	if (!err)
		err = hf_initial_memory(to->app, &to->layout, &new, error);
	if (!err)
		err = hf_plan_make(&change->plan,
				   &(struct hf_plan_side){ &from->app->tables, &from->layout, old },
				   &(struct hf_plan_side){ &to->app->tables, &to->layout, new },
				   flags, error);
	free(new);
	free(old);
	return err;
}

static void report_plan(struct hf_log *log, struct hf_online_change *change, json_t *reply)
{
	struct hf_lines lines = { 0 };

	hf_plan_report_failed_conversions(&change->plan);
	hf_plan_report_lines(change->plan.report, change->dry_run, &lines);
	if (reply) {
		json_object_set(reply, "plan", change->plan.report);
		json_object_set_new(reply, "lines", hf_json_lines(&lines));
		json_object_set_new(reply, "held_ns", json_integer(change->held_ns));
	}
	for (size_t i = 0; change->made && i < lines.count && i < LINES_LOGGED_MAX; i++)
		hf_log(log, "plan", "%s", lines.items[i]);
	if (change->made && lines.count > LINES_LOGGED_MAX)
		hf_log(log, "plan", "and %zu more", lines.count - LINES_LOGGED_MAX);
	hf_lines_free(&lines);
}

/* Does all that must come before the switch. */
static int prepare(struct hf_controller *controller, struct hf_online_change *change, bool undo,
		   struct hf_error *error)
{
	const struct hf_program *running = controller->executor.program;
	struct hf_status status;
	int err = make_plan(running, change, undo ? HF_PLAN_UNDO : 0, error);

	if (!err)
		err = hf_forces_prepare_change(controller->forces, change->program, &change->forced,
					       error);
	/* A start-up during the trial takes the oldest stored application for the previous one. */
	if (!err && change->trial)
		hf_app_store_flush(&controller->apps);
	if (!err && !change->dry_run)
		err = hf_app_store_stage(&controller->apps, change->program->app, error) ?:
			      hf_controller_announce(controller, change->program,
						     undo ? NULL : running, error);
	/* The device may have stopped the tasks since the main loop last looked. */
	if (!err)
		err = hf_controller_follow(controller, &status, error);
	if (!err && !change->dry_run)
		hf_subscriptions_prepare(&controller->subscriptions, change->program);
	return err;
}

static void log_change(struct hf_controller *controller, const struct hf_program_request *request,
		       const char *undo_reason)
{
	const char *digest = request->program->app->digest;
	char duration[HF_DURATION_SIZE];

	if (undo_reason)
		hf_log(&controller->log, "change", "changed back to application %.12s: %s", digest,
		       undo_reason);
	else
		hf_log(&controller->log, "change",
		       "changed online from application %.12s to %.12s%s%s",
		       hf_trial_previous(controller->trial)->app->digest, digest,
		       request->trial ? ", on trial for " : "",
		       request->trial ? hf_duration_format(request->trial, duration) : "");
}

/* Changes online to request->program. If there is an @undo_reason, that is the previous program. */
static int change_online(struct hf_program_request *request, const char *undo_reason)
{
	struct hf_online_change change = { request->program, request->trial,
					   .dry_run = request->dry_run };
	struct hf_controller *controller = request->controller;
	/* An undo leaves no previous program, so a second one cannot bring back what has failed. */
	struct hf_program *previous = undo_reason ? NULL : controller->executor.program;
	int err = prepare(controller, &change, undo_reason, request->error) ?:
			  hf_switch_make(controller, &change, request->error);

	if (change.made) {
		/* After a failure of the storage, either program may be the one that comes back. */
		if (!err && hf_trial_is_open(controller->trial))
			hf_trial_drop_application(controller->trial);
		else if (!err && !change.trial)
			hf_app_store_commit(&controller->apps, change.program->app);
		hf_trial_reset(controller->trial, previous, request->trial);
		hf_executor_set_program(&controller->executor, change.program, NULL);
		if (!err)
			err = hf_write_finish(&controller->executor, 0, request->error);
		log_change(controller, request, undo_reason);
	} else if (!change.dry_run) {
		hf_app_store_drop(&controller->apps, change.program->app);
	}
	if (!err || change.made)
		report_plan(&controller->log, &change, request->reply);
	hf_forces_finish_change(controller->forces, change.made,
				!err || change.made ? request->report : NULL);
	if (change.made)
		hf_controller_check_hold_up(controller, request->report);
	hf_plan_free(&change.plan);
	return err;
}

/* Takes over @app, and also @layout unless @err says that making the layout has failed. */
static int make_program(struct hf_program_request *request, struct hf_app *app,
			struct hf_layout *layout, int err)
{
	struct hf_controller *controller = request->controller;

	if (!err)
		return hf_program_make(app, layout, layout ? controller->executor.program : NULL,
				       controller->settings, &controller->storage.device,
				       &request->program, request->error);
	hf_app_free(app);
	return err;
}

static int open_program(struct hf_program_request *request, const void *file, size_t size)
{
	const struct hf_program *running = request->controller->executor.program;
	struct hf_layout layout;
	struct hf_app *app;
	int err = hf_app_open(file, size, &app, request->error);

	if (err || !request->online)
		return err ?: make_program(request, app, NULL, 0);
	err = hf_controller_require_memory(request->controller, request->error);
	if (!err)
		err = hf_placement_accept(&layout, &app->tables, request->placement,
					  &running->app->tables, &running->layout, request->error);
	return make_program(request, app, &layout, err);
}

void hf_program_request_free(struct hf_program_request *request)
{
	hf_program_assign(&request->program, NULL);
}

/* Carries out @request unless there has been the failure @err, and drops its program. */
static int finish(struct hf_program_request *request, int err)
{
	if (!err && request->online) {
		hf_settings_check_tasks(request->controller->settings,
					&request->program->app->tables, &request->report->notes);
		err = change_online(request, NULL);
	} else if (!err) {
		err = hf_controller_load(request->controller, request->program, request->cold,
					 request->report, request->error);
		json_object_set_new(request->reply, "dropped",
				    hf_json_lines(&request->report->dropped));
	}
	hf_program_request_free(request);
	return err;
}

static void application_stored(void *context, int err)
{
	struct hf_program_request *request = context;
	struct hf_controller *controller = request->controller;

	err = hf_app_store_finish_upload(&controller->apps, request->program->app, request->error);
	if (!err && hf_controller_is_standby(controller)) {
		hf_app_store_drop(&controller->apps, request->program->app);
		err = hf_controller_require_primary(controller, request->error);
	}
	request->done(request->context, finish(request, err));
}

/*
 * The application may queue behind other objects in the store, and the old program runs meanwhile.
 * Nothing else may replace that program until then, so a placement that was accepted stays good.
 */
int hf_controller_replace(struct hf_controller *controller, struct hf_program_request *request,
			  const void *file, size_t size)
{
	int err;

	request->controller = controller;
	if (request->trial < 0 || request->trial > TRIAL_MAX)
		return hf_fail(request->error, -ERANGE, "a trial lasts at most 366 days");
	err = hf_controller_require_no_change(controller, request->error) ?:
		      open_program(request, file, size);
	if (!err && !request->dry_run)
		err = hf_app_store_upload(&controller->apps, request->program->app,
					  application_stored, request, request->error);
	return err == -EINPROGRESS ? err : finish(request, err);
}

int hf_controller_undo(struct hf_controller *controller, struct hf_program_request *request,
		       const char *why)
{
	const struct hf_program *previous = hf_trial_previous(controller->trial);
	const struct hf_program *running = controller->executor.program;
	struct hf_layout layout;
	struct hf_app *app;
	int err = hf_trial_is_open(controller->trial) ?
			  0 :
			  hf_controller_require_no_change(controller, request->error);

	if (!err && !previous)
		err = hf_fail(
			request->error, -ENOENT,
			"there is nothing to undo: no online change since the last load or start-up");
	if (!err)
		err = hf_app_open(previous->app->file, previous->app->file_size, &app,
				  request->error);
	if (err)
		return err;
	request->controller = controller;
	err = hf_layout_for_change(&layout, &app->tables, &previous->layout, &running->app->tables,
				   &running->layout, request->error);
	err = make_program(request, app, &layout, err) ?: change_online(request, why);
	hf_program_request_free(request);
	return err;
}

int64_t hf_controller_poll_trial(void *context)
{
	struct hf_controller *controller = context;
	struct hf_report report = { 0 };
	struct hf_error why, error;
	struct hf_program_request request = { .report = &report, .error = &error };

	if (hf_controller_is_standby(controller))
		return HF_FOREVER;
	if (hf_trial_has_failed(controller->trial, &why) &&
	    hf_controller_undo(controller, &request, why.text)) {
		hf_log(&controller->log, "change", "%s, and it %s: %s", why.text,
		       hf_trial_is_open(controller->trial) ? "cannot be undone" : "is undone",
		       error.text);
		hf_trial_end_protection(controller->trial);
	}
	hf_report_free(&report);
	return hf_trial_deadline(controller->trial);
}

int hf_controller_confirm(struct hf_controller *controller, struct hf_error *error)
{
	int err;

	/* If the trial's time is up or its code has failed, it is too late to confirm it. */
	hf_controller_poll_trial(controller);
	err = hf_trial_confirm(controller->trial, error);
	if (!err)
		hf_log(&controller->log, "change", "application %.12s is confirmed",
		       controller->executor.program->app->digest);
	return err;
}
