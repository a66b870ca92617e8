// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The commands status and log, which print the controller's reply as text or as JSON. */
#include <stdio.h>
#include <string.h>

#include "base/duration.h"
#include "base/macros.h"
#include "cli/cli.h"

struct row {
	const char *key;
	const char *label;
};

/* Prints one member with its label, unless it is missing or empty. A key with "_ns" is a time. */
static void print_row(const json_t *object, const struct row *row, int indent)
{
	const json_t *value = json_object_get(object, row->key);
	char duration[HF_DURATION_SIZE];

	if (!json_string_length(value) && !json_is_integer(value) && !json_is_boolean(value))
		return;
	printf("%*s%-*s", indent, "", 16 - indent, row->label);
	if (json_is_string(value))
		puts(json_string_value(value));
	else if (json_is_boolean(value))
		puts(json_is_true(value) ? "yes" : "no");
	else if (strstr(row->key, "_ns"))
		puts(hf_duration_format(json_integer_value(value), duration));
	else
		printf("%lld\n", json_integer_value(value));
}

/* Prints a measured time, rounded to three or four significant figures. */
static void print_measured(json_int_t ns)
{
	if (ns >= HF_NS_PER_S)
		printf("%.2f s", (double)ns / HF_NS_PER_S);
	else if (ns >= HF_NS_PER_MS)
		printf("%.2f ms", (double)ns / HF_NS_PER_MS);
	else
		printf("%.1f us", (double)ns / HF_NS_PER_US);
}

static void print_times(const json_t *times, const char *label)
{
	static const struct row figures[] = {
		{ "min_ns", "min" }, { "median_ns", "median" }, { "mean_ns", "mean" },
		{ "p99_ns", "p99" }, { "max_ns", "max" },
	};

	if (!hf_json_get_integer(times, "count"))
		return;
	printf("  %-14s", label);
	for (size_t i = 0; i < HF_COUNT(figures); i++) {
		printf("%s%s ", i ? ", " : "", figures[i].label);
		print_measured(hf_json_get_integer(times, figures[i].key));
	}
	putchar('\n');
}

static void print_task(const json_t *task)
{
	static const struct row rows[] = {
		{ "kind", "kind" },
		{ "priority", "priority" },
		{ "interval_ns", "interval" },
		{ "watchdog_ns", "watchdog" },
		{ "scans", "scans" },
		{ "missed", "missed" },
		{ "overruns", "overruns" },
		{ "retries", "retries" },
	};

	printf("\ntask %s\n", hf_cli_text(task, "name"));
	for (size_t i = 0; i < HF_COUNT(rows); i++)
		if (!strstr(rows[i].key, "_ns") || hf_json_get_integer(task, rows[i].key))
			print_row(task, &rows[i], 2);
	print_times(json_object_get(task, "scan_time"), "scan time");
	print_times(json_object_get(task, "wake_delay"), "wake delay");
}

static void print_region(const json_t *store, const char *name)
{
	const json_t *region = json_object_get(store, name);

	if (region)
		printf("  %-14s%lld of %lld bytes free, and %lld of %lld slots\n", name,
		       hf_json_get_integer(region, "free_bytes"),
		       hf_json_get_integer(region, "bytes"),
		       hf_json_get_integer(region, "free_slots"),
		       hf_json_get_integer(region, "slots"));
}

static void print_budget(const json_t *store)
{
	json_int_t save = hf_json_get_integer(store, "save_ns"),
		   hold_up = hf_json_get_integer(store, "hold_up_ns");

	printf("  %-14sat worst ", "save time");
	print_measured(save);
	if (!hold_up) {
		puts("; the hold-up time is unknown");
		return;
	}
	printf(", %s the hold-up time of ", save > hold_up ? "MORE THAN" : "within");
	print_measured(hold_up);
	putchar('\n');
}

static void print_store(const json_t *store)
{
	printf("\nstore\n");
	print_row(store, &(struct row){ "state", "state" }, 2);
	print_row(store, &(struct row){ "reason", "reason" }, 2);
	print_row(store, &(struct row){ "place", "place" }, 2);
	print_region(store, "ordinary");
	print_region(store, "priority");
	if (hf_json_get_integer(store, "queued_bytes"))
		print_row(store, &(struct row){ "queued_bytes", "queued bytes" }, 2);
	if (hf_json_get_integer(store, "damaged"))
		print_row(store, &(struct row){ "damaged", "damaged" }, 2);
	if (hf_json_get_integer(store, "save_ns"))
		print_budget(store);
	if (hf_json_get_flag(store, "shared_disk"))
		printf("  %-14sothers write to this disk, so the save can take longer than that\n",
		       "warning");
	print_row(store, &(struct row){ "last_checkpoint", "checkpoint" }, 2);
	if (json_object_get(store, "checkpoint_error"))
		printf("  %-14scheckpoints are failing: %s\n", "error",
		       hf_cli_text(store, "checkpoint_error"));
}

static void print_pair(const json_t *pair)
{
	static const struct row rows[] = {
		{ "detail", "state" },
		{ "why", "role because" },
		{ "mode", "mode" },
		{ "epoch", "epoch" },
		{ "lag_commits", "lag, commits" },
		{ "lag_ns", "lag" },
		{ "stream", "stream" },
		{ "witness", "witness" },
		{ "service_address", "address" },
	};
	json_t *path;
	size_t i;

	printf("\nredundancy\n");
	for (i = 0; i < HF_COUNT(rows); i++)
		print_row(pair, &rows[i], 2);
	json_array_foreach(json_object_get(pair, "paths"), i, path)
		printf("  path %-9zu%s is %s%s\n", i + 1, hf_cli_text(path, "peer"),
		       hf_json_get_flag(path, "up") ? "heard" : "NOT HEARD",
		       hf_json_get_flag(path, "stream") ? ", and has the stream" : "");
}

static void print_driver(const char *name, const json_t *devices)
{
	json_t *device;
	size_t i;

	printf("\n%s\n", name);
	json_array_foreach(devices, i, device)
		printf("  %-13s %s%s\n", hf_cli_text(device, "name"),
		       hf_json_get_flag(device, "ok") ? "" : "FAILING: ",
		       hf_cli_text(device, "detail"));
}

static void print_forces(const json_t *forces)
{
	json_t *force;
	size_t i;

	json_array_foreach(forces, i, force)
		printf("%s  %s = %s%s\n", i ? "" : "\nforces\n", hf_cli_text(force, "name"),
		       hf_cli_text(force, "value"),
		       hf_json_get_flag(force, "persistent") ? "  (persistent)" : "");
}

static void print_status(const json_t *status)
{
	static const struct row rows[] = {
		{ "state", "state" },	      { "reason", "reason" },
		{ "device", "device" },	      { "role", "role" },
		{ "realtime", "real-time" },  { "application", "application" },
		{ "retention", "retention" }, { "retained_bytes", "retained bytes" },
		{ "last_run", "last run" },   { "commits", "commits" },
	};
	const json_t *store = json_object_get(status, "store");
	json_t *task, *devices;
	const char *driver;
	size_t i;

	for (i = 0; i < HF_COUNT(rows); i++)
		print_row(status, &rows[i], 0);
	if (json_object_get(status, "trial_left_ns"))
		puts("This application is on trial: 'holdfast confirm' keeps it.");
	if (strcmp(hf_cli_text(status, "role"), "single"))
		print_row(status, &(struct row){ "synced", "synced" }, 0);
	print_row(json_object_get(status, "recovered_checkpoint"),
		  &(struct row){ "text", "recovered" }, 0);
	print_forces(json_object_get(status, "forces"));
	if (json_object_get(status, "redundancy"))
		print_pair(json_object_get(status, "redundancy"));
	if (store && strcmp(hf_cli_text(store, "state"), "none"))
		print_store(store);
	json_object_foreach(json_object_get(status, "io"), driver, devices)
		print_driver(driver, devices);
	json_array_foreach(json_object_get(status, "tasks"), i, task)
		print_task(task);
}

static void print_events(const json_t *events)
{
	json_t *event;
	size_t i;

	json_array_foreach(events, i, event)
		printf("%s  %-11s %s\n", hf_cli_text(event, "time"), hf_cli_text(event, "kind"),
		       hf_cli_text(event, "text"));
}

static int report(const struct hf_arguments *arguments, const char *key,
		  void (*print)(const json_t *), struct hf_error *error)
{
	const json_t *subject;
	json_t *reply;
	int ret = hf_cli_ask(arguments, json_object(), NULL, &reply, error);

	if (ret)
		return ret;
	subject = json_object_get(reply, key);
	if (!json_is_object(subject) && !json_is_array(subject))
		ret = hf_fail(error, -EPROTO, "the controller's reply lacks '%s'", key);
	else if (hf_option(arguments, HF_OPTION_JSON))
		hf_cli_print_json(subject);
	else
		print(subject);
	json_decref(reply);
	return ret;
}

int hf_command_status(const struct hf_arguments *arguments, struct hf_error *error)
{
	return report(arguments, "status", print_status, error);
}

int hf_command_log(const struct hf_arguments *arguments, struct hf_error *error)
{
	return report(arguments, "events", print_events, error);
}
