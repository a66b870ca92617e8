// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Serves /metrics: it translates the controller's status into Prometheus's text format, version
 * 0.0.4. docs/reference/web.md lists the metrics.
 */
#include <inttypes.h>
#include <string.h>

#include "base/duration.h"
#include "base/macros.h"
#include "base/text/json.h"
#include "services/web/web.h"

/*
 * A metric is one member of an object in the status. A member whose key ends in _ns is converted to
 * seconds.
 */
struct metric {
	const char *key;
	const char *name; /* a name that ends in _total is a counter, and any other is a gauge */
	const char *help;
};

static const struct metric controller_metrics[] = {
	{ "synced", "synced", "Whether the standby has the primary's state." },
	{ "realtime", "realtime", "Whether the tasks have real-time scheduling." },
	{ "commits", "commits_total", "Commits to the data memory." },
	{ "power_failures", "power_failures_total", "Power-fail warnings." },
	{ "memory_bytes", "memory_bytes", "Size of the data memory." },
	{ "retained_bytes", "retained_bytes", "Size of the retained data." },
};

static const struct metric pair_metrics[] = {
	{ "epoch", "pair_epoch", "Rises each time that a node goes on alone." },
	{ "lag_commits", "pair_lag_commits", "Commits that the standby has not acknowledged." },
	{ "lag_ns", "pair_lag_seconds", "How long a commit has waited for the standby." },
	{ "copies", "pair_copies_total", "Full copies of the data memory that were begun." },
	{ "bytes_sent", "pair_sent_bytes_total", "Bytes sent to the standby." },
};

static const struct metric task_metrics[] = {
	{ "interval_ns", "task_interval_seconds", "The task's interval, or 0." },
	{ "watchdog_ns", "task_watchdog_seconds", "How long one attempt at a scan may take." },
	{ "scans", "task_scans_total", "Committed scans." },
	{ "missed", "task_missed_total", "Releases that got no scan." },
	{ "overruns", "task_overruns_total", "Attempts that the watchdog ended." },
	{ "retries", "task_retries_total", "Scans that were tried again." },
};

static const struct metric region_metrics[] = {
	{ "bytes", "store_size_bytes", "Size of a region of the store." },
	{ "free_bytes", "store_free_bytes", "Free room in a region of the store." },
};

static bool ends_with(const char *text, const char *end)
{
	return strlen(text) >= strlen(end) && !strcmp(text + strlen(text) - strlen(end), end);
}

static const char *text_of(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "";
}

static void put_heading(struct hf_text *out, const char *name, const char *type, const char *help)
{
	hf_text_printf(out, "# HELP holdfast_%s %s\n# TYPE holdfast_%s %s\n", name, help, name,
		       type);
}

/*
 * Appends the name and the labels of a series. In @labels, names and values alternate, and a NULL
 * name ends them.
 */
static void put_series(struct hf_text *out, const char *name, const char *suffix,
		       const char *const *labels)
{
	hf_text_printf(out, "holdfast_%s%s", name, suffix);
	for (size_t i = 0; labels[i]; i += 2) {
		hf_text_printf(out, "%c%s=\"", i ? ',' : '{', labels[i]);
		for (const char *c = labels[i + 1]; *c; c++) {
			if (strchr("\\\"\n", *c))
				hf_text_append(out, "\\", 1);
			hf_text_append(out, *c == '\n' ? "n" : c, 1);
		}
		hf_text_append(out, "\"", 1);
	}
	hf_text_append(out, "}", *labels ? 1 : 0);
}

#define LABELS(...) ((const char *const[]){ __VA_ARGS__, NULL })

static void put_count(struct hf_text *out, const char *name, const char *suffix,
		      const char *const *labels, int64_t count)
{
	put_series(out, name, suffix, labels);
	hf_text_printf(out, " %" PRId64 "\n", count);
}

static void put_seconds(struct hf_text *out, const char *name, const char *suffix,
			const char *const *labels, int64_t ns)
{
	put_series(out, name, suffix, labels);
	hf_text_printf(out, " %.15g\n", (double)ns / HF_NS_PER_S);
}

static void put_metric_heading(struct hf_text *out, const struct metric *metric)
{
	put_heading(out, metric->name, ends_with(metric->name, "_total") ? "counter" : "gauge",
		    metric->help);
}

/* Appends the value that @object has for @metric, if it has one. */
static void put_member(struct hf_text *out, const struct metric *metric, const json_t *object,
		       const char *const *labels)
{
	const json_t *value = json_object_get(object, metric->key);

	if (value)
		(ends_with(metric->key, "_ns") ? put_seconds : put_count)(
			out, metric->name, "", labels,
			json_is_true(value) ? 1 : json_integer_value(value));
}

/*
 * Appends a series for each of @choices, so that an alert can be written on any. The one that the
 * member @key of the status names is 1, and the others are 0.
 */
static void put_choice(struct hf_text *out, const json_t *status, const char *key, const char *help,
		       const char *const *choices)
{
	put_heading(out, key, "gauge", help);
	for (; *choices; choices++)
		put_count(out, key, "", LABELS(key, *choices),
			  !strcmp(text_of(status, key), *choices));
}

static void put_controller(struct hf_text *out, const json_t *status)
{
	const json_t *store = json_object_get(status, "store");

	put_heading(out, "info", "gauge", "The device, and the digest of the application.");
	put_count(out, "info", "",
		  LABELS("device", text_of(status, "device"), "application",
			 text_of(status, "application")),
		  1);
	put_choice(out, status, "state", "1 for the state that the controller is in.",
		   LABELS("run", "stop", "fault", "standby"));
	put_choice(out, status, "role", "1 for the role that the controller has.",
		   LABELS("single", "primary", "standby"));
	put_heading(out, "forces", "gauge", "Variables that are forced.");
	put_count(out, "forces", "", LABELS(NULL),
		  (int64_t)json_array_size(json_object_get(status, "forces")));
	for (size_t i = 0; i < HF_COUNT(controller_metrics); i++) {
		put_metric_heading(out, &controller_metrics[i]);
		put_member(out, &controller_metrics[i], status, LABELS(NULL));
	}
	for (size_t i = 0; i < HF_COUNT(region_metrics); i++) {
		put_metric_heading(out, &region_metrics[i]);
		put_member(out, &region_metrics[i], json_object_get(store, "ordinary"),
			   LABELS("region", "ordinary"));
		put_member(out, &region_metrics[i], json_object_get(store, "priority"),
			   LABELS("region", "priority"));
	}
}

static void put_pair(struct hf_text *out, const json_t *pair)
{
	const json_t *path;
	size_t i;

	for (i = 0; i < HF_COUNT(pair_metrics); i++) {
		put_metric_heading(out, &pair_metrics[i]);
		put_member(out, &pair_metrics[i], pair, LABELS(NULL));
	}
	put_heading(out, "pair_path_up", "gauge", "Whether the peer is heard on a path.");
	json_array_foreach(json_object_get(pair, "paths"), i, path)
		put_member(out, &(struct metric){ "up", .name = "pair_path_up" }, path,
			   LABELS("path", i ? "2" : "1"));
	if (!json_object_get(pair, "witness"))
		return;
	put_heading(out, "pair_witness_ok", "gauge", "Whether the witness answers.");
	put_count(out, "pair_witness_ok", "", LABELS(NULL),
		  !strcmp(text_of(pair, "witness"), "ok"));
}

/*
 * Appends a histogram. The status has many narrow buckets and leaves out the empty ones, so they
 * are summed into a few whose bounds are the same for every scrape.
 */
static void put_histogram(struct hf_text *out, const char *name, const char *task,
			  const json_t *histogram, int64_t sum)
{
	const json_t *buckets = json_object_get(histogram, "buckets");
	int64_t total = hf_json_get_integer(histogram, "count"), count = 0;
	size_t next = 0;

	/* The bounds are 1, 2.5 and 5 in each decade, from 10 us to 5 s. */
	for (int64_t decade = 10 * HF_NS_PER_US; decade <= HF_NS_PER_S; decade *= 10) {
		const int64_t bounds[] = { decade, decade * 5 / 2, decade * 5 };

		for (size_t i = 0; i < HF_COUNT(bounds); i++) {
			const json_t *bucket;
			char bound[16];

			for (; (bucket = json_array_get(buckets, next)) &&
			       json_integer_value(json_array_get(bucket, 0)) <= bounds[i];
			     next++)
				count += json_integer_value(json_array_get(bucket, 1));
			snprintf(bound, sizeof(bound), "%g", (double)bounds[i] / HF_NS_PER_S);
			put_count(out, name, "_bucket", LABELS("task", task, "le", bound), count);
		}
	}
	put_count(out, name, "_bucket", LABELS("task", task, "le", "+Inf"), total);
	put_seconds(out, name, "_sum", LABELS("task", task), sum);
	put_count(out, name, "_count", LABELS("task", task), total);
}

/* Appends the histogram and the maximum of each task's wake-up delays or scan times. */
static void put_times(struct hf_text *out, const struct hf_controller *controller,
		      const json_t *tasks, bool wake_delay)
{
	const char *name = wake_delay ? "task_wake_delay_seconds" : "task_scan_seconds";
	const char *longest = wake_delay ? "task_wake_delay_max_seconds" : "task_scan_max_seconds";
	const char *key = wake_delay ? "wake_delay" : "scan_time";
	const json_t *task;
	size_t i;

	put_heading(out, name, "histogram",
		    wake_delay ? "How late scans began." : "How long scans took.");
	json_array_foreach(tasks, i, task)
		put_histogram(out, name, text_of(task, "name"), json_object_get(task, key),
			      hf_controller_time_sum(controller, i, wake_delay));
	put_heading(out, longest, "gauge", "The longest of those.");
	json_array_foreach(tasks, i, task)
		put_member(out, &(struct metric){ "max_ns", .name = longest },
			   json_object_get(task, key), LABELS("task", text_of(task, "name")));
}

static void put_tasks(struct hf_text *out, const struct hf_controller *controller,
		      const json_t *tasks)
{
	const json_t *task;
	size_t i;

	for (size_t m = 0; m < HF_COUNT(task_metrics); m++) {
		put_metric_heading(out, &task_metrics[m]);
		json_array_foreach(tasks, i, task)
			put_member(out, &task_metrics[m], task,
				   LABELS("task", text_of(task, "name")));
	}
	put_times(out, controller, tasks, false);
	put_times(out, controller, tasks, true);
}

/* Appends, for each entry of a driver or service, either its integers or whether it is ok. */
static void put_io(struct hf_text *out, json_t *io, bool figures)
{
	const char *driver, *key;
	json_t *entries, *entry, *value;
	size_t i;

	json_object_foreach(io, driver, entries)
		json_array_foreach(entries, i, entry) {
			const char *name = text_of(entry, "name");

			if (!figures)
				put_count(out, "io_ok", "", LABELS("driver", driver, "name", name),
					  hf_json_get_flag(entry, "ok"));
			json_object_foreach(entry, key, value)
				if (figures && json_is_integer(value))
					put_count(out, "io_figure", "",
						  LABELS("driver", driver, "name", name, "figure",
							 key),
						  json_integer_value(value));
		}
}

int hf_web_metrics(struct hf_controller *controller, struct hf_text *out, struct hf_error *error)
{
	json_t *status = hf_controller_status(controller, error);

	if (!status)
		return -EIO;
	put_controller(out, status);
	if (json_object_get(status, "redundancy"))
		put_pair(out, json_object_get(status, "redundancy"));
	put_tasks(out, controller, json_object_get(status, "tasks"));
	put_heading(out, "io_ok", "gauge", "Whether a driver's connection or device is well.");
	put_io(out, json_object_get(status, "io"), false);
	put_heading(out, "io_figure", "untyped", "A number that a driver gives in the status.");
	put_io(out, json_object_get(status, "io"), true);
	json_decref(status);
	return 0;
}
