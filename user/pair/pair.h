/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* This node's part in a pair, as the main thread sees it. */
#ifndef HF_PAIR_PAIR_H
#define HF_PAIR_PAIR_H

#include <jansson.h>
#include <poll.h>

#include "io/io.h"
#include "pair/bundle.h"
#include "pair/roles/roles.h"
#include "pair/settings.h"

struct hf_pair;

struct hf_pair_state {
	bool primary;
	enum hf_turn turn;
	unsigned int turns; /* changes with the role */
	bool synced;
	bool retired;
	uint64_t epoch;
	enum hf_past past;
	uint32_t peer_flags;
	bool hears_peer;
	bool cut_off;
};

/* What only the main thread knows. */
struct hf_pair_news {
	bool blank;
	bool held;
	int64_t clock;
};

/* Leaves *@pair NULL if the settings ask for none. The outputs are silent from here on. */
int hf_pair_open(const struct hf_settings *settings, struct hf_io *io, struct hf_pair **pair,
		 struct hf_error *error);
/* Once the controller has come up. The main thread is woken whenever the state changes. */
int hf_pair_start(struct hf_pair *pair, uint64_t epoch, enum hf_past past,
		  const struct hf_pair_news *news, struct hf_error *error);
/* After the drivers have closed. Takes NULL. */
void hf_pair_close(struct hf_pair *pair);

/* Tells the @news, and gives the state. */
struct hf_pair_state hf_pair_look(struct hf_pair *pair, const struct hf_pair_news *news);
/* Has the device leave the pair, or follow. No stream begins until hf_pair_serve(). */
int hf_pair_mirror(struct hf_pair *pair, enum hf_mirror_op op, struct hf_mirror_args *state);
/* The controller now fits the role of those @turns. */
void hf_pair_serve(struct hf_pair *pair, unsigned int turns);
/* The device's state may have changed. */
void hf_pair_nudge(struct hf_pair *pair);

/*
 * On a primary, before the device gets the program in @bundle, which this takes over. @running is
 * the tag of the program that it replaces, or 0. A standby that is in step is given a moment to
 * receive the bundle.
 */
void hf_pair_announce(struct hf_pair *pair, struct hf_bundle *bundle, uint64_t running);
/* On a standby: the bundle with that tag, for the caller to put, or NULL. */
struct hf_bundle *hf_pair_bundle(struct hf_pair *pair, uint64_t tag);
/* The controller could take over from the device's @copy now, or cannot load it. */
void hf_pair_loaded(struct hf_pair *pair, uint64_t copy, bool loaded);
/* After a reset: it may follow again. */
void hf_pair_reinstate(struct hf_pair *pair);

/* With @leaving, for good. If the standby is in step, the outputs are silent from here on. */
void hf_pair_offer_role(struct hf_pair *pair, bool leaving);
/*
 * Then waits until the role has changed, and returns whether it has. A primary's tasks must have
 * stopped.
 */
bool hf_pair_await_role(struct hf_pair *pair, unsigned int turns);
/* Returns false if a primary can be heard. */
bool hf_pair_force(struct hf_pair *pair);

/* status.c */
const char *hf_pair_explain_turn(enum hf_turn turn);
json_t *hf_pair_status(struct hf_pair *live);

#endif
