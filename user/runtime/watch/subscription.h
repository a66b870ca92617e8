/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A subscription gives a row of values for every scan of one task. It goes on through online
 * changes for as long as its names stand for the same columns. A load or a reset ends it.
 *
 * Only the main thread calls these functions. The subscriber closes its subscription, which is then
 * freed as soon as no task can be using it.
 */
#ifndef HF_RUNTIME_WATCH_SUBSCRIPTION_H
#define HF_RUNTIME_WATCH_SUBSCRIPTION_H

#include <jansson.h>

#include "base/loop.h"
#include "base/text/text.h"

#define HF_SUBSCRIPTIONS_MAX 8
/*
 * A subscriber should take its rows this often. Values outside the task's view are read as often.
 */
#define HF_SUBSCRIPTION_INTERVAL (20 * HF_NS_PER_MS)

struct hf_program;
struct hf_subscription;

/* Set @executor, and leave the rest zero. */
struct hf_subscriptions {
	struct hf_executor *executor;
	struct hf_subscription *first;
};

struct hf_subscription_request {
	json_t *names;
	const char *task; /* or NULL, to have one chosen */
	uint64_t scans; /* how many rows are wanted, or 0 for no end */
	json_t *reply; /* gets the columns' "names" and the "task" */
	struct hf_lines *notes; /* gets what the user should know of the rows */
};

/* A program must be loaded. */
int hf_subscription_open(struct hf_subscriptions *all,
			 const struct hf_subscription_request *request,
			 struct hf_subscription **subscription, struct hf_error *error);
/*
 * Appends the new rows to @rows. Returns -EAGAIN if it has left some for the next call. Once there
 * will be no more, it sets *@end to the reason, which is empty if all that were wanted have come.
 */
int hf_subscription_take(struct hf_subscription *subscription, json_t *rows, const char **end);
/* It accepts NULL. */
void hf_subscription_close(struct hf_subscription *subscription);

/* Reads the values that the tasks cannot, and frees what is no longer used. */
hf_source_handler hf_subscriptions_poll;

/* Comes before an online change to @program, so that the first scan after it has a row too. */
void hf_subscriptions_prepare(struct hf_subscriptions *all, struct hf_program *program);
/* Comes once that change is made, with the scan locks still held. */
void hf_subscriptions_switch(struct hf_subscriptions *all, const struct hf_program *program);
/* While no task runs, ends every subscription for the reason @why. */
void hf_subscriptions_end(struct hf_subscriptions *all, const char *why);

#endif
