/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The event loop of the daemon's main thread. It keeps one list of event sources, each with a timer
 * and an optional file descriptor, and sleeps until the first of them needs it.
 *
 * Only the main thread uses a loop. The sources belong to those who added them, and must stay valid
 * for as long as hf_loop_run() runs.
 */
#ifndef HF_BASE_LOOP_H
#define HF_BASE_LOOP_H

#include <poll.h>
#include <stdbool.h>

#include "base/clock.h"

enum hf_source_kind {
	/* The source runs when its descriptor is ready or its timer has expired. */
	HF_ON_EVENT,
	/*
	 * The source runs each time before the loop sleeps, so it sees whatever the sources ahead
	 * of it have changed. Its descriptor and its timer only wake the loop.
	 */
	HF_EVERY_TURN,
};

/* Does a source's work. Returns when its timer is to expire next, or HF_FOREVER. */
typedef int64_t hf_source_handler(void *context);

/* The owner may change @fd, @events and @due at any time. */
struct hf_source {
	struct hf_source *next;
	enum hf_source_kind kind;
	hf_source_handler *run;
	void *context;
	int fd; /* -1 for none */
	short events; /* what to wait for, as for poll() */
	short revents; /* what the last wait found */
	int64_t due; /* when the timer expires, as a time of hf_now() */
};

/* A loop starts as all zeros. */
struct hf_loop {
	struct hf_source *sources;
	size_t count;
	bool stopped; /* a source sets this to end hf_loop_run() */
	int result; /* 0, or the negative errno for which it was stopped */
	struct hf_error error; /* the explanation of that errno */
};

/*
 * Appends @source, which waits for @fd to be readable and whose timer has already expired. Sources
 * run in the order in which they were added, and all are added before the loop runs.
 */
void hf_loop_add(struct hf_loop *loop, struct hf_source *source, enum hf_source_kind kind, int fd,
		 hf_source_handler *run, void *context);

/* Runs the sources until one stops the loop, and returns loop->result. */
int hf_loop_run(struct hf_loop *loop, struct hf_error *error);

#endif
