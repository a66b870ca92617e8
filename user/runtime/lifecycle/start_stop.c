// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Starts and stops the tasks, and keeps the control word that remembers which of them is wanted. */
#include "base/assert.h"
#include "runtime/lifecycle/state.h"
#include "runtime/task/write.h"
#include "storage/explain.h"

/* The device's event says when a stop has ended. This timeout is in case the event is lost. */
#define STOP_POLL_MS 20

int hf_controller_run(struct hf_controller *controller, enum hf_start_mode mode,
		      struct hf_error *error)
{
	bool on_trial = hf_trial_deadline(controller->trial) != HF_FOREVER;
	int err = hf_task_group_start(&controller->executor, mode, on_trial, error);

	HF_ASSERT(!hf_controller_is_standby(controller));
	if (err)
		return err;
	controller->next_start = (struct hf_start_options){ false };
	hf_controller_enter(controller, HF_CONTROLLER_RUNNING, "");
	return 0;
}

int hf_controller_halt(struct hf_controller *controller, enum hf_cause cause,
		       struct hf_error *error)
{
	struct pollfd events = { hf_dev_event_fd(controller->executor.dev), POLLIN, 0 };
	struct hf_status status;
	int err;

	/* If this fails, so does the next call, which gives the reason. */
	hf_dev_stop(controller->executor.dev, cause);
	while (!(err = hf_controller_follow(controller, &status, error)) &&
	       status.state == HF_STATE_STOPPING)
		poll(&events, 1, STOP_POLL_MS);
	return err;
}

static int set_control_word(struct hf_controller *controller, uint64_t word, struct hf_error *error)
{
	const struct hf_range range = { 0, HF_CONTROL_TRIAL_AT };

	return hf_write_ranges(&controller->executor, &range, 1, &word, error);
}

void hf_controller_check_hold_up(struct hf_controller *controller, struct hf_report *report)
{
	size_t bytes = hf_spans_bytes(&controller->executor.program->retained);
	struct hf_error warning;

	if (hf_storage_save_is_at_risk(&controller->storage, bytes, &warning))
		hf_report_warn(report, &controller->log, warning.text);
}

int hf_controller_start(struct hf_controller *controller, struct hf_report *report,
			struct hf_error *error)
{
	struct hf_status status;
	int err = hf_controller_follow(controller, &status, error) ?:
			  hf_controller_require_memory(controller, error);

	if (err || status.state == HF_STATE_RUN)
		return err;
	if (controller->state == HF_CONTROLLER_FAULT || hf_controller_failed_to_load(controller))
		return hf_fail(
			error, -EBUSY,
			"the controller is in FAULT, which takes 'holdfast reset' to leave: %s",
			controller->reason.text);
	/* The power's return brings a warm start, which must come first. */
	if (status.state != HF_STATE_STOP || hf_controller_power_is_back(controller, &status))
		return hf_fail(error, -ESHUTDOWN, HF_GOING_DOWN);

	err = hf_controller_run(controller, HF_START_SAFE, error) ?:
		      set_control_word(controller, 0, error);
	if (err)
		return err;
	hf_log(&controller->log, "start", "started by command");
	hf_controller_check_hold_up(controller, report);
	return 0;
}

/* The word comes first, so that after a cut in between the machine does not run again. */
int hf_controller_stop(struct hf_controller *controller, struct hf_error *error)
{
	uint64_t date = (uint64_t)(hf_date() / HF_NS_PER_S);
	uint64_t word = date << HF_CONTROL_DATE_SHIFT | HF_CONTROL_STOPPED;
	int word_err = 0, err;

	if (!hf_controller_require_memory(controller, NULL))
		word_err = set_control_word(controller, word, error);
	if (word_err == -ESHUTDOWN)
		controller->next_start.stop_word = word;
	err = hf_controller_halt(controller, HF_CAUSE_COMMAND, error);
	if (!err && word_err)
		return hf_fail_within(error, word_err, "stopped, but only until the next start-up");
	return err;
}

int hf_controller_run_unless_stopped(struct hf_controller *controller, uint64_t control,
				     bool stay_stopped, enum hf_start_mode mode,
				     struct hf_error *error)
{
	int64_t stopped_at = (int64_t)(control >> HF_CONTROL_DATE_SHIFT & 0x1ffffffff);
	struct hf_error reason = { "" };
	char date[HF_DATE_SIZE];
	int err = 0;

	if (hf_controller_is_standby(controller))
		reason.text[0] = '\0';
	else if (control & HF_CONTROL_STOPPED)
		hf_error_set(&reason, "it was stopped by command at %s; 'holdfast start' runs it",
			     hf_date_format(stopped_at * HF_NS_PER_S, date));
	else if (stay_stopped)
		hf_error_set(&reason, "it came up with --stopped; 'holdfast start' runs it");
	else
		err = hf_controller_run(controller, mode, &reason);
	hf_controller_enter(controller, controller->state, reason.text);
	return err ? hf_fail(error, err, "%s", reason.text) : 0;
}

void hf_controller_resume(struct hf_controller *controller, enum hf_start_mode mode)
{
	const struct hf_range word = { 0, sizeof(uint64_t) };
	uint64_t control = HF_CONTROL_STOPPED;
	struct hf_status status;
	struct hf_error error;

	/* A FAULT stays, and the power's return brings its own start. */
	if (controller->state != HF_CONTROLLER_STOPPED ||
	    hf_dev_status(controller->executor.dev, &status) || status.state != HF_STATE_STOP ||
	    hf_controller_power_is_back(controller, &status))
		return;
	hf_dev_read(controller->executor.dev, &word, 1, &control);
	if (hf_controller_run_unless_stopped(controller, control, controller->next_start.stopped,
					     mode, &error))
		hf_log_warning(&controller->log, "the tasks do not start: %s", error.text);
}
