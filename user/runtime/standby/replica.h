/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Synchronises a standby's program, trial and forces with its data memory, which the device keeps
 * up to date. The memory's tag names the program, and its contents give the trial and the forces.
 * Only the main thread calls this.
 */
#ifndef HF_RUNTIME_STANDBY_REPLICA_H
#define HF_RUNTIME_STANDBY_REPLICA_H

#include "runtime/lifecycle/state.h"

/* It fills @device with the state of the device's copy. */
int hf_replica_follow(struct hf_controller *controller, struct hf_mirror_args *device,
		      struct hf_error *error);

#endif
