/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The controller, as the daemon's main thread keeps it. The device decides whether tasks run; the
 * daemon asks it for changes, and then follows what it did.
 */
#ifndef HF_RUNTIME_CONTROLLER_H
#define HF_RUNTIME_CONTROLLER_H

#include "io/drivers.h"
#include "pair/pair.h"
#include "runtime/task/group.h"
#include "storage/applications.h"
#include "storage/log.h"

/*
 * Word 0 of the data memory is retained. It says whether the controller was stopped by command, and
 * if so at what date in seconds; and whether its program is on trial.
 */
#define HF_CONTROL_STOPPED    1u
#define HF_CONTROL_DATE_SHIFT 8
#define HF_CONTROL_TRIAL_AT   7 /* its last byte */

struct hf_membership {
	uint64_t epoch;
	enum hf_past past;
};

/* The controller's part in a pair. */
struct hf_pairing {
	struct hf_pair *pair; /* or NULL */
	struct hf_pair_state state; /* as last seen */
	struct hf_membership membership; /* as stored */
	uint32_t membership_ticket; /* while it is being, or 0 */
	bool standby; /* so it starts no task and takes no write */
	bool is_replica; /* its data memory came from the other node */
	struct hf_views views; /* of that memory, while it is the standby */
	bool primary_held;
	bool forces_known;
	char forces_head[96];
	uint64_t unfit_tag; /* of the last program that could not be loaded */
	int64_t retry_at; /* of loading that one */
	struct hf_error trouble; /* with following, as last logged */
	int usual_policy; /* of the main thread, which is hurried for a takeover */
	struct sched_param usual_priority;
};

struct hf_controller {
	const char *directory;
	const struct hf_settings *settings;
	struct hf_log log;
	struct hf_shelf shelf;
	struct hf_dev *dev;
	struct hf_info info;
	int event_fd; /* the tasks' */
	int priority; /* for the most urgent task; 0 without real-time scheduling */
	bool memory_locked;
	struct hf_io io;
	struct hf_drivers drivers;
	struct hf_pairing pairing;

	struct hf_program *program; /* or NULL */
	bool installed; /* the device holds its memory */
	struct hf_load load;
	int64_t clock;
	struct hf_run *run; /* or NULL */
	struct hf_run *stragglers;
	struct hf_task_times times[HF_MAX_TASKS]; /* by slot */

	/* Commissioning. */
	struct hf_forces *forces; /* NULL if there are none */
	char *stored_forces; /* their table as it is stored, or NULL if that is not known */
	struct hf_watcher *watchers;
	struct hf_taps taps[HF_MAX_TASKS]; /* by slot */

	/* Online change. */
	struct hf_program *previous; /* what an undo returns to, or NULL */
	struct {
		bool running;
		int64_t ends; /* HF_FOREVER once its undoing has failed; 0 after a takeover */
	} trial;

	bool held; /* it was told to come up stopped, and has not been told to run since */
	uint64_t owed_stop; /* the control word of a stop that came as the power failed, or 0 */
	bool refused; /* it could not come up, which shows as a fault */
	bool cold; /* it was told to come up cold, and has not come up yet */
	bool lacks_store; /* the retained data belongs in a store that is not ready */
	unsigned int errands; /* users' requests that the store is working on */
	bool loading; /* a load or a change waits for its application to be stored */
	struct hf_error bad_settings; /* why the stored ones cannot be used, or empty */
	struct hf_error reason; /* why it is not running */
	struct hf_error last_run;
	uint64_t power_failures; /* those that it has come back from */
	int64_t forced_date; /* of the last forced stop that was logged */
	uint32_t checkpoint_error; /* as last logged */

	/* The checkpoint that it came up from, if the last save was not complete. */
	struct {
		struct hf_error text; /* or empty */
		int64_t date;
		int64_t age; /* at start-up; negative if unknown */
	} recovered;

	/* Keeps a task that overruns in every scan from flooding the log. */
	struct {
		int64_t since;
		unsigned int logged;
		unsigned int left_out;
	} overruns;
};

/* What the user should know. */
struct hf_report {
	struct hf_lines notes;
	struct hf_lines warnings; /* which are in the log already */
	struct hf_lines dropped;
};

struct hf_controller_options {
	const char *directory;
	const char *device; /* "kernel", "soft", or NULL for the module if it is there */
	bool stored_settings; /* replace the defaults with what the store holds */
};

/* controller.c */
int hf_controller_open(struct hf_controller *controller, struct hf_settings *settings,
		       const struct hf_controller_options *options, struct hf_error *error);
/* Reads what the device offers, and has the log and the shelf use the store if that is ready. */
int hf_controller_survey(struct hf_controller *controller, struct hf_error *error);
/* Stops the tasks first. Also for after a failed open. */
void hf_controller_close(struct hf_controller *controller);

/* Logs @text, and tells the user. */
void hf_controller_warn(struct hf_controller *controller, struct hf_report *report,
			const char *text);
/* Fails, with the reason, unless there is a data memory to read or write. */
int hf_controller_require_memory(const struct hf_controller *controller, struct hf_error *error);

/* running.c */
int hf_controller_start(struct hf_controller *controller, struct hf_report *report,
			struct hf_error *error);
int hf_controller_stop(struct hf_controller *controller, struct hf_error *error);
/* Starts the tasks, or stops them and waits, without touching the control word. */
int hf_controller_resume(struct hf_controller *controller, enum hf_onset onset,
			 struct hf_error *error);
int hf_controller_halt(struct hf_controller *controller, enum hf_cause cause,
		       struct hf_error *error);
/* Starts the tasks on the memory as it is, unless that says they are stopped. */
void hf_controller_go_on(struct hf_controller *controller, enum hf_onset onset);
/* The same, by that @control word. If they do not start, controller->reason says why. */
int hf_controller_run_unless_stopped(struct hf_controller *controller, uint64_t control, bool held,
				     enum hf_onset onset, struct hf_error *error);

/* writing.c. Commits between the scans of the tasks concerned. Forced values stay as they are. */
int hf_controller_write(struct hf_controller *controller, const struct hf_range *ranges,
			size_t count, const void *data, struct hf_error *error);
int hf_controller_write_masked(struct hf_controller *controller, const struct hf_io_write *write);
/* For a caller that holds those tasks, and has seen to the forces. */
int hf_controller_commit(struct hf_controller *controller, const struct hf_range *ranges,
			 size_t count, const void *data);
/* After either of those, which returned @err, with the tasks let go: waits for the standby. */
int hf_controller_end_write(struct hf_controller *controller, int err, struct hf_error *error);
/* Makes the writes that the drivers' threads are waiting for. */
void hf_controller_serve_drivers(struct hf_controller *controller);

/*
 * loading.c. Takes over @app, which may be NULL for the stored one. Trouble with what was stored is
 * a fault, not a failure.
 */
int hf_controller_boot(struct hf_controller *controller, struct hf_app *app, bool cold,
		       bool stopped, struct hf_error *error);
int hf_controller_load(struct hf_controller *controller, struct hf_program *program, bool cold,
		       struct hf_report *report, struct hf_error *error);
int hf_controller_reset(struct hf_controller *controller, bool cold, struct hf_report *report,
			struct hf_error *error);
/* After a format: stores what the controller has, and brings up a program that was waiting. */
int hf_controller_move_in(struct hf_controller *controller, struct hf_report *report,
			  struct hf_error *error);
/* A warm start that nobody is waiting for: a failure becomes a fault. */
void hf_controller_restart(struct hf_controller *controller, const char *occasion);
/* The device has loaded @program. */
void hf_controller_adopt(struct hf_controller *controller, struct hf_program *program,
			 const struct hf_load *load);
int hf_controller_require_store(const struct hf_controller *controller, struct hf_error *error);
void hf_report_free(struct hf_report *report);

/* follow.c. Logs what has happened, and ends the run if the device has. Fills @status. */
int hf_controller_follow(struct hf_controller *controller, struct hf_status *status,
			 struct hf_error *error);
/* From a dip that it has yet to make its warm start for. */
bool hf_controller_has_power_back(const struct hf_controller *controller,
				  const struct hf_status *status);
/* Follows, and then comes back from a power dip. Fails only if the device is lost. */
int hf_controller_attend(struct hf_controller *controller, struct hf_error *error);
/* Reports how the last run ended. @tables, which may be NULL, are those that it ran with. */
void hf_controller_recall(struct hf_controller *controller, const struct hf_tables *tables);

/* budget.c. Each check returns true, and fills @warning, if the hold-up time is too short. */
bool hf_budget_check_program(const struct hf_controller *controller, struct hf_error *warning);
bool hf_budget_check_put(const struct hf_controller *controller, size_t size,
			 struct hf_error *warning);
/* Logs when checkpoints begin or cease to fail. Returns when to call it again. */
int64_t hf_controller_watch_checkpoints(struct hf_controller *controller);
/* Reports that the retained data is that of the checkpoint made at @date. */
void hf_controller_note_checkpoint(struct hf_controller *controller, int64_t date);

/* stored_settings.c. @settings hold the defaults, and still do after a failure. */
int hf_controller_recall_settings(struct hf_controller *controller, struct hf_settings *settings,
				  struct hf_error *error);
/* Makes the stored settings those in use. A failure is logged, and stops nothing. */
void hf_controller_store_settings(struct hf_controller *controller);

/* status.c */
const char *hf_controller_state_name(const struct hf_controller *controller,
				     const struct hf_status *status);
json_t *hf_controller_status(struct hf_controller *controller, struct hf_error *error);

#endif
