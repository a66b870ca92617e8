// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Gathers the status of the controller, its tasks, its store and its drivers as JSON. */
#include <string.h>

#include "base/macros.h"
#include "base/text/json.h"
#include "pair/pair.h"
#include "runtime/standby/pairing.h"
#include "storage/disk.h"
#include "storage/explain.h"

static void put_number(json_t *object, const char *key, int64_t number)
{
	json_object_set_new(object, key, json_integer(number));
}

static void put_count(json_t *object, const char *key, uint64_t count)
{
	put_number(object, key, (int64_t)count);
}

static void put_text(json_t *object, const char *key, const char *text)
{
	if (*text)
		json_object_set_new(object, key, hf_json_text(text));
}

static json_t *task_status(const struct hf_task_plan *plan, const struct hf_task_counters *counters,
			   const struct hf_task_times *times)
{
	static const char *const kinds[] = {
		[HF_TASK_CYCLIC] = "cyclic",
		[HF_TASK_EVENT] = "event",
		[HF_TASK_FREE] = "free-running",
	};
	json_t *task = json_object();

	put_text(task, "name", plan->info->name);
	put_text(task, "kind", kinds[plan->info->kind]);
	put_number(task, "priority", plan->info->priority);
	put_number(task, "interval_ns", plan->info->interval);
	put_number(task, "watchdog_ns", plan->settings.watchdog);
	put_count(task, "scans", counters->scans);
	put_count(task, "missed", counters->missed);
	put_count(task, "overruns", counters->overruns);
	put_count(task, "retries", counters->retries);
	put_count(task, "write_faults", counters->write_faults);
	put_count(task, "pages_compared", counters->pages_compared);
	put_count(task, "words_changed", counters->words_changed);
	json_object_set_new(task, "scan_time", hf_histogram_json(&times->scan_time));
	json_object_set_new(task, "wake_delay", hf_histogram_json(&times->wake_delay));
	return task;
}

static json_t *tasks_status(const struct hf_executor *executor, const struct hf_status *status)
{
	json_t *tasks = json_array();

	for (uint32_t i = 0; executor->program && i < executor->program->task_count; i++) {
		const struct hf_task_plan *plan = &executor->program->tasks[i];
		json_t *task =
			task_status(plan, &status->tasks[plan->slot], &executor->times[plan->slot]);

		if (executor->group)
			put_number(task, "thread", executor->group->tasks[plan->slot].id);
		json_array_append_new(tasks, task);
	}
	return tasks;
}

int64_t hf_controller_time_sum(const struct hf_controller *controller, size_t task, bool wake_delay)
{
	const struct hf_executor *executor = &controller->executor;
	const struct hf_task_times *times = &executor->times[executor->program->tasks[task].slot];

	return (int64_t)(wake_delay ? times->wake_delay.sum : times->scan_time.sum);
}

static const char *retention(const struct hf_storage *storage)
{
	if (storage->device.features & HF_FEATURE_CHECKPOINTS)
		return "checkpoints in the store";
	if (!(storage->device.features & HF_FEATURE_JOURNAL))
		return "RAM only: retained data is lost with the power";
	return *hf_dev_kind(storage->dev) == 'k' ? "persistent RAM" : "files";
}

static json_t *region_status(const struct hf_region_info *info)
{
	json_t *region = json_object();

	put_count(region, "bytes", info->size);
	put_count(region, "free_bytes", info->free);
	put_count(region, "slots", info->slots);
	put_count(region, "free_slots", info->free_slots);
	return region;
}

static void put_checkpoints(json_t *store, const struct hf_store_info *info)
{
	char date[HF_DATE_SIZE];

	put_count(store, "retained_ns", info->retained_ns);
	put_count(store, "save_ns", info->save_ns);
	json_object_set_new(store, "shared_disk", json_boolean(hf_store_disk_is_shared()));
	put_count(store, "checkpoints", info->checkpoints);
	if (info->checkpoint_date)
		put_text(store, "last_checkpoint", hf_date_format(info->checkpoint_date, date));
	if (info->checkpoint_error)
		put_text(store, "checkpoint_error", strerror((int)info->checkpoint_error));
}

static json_t *store_status(const struct hf_storage *storage)
{
	static const char *const states[] = {
		[HF_STORE_NONE] = "none",   [HF_STORE_READY] = "ready",
		[HF_STORE_BLANK] = "blank", [HF_STORE_FOREIGN] = "foreign",
		[HF_STORE_NEWER] = "newer", [HF_STORE_TRUNCATED] = "truncated",
	};
	struct hf_store_info info = { 0 };
	json_t *store = json_object();
	struct hf_error why;

	hf_store_info(storage->dev, &info);
	put_text(store, "state",
		 info.state < HF_COUNT(states) ? states[info.state] : "unavailable");
	put_count(store, "hold_up_ns", storage->device.hold_up_ns);
	if (info.state != HF_STORE_READY) {
		hf_explain_store(&info, &why);
		put_text(store, "reason", why.text);
		return store;
	}
	put_text(store, "place", info.place == HF_STORE_IN_RAM ? "persistent RAM" : "disk");
	json_object_set_new(store, "ordinary", region_status(&info.regions[HF_REGION_ORDINARY]));
	json_object_set_new(store, "priority", region_status(&info.regions[HF_REGION_PRIORITY]));
	put_count(store, "unit_bytes", info.unit_size);
	put_count(store, "queued_bytes", info.queued);
	put_count(store, "damaged", info.damaged);
	put_count(store, "unit_ns", info.unit_ns);
	put_count(store, "header_ns", info.header_ns);
	put_count(store, "flush_ns", info.flush_ns);
	if (storage->device.features & HF_FEATURE_CHECKPOINTS)
		put_checkpoints(store, &info);
	return store;
}

static json_t *recovery_status(const struct hf_recovery *recovery)
{
	json_t *recovered = json_object();
	char date[HF_DATE_SIZE];

	put_text(recovered, "time", hf_date_format(recovery->date, date));
	if (recovery->age >= 0)
		put_number(recovered, "age_ns", recovery->age);
	put_text(recovered, "text", recovery->text.text);
	return recovered;
}

json_t *hf_controller_status(struct hf_controller *controller, struct hf_error *error)
{
	static const char *const roles[] = {
		[HF_ROLE_SINGLE] = "single",
		[HF_ROLE_PRIMARY] = "primary",
		[HF_ROLE_STANDBY] = "standby",
		[HF_ROLE_FAILED_STANDBY] = "standby",
	};
	const struct hf_executor *executor = &controller->executor;
	struct hf_status status;
	json_t *out;

	if (hf_controller_follow(controller, &status, error))
		return NULL;
	out = json_object();
	put_text(out, "state", hf_controller_state_name(controller, &status));
	put_text(out, "reason", controller->reason.text);
	put_text(out, "device", hf_dev_kind(executor->dev));
	put_text(out, "role", roles[controller->role]);
	json_object_set_new(out, "synced", json_boolean(hf_pairing_is_synced(controller->pairing)));
	if (controller->pair)
		json_object_set_new(out, "redundancy", hf_pair_status(controller->pair));
	json_object_set_new(out, "realtime", json_boolean(executor->priority));
	json_object_set_new(out, "memory_locked", json_boolean(executor->memory_locked));
	put_text(out, "retention", retention(&controller->storage));
	put_text(out, "last_run", controller->monitor.last_run.text);
	put_count(out, "commits", status.commits);
	put_count(out, "power_failures", status.power_failures);
	put_count(out, "power_save_ns", status.power_save_ns);
	put_count(out, "reaction_ns", status.reaction_ns);
	if (executor->program) {
		put_text(out, "application", executor->program->app->digest);
		if (hf_trial_is_open(controller->trial))
			put_number(out, "trial_left_ns",
				   MAX(hf_trial_deadline(controller->trial) - hf_now(), 0));
		put_count(out, "memory_bytes", executor->program->layout.size);
		put_count(out, "retained_bytes", hf_spans_bytes(&executor->program->retained));
	}
	json_object_set_new(out, "store", store_status(&controller->storage));
	if (*controller->recovery.text.text)
		json_object_set_new(out, "recovered_checkpoint",
				    recovery_status(&controller->recovery));
	json_object_set_new(out, "forces",
			    json_deep_copy(hf_forces_list(controller->forces)) ?: json_array());
	json_object_set_new(out, "io", hf_drivers_status(&controller->drivers));
	json_object_set_new(out, "tasks", tasks_status(executor, &status));
	return out;
}
