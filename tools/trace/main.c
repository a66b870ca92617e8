// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * holdfast-trace, which "holdfast trace" executes: its options, and the loop that prints reports.
 */
#include <getopt.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "trace/prerequisites.h"
#include "trace/report.h"
#include "trace/timeline.h"

#define WRONG_USAGE    2
#define DEFAULT_EVENTS 500000

/* How often the slices are fetched and the tasks are checked for starvation. */
#define POLL_INTERVAL (100 * HF_NS_PER_MS)
/* A task is reported as starved once it has been unable to start for this long. */
#define STARVATION_THRESHOLD HF_NS_PER_S

struct options {
	bool json;
	int64_t duration;
	uint64_t count;
	uint64_t events;
	const char *timeline;
	const char *state;
};

struct tracer {
	struct options options;
	struct hf_session *session;
	struct hf_timeline timeline;
	struct hf_losses printed; /* the losses that have been printed */
	uint64_t reports;
	int signals;
	bool printed_full;
	/* reading stops then, so that a flood cannot delay a signal or the end */
	int64_t read_until;
};

static int parse_count(const char *option, const char *text, uint64_t *count,
		       struct hf_error *error)
{
	errno = 0;
	*count = strtoull(text, NULL, 10);
	if (errno || !*count || text[strspn(text, "0123456789")])
		return hf_fail(error, -EINVAL, "%s takes a number from 1, not '%s'", option, text);
	return 0;
}

static int parse_option(struct options *options, int letter, struct hf_error *error)
{
	switch (letter) {
	case 'j':
		options->json = true;
		return 0;
	case 'd':
		if (hf_duration_parse(optarg, &options->duration, error))
			return hf_fail_within(error, -EINVAL, "--duration");
		return options->duration > 0 ?
			       0 :
			       hf_fail(error, -EINVAL, "--duration must be more than 0");
	case 'c':
		return parse_count("--count", optarg, &options->count, error);
	case 'e':
		return parse_count("--events", optarg, &options->events, error);
	case 't':
		options->timeline = optarg;
		return 0;
	case 's':
		options->state = optarg;
		return 0;
	default:
		return hf_fail(error, -EINVAL, "an option is unknown, or lacks its value");
	}
}

static int parse_options(struct options *options, int argc, char **argv, struct hf_error *error)
{
	static const struct option known[] = {
		{ "json", no_argument, NULL, 'j' },
		{ "duration", required_argument, NULL, 'd' },
		{ "count", required_argument, NULL, 'c' },
		{ "events", required_argument, NULL, 'e' },
		{ "timeline", required_argument, NULL, 't' },
		{ "state", required_argument, NULL, 's' },
		{ 0 },
	};
	int letter, err = 0;

	*options = (struct options){ .duration = INT64_MAX, .count = UINT64_MAX };
	while (!err && (letter = getopt_long(argc, argv, ":", known, NULL)) >= 0)
		err = parse_option(options, letter, error);
	if (!err && optind < argc)
		return hf_fail(error, -EINVAL, "unexpected argument '%s'", argv[optind]);
	if (!err && options->events && !options->timeline)
		return hf_fail(error, -EINVAL, "--events needs --timeline");
	return err;
}

static int check_deadline(const struct tracer *tracer)
{
	return hf_now() < tracer->read_until ? 0 : -EAGAIN;
}

static int on_report(void *context, void *record, size_t size __attribute__((unused)))
{
	struct tracer *tracer = context;
	json_t *report;

	if (tracer->reports == tracer->options.count)
		return check_deadline(tracer);
	report = hf_report_json(tracer->session, record);
	if (!report)
		return -ENOMEM;
	tracer->reports++;
	if (tracer->options.json) {
		json_dumpf(report, stdout, 0);
		putchar('\n');
	} else {
		hf_report_print(report);
	}
	if (tracer->timeline.file)
		hf_timeline_add_report(&tracer->timeline, record, report);
	json_decref(report);
	return fflush(stdout) ? hf_errno() : check_deadline(tracer);
}

static int on_slice(void *context, void *slice, size_t size __attribute__((unused)))
{
	struct tracer *tracer = context;

	hf_timeline_add_slice(&tracer->timeline, tracer->session, slice);
	return check_deadline(tracer);
}

static void print_losses(struct tracer *tracer)
{
	struct hf_losses losses = hf_session_losses(tracer->session), *printed = &tracer->printed;

	if (losses.reports > printed->reports || losses.slices > printed->slices) {
		fprintf(stderr,
			"holdfast: the tracer fell behind, and lost %llu reports and %llu timeline events\n",
			losses.reports - printed->reports, losses.slices - printed->slices);
		if (tracer->options.json)
			printf("{\"version\": %d, \"kind\": \"lost\", \"reports\": %llu, \"events\": %llu}\n",
			       HF_TRACE_VERSION, losses.reports - printed->reports,
			       losses.slices - printed->slices);
		fflush(stdout);
	}
	if (losses.beacons && !printed->beacons)
		fprintf(stderr,
			"holdfast: a task cannot be followed: its daemon is of another release\n");
	*printed = losses;
	if (tracer->timeline.file && !tracer->printed_full &&
	    hf_timeline_is_full(&tracer->timeline)) {
		tracer->printed_full = true;
		hf_session_stop_slices(tracer->session);
		fprintf(stderr, "holdfast: the timeline ends here, at its limit of %llu events\n",
			(unsigned long long)tracer->timeline.limit);
	}
}

static int read_records(struct tracer *tracer, int64_t until)
{
	int err;

	tracer->read_until = until;
	err = hf_session_read(tracer->session);
	print_losses(tracer);
	return err == -EAGAIN ? 0 : err;
}

static int run_loop(struct tracer *tracer)
{
	struct pollfd fds[] = { { .fd = tracer->signals, .events = POLLIN },
				{ .fd = hf_session_fd(tracer->session), .events = POLLIN } };
	int64_t started = hf_now(), left;
	int err = 0;

	while (!err && !fds[0].revents && !tracer->timeline.failure &&
	       tracer->reports < tracer->options.count &&
	       (left = tracer->options.duration - (hf_now() - started)) > 0) {
		struct timespec wait = hf_timespec(MIN(left, POLL_INTERVAL));

		if (ppoll(fds, HF_COUNT(fds), &wait, NULL) < 0 && errno != EINTR)
			return hf_errno();
		err = hf_session_check_starving(tracer->session, STARVATION_THRESHOLD);
		if (!err)
			err = read_records(tracer, hf_now() + POLL_INTERVAL);
	}
	if (!err)
		err = hf_session_check_starving(tracer->session, 0);
	hf_session_detach(tracer->session);
	return err ? err : read_records(tracer, INT64_MAX);
}

/* Signals are read from a descriptor, so that the timeline is finished whatever ends the tracer. */
static int catch_signals(void)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGPIPE);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	return signalfd(-1, &signals, SFD_CLOEXEC);
}

static int trace(struct tracer *tracer, struct hf_error *error)
{
	const struct options *options = &tracer->options;
	struct hf_session_reader reader = { on_report, options->timeline ? on_slice : NULL,
					    tracer };
	int err;

	tracer->signals = catch_signals();
	if (tracer->signals < 0)
		return hf_fail_errno(error, "cannot wait for signals");
	err = hf_session_open(&reader, &tracer->session, error);
	if (err)
		return err;
	if (options->timeline)
		err = hf_timeline_open(&tracer->timeline, options->timeline,
				       options->events ?: DEFAULT_EVENTS, error);
	if (!err) {
		fprintf(stderr, "holdfast: tracing\n");
		err = run_loop(tracer);
		if (err)
			hf_error_set(error, "cannot go on reporting: %s", strerror(-err));
	}
	if (tracer->timeline.file)
		err = hf_timeline_close(&tracer->timeline, error) ?: err;
	hf_session_close(tracer->session);
	return err;
}

int main(int argc, char **argv)
{
	struct hf_error error = { "" };
	struct hf_lines missing = { NULL };
	struct tracer tracer = { 0 };

	if (parse_options(&tracer.options, argc, argv, &error)) {
		fprintf(stderr, "holdfast: %s\nSee 'holdfast trace --help'.\n", error.text);
		return WRONG_USAGE;
	}
	hf_trace_find_missing(tracer.options.state, &missing);
	if (missing.count) {
		for (size_t i = 0; i < missing.count; i++)
			fprintf(stderr, "holdfast: cannot trace: %s\n", missing.items[i]);
		hf_lines_free(&missing);
		return EXIT_FAILURE;
	}
	if (trace(&tracer, &error)) {
		fprintf(stderr, "holdfast: %s\n", error.text);
		return EXIT_FAILURE;
	}
	return EXIT_SUCCESS;
}
