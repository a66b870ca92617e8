/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The controller, as the daemon and its services see it: opening it, its status, and its commands.
 * Its variables are reached through runtime/variables/variables.h. No service includes any other
 * header of runtime/. runtime/lifecycle/state.h describes the states that a controller has.
 *
 * Only the main thread calls these functions. Arguments stay the caller's unless a function says
 * otherwise, and JSON that is returned is the caller's to drop.
 *
 * The folders of runtime/ follow. Each uses only those before it, and the files here use them all.
 *   task/       the loaded program, its tasks' threads, the scan, and writes between scans
 *   force/      the forces
 *   watch/      subscriptions to a row of values for every scan
 *   lifecycle/  the controller's states, and starting, stopping, loading and trials
 *   change/     online change
 *   standby/    following a primary, and taking over
 *   variables/  the one way in which services read and write variables
 */
#ifndef HF_RUNTIME_CONTROLLER_H
#define HF_RUNTIME_CONTROLLER_H

#include "app/app.h"
#include "io/driver.h"
#include "storage/log.h"

struct hf_controller;
struct hf_variables;

struct hf_controller_options {
	const char *directory;
	const char *device; /* "kernel", "soft", or NULL for the module if it is loaded */
	bool stored_settings; /* replace the default settings with those in the store */
	const struct hf_driver_ops *const *drivers; /* the drivers and services; NULL ends them */
};

/*
 * Opens the device, the storage, the pair and the drivers, and adds the controller's sources to
 * @loop. All arguments must outlive the controller. If *@out is set, the caller shuts it down and
 * frees it, after a failure too.
 */
int hf_controller_open(struct hf_settings *settings, const struct hf_controller_options *options,
		       struct hf_loop *loop, struct hf_controller **out, struct hf_error *error);
/*
 * Loads @app, which it takes over, or the stored application if that is NULL. Trouble with what was
 * stored is not a failure, but leaves the controller in a state that users see as "fault".
 */
int hf_controller_boot(struct hf_controller *controller, struct hf_app *app, bool cold,
		       bool stopped, struct hf_error *error);
/* Hands over to the standby, stops the tasks, and closes the drivers. No callback follows this. */
void hf_controller_shut_down(struct hf_controller *controller);
void hf_controller_free(struct hf_controller *controller);

/* These parts of the controller last as long as it does. Any thread may ask for them. */
struct hf_variables *hf_controller_variables(struct hf_controller *controller);
struct hf_storage *hf_controller_storage(struct hf_controller *controller);
struct hf_log *hf_controller_log(struct hf_controller *controller);

/* Returns what `holdfast status --json` shows, or NULL if the device is lost. */
json_t *hf_controller_status(struct hf_controller *controller, struct hf_error *error);
/* Returns a number that changes with the controller's state, or with the reason for that state. */
unsigned int hf_controller_state_serial(const struct hf_controller *controller);
/*
 * Returns the total wake-up delay of a task if @wake_delay, and otherwise its total scan time.
 * @task is an index into the status's "tasks".
 */
int64_t hf_controller_time_sum(const struct hf_controller *controller, size_t task,
			       bool wake_delay);

/* Fails, with the reason, on a standby. */
int hf_controller_require_primary(const struct hf_controller *controller, struct hf_error *error);
/*
 * Fails, with the reason, while a change is on trial or an application is on its way to the store.
 */
int hf_controller_require_no_change(const struct hf_controller *controller, struct hf_error *error);

/* These are the commands of the same names. */
int hf_controller_start(struct hf_controller *controller, struct hf_report *report,
			struct hf_error *error);
int hf_controller_stop(struct hf_controller *controller, struct hf_error *error);
int hf_controller_reset(struct hf_controller *controller, bool cold, struct hf_report *report,
			struct hf_error *error);
int hf_controller_confirm(struct hf_controller *controller, struct hf_error *error);
/* Swaps the roles. With @force, a standby that hears no primary goes on from what it has. */
int hf_controller_switch_over(struct hf_controller *controller, bool force, struct hf_error *error);

/* After the store has been formatted, stores what the controller has, or loads what was waiting. */
int hf_controller_use_new_store(struct hf_controller *controller, struct hf_report *report,
				struct hf_error *error);

/* A load, an online change or an undo. The caller fills in all but the last group of members. */
struct hf_program_request {
	bool online; /* this is a change, and not a load */
	bool cold; /* a load discards the retained values */
	bool dry_run; /* a change is only planned */
	int64_t trial; /* how long a change is on trial, or 0 */
	const json_t *placement; /* where a change puts the instances */

	json_t *reply; /* gets the dropped values or the plan; NULL is allowed for an undo */
	struct hf_report *report;
	struct hf_error *error;
	void (*done)(void *context, int result);
	void *context;

	struct hf_controller *controller;
	struct hf_program *program;
};

/*
 * Replaces the program with the application in @file. If that must first wait for the store, this
 * returns -EINPROGRESS and later calls request->done, and @request must stay valid until then.
 */
int hf_controller_replace(struct hf_controller *controller, struct hf_program_request *request,
			  const void *file, size_t size);
/* Changes back to the previous program. @why is for the log. */
int hf_controller_undo(struct hf_controller *controller, struct hf_program_request *request,
		       const char *why);
/* Drops the program of a request that was still waiting when the controller was shut down. */
void hf_program_request_free(struct hf_program_request *request);

#endif
