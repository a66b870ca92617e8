// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A watcher has a feed for each program whose rows it has yet to send. The feed for a new program
 * is in place before the switch, and the old one goes when it is empty. A watcher with no feed left
 * is told why, and hung up on.
 */
#include <poll.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/macros.h"
#include "runtime/task/scan_lock.h"
#include "runtime/watch/subscription.h"

#define SEND_INTERVAL (20 * HF_NS_PER_MS)
/* The values that one watcher has printed before the main thread sees to other things. */
#define BATCH	  1024
#define FEEDS_MAX 4

struct feed {
	struct feed *next;
	struct hf_program *program;
	struct hf_tap tap;
};

struct hf_watcher {
	struct hf_watcher *next;
	struct hf_channel channel;
	json_t *names;
	char *task;
	struct feed *feeds; /* the oldest first */
	uint64_t told; /* the last scan that was sent, or reported as lost */
	uint64_t last; /* that is wanted */
	struct hf_error why; /* it ends, should it run out of feeds */
	bool connected;
	bool finished; /* its last message is queued */
	bool gone;
};

static int close_gate(struct hf_controller *controller, uint32_t slot, struct hf_gates *gates)
{
	if (controller->run && controller->run->tasks[slot].started)
		hf_gates_add(gates, &controller->run->tasks[slot]);
	return hf_gates_close(gates, gates->count);
}

static int attach(struct hf_controller *controller, struct feed *feed, uint64_t *scans)
{
	uint32_t slot = feed->tap.columns.task->slot;
	struct hf_taps *taps = &controller->taps[slot];
	struct hf_gates gates = { .count = 0 };
	int err = close_gate(controller, slot, &gates);
	struct hf_status status;

	if (!err)
		err = hf_dev_status(controller->dev, &status);
	if (!err) {
		*scans = taps->scans = status.tasks[slot].scans;
		feed->tap.next = taps->first;
		taps->first = &feed->tap;
		feed->tap.attached = true;
	}
	hf_gates_open(&gates);
	return err;
}

/* Returns whether the task has let go of it. */
static bool detach(struct hf_controller *controller, struct feed *feed)
{
	uint32_t slot = feed->tap.columns.task->slot;
	struct hf_tap **link = &controller->taps[slot].first;
	struct hf_gates gates = { .count = 0 };

	if (feed->tap.attached && !close_gate(controller, slot, &gates)) {
		while (*link != &feed->tap)
			link = &(*link)->next;
		*link = feed->tap.next;
		feed->tap.attached = false;
	}
	hf_gates_open(&gates);
	return !feed->tap.attached;
}

static void free_feed(struct feed *feed)
{
	hf_tap_close(&feed->tap);
	hf_program_put(feed->program);
	free(feed);
}

static int add_feed(struct hf_controller *controller, struct hf_watcher *watcher,
		    struct hf_program *program, struct hf_error *error)
{
	struct feed *feed = calloc(1, sizeof(*feed)), **link = &watcher->feeds;
	unsigned int count = 0;
	uint64_t scans = 0;
	int err;

	if (!feed)
		return hf_fail_memory(error);
	for (; *link; link = &(*link)->next)
		count++;
	feed->program = hf_program_get(program);
	err = hf_columns_make(&feed->tap.columns, program, watcher->names, watcher->task, error);
	if (!err && count &&
	    !json_equal(watcher->feeds->tap.columns.names, feed->tap.columns.names))
		err = hf_fail(error, -EINVAL, "the columns are no longer the same");
	if (!err && count == FEEDS_MAX)
		err = hf_fail(error, -ENOBUFS, "the reader is %d changes behind", FEEDS_MAX);
	if (!err && hf_tap_open(&feed->tap))
		err = hf_fail_memory(error);
	if (!err)
		hf_tap_offer(&feed->tap, controller->dev);
	if (!err && attach(controller, feed, &scans))
		err = hf_fail(error, -EBUSY, "the task is held up in its scan");
	if (err) {
		free_feed(feed);
		return err;
	}
	if (!count)
		watcher->told = scans;
	*link = feed;
	return 0;
}

static bool is_live(const struct hf_controller *controller, const struct feed *feed)
{
	return feed->tap.attached && feed->program == controller->program;
}

/* The thread of an earlier run may wake in the middle of a tap, and has no gate to be held at. */
static void prune(struct hf_controller *controller, struct hf_watcher *watcher)
{
	for (struct feed **link = &watcher->feeds, *feed; (feed = *link);) {
		bool spent = !is_live(controller, feed) && feed->tap.last_scan <= watcher->told;

		if ((spent || watcher->finished || watcher->gone) && detach(controller, feed) &&
		    !controller->stragglers) {
			*link = feed->next;
			free_feed(feed);
		} else {
			link = &feed->next;
		}
	}
}

static int report_lost(struct hf_watcher *watcher, uint64_t up_to, json_t *rows)
{
	json_int_t first = (json_int_t)watcher->told + 1;

	up_to = MIN(up_to, watcher->last);
	if (up_to <= watcher->told)
		return 0;
	watcher->told = up_to;
	return json_array_append_new(
		rows, json_pack("{sI sI}", "scan", first, "lost", (json_int_t)up_to - first + 1));
}

/* Returns -EAGAIN if it has left rows for the next time. */
static int drain(struct hf_watcher *watcher, struct hf_tap *tap, json_t *rows)
{
	uint64_t seen = tap->last_scan;
	const struct hf_row *row;
	size_t values = 0;

	for (; (row = hf_tap_peek(tap)); hf_tap_drop(tap)) {
		if (values >= BATCH)
			return -EAGAIN;
		if (report_lost(watcher, row->scan - 1, rows))
			return -ENOMEM;
		if (row->scan > watcher->last)
			return 0;
		if (json_array_append_new(rows,
					  json_pack("{sI sI so}", "scan", (json_int_t)row->scan,
						    "clock_ns", (json_int_t)row->clock, "values",
						    hf_columns_print(&tap->columns, row->bytes))))
			return -ENOMEM;
		watcher->told = row->scan;
		values += tap->columns.count;
	}
	return report_lost(watcher, seen, rows) ? -ENOMEM : 0;
}

/* Returns whether there is more, which the socket may take at once. */
static bool send_rows(struct hf_controller *controller, struct hf_watcher *watcher)
{
	json_t *rows = json_array(), *message = json_pack("{sO}", "rows", rows);
	int more = message ? 0 : -ENOMEM, err = 0;
	bool live = false;

	for (struct feed *feed = watcher->feeds; !more && feed; feed = feed->next) {
		more = drain(watcher, &feed->tap, rows);
		live |= is_live(controller, feed);
	}
	watcher->finished = watcher->told == watcher->last || (!more && !live);
	if (watcher->finished)
		err = json_object_set_new(
			message, "end",
			hf_json_text(watcher->told == watcher->last ? "" : watcher->why.text));
	if (!err && (watcher->finished || json_array_size(rows)))
		err = hf_channel_send(&watcher->channel, message, NULL, 0, NULL);
	watcher->gone = more == -ENOMEM || (err && err != -EAGAIN);
	json_decref(message);
	json_decref(rows);
	return more == -EAGAIN && !err;
}

static void offer(struct hf_controller *controller, struct hf_watcher *watcher)
{
	for (struct feed *feed = watcher->feeds; feed; feed = feed->next)
		if (is_live(controller, feed))
			hf_tap_offer(&feed->tap, controller->dev);
}

static bool attend(struct hf_controller *controller, struct hf_watcher *watcher)
{
	struct pollfd peer = { watcher->channel.fd, 0, 0 };
	int err;

	if (!watcher->connected || watcher->gone)
		return false;
	err = poll(&peer, 1, 0) > 0 ? -EPIPE : hf_channel_flush(&watcher->channel, NULL);
	offer(controller, watcher);
	if (err == -EAGAIN)
		return false;
	watcher->gone = err || watcher->finished;
	return !watcher->gone && send_rows(controller, watcher);
}

static void free_watcher(struct hf_watcher *watcher)
{
	if (watcher->connected)
		hf_channel_close(&watcher->channel);
	json_decref(watcher->names);
	free(watcher->task);
	free(watcher);
}

int64_t hf_watchers_attend(struct hf_controller *controller)
{
	bool more = false;

	for (struct hf_watcher **link = &controller->watchers, *watcher; (watcher = *link);) {
		more |= attend(controller, watcher);
		prune(controller, watcher);
		if (watcher->gone && !watcher->feeds) {
			*link = watcher->next;
			free_watcher(watcher);
		} else {
			link = &watcher->next;
		}
	}
	return controller->watchers ? hf_now() + (more ? 0 : SEND_INTERVAL) : HF_FOREVER;
}

void hf_watcher_connect(struct hf_watcher *watcher, const struct hf_channel *channel,
			const json_t *reply)
{
	int err = -EPIPE;

	if (channel) {
		watcher->channel = *channel;
		watcher->connected = true;
		err = hf_channel_send(&watcher->channel, reply, NULL, 0, NULL);
	}
	watcher->gone = err && err != -EAGAIN;
}

void hf_watchers_expect(struct hf_controller *controller, struct hf_program *program)
{
	for (struct hf_watcher *watcher = controller->watchers; watcher; watcher = watcher->next) {
		struct feed *feed;

		prune(controller, watcher);
		for (feed = watcher->feeds; feed && !is_live(controller, feed);)
			feed = feed->next;
		if (feed && add_feed(controller, watcher, program, &watcher->why))
			hf_error_prefix(&watcher->why, "the program was changed");
	}
}

void hf_watchers_switched(struct hf_controller *controller, const struct hf_program *program)
{
	for (struct hf_watcher *watcher = controller->watchers; watcher; watcher = watcher->next)
		for (struct feed *feed = watcher->feeds; feed; feed = feed->next)
			if (feed->program == program)
				hf_tap_offer(&feed->tap, controller->dev);
}

void hf_watchers_end(struct hf_controller *controller, const char *why)
{
	for (struct hf_watcher *watcher = controller->watchers; watcher; watcher = watcher->next)
		for (struct feed *feed = watcher->feeds; feed; feed = feed->next) {
			if (is_live(controller, feed))
				hf_error_set(&watcher->why, "%s", why);
			detach(controller, feed);
		}
}

void hf_watchers_close(struct hf_controller *controller)
{
	hf_watchers_end(controller, "the controller has ended");
	while (hf_watchers_attend(controller) <= hf_now())
		;
	for (struct hf_watcher *watcher = controller->watchers; watcher; watcher = watcher->next)
		watcher->gone = true;
	hf_watchers_attend(controller);
}

static void note_limits(struct hf_call *call, const struct hf_columns *columns)
{
	size_t others = 0, first = 0;

	for (size_t i = 0; i < columns->count; i++)
		if (columns->items[i].at >= columns->own_size && !others++)
			first = i;
	if (others)
		hf_lines_add(
			&call->report.notes,
			"task %s does not use %s%s: such values are read every %d ms, not in each scan",
			columns->task->info->name,
			json_string_value(json_array_get(columns->names, first)),
			others > 1 ? " and others" : "", (int)(SEND_INTERVAL / HF_NS_PER_MS));
	if (!call->controller->run)
		hf_lines_add(&call->report.notes, "the tasks are stopped: rows come once they run");
}

static int check_request(struct hf_call *call)
{
	struct hf_controller *controller = call->controller;
	unsigned int count = 0;

	/* Those that have hung up make room. */
	hf_watchers_attend(controller);
	for (struct hf_watcher *watcher = controller->watchers; watcher; watcher = watcher->next)
		count++;
	if (count >= HF_WATCHERS_MAX)
		return hf_fail(&call->error, -EBUSY,
			       "%d watchers are recording scans already, which is the limit",
			       HF_WATCHERS_MAX);
	if (json_integer_value(hf_call_member(call, "scans")) < 0)
		return hf_fail(&call->error, -EINVAL, "the count of scans cannot be negative");
	return hf_controller_require_memory(controller, &call->error);
}

int hf_serve_watch(struct hf_call *call)
{
	uint64_t scans = (uint64_t)json_integer_value(hf_call_member(call, "scans"));
	const char *task = json_string_value(hf_call_member(call, "task"));
	struct hf_controller *controller = call->controller;
	const struct hf_columns *columns;
	struct hf_watcher *watcher;
	int err = check_request(call);

	if (err)
		return err;
	watcher = calloc(1, sizeof(*watcher));
	if (!watcher)
		return hf_fail_memory(&call->error);
	watcher->next = controller->watchers;
	controller->watchers = call->watcher = watcher;
	watcher->names = json_incref(json_object_get(call->message, "names"));
	watcher->task = task ? strdup(task) : NULL;
	err = task && !watcher->task ?
		      hf_fail_memory(&call->error) :
		      add_feed(controller, watcher, controller->program, &call->error);
	if (err)
		return err;

	columns = &watcher->feeds->tap.columns;
	watcher->last = scans ? watcher->told + scans : UINT64_MAX;
	if (!task)
		watcher->task = strdup(columns->task->info->name);
	if (!watcher->task || json_object_set(call->reply, "names", columns->names) ||
	    json_object_set_new(call->reply, "task", hf_json_text(watcher->task)))
		return hf_fail_memory(&call->error);
	note_limits(call, columns);
	return 0;
}
