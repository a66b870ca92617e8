// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Following the device, and putting into words what happened. Events only say when to look: what
 * counts is the device's status, so an event that is lost changes nothing.
 */
#include <string.h>
#include <sys/eventfd.h>

#include "base/clock.h"
#include "runtime/controller.h"
#include "storage/explain.h"

#define OVERRUN_WINDOW	    (60 * HF_NS_PER_S)
#define OVERRUNS_PER_WINDOW 20

static void log_left_out(struct hf_controller *controller)
{
	if (controller->overruns.left_out)
		hf_log(&controller->log, "overrun", "%u more overruns were retried and not listed",
		       controller->overruns.left_out);
	controller->overruns.left_out = 0;
}

static bool may_log_overrun(struct hf_controller *controller)
{
	if (hf_now() - controller->overruns.since >= OVERRUN_WINDOW) {
		log_left_out(controller);
		controller->overruns.since = hf_now();
		controller->overruns.logged = 0;
	}
	if (controller->overruns.logged == OVERRUNS_PER_WINDOW) {
		controller->overruns.left_out++;
		return false;
	}
	controller->overruns.logged++;
	return true;
}

static void explain_overrun(const struct hf_run *run, uint32_t task,
			    const struct hf_scan_fault *fault, struct hf_error *out)
{
	const struct hf_task_plan *plan = run->tasks[task].plan;
	char limit[HF_DURATION_SIZE];
	struct hf_error what;

	hf_error_set(&what, "task %s overran its watchdog of %s", plan->info->name,
		     hf_duration_format(plan->settings.watchdog, limit));
	hf_scan_fault_explain(fault, &run->program->app->tables, what.text, out);
}

static void log_retries(struct hf_controller *controller, struct hf_run *run)
{
	struct hf_scan_fault fault;
	struct hf_error text;

	for_each_task(task, run) {
		while (hf_task_next_incident(task, &fault)) {
			if (!may_log_overrun(controller))
				continue;
			explain_overrun(run, task->slot, &fault, &text);
			hf_log(&controller->log, "overrun", "%s; the scan was retried", text.text);
		}
	}
}

static void explain_ending(const struct hf_run *run, const struct hf_run_record *record,
			   struct hf_error *out)
{
	const struct hf_task_plan *plan;
	char limit[HF_DURATION_SIZE];
	struct hf_scan_fault fault;
	struct hf_error text;

	hf_error_set(out, "stopped by %s", hf_explain_cause(record->cause));
	if (record->task >= HF_MAX_TASKS || !run->tasks[record->task].plan)
		return;
	plan = run->tasks[record->task].plan;
	fault = hf_run_fault(run, record->task);

	if (record->cause == HF_CAUSE_TRAP) {
		hf_scan_fault_explain(&fault, &run->program->app->tables, "a trap", out);
	} else if (record->cause == HF_CAUSE_OVERRUN) {
		explain_overrun(run, record->task, &fault, &text);
		hf_error_set(out, "%s, and no retry was left", text.text);
	} else if (record->cause == HF_CAUSE_COMMIT_OVERRUN) {
		hf_error_set(out,
			     "task %s overran its commit watchdog of %s, which is never retried",
			     plan->info->name,
			     hf_duration_format(plan->settings.commit_watchdog, limit));
	}
}

static void explain_forced_stop(const struct hf_run_record *record, struct hf_error *out)
{
	char date[HF_DATE_SIZE];

	hf_error_set(out, "the stop for %s at %s was forced: still in a scan after Tmax: %s",
		     hf_explain_cause(record->forced_cause),
		     hf_date_format(record->forced_date, date), record->forced_names);
}

/* A fault that the power failure came after is in the record, and no longer in the state. */
static void end_run(struct hf_controller *controller, const struct hf_run_record *record)
{
	struct hf_run *run = controller->run;
	struct hf_error text;

	hf_outputs_halt(&controller->io, run->crew.epoch);
	hf_run_end(run);
	controller->clock = hf_run_clock(run);
	controller->run = NULL;
	run->next = controller->stragglers;
	controller->stragglers = run;

	log_retries(controller, run);
	log_left_out(controller);
	explain_ending(run, record, &controller->reason);
	hf_error_set(&controller->last_run, "ended by %s", hf_explain_cause(record->cause));
	if (record->cause >= HF_CAUSE_OVERRUN && record->cause <= HF_CAUSE_UNBOUND)
		hf_log(&controller->log, "fault", "FAULT: %s", controller->reason.text);
	else
		hf_log(&controller->log, "stop", "%s", controller->reason.text);

	if (record->forced_tasks && record->forced_date != controller->forced_date) {
		controller->forced_date = record->forced_date;
		explain_forced_stop(record, &text);
		hf_log(&controller->log, "forced-stop", "%s", text.text);
	}
}

static void free_stragglers(struct hf_controller *controller)
{
	for (struct hf_run **link = &controller->stragglers; *link;) {
		struct hf_run *run = *link, *next = run->next;

		if (hf_run_try_free(run))
			*link = next;
		else
			link = &run->next;
	}
}

int hf_controller_follow(struct hf_controller *controller, struct hf_status *status,
			 struct hf_error *error)
{
	struct hf_dev_event event;
	int err;

	/* Whoever has called, the main loop must still take the turn that the event asked for. */
	while (!hf_dev_next_event(controller->dev, &event)) {
		eventfd_write(controller->event_fd, 1);
		if (controller->pairing.pair)
			hf_pair_nudge(controller->pairing.pair);
	}
	err = hf_dev_status(controller->dev, status);
	if (err)
		return hf_fail(error, err, "the device is lost: %s", strerror(-err));

	if (controller->run && status->state != HF_STATE_RUN && status->state != HF_STATE_STOPPING)
		end_run(controller, &status->record);
	else if (controller->run)
		log_retries(controller, controller->run);
	free_stragglers(controller);
	return 0;
}

bool hf_controller_has_power_back(const struct hf_controller *controller,
				  const struct hf_status *status)
{
	return status->state == HF_STATE_STOP && status->cause == HF_CAUSE_POWER_RETURN &&
	       status->power_failures != controller->power_failures;
}

int hf_controller_attend(struct hf_controller *controller, struct hf_error *error)
{
	struct hf_status status;
	int err = hf_controller_follow(controller, &status, error);

	if (!err && hf_controller_has_power_back(controller, &status)) {
		controller->power_failures = status.power_failures;
		hf_controller_restart(controller, "power is back");
		/* That has ended a FAULT, as a reset would. */
		if (controller->pairing.pair)
			hf_pair_reinstate(controller->pairing.pair);
	}
	return err;
}

void hf_controller_recall(struct hf_controller *controller, const struct hf_tables *tables)
{
	const struct hf_run_record *record;
	char date[HF_DATE_SIZE];
	struct hf_status status;
	struct hf_error text;
	bool named;

	if (hf_dev_status(controller->dev, &status))
		return;
	record = &status.record;
	if (status.state == HF_STATE_STOP)
		controller->power_failures = status.power_failures;
	if (record->cause == HF_CAUSE_NONE)
		return;

	named = tables && record->task < tables->task_count;
	hf_error_set(&controller->last_run, "%s at %s%s by %s%s%s",
		     record->cause == HF_CAUSE_RUNNING ? "began" : "ended",
		     hf_date_format(record->date, date),
		     record->cause == HF_CAUSE_RUNNING ? " and was ended" : "",
		     hf_explain_cause(record->cause), named ? " in task " : "",
		     named ? tables->tasks[record->task].name : "");
	hf_log(&controller->log, "last-run", "the last run %s", controller->last_run.text);
	if (!record->forced_tasks)
		return;

	explain_forced_stop(record, &text);
	hf_log(&controller->log, "forced-stop", "%s", text.text);
	hf_error_prefix(&text, "%s", controller->last_run.text);
	controller->last_run = text;
	controller->forced_date = record->forced_date;
	hf_dev_acknowledge(controller->dev);
}
