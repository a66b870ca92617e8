// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The command watch, which asks for the values ten times a second. In a terminal it redraws them in
 * place, and otherwise it prints a line for each change. watch_csv.c has watch --csv.
 */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/macros.h"
#include "cli/cli.h"

#define INTERVAL_MS 100
/* A changed value stays highlighted for this many samples. */
#define HIGHLIGHT_SAMPLES 5

#define UP	    "\033[%zuA"
#define CLEAR_LINE  "\033[K"
#define CLEAR_BELOW "\033[J"
#define NO_WRAP	    "\033[?7l"
#define WRAP	    "\033[?7h"
#define INVERSE	    "\033[7m"
#define BOLD	    "\033[1m"
#define PLAIN	    "\033[m"

struct view {
	bool in_place;
	json_t *shown; /* the last sample, or NULL */
	uint8_t *highlight; /* for each value, how many more samples it stays highlighted */
	size_t lines; /* how many lines the last redraw printed */
	uint64_t scans; /* how many scans have run since the first sample */
};

static const json_t *item(const json_t *sample, const char *key, size_t i)
{
	return json_array_get(json_object_get(sample, key), i);
}

static const char *text_of(const json_t *json)
{
	return json_is_string(json) ? json_string_value(json) : "?";
}

static json_int_t scans_of(const json_t *sample)
{
	return hf_json_get_integer(sample, "scans");
}

static bool differs(const json_t *old, const json_t *new, size_t i)
{
	return !json_equal(item(old, "values", i), item(new, "values", i)) ||
	       !json_equal(item(old, "forced", i), item(new, "forced", i));
}

static void print_changes(const json_t *old, const json_t *sample, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (differs(old, sample, i))
			printf("%s = %s%s\n", text_of(item(sample, "names", i)),
			       text_of(item(sample, "values", i)),
			       json_is_true(item(sample, "forced", i)) ? "  (forced)" : "");
}

/*
 * Builds a whole screen in @out. It is written in one piece, so that an interruption cannot leave
 * the terminal with line wrapping off.
 */
static void draw(struct view *view, const json_t *sample, size_t count, struct hf_text *out)
{
	struct winsize size = { 0 };
	size_t rows, shown, width = 0;

	ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
	/* The heading and the cursor take a line each. */
	rows = size.ws_row ? MAX(size.ws_row, 4u) - 2 : count;
	shown = count > rows ? rows - 1 : count;
	for (size_t i = 0; i < shown; i++)
		width = MAX(width, strlen(text_of(item(sample, "names", i))));

	if (view->lines)
		hf_text_printf(out, UP, view->lines);
	hf_text_printf(out, "\r" NO_WRAP "%s, task %s, scan %lld" CLEAR_LINE "\n",
		       hf_cli_text(sample, "state"), hf_cli_text(sample, "task"), scans_of(sample));
	for (size_t i = 0; i < shown; i++)
		hf_text_printf(
			out, CLEAR_LINE "%-*s %s %s%s" PLAIN "\n", (int)width,
			text_of(item(sample, "names", i)),
			json_is_true(item(sample, "forced", i)) ? BOLD "forced" PLAIN : "     =",
			view->highlight[i] ? INVERSE : "", text_of(item(sample, "values", i)));
	if (shown < count)
		hf_text_printf(out, CLEAR_LINE "and %zu more, which do not fit\n", count - shown);
	hf_text_printf(out, CLEAR_BELOW WRAP);
	view->lines = 1 + shown + (shown < count);
}

static int redraw(struct view *view, const json_t *old, const json_t *sample, size_t count)
{
	struct hf_text out = { 0 };
	int ret;

	if (!old) {
		free(view->highlight);
		view->highlight = calloc(count + 1, 1);
		if (!view->highlight)
			return -ENOMEM;
	}
	for (size_t i = 0; old && i < count; i++)
		view->highlight[i] = differs(old, sample, i) ? HIGHLIGHT_SAMPLES :
							       MAX(view->highlight[i], 1) - 1;
	draw(view, sample, count, &out);
	ret = out.failed ? -ENOMEM : 0;
	if (!ret)
		fputs(out.data, stdout);
	hf_text_free(&out);
	return ret;
}

/* Displays @sample, and takes over the reference to it. */
static int show(struct view *view, json_t *sample, struct hf_error *error)
{
	const json_t *names = json_object_get(sample, "names");
	/* After an online change the names may differ, and then nothing is compared. */
	const json_t *old =
		json_equal(json_object_get(view->shown, "names"), names) ? view->shown : NULL;
	int ret = 0;

	if (view->in_place)
		ret = redraw(view, old, sample, json_array_size(names));
	else
		print_changes(old, sample, json_array_size(names));
	/* The controller's count of scans restarts after a load. */
	if (view->shown)
		view->scans +=
			scans_of(sample) -
			(scans_of(sample) < scans_of(view->shown) ? 0 : scans_of(view->shown));
	json_decref(view->shown);
	view->shown = sample;
	if (ret)
		return hf_fail_memory(error);
	return fflush(stdout) ? hf_fail_errno(error, "cannot write the output") : 0;
}

static int poll_values(const struct hf_arguments *arguments, json_t *request, uint64_t scans,
		       struct hf_error *error)
{
	static char frame[1u << 16];
	const char *terminal = getenv("TERM");
	struct view view = {
		.in_place = isatty(STDOUT_FILENO) && !(terminal && !strcmp(terminal, "dumb")),
	};
	int ret;

	setvbuf(stdout, frame, _IOFBF, sizeof(frame));
	do {
		struct hf_exchange exchange = { .command = "sample" };

		if (view.shown)
			poll(NULL, 0, INTERVAL_MS);
		ret = hf_cli_exchange(arguments, json_incref(request), &exchange, error);
		if (ret && view.shown)
			hf_error_prefix(error, "the watch has ended");
		if (!ret)
			ret = show(&view, json_incref(exchange.reply), error);
		hf_exchange_free(&exchange);
	} while (!ret && (!scans || view.scans < scans));
	json_decref(view.shown);
	json_decref(request);
	free(view.highlight);
	return ret;
}

int hf_command_watch(const struct hf_arguments *arguments, struct hf_error *error)
{
	const char *count = hf_option(arguments, HF_OPTION_SCANS);
	const char *task = hf_option(arguments, HF_OPTION_TASK);
	struct hf_lines names = { (char **)arguments->operands.items, arguments->operands.count };
	uint64_t scans = 0;
	json_t *request;

	if (count && (!hf_cli_parse_count(count, &scans) || !scans))
		return hf_fail(error, HF_WRONG_USAGE, "--scans takes a count from 1, not '%s'",
			       count);
	request = json_pack("{so so sI}", "names", hf_json_lines(&names), "task",
			    task ? hf_json_text(task) : json_null(), "scans",
			    (json_int_t)MIN(scans, INT64_MAX));
	if (hf_option(arguments, HF_OPTION_CSV))
		return hf_watch_csv(arguments, request, error);
	return poll_values(arguments, request, scans, error);
}
