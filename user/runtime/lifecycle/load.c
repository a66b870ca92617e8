// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Loads a program: at start-up, for the commands load and reset, and after a power dip. Each makes
 * the program's initial memory, carries the retained values into it, and gives the result to the
 * device in one durable step.
 */
#include <stdlib.h>
#include <string.h>

#include "pair/pair.h"
#include "runtime/lifecycle/state.h"
#include "runtime/task/write.h"
#include "storage/settings.h"

#define DROPPED_LOGGED_MAX 50
#define NO_APPLICATION	   "no application is loaded"

struct load {
	struct hf_program *program;
	const char *occasion; /* names the cause in the log */
	bool cold;
	bool run; /* the tasks start whatever the control word and --stopped say */
	struct hf_report *report;
	uint8_t *memory;
	uint64_t control; /* the control word that the new memory has */
};

void hf_controller_loaded(struct hf_controller *controller, struct hf_program *program,
			  const struct hf_load *load)
{
	hf_executor_set_program(&controller->executor, program, load);
	hf_program_assign(&controller->waiting, NULL);
	controller->next_start.cold = false;
	controller->next_start.stop_word = 0;
	hf_controller_enter(controller, HF_CONTROLLER_STOPPED, "");
}

#define BUNDLED(program) \
	(&(struct hf_bundle_program){ (program)->tag, (program)->app, (program)->layout })

int hf_controller_announce(struct hf_controller *controller, const struct hf_program *program,
			   const struct hf_program *previous, struct hf_error *error)
{
	const struct hf_program *running = controller->executor.program;
	struct hf_bundle *bundle;

	if (controller->role != HF_ROLE_PRIMARY)
		return 0;
	bundle = hf_bundle_make(BUNDLED(program), previous ? BUNDLED(previous) : NULL);
	if (!bundle)
		return hf_fail_memory(error);
	hf_pair_send_bundle(controller->pair, bundle, running ? running->tag : 0);
	return 0;
}

static void set_control_word(const struct hf_start_options *options, struct load *load)
{
	if (load->run)
		memset(load->memory, 0, sizeof(load->control));
	else if (options->stop_word && !load->cold)
		memcpy(load->memory, &options->stop_word, sizeof(options->stop_word));
	load->memory[HF_CONTROL_TRIAL_AT] = 0;
	memcpy(&load->control, load->memory, sizeof(load->control));
}

static int install(struct hf_controller *controller, struct load *load, struct hf_error *error)
{
	struct hf_executor *executor = &controller->executor;
	struct hf_program *program = load->program;
	bool replaces = program != executor->program;
	struct hf_program *previous = replaces ? NULL : hf_trial_previous(controller->trial);
	struct hf_load args = {
		.flags = load->cold ? HF_LOAD_DISCARD : 0,
		.checkpoint_ns = (uint64_t)controller->settings->checkpoint_interval,
		/* In a pair the clock says whose state is newer, so a cold reset lets it run on. */
		.clock = controller->pair ? executor->clock : 0,
	};
	int err = load->cold ? 0 :
			       hf_controller_restore_retained(controller, program, load->memory,
							      &args, load->report, error);

	if (!err)
		err = hf_forces_prepare_load(controller->forces, program, load->cold, load->memory,
					     error);
	if (!err)
		err = hf_controller_announce(controller, program, previous, error);
	set_control_word(&controller->next_start, load);
	if (!err)
		err = hf_program_install(program, executor->dev, executor->info, load->memory,
					 &args, error);
	if (err) {
		hf_forces_finish_load(controller->forces, false, NULL);
		return err;
	}

	hf_subscriptions_end(&controller->subscriptions,
			     replaces ? "a program was loaded" : "the controller was reset");
	if (hf_trial_is_open(controller->trial))
		hf_log(&controller->log, "change", HF_TRIAL_GIVEN_UP);
	hf_trial_drop_application(controller->trial);
	/* The executor takes its reference first, since the trial may have held the only one. */
	hf_controller_loaded(controller, program, &args);
	hf_trial_reset(controller->trial, previous, 0);
	executor->clock = args.clock;
	/*
	 * A load is not a commit, so this makes one, which the standby's old copy can never have.
	 */
	if (controller->role == HF_ROLE_PRIMARY)
		hf_write_locked(executor, &HF_TRIAL_FLAG, 1, "");
	hf_forces_finish_load(controller->forces, true, load->report);
	hf_inputs_refresh(&controller->io);
	return 0;
}

static void log_report(struct hf_log *log, const struct hf_report *report)
{
	const struct hf_lines *dropped = &report->dropped;

	for (size_t i = 0; i < report->notes.count; i++)
		hf_log(log, "note", "%s", report->notes.items[i]);
	for (size_t i = 0; i < dropped->count && i < DROPPED_LOGGED_MAX; i++)
		hf_log(log, "dropped", "retained value dropped: %s", dropped->items[i]);
	if (dropped->count > DROPPED_LOGGED_MAX)
		hf_log(log, "dropped", "and %zu more retained values dropped",
		       dropped->count - DROPPED_LOGGED_MAX);
}

static int start_loaded(struct hf_controller *controller, const struct load *load,
			struct hf_error *error)
{
	bool standby = hf_controller_is_standby(controller);
	const char *idle = standby ? "waiting" : "stopped";
	int err;

	err = hf_controller_run_unless_stopped(controller, load->control,
					       controller->next_start.stopped && !load->run,
					       HF_START_SAFE, error);
	if (load->control & HF_CONTROL_STOPPED && !standby)
		hf_lines_add(&load->report->notes, "the controller stays stopped: %s",
			     controller->reason.text);
	hf_log(&controller->log, "start", "%s, %s: application %.12s is %s on the %s device",
	       load->occasion, load->cold ? "cold" : "warm", load->program->app->digest,
	       controller->state == HF_CONTROLLER_RUNNING ? "running" : idle,
	       hf_dev_kind(controller->executor.dev));
	log_report(&controller->log, load->report);
	hf_controller_check_hold_up(controller, load->report);
	return err;
}

/* The defaults that stand in for unusable settings have no I/O, and may keep the data elsewhere. */
static int require_settings(const struct hf_controller *controller, struct hf_error *error)
{
	const char *why = controller->settings_error.text;

	return *why ? hf_fail(error, -EINVAL, "%s", why) : 0;
}

/* An application that is still in the controller's folder stays there if the store refuses it. */
static int stage(struct hf_controller *controller, const struct hf_app *app,
		 struct hf_report *report, bool *staged, struct hf_error *error)
{
	int err = hf_app_store_stage(&controller->apps, app, error);

	*staged = !err;
	if (!err || !hf_app_store_has_file(&controller->apps, app))
		return err;
	hf_error_prefix(error, "the application stays in the controller's folder");
	hf_report_warn(report, &controller->log, error->text);
	return 0;
}

/* All that can be checked is checked before the tasks stop. If the rest fails, they run again. */
static int load_program(struct hf_controller *controller, struct load *load, struct hf_error *error)
{
	struct hf_program *program = load->program;
	bool was_running = controller->state == HF_CONTROLLER_RUNNING, staged = false;
	int err = require_settings(controller, error);

	if (!err)
		err = hf_storage_require_store(&controller->storage, error);
	if (!err)
		err = hf_program_check_room(program, &controller->storage.device, error);
	if (!err)
		err = hf_initial_memory(program->app, &program->layout, &load->memory, error);
	if (!err)
		err = stage(controller, program->app, load->report, &staged, error);
	if (!err)
		err = hf_controller_halt(controller, HF_CAUSE_RESET, error);
	if (!err)
		err = install(controller, load, error);
	free(load->memory);
	if (err)
		hf_app_store_drop(&controller->apps, program->app);
	else if (staged)
		hf_app_store_commit(&controller->apps, program->app);

	if (!err)
		return start_loaded(controller, load, error);
	if (was_running && controller->state == HF_CONTROLLER_STOPPED &&
	    !hf_controller_run(controller, HF_START_SAFE, NULL))
		hf_log(&controller->log, "start", "the program runs on as it was: %s", error->text);
	return err;
}

/* Returns whether a cold reset, a format or the power's return would mend the failure @err. */
static bool may_work_later(int err)
{
	return err == -EUCLEAN || err == -ENOMEDIUM || err == -ESHUTDOWN;
}

static int load_new(struct hf_controller *controller, struct load *load, struct hf_error *error)
{
	int err;

	hf_settings_check_tasks(controller->settings, &load->program->app->tables,
				&load->report->notes);
	err = load_program(controller, load, error);
	if (may_work_later(err) && !controller->executor.program)
		hf_program_assign(&controller->waiting, load->program);
	return err;
}

/* Waits until the standby can no longer take over with what was there before a load. */
static int await_standby(struct hf_controller *controller, struct hf_error *error)
{
	return controller->role == HF_ROLE_PRIMARY ?
		       hf_write_finish(&controller->executor, 0, error) :
		       0;
}

int hf_controller_load(struct hf_controller *controller, struct hf_program *program, bool cold,
		       struct hf_report *report, struct hf_error *error)
{
	struct load load = { program, "load", cold, .run = true, .report = report };

	return load_new(controller, &load, error) ?: await_standby(controller, error);
}

/* A reset loads the program that a start-up would. Returns NULL if there is none. */
static struct hf_program *program_to_reset(const struct hf_controller *controller)
{
	return hf_trial_confirmed_program(controller->trial) ?: controller->waiting;
}

int hf_controller_reset(struct hf_controller *controller, bool cold, struct hf_report *report,
			struct hf_error *error)
{
	struct load load = { program_to_reset(controller), "reset", cold, .report = report };
	int err;

	/* A standby takes a reset only to leave FAULT. */
	if (controller->role == HF_ROLE_STANDBY && !hf_controller_failed_to_load(controller))
		return hf_controller_require_primary(controller, error);
	if (!load.program)
		return hf_controller_require_memory(controller, error);
	err = load_program(controller, &load, error) ?: await_standby(controller, error);
	if (!err && controller->pair)
		hf_pair_clear_lockout(controller->pair);
	return err;
}

static void enter_failure(struct hf_controller *controller, const struct hf_error *error)
{
	hf_controller_enter(controller,
			    controller->executor.program ? HF_CONTROLLER_RESTART_FAILED :
							   HF_CONTROLLER_LOAD_FAILED,
			    error->text);
	hf_log(&controller->log, "fault", "FAULT: %s", error->text);
}

void hf_controller_restart(struct hf_controller *controller, const char *occasion)
{
	struct hf_report report = { 0 };
	struct load load = { program_to_reset(controller), occasion, .report = &report };
	struct hf_error error;
	int err = load.program ? load_program(controller, &load, &error) : 0;

	/* If the power is failing again, its return brings another try. */
	if (err && err != -ESHUTDOWN)
		enter_failure(controller, &error);
	hf_report_free(&report);
}

static void store_settings(struct hf_controller *controller)
{
	struct hf_error why;

	if (hf_settings_store(&controller->storage, controller->settings, &why))
		hf_log_warning(
			&controller->log,
			"these settings were not stored, and apply only until the next start-up: %s",
			why.text);
}

int hf_controller_use_new_store(struct hf_controller *controller, struct hf_report *report,
				struct hf_error *error)
{
	struct load load = { controller->waiting, "the store is ready", controller->next_start.cold,
			     .report = report };
	const struct hf_program *program = controller->executor.program;
	bool was_needed = hf_storage_require_store(&controller->storage, NULL), staged = false;
	int err = hf_storage_probe(&controller->storage, error);

	if (err)
		return err;
	hf_log_attach(&controller->log);
	hf_app_store_forget(&controller->apps);
	hf_log(&controller->log, "storage", "the store was formatted");
	if (program) {
		err = stage(controller, program->app, report, &staged, error);
		if (staged)
			hf_app_store_commit(&controller->apps, program->app);
		hf_forces_save(controller->forces, report);
	} else if (was_needed && load.program) {
		err = load_program(controller, &load, error);
		if (err)
			enter_failure(controller, error);
	} else if (was_needed) {
		hf_controller_enter(controller, HF_CONTROLLER_EMPTY, NO_APPLICATION);
	}
	store_settings(controller);
	return err ? hf_fail_within(error, err, "the store is formatted, but") : 0;
}

static int find_application(struct hf_controller *controller, struct hf_app **app,
			    struct hf_error *error)
{
	int err = require_settings(controller, error) ?:
			  hf_app_store_read(&controller->apps, app, error);

	return err || *app ? err : hf_storage_require_store(&controller->storage, error);
}

int hf_controller_load_first(struct hf_controller *controller, struct hf_app *app,
			     struct hf_error *error)
{
	struct hf_report report = { 0 };
	struct load load = { NULL, "start-up", controller->next_start.cold, .report = &report };
	bool given = app;
	int err = 0;

	hf_controller_recover(controller);
	hf_controller_enter(controller, HF_CONTROLLER_EMPTY, NO_APPLICATION);
	if (!given)
		err = find_application(controller, &app, error);
	if (!err && app)
		err = hf_program_make(app, NULL, NULL, controller->settings,
				      &controller->storage.device, &load.program, error);
	if (load.program)
		err = load_new(controller, &load, error);
	else if (!err)
		hf_log(&controller->log, "start", "start-up: " NO_APPLICATION);
	hf_program_put(load.program);
	hf_report_free(&report);

	/* Settings with which the program was refused do not replace those that worked. */
	if (!err || may_work_later(err))
		store_settings(controller);
	if (!err || (given && !may_work_later(err)))
		return err;
	enter_failure(controller, error);
	return 0;
}
