/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The controller's states, and the structure that holds its parts together.
 *
 * The device, which is the module or the soft device, decides whether tasks run. It has states of
 * its own (kernel/core/supervisor.c). The daemon asks it to start, stop or load, and then follows
 * what it did (monitor.c). The device's RUN and STOPPING are RUNNING here, its FAULT is FAULT, and
 * its STOP and DOWN are any of the others. hf_controller_enter() makes every transition:
 *
 *   EMPTY          -> STOPPED         a program is loaded
 *   EMPTY          -> LOAD_FAILED     the start-up cannot load one
 *   LOAD_FAILED    -> STOPPED         a load, a reset or formatting the store succeeds
 *   LOAD_FAILED    -> EMPTY           a blank store is formatted, and there is no program
 *   STOPPED        -> RUNNING         the tasks start
 *   RUNNING        -> STOPPED         a stop of any kind, including the one before a load
 *   RUNNING        -> FAULT           a run-time error, a last overrun or failing storage
 *   FAULT          -> STOPPED         a load, a reset or a power failure
 *   STOPPED, FAULT -> RESTART_FAILED  a warm start that the controller makes by itself fails
 *   RESTART_FAILED -> STOPPED         a load or a reset
 *
 * Users see EMPTY and STOPPED as "stop", RUNNING as "run", and the other three as "fault". The role
 * in a pair is separate from the state. A standby is never RUNNING, and users see it as "standby"
 * unless it needs a reset.
 *
 * All of this is for the main thread alone.
 */
#ifndef HF_RUNTIME_LIFECYCLE_STATE_H
#define HF_RUNTIME_LIFECYCLE_STATE_H

#include "base/rate_limit.h"
#include "io/drivers.h"
#include "runtime/controller.h"
#include "runtime/force/forces.h"
#include "runtime/lifecycle/trial.h"
#include "runtime/task/group.h"
#include "runtime/watch/subscription.h"

enum hf_controller_state {
	HF_CONTROLLER_EMPTY, /* No program is loaded, so there is no data memory. */
	HF_CONTROLLER_LOAD_FAILED, /* The same, because of an error that the user must clear. */
	HF_CONTROLLER_STOPPED, /* A program is loaded, and its tasks do not run. */
	HF_CONTROLLER_RUNNING,
	HF_CONTROLLER_FAULT, /* The device has stopped the tasks, and refuses to start them. */
	HF_CONTROLLER_RESTART_FAILED, /* A warm start after a power dip or a takeover has failed. */
};

enum hf_controller_role {
	HF_ROLE_SINGLE,
	HF_ROLE_PRIMARY,
	HF_ROLE_STANDBY, /* It starts no task and takes no write. */
	HF_ROLE_FAILED_STANDBY, /* The same, but it gave up its role in FAULT and needs a reset. */
};

/* What has been asked of the next load or start, and has not had its effect yet. */
struct hf_start_options {
	bool cold; /* --cold was given, and no program has been loaded since */
	bool stopped; /* --stopped was given, and the tasks have not run since */
	uint64_t stop_word; /* the retained stop flag that a power failure kept back, or 0 */
};

/* What monitor.c has seen of the device, so that it reports each thing once. */
struct hf_monitor {
	struct hf_error last_run; /* how the tasks last stopped, or empty */
	uint64_t power_failures; /* how many of them the controller has restarted after */
	int64_t forced_date; /* the date of the last forced stop that was logged */
	uint32_t checkpoint_error; /* the errno that was last logged for checkpoints, or 0 */
	struct hf_rate_limit overrun_limit;
	unsigned int overruns_unlogged; /* how many that limit has left out of the log */
};

/* The checkpoint that the retained data came from, if the last save was not complete. */
struct hf_recovery {
	struct hf_error text; /* empty if the save was complete */
	int64_t date;
	int64_t age; /* at start-up; negative if it is unknown */
};

struct hf_controller {
	/* Only hf_controller_enter() changes these three. */
	enum hf_controller_state state;
	struct hf_error reason; /* why the tasks do not run, or empty */
	unsigned int state_serial;

	enum hf_controller_role role; /* runtime/standby/ sets it */
	struct hf_start_options next_start;
	struct hf_program
		*waiting; /* a program that could not be loaded but may be later, or NULL */
	struct hf_monitor monitor;
	struct hf_recovery recovery;

	const struct hf_settings *settings;
	struct hf_error settings_error; /* why the stored settings cannot be used, or empty */
	struct hf_storage storage;
	struct hf_log log;
	struct hf_app_store apps;
	struct hf_io io;
	struct hf_drivers drivers;
	struct hf_executor executor;
	struct hf_subscriptions subscriptions;
	struct hf_forces *forces;
	struct hf_trial *trial;
	struct hf_pair *pair; /* the link to the other node, or NULL in no pair */
	struct hf_pairing *pairing; /* the state of runtime/standby/, or NULL in no pair */
};

/* state.c. Makes a transition, or stays in @state. A @reason of NULL leaves the present one. */
void hf_controller_enter(struct hf_controller *controller, enum hf_controller_state state,
			 const char *reason);
/* Returns the state as users see it. @status is the device's, from hf_controller_follow(). */
const char *hf_controller_state_name(const struct hf_controller *controller,
				     const struct hf_status *status);
/* Fails, with the reason, unless there is a data memory to read or write. */
int hf_controller_require_memory(const struct hf_controller *controller, struct hf_error *error);

static inline bool hf_controller_is_standby(const struct hf_controller *controller)
{
	return controller->role >= HF_ROLE_STANDBY;
}

/* Returns whether the controller is in one of the two states that a failed load leads to. */
static inline bool hf_controller_failed_to_load(const struct hf_controller *controller)
{
	return controller->state == HF_CONTROLLER_LOAD_FAILED ||
	       controller->state == HF_CONTROLLER_RESTART_FAILED;
}

/* monitor.c. Follows the device: fills @status, logs what has happened, and enters its state. */
int hf_controller_follow(struct hf_controller *controller, struct hf_status *status,
			 struct hf_error *error);
/* Returns whether the power is back from a dip for which the warm start has not been made yet. */
bool hf_controller_power_is_back(const struct hf_controller *controller,
				 const struct hf_status *status);
/* At start-up, reports how the last run ended. @tables are those that it ran with, or NULL. */
void hf_controller_report_last_run(struct hf_controller *controller,
				   const struct hf_tables *tables);
/* Logs when checkpoints begin or cease to fail. Its context is the controller. */
hf_source_handler hf_controller_poll_checkpoints;

/*
 * start_stop.c. These two start and stop the tasks, and leave the control word as it is. That is
 * the retained word in the data memory which says whether the controller was stopped by command.
 */
int hf_controller_run(struct hf_controller *controller, enum hf_start_mode mode,
		      struct hf_error *error);
int hf_controller_halt(struct hf_controller *controller, enum hf_cause cause,
		       struct hf_error *error);
/* Starts the tasks unless the role, the @control word or @stay_stopped says not to. */
int hf_controller_run_unless_stopped(struct hf_controller *controller, uint64_t control,
				     bool stay_stopped, enum hf_start_mode mode,
				     struct hf_error *error);
/* Does the same by the control word in the data memory and by --stopped, and logs a failure. */
void hf_controller_resume(struct hf_controller *controller, enum hf_start_mode mode);
/* Warns if the loaded program's retained data may not be saved within the hold-up time. */
void hf_controller_check_hold_up(struct hf_controller *controller, struct hf_report *report);

/* load.c. The first does the loading for hf_controller_boot(). */
int hf_controller_load_first(struct hf_controller *controller, struct hf_app *app,
			     struct hf_error *error);
int hf_controller_load(struct hf_controller *controller, struct hf_program *program, bool cold,
		       struct hf_report *report, struct hf_error *error);
/* Makes a warm start that no user is waiting for, so a failure leads to RESTART_FAILED. */
void hf_controller_restart(struct hf_controller *controller, const char *occasion);
/* Enters STOPPED with @program, which the device has loaded. @load is that ioctl's result. */
void hf_controller_loaded(struct hf_controller *controller, struct hf_program *program,
			  const struct hf_load *load);
/*
 * On a primary, sends @program to the standby before the device gets it by a load or a change.
 * @previous is the program that an undo will return to, or NULL.
 */
int hf_controller_announce(struct hf_controller *controller, const struct hf_program *program,
			   const struct hf_program *previous, struct hf_error *error);

/* recovery.c. At start-up, reports what the device has kept, and finds its application. */
void hf_controller_recover(struct hf_controller *controller);
/* Puts the retained values into @program's initial @memory, and their clock into @load. */
int hf_controller_restore_retained(struct hf_controller *controller, struct hf_program *program,
				   uint8_t *memory, struct hf_load *load, struct hf_report *report,
				   struct hf_error *error);

#endif
