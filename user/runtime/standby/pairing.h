/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The controller in a pair. The pair's threads decide the role, and the main thread then makes the
 * controller fit it. All of these do nothing for a controller that is in no pair.
 */
#ifndef HF_RUNTIME_STANDBY_PAIRING_H
#define HF_RUNTIME_STANDBY_PAIRING_H

#include "runtime/controller.h"

/* standby.c. The first comes before the drivers open, and the second after the boot. */
int hf_standby_open(struct hf_controller *controller, struct hf_error *error);
int hf_standby_start(struct hf_controller *controller, struct hf_error *error);

/* Returns when to call it again at the latest. */
int64_t hf_standby_attend(struct hf_controller *controller);

int hf_standby_require_primary(const struct hf_controller *controller, struct hf_error *error);
/* Before the device gets @program, by a load or a change. An undo will return to @previous. */
int hf_standby_announce(struct hf_controller *controller, const struct hf_program *program,
			const struct hf_program *previous, struct hf_error *error);
/*
 * After a load or a reset: the first before the tasks start. The second then waits until the
 * standby cannot take over with what was there before.
 */
void hf_standby_mark_load(struct hf_controller *controller);
int hf_standby_settle_load(struct hf_controller *controller, struct hf_error *error);
/* These two are only for a pair. The second takes the role that it has now. */
struct hf_pair_news hf_standby_news_of(const struct hf_controller *controller);
void hf_standby_look(struct hf_controller *controller);

/* handover.c */
int hf_standby_switch_over(struct hf_controller *controller, bool force, struct hf_error *error);
/* For a daemon that ends: hands over if it can. */
void hf_standby_leave(struct hf_controller *controller);
/* On a primary that is in step. Returns whether the standby has the role now. */
bool hf_standby_hand_over(struct hf_controller *controller);

/* replica.c: a standby's program, forces and trial follow its data memory. */
int hf_replica_follow(struct hf_controller *controller, struct hf_mirror_args *device,
		      struct hf_error *error);

/* membership.c: what a node remembers of its pair through a restart. */
void hf_membership_recall(struct hf_controller *controller);
/* After a format, so that it is stored anew. */
void hf_membership_forget_stored(struct hf_controller *controller);
/* Unless it may @wait, it returns false while there is more to do. */
bool hf_membership_keep(struct hf_controller *controller, const struct hf_pair_state *state,
			bool wait);

#endif
