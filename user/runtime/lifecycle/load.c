// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Bringing a program up: at boot, on a load and on a reset. All three make the program's initial
 * memory, carry the retained values into it, and give the result to the device in one durable step.
 */
#include <stdlib.h>
#include <string.h>

#include "runtime/controller.h"
#include "runtime/force/forces.h"
#include "runtime/lifecycle/recovery.h"
#include "runtime/standby/pairing.h"
#include "runtime/watch/subscription.h"
#include "storage/explain.h"

#define DROPPED_LOGGED_MAX 50
#define NO_APPLICATION	   "no application is loaded"

struct launch {
	struct hf_program *program;
	const char *occasion; /* for the log */
	bool cold;
	bool run; /* whatever the control word says */
	struct hf_report *report;
	uint8_t *memory;
	struct hf_forces *forces;
	uint64_t control;
};

void hf_controller_adopt(struct hf_controller *controller, struct hf_program *program,
			 const struct hf_load *load)
{
	hf_program_get(program);
	hf_program_put(controller->program);
	controller->program = program;
	controller->installed = true;
	controller->refused = false;
	controller->cold = false;
	controller->owed_stop = 0;
	controller->load = *load;
	/* Like the device's counters. This also touches their pages before a scan does. */
	explicit_bzero(controller->times, program->slot_count * sizeof(*controller->times));
}

static int install(struct hf_controller *controller, struct launch *launch, struct hf_error *error)
{
	struct hf_load load = {
		.flags = launch->cold ? HF_LOAD_DISCARD : 0,
		.checkpoint_ns = (uint64_t)controller->settings->checkpoint_interval,
	};
	struct hf_program *program = launch->program;
	bool replaces = program != controller->program;
	int err = 0;

	/* In a pair the clock says whose state is the newer, so a cold reset lets it run on. */
	if (controller->pairing.pair)
		load.clock = controller->clock;
	if (!launch->cold)
		err = hf_past_carry_over(controller, program, launch->memory, &load, launch->report,
					 error);
	if (!err)
		err = hf_forces_plant(controller, program, launch->cold, launch->memory,
				      &launch->forces, error);
	if (!err)
		err = hf_standby_announce(controller, program,
					  replaces ? NULL : controller->previous, error);
	if (err)
		return err;
	if (launch->run)
		memset(launch->memory, 0, sizeof(launch->control));
	else if (controller->owed_stop && !launch->cold)
		memcpy(launch->memory, &controller->owed_stop, sizeof(controller->owed_stop));
	launch->memory[HF_CONTROL_TRIAL_AT] = 0;
	memcpy(&launch->control, launch->memory, sizeof(launch->control));
	/* An input may arrive as soon as the device has the new memory. */
	hf_forces_cover_inputs(controller, launch->forces);
	err = hf_program_install(program, controller->dev, launch->memory, &load, error);
	if (err) {
		hf_forces_cover_inputs(controller, controller->forces);
		return err;
	}

	hf_watchers_end(controller, replaces ? "a program was loaded" : "the controller was reset");
	if (controller->trial.running) {
		hf_log(&controller->log, "change", HF_TRIAL_GIVEN_UP);
		hf_shelf_drop(&controller->shelf, controller->program->app);
	}
	controller->trial.running = false;
	controller->pairing.is_replica = false;
	hf_controller_adopt(controller, program, &load);
	/* Only now: when a trial is given up, this is all that keeps the program. */
	if (replaces) {
		hf_program_put(controller->previous);
		controller->previous = NULL;
	}
	controller->clock = load.clock;
	hf_standby_mark_load(controller);
	hf_forces_loaded(controller, launch->forces, launch->report);
	hf_inputs_refresh(&controller->io);
	return 0;
}

static void log_report(struct hf_controller *controller, const struct hf_report *report)
{
	const struct hf_lines *dropped = &report->dropped;

	for (size_t i = 0; i < report->notes.count; i++)
		hf_log(&controller->log, "note", "%s", report->notes.items[i]);
	for (size_t i = 0; i < dropped->count && i < DROPPED_LOGGED_MAX; i++)
		hf_log(&controller->log, "dropped", "retained value dropped: %s",
		       dropped->items[i]);
	if (dropped->count > DROPPED_LOGGED_MAX)
		hf_log(&controller->log, "dropped", "and %zu more retained values dropped",
		       dropped->count - DROPPED_LOGGED_MAX);
}

static int run_or_stay(struct hf_controller *controller, const struct launch *launch,
		       struct hf_error *error)
{
	int err = hf_controller_run_unless_stopped(controller, launch->control,
						   controller->held && !launch->run, HF_ONSET_SAFE,
						   error);
	const char *idle = controller->pairing.standby ? "waiting" : "stopped";
	struct hf_error warning;

	if (launch->control & HF_CONTROL_STOPPED && !controller->pairing.standby)
		hf_lines_add(&launch->report->notes, "the controller stays stopped: %s",
			     controller->reason.text);
	hf_log(&controller->log, "start", "%s, %s: application %.12s is %s on the %s device",
	       launch->occasion, launch->cold ? "cold" : "warm", launch->program->app->digest,
	       controller->run ? "running" : idle, hf_dev_kind(controller->dev));
	log_report(controller, launch->report);
	if (hf_budget_check_program(controller, &warning))
		hf_controller_warn(controller, launch->report, warning.text);
	return err;
}

int hf_controller_require_store(const struct hf_controller *controller, struct hf_error *error)
{
	struct hf_store_info info = { 0 };

	if (!controller->lacks_store)
		return 0;
	hf_store_info(controller->dev, &info);
	hf_explain_store(&info, error);
	return hf_fail_within(error, -ENOMEDIUM, "the retained data has no store");
}

/* The defaults that stand in for them have no I/O, and may keep retained data elsewhere. */
static int require_settings(const struct hf_controller *controller, struct hf_error *error)
{
	const char *why = controller->bad_settings.text;

	return *why ? hf_fail(error, -EINVAL, "%s", why) : 0;
}

/* An application that is still in the folder stays there if the store cannot take it. */
static int stage(struct hf_controller *controller, const struct hf_app *app,
		 struct hf_report *report, bool *staged, struct hf_error *error)
{
	int err = hf_shelf_stage(&controller->shelf, app, error);

	*staged = !err;
	if (!err || !hf_shelf_has_file(&controller->shelf, app))
		return err;
	hf_error_prefix(error, "the application stays in the controller's folder");
	hf_controller_warn(controller, report, error->text);
	return 0;
}

/* Whatever can be checked is, before the tasks are disturbed. If the rest fails, they go on. */
static int bring_up(struct hf_controller *controller, struct launch *launch, struct hf_error *error)
{
	struct hf_program *program = launch->program;
	bool was_running = controller->run, staged = false;
	int err = require_settings(controller, error);

	if (!err)
		err = hf_controller_require_store(controller, error);
	if (!err)
		err = hf_program_check_room(program, &controller->info, error);
	if (!err)
		err = hf_initial_memory(program->app, &program->layout, &launch->memory, error);
	if (!err)
		err = stage(controller, program->app, launch->report, &staged, error);
	if (!err)
		err = hf_controller_halt(controller, HF_CAUSE_RESET, error);
	if (!err)
		err = install(controller, launch, error);
	hf_forces_put(launch->forces);
	free(launch->memory);
	if (err)
		hf_shelf_drop(&controller->shelf, program->app);
	else if (staged)
		hf_shelf_keep(&controller->shelf, program->app);

	if (!err)
		return run_or_stay(controller, launch, error);
	if (was_running && !controller->run &&
	    !hf_controller_resume(controller, HF_ONSET_SAFE, NULL))
		hf_log(&controller->log, "start", "the program runs on as it was: %s", error->text);
	return err;
}

/* After a cold reset or a format, or when the power is back. The program is kept for that. */
static bool may_work_later(int err)
{
	return err == -EUCLEAN || err == -ENOMEDIUM || err == -ESHUTDOWN;
}

static int launch_new(struct hf_controller *controller, struct launch *launch,
		      struct hf_error *error)
{
	int err;

	hf_settings_check_tasks(controller->settings, &launch->program->app->tables,
				&launch->report->notes);
	err = bring_up(controller, launch, error);
	if (may_work_later(err) && !controller->installed) {
		hf_program_put(controller->program);
		controller->program = hf_program_get(launch->program);
	}
	return err;
}

int hf_controller_load(struct hf_controller *controller, struct hf_program *program, bool cold,
		       struct hf_report *report, struct hf_error *error)
{
	struct launch launch = { program, "load", cold, .run = true, .report = report };

	return launch_new(controller, &launch, error) ?: hf_standby_settle_load(controller, error);
}

/* A warm start does what a start-up would. */
static struct hf_program *confirmed_program(const struct hf_controller *controller)
{
	return controller->trial.running ? controller->previous : controller->program;
}

int hf_controller_reset(struct hf_controller *controller, bool cold, struct hf_report *report,
			struct hf_error *error)
{
	struct launch launch = { confirmed_program(controller), "reset", cold, .report = report };

	if (!controller->program)
		return hf_controller_require_memory(controller, error);
	return bring_up(controller, &launch, error) ?: hf_standby_settle_load(controller, error);
}

static void refuse(struct hf_controller *controller, const struct hf_error *error)
{
	controller->refused = true;
	controller->reason = *error;
	hf_log(&controller->log, "fault", "FAULT: %s", error->text);
}

void hf_controller_restart(struct hf_controller *controller, const char *occasion)
{
	struct hf_report report = { 0 };
	struct launch launch = { confirmed_program(controller), occasion, .report = &report };
	struct hf_error error;
	int err = controller->program ? bring_up(controller, &launch, &error) : 0;

	/* If the power is failing again, its return brings another try. */
	if (err && err != -ESHUTDOWN)
		refuse(controller, &error);
	hf_report_free(&report);
}

int hf_controller_move_in(struct hf_controller *controller, struct hf_report *report,
			  struct hf_error *error)
{
	struct launch launch = { controller->program, "the store is ready", controller->cold,
				 .report = report };
	bool waiting = controller->lacks_store, staged = false;
	int err = hf_controller_survey(controller, error);

	if (err)
		return err;
	hf_log(&controller->log, "storage", "the store was formatted");
	hf_forces_forget_stored(controller);
	hf_membership_forget_stored(controller);
	if (waiting && launch.program) {
		err = bring_up(controller, &launch, error);
		if (err)
			refuse(controller, error);
	} else if (waiting) {
		controller->refused = false;
		hf_error_set(&controller->reason, NO_APPLICATION);
	} else if (controller->installed) {
		err = stage(controller, launch.program->app, report, &staged, error);
		if (staged)
			hf_shelf_keep(&controller->shelf, launch.program->app);
		hf_forces_keep(controller, report);
	}
	hf_controller_store_settings(controller);
	return err ? hf_fail_within(error, err, "the store is formatted, but") : 0;
}

static int find_application(struct hf_controller *controller, struct hf_app **app,
			    struct hf_error *error)
{
	int err = require_settings(controller, error);

	if (!err)
		err = hf_shelf_read(&controller->shelf, app, error);
	return err || *app ? err : hf_controller_require_store(controller, error);
}

int hf_controller_boot(struct hf_controller *controller, struct hf_app *app, bool cold,
		       bool stopped, struct hf_error *error)
{
	struct hf_report report = { 0 };
	struct launch launch = { .occasion = "start-up", .cold = cold, .report = &report };
	bool given = app;
	int err = 0;

	controller->held = stopped;
	controller->cold = cold;
	hf_past_look_back(controller);
	hf_error_set(&controller->reason, NO_APPLICATION);
	if (!given)
		err = find_application(controller, &app, error);
	if (!err && app)
		err = hf_program_make(app, controller->settings, &controller->info, &launch.program,
				      error);
	if (launch.program)
		err = launch_new(controller, &launch, error);
	else if (!err)
		hf_log(&controller->log, "start", "start-up: %s", controller->reason.text);
	hf_program_put(launch.program);
	hf_report_free(&report);

	/* Settings that the program was refused with do not replace those that worked. */
	if (!err || may_work_later(err))
		hf_controller_store_settings(controller);
	if (!err || (given && !may_work_later(err)))
		return err;
	refuse(controller, error);
	return 0;
}
