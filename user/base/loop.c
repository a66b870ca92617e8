// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The event loop. A turn runs the HF_EVERY_TURN sources, sleeps, and runs those with an event. */
#include <stdlib.h>

#include "base/loop.h"
#include "base/macros.h"

void hf_loop_add(struct hf_loop *loop, struct hf_source *source, enum hf_source_kind kind, int fd,
		 hf_source_handler *run, void *context)
{
	struct hf_source **link = &loop->sources;

	while (*link)
		link = &(*link)->next;
	*source = (struct hf_source){ NULL, kind, run, context, fd, .events = POLLIN };
	*link = source;
	loop->count++;
}

static int wait_for_events(struct hf_loop *loop, struct pollfd *fds)
{
	int64_t until = HF_FOREVER;
	struct pollfd *next = fds;

	for (struct hf_source *source = loop->sources; source; source = source->next) {
		until = MIN(until, source->due);
		if (source->fd >= 0)
			*next++ = (struct pollfd){ source->fd, source->events, 0 };
	}
	if (poll(fds, (nfds_t)(next - fds), hf_poll_timeout(until)) < 0 && errno != EINTR)
		return hf_fail_errno(&loop->error, "cannot wait for requests");
	for (struct hf_source *source = loop->sources; source; source = source->next)
		source->revents = (short)(source->fd >= 0 ? (fds++)->revents : 0);
	return 0;
}

static void run_sources(struct hf_loop *loop, enum hf_source_kind kind)
{
	int64_t now = hf_now();

	for (struct hf_source *source = loop->sources; source && !loop->stopped;
	     source = source->next)
		if (source->kind == kind &&
		    (kind == HF_EVERY_TURN || source->revents || now >= source->due))
			source->due = source->run(source->context);
}

int hf_loop_run(struct hf_loop *loop, struct hf_error *error)
{
	struct pollfd *fds = calloc(loop->count, sizeof(*fds));

	if (!fds)
		return hf_fail_memory(error);
	for (run_sources(loop, HF_EVERY_TURN); !loop->stopped; run_sources(loop, HF_EVERY_TURN)) {
		loop->result = wait_for_events(loop, fds);
		loop->stopped = loop->result;
		run_sources(loop, HF_ON_EVENT);
	}
	free(fds);
	*error = loop->error;
	return loop->result;
}
