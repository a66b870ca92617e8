// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Starting and stopping the tasks, and the control word that remembers which is wanted. */
#include <poll.h>

#include "base/clock.h"
#include "base/realtime.h"
#include "runtime/controller.h"
#include "storage/explain.h"

/* Only in case the event that ends a stop is lost. */
#define STOP_POLL_MS 20

int hf_controller_resume(struct hf_controller *controller, enum hf_onset onset,
			 struct hf_error *error)
{
	const struct hf_run_options options = {
		.dev = controller->dev,
		.io = &controller->io,
		.load = &controller->load,
		.views = &controller->pairing.views,
		.times = controller->times,
		.taps = controller->taps,
		.forces = controller->forces,
		.on_trial = controller->trial.running && controller->trial.ends != HF_FOREVER,
		.onset = onset,
		.clock = controller->clock,
		.priority = controller->priority,
		.event_fd = controller->event_fd,
	};
	int err;

	if (controller->memory_locked && onset != HF_ONSET_TAKEOVER)
		hf_realtime_prefault_code(controller->program->app->code);
	err = hf_run_start(controller->program, &options, &controller->run, error);
	if (err)
		return err;
	controller->reason.text[0] = '\0';
	controller->held = false;
	controller->owed_stop = 0;
	return 0;
}

int hf_controller_halt(struct hf_controller *controller, enum hf_cause cause,
		       struct hf_error *error)
{
	struct pollfd events = { hf_dev_event_fd(controller->dev), POLLIN, 0 };
	struct hf_status status;
	int err;

	/* If this fails, so does the next call, with the reason. */
	hf_dev_stop(controller->dev, cause);
	while (!(err = hf_controller_follow(controller, &status, error)) &&
	       status.state == HF_STATE_STOPPING)
		poll(&events, 1, STOP_POLL_MS);
	return err;
}

static int set_control_word(struct hf_controller *controller, uint64_t word, struct hf_error *error)
{
	const struct hf_range range = { 0, HF_CONTROL_TRIAL_AT };

	return hf_controller_write(controller, &range, 1, &word, error);
}

int hf_controller_start(struct hf_controller *controller, struct hf_report *report,
			struct hf_error *error)
{
	struct hf_error warning;
	struct hf_status status;
	int err = hf_controller_follow(controller, &status, error);

	if (!err)
		err = hf_controller_require_memory(controller, error);
	if (err || status.state == HF_STATE_RUN)
		return err;
	if (status.state == HF_STATE_FAULT || controller->refused)
		return hf_fail(
			error, -EBUSY,
			"the controller is in FAULT, which takes 'holdfast reset' to leave: %s",
			controller->reason.text);
	/* The power's return brings a warm start, which must come first. */
	if (status.state != HF_STATE_STOP || hf_controller_has_power_back(controller, &status))
		return hf_fail(error, -ESHUTDOWN, HF_GOING_DOWN);

	err = hf_controller_resume(controller, HF_ONSET_SAFE, error);
	if (!err)
		err = set_control_word(controller, 0, error);
	if (!err)
		hf_log(&controller->log, "start", "started by command");
	if (!err && hf_budget_check_program(controller, &warning))
		hf_controller_warn(controller, report, warning.text);
	return err;
}

/* The flag comes first: after a cut in between, a machine that was told to stop must not run. */
int hf_controller_stop(struct hf_controller *controller, struct hf_error *error)
{
	uint64_t date = (uint64_t)(hf_date() / HF_NS_PER_S);
	uint64_t word = date << HF_CONTROL_DATE_SHIFT | HF_CONTROL_STOPPED;
	int flag_err = 0, err;

	if (controller->installed)
		flag_err = set_control_word(controller, word, error);
	if (flag_err == -ESHUTDOWN)
		controller->owed_stop = word;
	err = hf_controller_halt(controller, HF_CAUSE_COMMAND, error);
	if (!err && flag_err)
		return hf_fail_within(error, flag_err, "stopped, but only until the next start-up");
	return err;
}

int hf_controller_run_unless_stopped(struct hf_controller *controller, uint64_t control, bool held,
				     enum hf_onset onset, struct hf_error *error)
{
	int64_t stopped_at = (int64_t)(control >> HF_CONTROL_DATE_SHIFT & 0x1ffffffff);
	char date[HF_DATE_SIZE];
	int err = 0;

	if (controller->pairing.standby)
		controller->reason.text[0] = '\0';
	else if (control & HF_CONTROL_STOPPED)
		hf_error_set(&controller->reason,
			     "it was stopped by command at %s; 'holdfast start' runs it",
			     hf_date_format(stopped_at * HF_NS_PER_S, date));
	else if (held)
		hf_error_set(&controller->reason,
			     "it came up with --stopped; 'holdfast start' runs it");
	else
		err = hf_controller_resume(controller, onset, error);
	if (err)
		controller->reason = *error;
	return err;
}

void hf_controller_go_on(struct hf_controller *controller, enum hf_onset onset)
{
	const struct hf_range word = { 0, sizeof(uint64_t) };
	uint64_t control = HF_CONTROL_STOPPED;
	struct hf_status status;
	struct hf_error error;

	/* A FAULT stays, and the power's return brings its own start. */
	if (hf_dev_status(controller->dev, &status) || status.state != HF_STATE_STOP ||
	    hf_controller_has_power_back(controller, &status))
		return;
	hf_dev_read(controller->dev, &word, 1, &control);
	if (hf_controller_run_unless_stopped(controller, control, controller->held, onset, &error))
		hf_log(&controller->log, "warning", "warning: the tasks do not start: %s",
		       error.text);
}
