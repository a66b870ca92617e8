/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Which node of a pair is the primary, and when it may drive outputs. This only decides, from the
 * times and facts that it is given. docs/internals/redundancy-protocol.md gives the reasons, and
 * selftests/pair/roles.pml is a model of it.
 *
 * A primary drives outputs under a *lease*, or *alone*. It has a lease for a while after each of
 * its heartbeats that the standby answers with a promise not to take over. It is alone once it has
 * won a *claim* on the next epoch, which is also how a standby takes over from a silent primary.
 * The witness grants each epoch once; with no witness every claim is won.
 *
 * A standby is *in step* only by the primary's grant. From the offer until the standby has answered
 * the revocation, or until it is alone, a synchronous primary releases only what is acknowledged.
 */
#ifndef HF_PAIR_ROLES_ROLES_H
#define HF_PAIR_ROLES_ROLES_H

#include <stdbool.h>
#include <stdint.h>

#define HF_BEAT_PRIMARY	    (1u << 0)
#define HF_BEAT_IN_STEP	    (1u << 1) /* the primary grants it, or the standby is */
#define HF_BEAT_PROMISE	    (1u << 2)
#define HF_BEAT_WAS_PRIMARY (1u << 3)
#define HF_BEAT_PREFERRED   (1u << 4)
#define HF_BEAT_BLANK	    (1u << 5) /* it has no program, or no usable state */
#define HF_BEAT_LEAVING	    (1u << 6) /* the standby is going down, or is in FAULT */
#define HF_BEAT_HELD	    (1u << 7) /* it came up with --stopped */
#define HF_BEAT_SWITCHOVER  (1u << 8) /* the standby asks for the role */

/* What a heartbeat says. Stamps are on their maker's clock, and rise. */
struct hf_beat {
	uint32_t flags;
	uint64_t node; /* new at each start of a daemon */
	int64_t stamp;
	uint64_t echo_node;
	int64_t echo;
	int64_t period;
	uint64_t epoch;
	int64_t clock;
	uint64_t copy; /* the one that a grant is for */
};

struct hf_role_options {
	uint64_t node;
	int64_t period;
	int64_t timeout;
	int64_t peer_wait;
	bool synchronous;
	bool has_witness;
	bool preferred;
};

/* What the rest of the daemon knows. */
struct hf_role_facts {
	bool blank;
	bool held;
	bool failing; /* in FAULT, or going down */
	bool running;
	bool writing; /* an output is on its way, which a handover waits for */
	bool leaving;
	bool switchover; /* the user wants the roles changed */
	int64_t stranger_at; /* when a primary with another key or version was last heard, or 0 */
	int64_t clock;
	uint64_t commits;

	/* Of the standby's memory, as this node knows it. */
	bool whole;
	uint64_t copy;
	uint64_t acked;
};

enum hf_past {
	HF_PAST_NONE,
	HF_PAST_PRIMARY,
	HF_PAST_STANDBY,
};

enum hf_grant {
	HF_GRANT_NONE,
	HF_GRANT_OFFERED,
	HF_GRANT_GIVEN,
	HF_GRANT_REVOKED,
};

/* Why it has its role. */
enum hf_turn {
	HF_TURN_START,
	HF_TURN_SILENCE, /* to primary, in step */
	HF_TURN_HANDED, /* likewise */
	HF_TURN_NEWER,
	HF_TURN_LONE,
	HF_TURN_FORCED,
	HF_TURN_FAILED, /* to standby */
	HF_TURN_YIELDED,
	HF_TURN_DEPOSED,
	HF_TURN_OUTVOTED,
};

struct hf_roles {
	struct hf_role_options options;
	struct hf_role_facts facts; /* the caller keeps them up to date */

	uint64_t epoch; /* these two are stored */
	enum hf_past past;
	bool primary;
	enum hf_turn turn;
	unsigned int turns;
	bool newest; /* it has been the primary since it started, and has heard of no other */
	bool in_step; /* as a standby */

	struct hf_beat peer; /* its last heartbeat; the node is 0 before the first */
	int64_t heard_at;
	int64_t stamp; /* of our last */
	int64_t met; /* what that was when this start of the peer was first heard */
	int64_t patient_until; /* after being held up itself, it judges nobody's silence */

	/* A primary's. "Since" is a stamp: only answers to later ones count. */
	bool alone;
	int64_t primary_since;
	int64_t lease_until;
	int64_t answered_at;
	enum hf_grant grant;
	uint64_t grant_copy;
	uint64_t released; /* the latest commit that has left */
	uint64_t offered_after; /* what that was at the offer */
	int64_t revoked_since;
	int64_t next_offer;
	uint64_t probe; /* a commit whose acknowledgement is being timed */
	int64_t probe_at;

	struct {
		uint64_t token; /* 0 while there is none */
		uint64_t epoch;
		int64_t at;
		bool forced;
	} claim;
	uint64_t claims;
	uint64_t seen_epoch; /* in the witness */
	int64_t seen_since;
};

void hf_roles_init(struct hf_roles *roles, const struct hf_role_options *options, uint64_t epoch,
		   enum hf_past past, int64_t now);

/* How long a standby waits for a heartbeat. */
int64_t hf_roles_silence(const struct hf_roles *roles);

/*
 * Returns false for one that is old, replayed or not for this start, and for those of a restarted
 * peer while the witness is asked about its past.
 */
bool hf_roles_hear(struct hf_roles *roles, const struct hf_beat *beat, int64_t now);
/* The witness has (@epoch, @token), in answer to the claim @asked, or with 0 to a look. */
void hf_roles_witnessed(struct hf_roles *roles, uint64_t asked, uint64_t epoch, uint64_t token,
			int64_t now);
/* The caller was @late for this call, by the time that the last one returned. */
int64_t hf_roles_poll(struct hf_roles *roles, int64_t now, int64_t late);
/* Returns false if it has nothing to say. */
bool hf_roles_speak(struct hf_roles *roles, struct hf_beat *beat, int64_t now);

/* Makes a standby the primary, whatever it holds. Returns false if a primary can be heard. */
bool hf_roles_force(struct hf_roles *roles, int64_t now);

/* Is the primary leaving the outputs to the standby? */
bool hf_roles_yielding(const struct hf_roles *roles);
/* Is it unable to learn whether they are its own? */
bool hf_roles_cut_off(const struct hf_roles *roles, int64_t now);
/* May a primary let the state of that commit out now? If so, it counts as having left. */
bool hf_roles_release(struct hf_roles *roles, uint64_t commits, int64_t now);
/* Could the standby take over? */
bool hf_roles_synced(const struct hf_roles *roles);

#endif
