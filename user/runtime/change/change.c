// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A program on trial is only staged on the shelf, and the previous one stays current there until
 * the trial is confirmed. A flag in the retained data, written by the switch itself, says so; a
 * start-up that finds it takes the previous program.
 */
#include <stdlib.h>
#include <string.h>

#include "app/change/placement.h"
#include "base/clock.h"
#include "base/socket/channel.h"
#include "runtime/change/change.h"
#include "runtime/change/switch.h"
#include "runtime/force/forces.h"
#include "runtime/standby/pairing.h"
#include "runtime/watch/subscription.h"

#define LINES_LOGGED_MAX 20

int hf_change_require_free_hand(const struct hf_controller *controller, struct hf_error *error)
{
	if (controller->loading)
		return hf_fail(error, -EBUSY, "another load or change is waiting for the store");
	if (controller->trial.running)
		return hf_fail(
			error, -EBUSY,
			"a change is on trial: 'holdfast confirm' or 'holdfast undo' comes first");
	return 0;
}

/* Takes over @app, and @layout unless @err says that there is none. */
static int make_successor(struct hf_controller *controller, struct hf_app *app,
			  struct hf_layout *layout, int err, struct hf_program **program,
			  struct hf_error *error)
{
	if (!err)
		return hf_program_make_successor(app, layout, controller->program,
						 controller->settings, &controller->info, program,
						 error);
	hf_app_free(app);
	return err;
}

int hf_change_accept(struct hf_controller *controller, struct hf_app *app, const json_t *placement,
		     struct hf_program **program, struct hf_error *error)
{
	const struct hf_program *running = controller->program;
	struct hf_layout layout;
	int err = hf_controller_require_memory(controller, error);

	if (!err)
		err = hf_placement_accept(&layout, &app->tables, placement, &running->app->tables,
					  &running->layout, error);
	return make_successor(controller, app, &layout, err, program, error);
}

static int make_plan(const struct hf_program *from, struct hf_switchover *change,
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

static void tell_of_forces(struct hf_controller *controller, const struct hf_switchover *change,
			   struct hf_report *report)
{
	const struct hf_lines *dropped = &change->forces->dropped;

	for (size_t i = 0; !change->made && i < dropped->count; i++)
		hf_lines_add(&report->notes, "force to be dropped: %s", dropped->items[i]);
	if (change->made) {
		hf_forces_tell(controller, change->forces, report);
		hf_forces_keep(controller, report);
	}
}

static void tell(struct hf_controller *controller, struct hf_switchover *change,
		 const struct hf_change_request *request)
{
	struct hf_lines lines = { 0 };
	struct hf_error warning;

	hf_plan_note_misfits(&change->plan);
	hf_plan_report_lines(change->plan.report, change->dry_run, &lines);
	if (request->reply) {
		json_object_set(request->reply, "plan", change->plan.report);
		json_object_set_new(request->reply, "lines", hf_json_lines(&lines));
		json_object_set_new(request->reply, "held_ns", json_integer(change->held_ns));
	}
	for (size_t i = 0; change->made && i < lines.count && i < LINES_LOGGED_MAX; i++)
		hf_log(&controller->log, "plan", "%s", lines.items[i]);
	if (change->made && lines.count > LINES_LOGGED_MAX)
		hf_log(&controller->log, "plan", "and %zu more", lines.count - LINES_LOGGED_MAX);
	if (change->forces)
		tell_of_forces(controller, change, request->report);
	if (change->made && hf_budget_check_program(controller, &warning))
		hf_controller_warn(controller, request->report, warning.text);
	hf_lines_free(&lines);
}

/* The device may have ended the run since the main loop last looked. */
static int carry_out(struct hf_controller *controller, struct hf_switchover *change,
		     unsigned int flags, struct hf_error *error)
{
	const struct hf_app *app = change->program->app;
	struct hf_status status;
	int err = make_plan(controller->program, change, flags, error);

	if (!err && controller->forces)
		err = hf_forces_make(controller->forces->list, change->program,
				     controller->info.page_size, HF_MISFIT_IS_DROPPED,
				     &change->forces, error);
	/* A trial's undo needs the right one to be the oldest on the shelf. */
	if (!err && change->trial)
		hf_shelf_tidy(&controller->shelf, true);
	if (!err && !change->dry_run)
		err = hf_shelf_stage(&controller->shelf, app, error);
	if (!err && !change->dry_run)
		err = hf_standby_announce(controller, change->program,
					  flags & HF_PLAN_UNDO ? NULL : controller->program, error);
	if (!err)
		err = hf_controller_follow(controller, &status, error);
	if (!err && !change->dry_run)
		hf_watchers_expect(controller, change->program);
	if (!err)
		err = hf_switch_make(controller, change, error);
	if (!change->made) {
		if (!change->dry_run)
			hf_shelf_drop(&controller->shelf, app);
		return err;
	}

	/* After a failure of the storage, either program may be the one that comes back. */
	if (controller->trial.running && !err)
		hf_shelf_drop(&controller->shelf, controller->program->app);
	else if (!change->trial && !err)
		hf_shelf_keep(&controller->shelf, app);
	hf_program_put(controller->previous);
	controller->previous = controller->program;
	controller->program = hf_program_get(change->program);
	controller->trial.running = change->trial;
	return err ? err : hf_controller_end_write(controller, 0, error);
}

int hf_change_make(struct hf_controller *controller, const struct hf_change_request *request,
		   struct hf_error *error)
{
	struct hf_switchover change = { request->program, .trial = request->trial,
					.dry_run = request->dry_run };
	char duration[HF_DURATION_SIZE];
	int err;

	hf_settings_check_tasks(controller->settings, &request->program->app->tables,
				&request->report->notes);
	err = carry_out(controller, &change, 0, error);
	if (change.made) {
		controller->trial.ends = hf_now() + request->trial;
		hf_log(&controller->log, "change",
		       "changed online from application %.12s to %.12s%s%s",
		       controller->previous->app->digest, controller->program->app->digest,
		       change.trial ? ", on trial for " : "",
		       change.trial ? hf_duration_format(request->trial, duration) : "");
	}
	if (!err || change.made)
		tell(controller, &change, request);
	hf_forces_put(change.forces);
	hf_plan_free(&change.plan);
	return err;
}

static int remake_previous(struct hf_controller *controller, struct hf_program **program,
			   struct hf_error *error)
{
	const struct hf_program *previous = controller->previous, *running = controller->program;
	struct hf_layout layout;
	struct hf_app *app;
	int err = hf_app_open(previous->app->file, previous->app->file_size, &app, error);

	if (err)
		return err;
	err = hf_layout_follow(&layout, &app->tables, &previous->layout, &running->app->tables,
			       &running->layout, error);
	return make_successor(controller, app, &layout, err, program, error);
}

int hf_change_undo(struct hf_controller *controller, const struct hf_change_request *request,
		   const char *why, struct hf_error *error)
{
	struct hf_switchover change = { .program = NULL };
	int err = controller->trial.running ? 0 : hf_change_require_free_hand(controller, error);

	if (!err && !controller->previous)
		err = hf_fail(
			error, -ENOENT,
			"there is nothing to undo: no online change since the last load or start-up");
	if (!err)
		err = remake_previous(controller, &change.program, error);
	if (!err)
		err = carry_out(controller, &change, HF_PLAN_UNDO, error);
	if (change.made) {
		hf_log(&controller->log, "change", "changed back to application %.12s: %s",
		       controller->program->app->digest, why);
		tell(controller, &change, request);
		/* A second undo must not bring back what was just found wanting. */
		hf_program_put(controller->previous);
		controller->previous = NULL;
	}
	hf_forces_put(change.forces);
	hf_plan_free(&change.plan);
	hf_program_put(change.program);
	return err;
}

/* From here on, a task that fails is a fault. */
static void end_protection(struct hf_controller *controller)
{
	controller->trial.ends = HF_FOREVER;
	hf_dev_confirm(controller->dev);
	if (!controller->run)
		return;
	controller->run->crew.on_trial = false;
	for_each_task(task, controller->run)
		if (task->parked)
			sem_post(&task->wake);
}

int hf_change_confirm(struct hf_controller *controller, struct hf_error *error)
{
	const struct hf_range flag = { HF_CONTROL_TRIAL_AT, 1 };
	int err;

	/* If its time is up or its code has failed, it is too late. */
	hf_change_attend(controller);
	if (!controller->trial.running)
		return hf_fail(error, -ENOENT, "no change is on trial");
	/* An undo or a reset that failed has cleared the shelf's folder of what was staged. */
	err = hf_shelf_stage(&controller->shelf, controller->program->app, error);
	if (!err)
		err = hf_controller_write(controller, &flag, 1, "", error);
	if (err)
		return err;
	end_protection(controller);
	controller->trial.running = false;
	hf_shelf_keep(&controller->shelf, controller->program->app);
	/* With only flash the flag is not yet stored, but the other program is then gone. */
	hf_shelf_tidy(&controller->shelf, true);
	hf_log(&controller->log, "change", "application %.12s is confirmed",
	       controller->program->app->digest);
	return 0;
}

static bool find_failure(const struct hf_controller *controller, struct hf_error *why)
{
	if (!controller->run)
		return false;
	for_each_task(task, controller->run) {
		struct hf_error overrun;

		if (!task->parked)
			continue;
		hf_error_set(&overrun, "task %s used up its retries", task->plan->info->name);
		hf_scan_fault_explain(&task->runner.fault, &controller->program->app->tables,
				      overrun.text, why);
		hf_error_prefix(why, "the trial failed");
		return true;
	}
	return false;
}

int64_t hf_change_attend(struct hf_controller *controller)
{
	struct hf_error why = { "the trial was not confirmed in time" }, error;
	struct hf_report report = { 0 };

	if (!controller->trial.running || controller->trial.ends == HF_FOREVER ||
	    controller->pairing.standby)
		return HF_FOREVER;
	if (!controller->trial.ends)
		hf_error_set(&why, "the trial was not confirmed before the takeover");
	if (!find_failure(controller, &why) && hf_now() < controller->trial.ends)
		return controller->trial.ends;

	if (hf_change_undo(controller, &(struct hf_change_request){ .report = &report }, why.text,
			   &error)) {
		hf_log(&controller->log, "change", "%s, and it %s: %s", why.text,
		       controller->trial.running ? "cannot be undone" : "is undone", error.text);
		end_protection(controller);
	}
	hf_report_free(&report);
	return HF_FOREVER;
}
