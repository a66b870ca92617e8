// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Follows the device, and puts what has happened into the log. Its events only say when to look.
 * What counts is its status, so an event that is lost changes nothing.
 */
#include <string.h>
#include <sys/eventfd.h>

#include "base/macros.h"
#include "pair/pair.h"
#include "runtime/lifecycle/state.h"

/* This keeps a task that overruns in every scan from flooding the log. */
#define OVERRUN_RATE	    ((struct hf_rate){ 20, 20, 60 * HF_NS_PER_S })
#define CHECKPOINT_INTERVAL HF_NS_PER_S

/* The text fits after "ended by". */
static const char *explain_cause(uint32_t cause)
{
	static const char *const texts[] = {
		[HF_CAUSE_RUNNING] = "a power cut or a crash, with no warning",
		[HF_CAUSE_COMMAND] = "a stop command",
		[HF_CAUSE_RESET] = "a reset or a load",
		[HF_CAUSE_TERMINATE] = "a signal to terminate",
		[HF_CAUSE_REBOOT] = "a system reboot or halt",
		[HF_CAUSE_POWER_FAIL] = "a power failure",
		[HF_CAUSE_POWER_RETURN] = "a power dip",
		[HF_CAUSE_OVERRUN] = "a scan that overran its watchdog",
		[HF_CAUSE_COMMIT_OVERRUN] = "a commit that overran its watchdog",
		[HF_CAUSE_TRAP] = "a trap in the program",
		[HF_CAUSE_SILENCE] = "the daemon showing no sign of life",
		[HF_CAUSE_OWNER_GONE] = "the daemon's death",
		[HF_CAUSE_STORAGE] = "a failure to store retained data",
		[HF_CAUSE_UNBOUND] = "the driver being unbound",
		[HF_CAUSE_STANDBY] = "a change of role",
	};

	return cause < HF_COUNT(texts) && texts[cause] ? texts[cause] : "an unknown cause";
}

static void log_unlogged_overruns(struct hf_controller *controller)
{
	if (controller->monitor.overruns_unlogged)
		hf_log(&controller->log, "overrun", "%u more overruns were retried and not listed",
		       controller->monitor.overruns_unlogged);
	controller->monitor.overruns_unlogged = 0;
}

static void explain_overrun(const struct hf_task *task, const struct hf_scan_fault *fault,
			    struct hf_error *out)
{
	char limit[HF_DURATION_SIZE];
	struct hf_error what;

	hf_error_set(&what, "task %s overran its watchdog of %s", task->plan->info->name,
		     hf_duration_format(task->plan->settings.watchdog, limit));
	hf_scan_fault_explain(fault, &task->group->program->app->tables, what.text, out);
}

static void log_overruns(struct hf_controller *controller, struct hf_task_group *group)
{
	struct hf_monitor *monitor = &controller->monitor;
	struct hf_scan_fault fault;
	struct hf_error text;

	for_each_task(task, group) {
		while (hf_task_next_overrun(task, &fault)) {
			if (!hf_rate_limit_take(&monitor->overrun_limit, OVERRUN_RATE, hf_now())) {
				monitor->overruns_unlogged++;
				continue;
			}
			log_unlogged_overruns(controller);
			explain_overrun(task, &fault, &text);
			hf_log(&controller->log, "overrun", "%s; the scan was retried", text.text);
		}
	}
}

static void explain_stop(const struct hf_task_group *group, const struct hf_run_record *record,
			 struct hf_error *out)
{
	const struct hf_task *task;
	char limit[HF_DURATION_SIZE];
	struct hf_scan_fault fault;
	struct hf_error text;

	hf_error_set(out, "stopped by %s", explain_cause(record->cause));
	if (record->task >= HF_MAX_TASKS || !group->tasks[record->task].plan)
		return;
	task = &group->tasks[record->task];
	fault = hf_task_last_fault(task);

	if (record->cause == HF_CAUSE_TRAP) {
		hf_scan_fault_explain(&fault, &group->program->app->tables, "a trap", out);
	} else if (record->cause == HF_CAUSE_OVERRUN) {
		explain_overrun(task, &fault, &text);
		hf_error_set(out, "%s, and no retry was left", text.text);
	} else if (record->cause == HF_CAUSE_COMMIT_OVERRUN) {
		hf_error_set(out,
			     "task %s overran its commit watchdog of %s, which is never retried",
			     task->plan->info->name,
			     hf_duration_format(task->plan->settings.commit_watchdog, limit));
	}
}

static void log_forced_stop(struct hf_controller *controller, const struct hf_run_record *record,
			    struct hf_error *text)
{
	char date[HF_DATE_SIZE];

	hf_error_set(text, "the stop for %s at %s was forced: still in a scan after Tmax: %s",
		     explain_cause(record->forced_cause), hf_date_format(record->forced_date, date),
		     record->forced_names);
	hf_log(&controller->log, "forced-stop", "%s", text->text);
	controller->monitor.forced_date = record->forced_date;
}

/*
 * The log goes by the record, which still has a fault after a power failure has ended that state.
 */
static void end_tasks(struct hf_controller *controller, const struct hf_status *status)
{
	struct hf_task_group *group = hf_task_group_end(&controller->executor);
	const struct hf_run_record *record = &status->record;
	struct hf_error text;

	log_overruns(controller, group);
	log_unlogged_overruns(controller);
	explain_stop(group, record, &text);
	hf_controller_enter(controller,
			    status->state == HF_STATE_FAULT ? HF_CONTROLLER_FAULT :
							      HF_CONTROLLER_STOPPED,
			    text.text);
	hf_error_set(&controller->monitor.last_run, "ended by %s", explain_cause(record->cause));
	if (record->cause >= HF_CAUSE_OVERRUN && record->cause <= HF_CAUSE_UNBOUND)
		hf_log(&controller->log, "fault", "FAULT: %s", text.text);
	else
		hf_log(&controller->log, "stop", "%s", text.text);
	if (record->forced_tasks && record->forced_date != controller->monitor.forced_date)
		log_forced_stop(controller, record, &text);
}

int hf_controller_follow(struct hf_controller *controller, struct hf_status *status,
			 struct hf_error *error)
{
	struct hf_dev_event event;
	int err;

	/* This takes the events from the main loop, so it must wake the loop in their place. */
	while (!hf_dev_next_event(controller->executor.dev, &event)) {
		eventfd_write(controller->executor.wake_fd, 1);
		if (controller->pair)
			hf_pair_notify(controller->pair);
	}
	err = hf_dev_status(controller->executor.dev, status);
	if (err)
		return hf_fail(error, err, "the device is lost: %s", strerror(-err));

	if (controller->state == HF_CONTROLLER_FAULT && status->state != HF_STATE_FAULT)
		hf_controller_enter(controller, HF_CONTROLLER_STOPPED, NULL);
	else if (controller->state == HF_CONTROLLER_RUNNING &&
		 (status->state == HF_STATE_RUN || status->state == HF_STATE_STOPPING))
		log_overruns(controller, controller->executor.group);
	else if (controller->state == HF_CONTROLLER_RUNNING)
		end_tasks(controller, status);
	hf_task_groups_reap(&controller->executor);
	return 0;
}

bool hf_controller_power_is_back(const struct hf_controller *controller,
				 const struct hf_status *status)
{
	return status->state == HF_STATE_STOP && status->cause == HF_CAUSE_POWER_RETURN &&
	       status->power_failures != controller->monitor.power_failures;
}

void hf_controller_report_last_run(struct hf_controller *controller, const struct hf_tables *tables)
{
	const struct hf_run_record *record;
	char date[HF_DATE_SIZE];
	struct hf_status status;
	struct hf_error text;
	bool named;

	if (hf_dev_status(controller->executor.dev, &status))
		return;
	record = &status.record;
	if (status.state == HF_STATE_STOP)
		controller->monitor.power_failures = status.power_failures;
	if (record->cause == HF_CAUSE_NONE)
		return;

	named = tables && record->task < tables->task_count;
	hf_error_set(&controller->monitor.last_run, "%s at %s%s by %s%s%s",
		     record->cause == HF_CAUSE_RUNNING ? "began" : "ended",
		     hf_date_format(record->date, date),
		     record->cause == HF_CAUSE_RUNNING ? " and was ended" : "",
		     explain_cause(record->cause), named ? " in task " : "",
		     named ? tables->tasks[record->task].name : "");
	hf_log(&controller->log, "last-run", "the last run %s", controller->monitor.last_run.text);
	if (!record->forced_tasks)
		return;

	log_forced_stop(controller, record, &text);
	hf_error_prefix(&text, "%s", controller->monitor.last_run.text);
	controller->monitor.last_run = text;
	hf_dev_acknowledge(controller->executor.dev);
}

int64_t hf_controller_poll_checkpoints(void *context)
{
	struct hf_controller *controller = context;
	struct hf_store_info info;

	if (!(controller->storage.device.features & HF_FEATURE_CHECKPOINTS) ||
	    !controller->executor.program)
		return HF_FOREVER;
	if (!hf_store_info(controller->executor.dev, &info) &&
	    info.checkpoint_error != controller->monitor.checkpoint_error) {
		controller->monitor.checkpoint_error = info.checkpoint_error;
		if (info.checkpoint_error)
			hf_log(&controller->log, "checkpoint",
			       "checkpoints are failing, so retained data is not being saved: %s",
			       strerror((int)info.checkpoint_error));
		else
			hf_log(&controller->log, "checkpoint", "checkpoints are being saved again");
	}
	return hf_now() + CHECKPOINT_INTERVAL;
}
