/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Making a planned online change in the device and in the running tasks. */
#ifndef HF_RUNTIME_CHANGE_SWITCH_H
#define HF_RUNTIME_CHANGE_SWITCH_H

#include "app/change/plan.h"
#include "runtime/controller.h"

struct hf_switchover {
	struct hf_program *program; /* the new one */
	struct hf_plan plan;
	struct hf_forces *forces; /* bound to it; NULL if none are in effect */
	bool trial;
	bool dry_run; /* go as far as nothing is changed */

	bool made; /* it may be, though the call fails: the storage then has failed */
	int64_t held_ns; /* how long the most urgent task could not have begun a scan */
};

/* Once it is made, the run has the new program. controller->program is the caller's to replace. */
int hf_switch_make(struct hf_controller *controller, struct hf_switchover *change,
		   struct hf_error *error);

#endif
