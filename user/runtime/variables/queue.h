/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What lies behind runtime/variables/variables.h: the controller, and the queue of the writes that
 * services' threads hand to the main thread. Services do not include this header, and only the main
 * thread calls its functions.
 */
#ifndef HF_RUNTIME_VARIABLES_QUEUE_H
#define HF_RUNTIME_VARIABLES_QUEUE_H

#include "runtime/lifecycle/state.h"
#include "runtime/variables/variables.h"

struct hf_variables {
	struct hf_controller *controller;
	pthread_mutex_t lock; /* guards the next two */
	struct hf_queued_write *queue; /* the oldest comes first */
	bool closed; /* the controller is shutting down, so writes fail */
};

void hf_variables_init(struct hf_variables *variables, struct hf_controller *controller);
/* Commits the writes that are in the queue. Its context is the struct hf_variables. */
hf_source_handler hf_variables_poll;
/* Fails the writes that are in the queue, and all that follow, with -ESHUTDOWN. */
void hf_variables_close(struct hf_variables *variables);

#endif
