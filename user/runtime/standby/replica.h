/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The device keeps a standby's data memory up to date. This brings the rest of the controller into
 * line with it: the program by the memory's tag, and the trial and the forces by its contents.
 */
#ifndef HF_RUNTIME_STANDBY_REPLICA_H
#define HF_RUNTIME_STANDBY_REPLICA_H

#include "runtime/lifecycle/state.h"

/* For the main thread of a standby. It fills @device with the state of the device's copy. */
int hf_replica_follow(struct hf_controller *controller, struct hf_mirror_args *device,
		      struct hf_error *error);

#endif
