// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Turns the rows in the tasks' taps into a subscriber's rows. A subscription has a feed for each
 * program whose rows it has yet to give. The feed for a new program is in place before the switch,
 * and the old one goes when it is empty. A subscription ends when no feed is left.
 */
#include <stdlib.h>
#include <string.h>

#include "base/macros.h"
#include "base/text/json.h"
#include "runtime/task/scan_lock.h"
#include "runtime/watch/columns.h"
#include "runtime/watch/subscription.h"

/* One call prints about this many values, so that the main thread can see to other things. */
#define BATCH	  1024
#define FEEDS_MAX 4

struct feed {
	struct feed *next;
	struct hf_program *program;
	struct hf_columns columns;
	struct hf_tap tap;
};

struct hf_subscription {
	struct hf_subscription *next;
	struct hf_executor *executor;
	json_t *names;
	char *task;
	struct feed *feeds; /* the oldest comes first */
	uint64_t given; /* the last scan whose row was given, or was reported as lost */
	uint64_t last; /* the last scan that is wanted */
	struct hf_error why; /* the reason for its end, should it run out of feeds */
	bool closed;
};

/* NOLINTNEXTLINE(bugprone-macro-parentheses): @item is a declarator */
#define for_each(item, first) for (__typeof__(&*(first)) item = (first); item; item = item->next)

static int lock_task(struct hf_executor *executor, uint32_t slot, struct hf_scan_locks *locks)
{
	if (executor->group && executor->group->tasks[slot].started)
		hf_scan_locks_add(locks, &executor->group->tasks[slot]);
	return hf_scan_locks_take(locks, locks->count);
}

/* Sets *@scans to the number of scans that the task had made before the tap's first row. */
static int attach(struct hf_executor *executor, struct hf_tap *tap, uint64_t *scans)
{
	uint32_t slot = tap->format.task->slot;
	struct hf_taps *taps = &executor->taps[slot];
	struct hf_scan_locks locks = { .count = 0 };
	struct hf_status status;
	int err = lock_task(executor, slot, &locks) ?: hf_dev_status(executor->dev, &status);

	if (!err) {
		*scans = taps->scans = status.tasks[slot].scans;
		tap->next = taps->first;
		taps->first = tap;
		tap->attached = true;
	}
	hf_scan_locks_release(&locks);
	return err;
}

/* Returns whether the tap is out of the task's list. It stays there while the task is held up. */
static bool detach(struct hf_executor *executor, struct hf_tap *tap)
{
	uint32_t slot = tap->format.task->slot;
	struct hf_tap **link = &executor->taps[slot].first;
	struct hf_scan_locks locks = { .count = 0 };

	if (tap->attached && !lock_task(executor, slot, &locks)) {
		while (*link != tap)
			link = &(*link)->next;
		*link = tap->next;
		tap->attached = false;
	}
	hf_scan_locks_release(&locks);
	return !tap->attached;
}

static void free_feed(struct feed *feed)
{
	free(feed->tap.rows);
	hf_columns_free(&feed->columns);
	hf_program_put(feed->program);
	free(feed);
}

static int add_feed(struct hf_subscription *sub, struct hf_program *program, struct hf_error *error)
{
	struct feed *feed = calloc(1, sizeof(*feed)), **link = &sub->feeds;
	unsigned int count = 0;
	uint64_t scans = 0;
	int err;

	if (!feed)
		return hf_fail_memory(error);
	for (; *link; link = &(*link)->next)
		count++;
	hf_program_assign(&feed->program, program);
	err = hf_columns_make(&feed->columns, program, sub->names, sub->task, error);
	if (!err && count && !json_equal(sub->feeds->columns.names, feed->columns.names))
		err = hf_fail(error, -EINVAL, "the columns are no longer the same");
	if (!err && count == FEEDS_MAX)
		err = hf_fail(error, -ENOBUFS, "the reader is %d changes behind", FEEDS_MAX);
	if (!err && hf_tap_open(&feed->tap, &feed->columns.row))
		err = hf_fail_memory(error);
	if (!err)
		hf_tap_refresh(&feed->tap, sub->executor->dev);
	if (!err && attach(sub->executor, &feed->tap, &scans))
		err = hf_fail(error, -EBUSY, "the task is held up in its scan");
	if (err) {
		free_feed(feed);
		return err;
	}
	if (!count)
		sub->given = scans;
	*link = feed;
	return 0;
}

/* Returns the feed that the task is putting rows into, or NULL. */
static struct feed *live_feed(const struct hf_subscription *sub)
{
	for_each(feed, sub->feeds)
		if (feed->tap.attached && feed->program == sub->executor->program)
			return feed;
	return NULL;
}

/*
 * Frees the feeds that will give no more rows. A thread of an ended group may wake in the middle of
 * a tap, and no lock can keep it out, so nothing is freed while there is such a thread.
 */
static void prune(struct hf_subscription *sub)
{
	for (struct feed **link = &sub->feeds, *feed; (feed = *link);) {
		bool spent = feed != live_feed(sub) && feed->tap.last_scan <= sub->given;

		if ((spent || sub->closed) && detach(sub->executor, &feed->tap) &&
		    !sub->executor->ended) {
			*link = feed->next;
			free_feed(feed);
		} else {
			link = &feed->next;
		}
	}
}

int64_t hf_subscriptions_poll(void *context)
{
	struct hf_subscriptions *all = context;

	for (struct hf_subscription **link = &all->first, *sub; (sub = *link);) {
		prune(sub);
		if (live_feed(sub))
			hf_tap_refresh(&live_feed(sub)->tap, all->executor->dev);
		if (!sub->closed || sub->feeds) {
			link = &sub->next;
			continue;
		}
		*link = sub->next;
		json_decref(sub->names);
		free(sub->task);
		free(sub);
	}
	return all->first ? hf_now() + HF_SUBSCRIPTION_INTERVAL : HF_FOREVER;
}

static void note_limits(const struct hf_subscription *sub, struct hf_lines *notes)
{
	const struct hf_columns *columns = &sub->feeds->columns;
	size_t others = 0, first = 0;

	for (size_t i = 0; i < columns->count; i++)
		if (columns->items[i].at >= columns->row.own_size && !others++)
			first = i;
	if (others)
		hf_lines_add(
			notes,
			"task %s does not use %s%s: such values are read every %d ms, not in each scan",
			columns->row.task->info->name,
			json_string_value(json_array_get(columns->names, first)),
			others > 1 ? " and others" : "",
			(int)(HF_SUBSCRIPTION_INTERVAL / HF_NS_PER_MS));
	if (!sub->executor->group)
		hf_lines_add(notes, "the tasks are stopped: rows come once they run");
}

int hf_subscription_open(struct hf_subscriptions *all,
			 const struct hf_subscription_request *request,
			 struct hf_subscription **subscription, struct hf_error *error)
{
	struct hf_subscription *sub;
	unsigned int count = 0;
	int err;

	hf_subscriptions_poll(all);
	for_each(other, all->first)
		count++;
	if (count >= HF_SUBSCRIPTIONS_MAX)
		return hf_fail(error, -EBUSY,
			       "%d watchers are recording scans already, which is the limit",
			       HF_SUBSCRIPTIONS_MAX);
	sub = malloc(sizeof(*sub));
	if (!sub)
		return hf_fail_memory(error);
	*sub = (struct hf_subscription){ all->first, all->executor, json_incref(request->names),
					 request->task ? strdup(request->task) : NULL,
					 .closed = true };
	all->first = sub;
	err = request->task && !sub->task ? hf_fail_memory(error) :
					    add_feed(sub, all->executor->program, error);
	if (err)
		return err;

	sub->last = request->scans ? sub->given + request->scans : UINT64_MAX;
	if (!sub->task)
		sub->task = strdup(sub->feeds->columns.row.task->info->name);
	if (!sub->task || json_object_set(request->reply, "names", sub->feeds->columns.names) ||
	    json_object_set_new(request->reply, "task", hf_json_text(sub->task)))
		return hf_fail_memory(error);
	note_limits(sub, request->notes);
	sub->closed = false;
	*subscription = sub;
	return 0;
}

void hf_subscription_close(struct hf_subscription *subscription)
{
	if (subscription)
		subscription->closed = true;
}

static int report_lost(struct hf_subscription *sub, uint64_t up_to, json_t *rows)
{
	json_int_t first = (json_int_t)sub->given + 1;

	up_to = MIN(up_to, sub->last);
	if (up_to <= sub->given)
		return 0;
	sub->given = up_to;
	return json_array_append_new(
		rows, json_pack("{sI sI}", "scan", first, "lost", (json_int_t)up_to - first + 1));
}

static int drain(struct hf_subscription *sub, struct feed *feed, json_t *rows)
{
	uint64_t seen = feed->tap.last_scan;
	const struct hf_row *row;

	for (size_t values = 0; (row = hf_tap_peek(&feed->tap)); feed->tap.read++) {
		if (values >= BATCH)
			return -EAGAIN;
		if (report_lost(sub, row->scan - 1, rows))
			return -ENOMEM;
		if (row->scan > sub->last)
			return 0;
		if (json_array_append_new(rows,
					  json_pack("{sI sI so}", "scan", (json_int_t)row->scan,
						    "clock_ns", (json_int_t)row->clock, "values",
						    hf_columns_print(&feed->columns, row->bytes))))
			return -ENOMEM;
		sub->given = row->scan;
		values += feed->columns.count;
	}
	return report_lost(sub, seen, rows) ? -ENOMEM : 0;
}

int hf_subscription_take(struct hf_subscription *subscription, json_t *rows, const char **end)
{
	int err = 0;

	for (struct feed *feed = subscription->feeds; !err && feed; feed = feed->next)
		err = drain(subscription, feed, rows);
	if (subscription->given == subscription->last)
		*end = "";
	else if (!err && !live_feed(subscription))
		*end = subscription->why.text;
	return err;
}

void hf_subscriptions_prepare(struct hf_subscriptions *all, struct hf_program *program)
{
	hf_subscriptions_poll(all);
	for_each(sub, all->first)
		if (live_feed(sub) && add_feed(sub, program, &sub->why))
			hf_error_prefix(&sub->why, "the program was changed");
}

void hf_subscriptions_switch(struct hf_subscriptions *all, const struct hf_program *program)
{
	for_each(sub, all->first)
		for_each(feed, sub->feeds)
			if (feed->program == program)
				hf_tap_refresh(&feed->tap, all->executor->dev);
}

void hf_subscriptions_end(struct hf_subscriptions *all, const char *why)
{
	for_each(sub, all->first) {
		if (live_feed(sub))
			hf_error_set(&sub->why, "%s", why);
		for_each(feed, sub->feeds)
			detach(all->executor, &feed->tap);
	}
}
