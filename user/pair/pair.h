/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * This node's part in a hot-standby pair. The pair has threads of its own, which decide the role
 * (roles/), talk to the peer (transport/) and ask the witness (witness/). The caller polls for the
 * role, makes the controller take it, and confirms that.
 *
 * Only the main thread calls these functions, and they take the pair's lock themselves. The pair
 * borrows the settings and the struct hf_io, which must outlive it.
 */
#ifndef HF_PAIR_PAIR_H
#define HF_PAIR_PAIR_H

#include <jansson.h>
#include <poll.h>

#include "io/io.h"
#include "pair/bundle.h"
#include "pair/roles/roles.h"
#include "pair/settings.h"

struct hf_pair;

/* A snapshot of the pair's state. roles/roles.h explains the terms. */
struct hf_pair_state {
	bool primary;
	enum hf_role_reason reason;
	unsigned int generation; /* counts the changes of role */
	bool synced; /* the standby could take over */
	bool locked_out; /* this node handed over in FAULT, and follows no primary until a reset */
	uint64_t epoch; /* the caller stores this and last_role for the next start */
	enum hf_last_role last_role;
	uint32_t peer_flags; /* the HF_HB_ flags of the peer's last heartbeat */
	bool peer_up; /* the peer's heartbeats arrive */
	bool isolated; /* this primary reaches neither peer nor witness, and drives no outputs */
};

/* What the pair needs to know about the local controller. */
struct hf_pair_local {
	bool no_program; /* it has no program, or no usable state */
	bool start_stopped; /* it was started with --stopped */
	int64_t clock; /* the controller clock */
};

/*
 * Opens the pair's sockets. From here on, the drivers write no output without the pair's
 * permission. Leaves *@pair NULL if the settings have no [redundancy] section.
 */
int hf_pair_open(const struct hf_settings *settings, struct hf_io *io, struct hf_pair **pair,
		 struct hf_error *error);
/*
 * Starts the threads, once the controller has come up. @epoch and @last_role are those that the
 * last run stored. From here on, the main thread is woken whenever the pair's state changes.
 */
int hf_pair_start(struct hf_pair *pair, uint64_t epoch, enum hf_last_role last_role,
		  const struct hf_pair_local *local, struct hf_error *error);
/* Ends the threads and frees @pair, which may be NULL. The drivers must have closed. */
void hf_pair_close(struct hf_pair *pair);

/* Passes @local to the pair, and returns the pair's state. */
struct hf_pair_state hf_pair_poll(struct hf_pair *pair, const struct hf_pair_local *local);
/*
 * Sets the device's mirror mode while the controller changes its role. The stream does not start
 * again before hf_pair_confirm_role().
 */
int hf_pair_mirror(struct hf_pair *pair, enum hf_mirror_op op, struct hf_mirror_args *state);
/* Tells the pair that the controller has taken the role of that @generation. */
void hf_pair_confirm_role(struct hf_pair *pair, unsigned int generation);
/* Tells the pair that the device's state may have changed. */
void hf_pair_notify(struct hf_pair *pair);

/*
 * A primary calls this before it gives the device a new program. It takes over the reference to
 * @bundle, which holds that program. @running is the tag of the program that is being replaced, or
 * 0. If the standby is in step, this waits up to a second for the bundle to be sent.
 */
void hf_pair_send_bundle(struct hf_pair *pair, struct hf_bundle *bundle, uint64_t running);
/*
 * Returns the bundle with that tag, which the caller must hf_bundle_put(), or NULL if the pair does
 * not have it. Unlike the others, this function may be called by any thread.
 */
struct hf_bundle *hf_pair_get_bundle(struct hf_pair *pair, uint64_t tag);
/* A standby reports whether it has @loaded the device's full @copy, and so could take over. */
void hf_pair_report_load(struct hf_pair *pair, uint64_t copy, bool loaded);
/* After a reset, lets a node that handed over in FAULT follow the primary again. */
void hf_pair_clear_lockout(struct hf_pair *pair);

/*
 * Asks for the roles to be exchanged. @leaving says that this daemon is ending. A primary whose
 * standby is in step writes no outputs from here on.
 */
void hf_pair_request_handover(struct hf_pair *pair, bool leaving);
/*
 * After that request, waits for the role of @generation to end, and returns whether it has. A
 * primary must have stopped its tasks.
 */
bool hf_pair_await_role(struct hf_pair *pair, unsigned int generation);
/* Makes a standby the primary, even if it is not in step. Returns false if a primary is heard. */
bool hf_pair_force(struct hf_pair *pair);

/* Returns a static text for the event log and the status. */
const char *hf_pair_explain_reason(enum hf_role_reason reason);
/* Returns the "redundancy" object of the status, which the caller owns. */
json_t *hf_pair_status(struct hf_pair *live);

#endif
