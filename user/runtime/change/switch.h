/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Makes a planned online change in the device and in the running tasks. Only the main thread calls
 * this, holding no lock.
 */
#ifndef HF_RUNTIME_CHANGE_SWITCH_H
#define HF_RUNTIME_CHANGE_SWITCH_H

#include "app/change/plan.h"
#include "runtime/lifecycle/state.h"

/* The caller fills in the first group of members, and owns what they point to. */
struct hf_online_change {
	struct hf_program *program; /* the new one */
	bool trial;
	bool dry_run; /* everything is checked, and nothing is changed */
	struct hf_plan plan;
	const struct hf_overlay *forced; /* the forces prepared for the new program, or NULL */

	bool made; /* the switch happened; if the call fails even so, the storage has failed */
	int64_t held_ns; /* how long the most urgent task could not have begun a scan */
};

/* Once the change is made the tasks have the new program. The caller then tells the executor. */
int hf_switch_make(struct hf_controller *controller, struct hf_online_change *change,
		   struct hf_error *error);

#endif
