/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The role protocol, which decides which node of a pair is the primary and when that node may drive
 * outputs. docs/internals/redundancy-protocol.md gives the reasons for its rules, and
 * selftests/pair/roles.pml is a model of them.
 *
 * A primary drives outputs either under a *lease* or *alone*. The standby answers each heartbeat
 * with a *promise* not to take over for a while, and that gives the primary its lease. A node
 * without a lease must win a *claim* on the next *epoch*, and is then alone. This is also how a
 * standby takes over from a silent primary. The witness accepts one claim for each epoch. If there
 * is no witness, every claim wins.
 *
 * A standby is *in step* when it could take over without losing a commit. Only the primary's
 * *grant* makes it so. From the moment a synchronous primary offers the grant, it releases only the
 * commits that the standby has acknowledged. It goes on doing so until the standby has answered the
 * grant's revocation, or until the primary is alone.
 *
 * This code does no I/O, reads no clock and allocates nothing. The caller owns struct hf_roles,
 * passes in the time in nanoseconds, and serialises all access: in the daemon, any thread that
 * holds the pair's lock may call it.
 */
#ifndef HF_PAIR_ROLES_ROLES_H
#define HF_PAIR_ROLES_ROLES_H

#include <stdbool.h>
#include <stdint.h>

/* The flags of a heartbeat, which describe its sender. */
#define HF_HB_PRIMARY	    (1u << 0)
#define HF_HB_IN_STEP	    (1u << 1) /* a primary gives the grant; a standby is in step */
#define HF_HB_PROMISE	    (1u << 2) /* the standby will not take over for a while */
#define HF_HB_WAS_PRIMARY   (1u << 3) /* the node's last role was primary */
#define HF_HB_PREFERRED	    (1u << 4) /* the node has the setting 'prefer = primary' */
#define HF_HB_NO_PROGRAM    (1u << 5) /* the node has no program, or no usable state */
#define HF_HB_LEAVING	    (1u << 6) /* the standby is going down, or is in FAULT */
#define HF_HB_START_STOPPED (1u << 7) /* the daemon was started with --stopped */
#define HF_HB_SWITCHOVER    (1u << 8) /* the standby asks to become the primary */

/* A heartbeat's contents. The datagram carries this structure as it is, so its layout is fixed. */
struct __attribute__((packed)) hf_heartbeat {
	uint32_t flags;
	uint64_t node; /* a random number that identifies one start of the sender's daemon */
	int64_t stamp; /* the time on the sender's clock, higher in each heartbeat */
	uint64_t echo_node; /* the node of the last heartbeat that the sender accepted */
	int64_t echo; /* the stamp of that heartbeat */
	int64_t period; /* the sender's interval between heartbeats */
	uint64_t epoch;
	int64_t clock; /* the controller clock of the sender's state, for an election */
	uint64_t copy; /* the serial number of the full copy that a grant is for */
};

/* This node's identity, as in a heartbeat, and its settings. They never change. */
struct hf_role_options {
	uint64_t node;
	int64_t period;
	int64_t timeout; /* how long a synchronous primary waits for its standby */
	int64_t peer_wait; /* how long a former primary waits for its peer after a start */
	bool synchronous;
	bool has_witness;
	bool preferred;
};

/* What the protocol needs to know about the rest of the daemon. */
struct hf_role_facts {
	bool no_program; /* see HF_HB_NO_PROGRAM */
	bool start_stopped; /* see HF_HB_START_STOPPED */
	bool failing; /* the controller is in FAULT, or the machine is going down */
	bool running; /* tasks may still commit */
	bool writing; /* a driver is writing an output, which a handover waits for */
	bool leaving; /* the daemon is ending */
	bool switchover; /* the user has asked for the roles to be exchanged */
	int64_t rejected_at; /* when a primary with another key or version was last heard, or 0 */
	int64_t clock; /* the controller clock */
	uint64_t commits; /* the number of the last commit */

	/* These describe the standby's memory, on both nodes. */
	bool complete; /* a full copy has arrived and is loaded */
	uint64_t copy; /* that copy's serial number */
	uint64_t acked; /* the last commit that the standby has acknowledged */
};

/* The role that a node last had in its pair. It outlasts a restart. */
enum hf_last_role {
	HF_LAST_NONE,
	HF_LAST_PRIMARY,
	HF_LAST_STANDBY,
};

enum hf_grant {
	HF_GRANT_NONE,
	HF_GRANT_OFFERED, /* the standby has yet to acknowledge all that was released */
	HF_GRANT_GIVEN,
	HF_GRANT_REVOKED, /* the standby has yet to answer the revocation */
};

/* Why a node has its role. */
enum hf_role_reason {
	HF_REASON_START, /* every node starts as a standby */

	/* The node became the primary. In the first two cases it was in step. */
	HF_REASON_PRIMARY_SILENT,
	HF_REASON_HANDED_OVER,
	HF_REASON_ELECTED, /* it won the election between two standbys */
	HF_REASON_NO_PEER,
	HF_REASON_FORCED,

	/* The node became the standby. In the first two cases it handed over. */
	HF_REASON_FAILED,
	HF_REASON_YIELDED,
	HF_REASON_SUPERSEDED, /* the peer's heartbeat showed that it has gone on alone */
	HF_REASON_CLAIM_LOST, /* the witness holds the peer's claim */
};

/* The caller keeps the facts up to date, and only reads the other members. */
struct hf_roles {
	struct hf_role_options options;
	struct hf_role_facts facts;

	uint64_t epoch; /* the caller stores this and last_role for the next start */
	enum hf_last_role last_role;
	bool primary;
	enum hf_role_reason reason;
	unsigned int generation; /* counts the changes of role */
	bool newest; /* this node has been the primary, and has heard of no other since */
	bool in_step; /* this node is a standby that is in step */

	struct hf_heartbeat peer; /* the last accepted heartbeat; all zeros before the first */
	int64_t heard_at; /* when that arrived */
	int64_t stamp; /* the stamp of this node's last heartbeat */
	int64_t peer_first_stamp; /* that stamp, when this start of the peer was first heard */
	int64_t grace_until; /* a node that was delayed itself makes no claim before this time */

	/*
	 * Only a primary uses these. A member named "since" holds this node's stamp at an event. An
	 * answer that echoes a later stamp proves that the peer answered after that event.
	 */
	bool alone;
	int64_t primary_since;
	int64_t lease_until;
	int64_t answered_at; /* when a promise last gave a lease */
	enum hf_grant grant;
	uint64_t grant_copy; /* the full copy that the grant is for */
	uint64_t released; /* the last commit whose outputs were allowed out */
	uint64_t offered_after; /* the last released commit when the grant was offered */
	int64_t revoked_since;
	int64_t next_offer; /* the grant is not offered before this time */
	uint64_t probe; /* a commit whose acknowledgement is being timed */
	int64_t probe_at; /* when that timing began */

	/* The claim that the caller is to send to the witness. */
	struct {
		uint64_t token; /* identifies the claim; 0 while there is none */
		uint64_t epoch;
		int64_t at;
		bool forced; /* it is repeated with higher epochs until it wins */
	} claim;
	uint64_t claims; /* how many claims this node has made */
	uint64_t seen_epoch; /* the epoch in the witness's last reply */
	int64_t seen_since;
};

void hf_roles_init(struct hf_roles *roles, const struct hf_role_options *options, uint64_t epoch,
		   enum hf_last_role last_role, int64_t now);

/* Returns how long a standby waits for a heartbeat before it claims the next epoch. */
int64_t hf_roles_silence_limit(const struct hf_roles *roles);

/*
 * Processes a heartbeat from the peer. Returns false if it is ignored: it is old, replayed or meant
 * for an earlier start of this node, or the peer has restarted and the witness must be asked first.
 */
bool hf_roles_receive(struct hf_roles *roles, const struct hf_heartbeat *beat, int64_t now);
/*
 * Processes a reply in which the witness holds @epoch and @token. @asked is the token of the claim
 * that was sent, or 0 if the request only read the value.
 */
void hf_roles_witness_reply(struct hf_roles *roles, uint64_t asked, uint64_t epoch, uint64_t token,
			    int64_t now);
/*
 * Acts on the facts and the timeouts, and returns when it must be called again. @late says how long
 * after its intended time this call comes.
 */
int64_t hf_roles_poll(struct hf_roles *roles, int64_t now, int64_t late);
/* Fills in the next heartbeat. Returns false if this node must send none now. */
bool hf_roles_make_heartbeat(struct hf_roles *roles, struct hf_heartbeat *beat, int64_t now);

/* Makes a standby the primary, whatever it holds. Returns false if a primary can be heard. */
bool hf_roles_force(struct hf_roles *roles, int64_t now);

/* Returns whether this node is a primary that is handing its outputs over to the standby. */
bool hf_roles_yielding(const struct hf_roles *roles);
/* Returns whether this node is a primary that reaches neither its peer nor the witness. */
bool hf_roles_isolated(const struct hf_roles *roles, int64_t now);
/* Returns whether the outputs of commit @commits may leave now, and if so records that. */
bool hf_roles_release(struct hf_roles *roles, uint64_t commits, int64_t now);
/* Returns, on either node, whether the standby could take over. */
bool hf_roles_synced(const struct hf_roles *roles);

#endif
