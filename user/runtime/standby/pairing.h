/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The controller's part in a pair. The threads of pair/ decide the role, and the main thread then
 * makes the controller fit it: as a standby it follows the primary, and as a primary it runs.
 *
 * Only the main thread calls these functions. Each accepts NULL, for a controller in no pair.
 */
#ifndef HF_RUNTIME_STANDBY_PAIRING_H
#define HF_RUNTIME_STANDBY_PAIRING_H

#include "runtime/lifecycle/state.h"

/*
 * Comes before the drivers open, and makes the controller a standby until the roles are decided. It
 * leaves controller->pairing NULL if the settings ask for no pair.
 */
int hf_pairing_open(struct hf_controller *controller, struct hf_error *error);
/* Comes after the first load, and begins to talk to the other node. */
int hf_pairing_start(struct hf_pairing *pairing, struct hf_error *error);
/* Takes up a new role, follows the primary, and stores this node's record of its pair. */
hf_source_handler hf_pairing_poll;

/* Returns whether the standby was in step when the main thread last looked. */
bool hf_pairing_is_synced(const struct hf_pairing *pairing);

/* For a daemon that is ending, stops the tasks and hands over to the standby if it can. */
void hf_pairing_leave(struct hf_pairing *pairing);
/* Comes after the drivers have closed. It frees the pairing. */
void hf_pairing_close(struct hf_pairing *pairing);

#endif
