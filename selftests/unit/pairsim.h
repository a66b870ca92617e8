/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A pair of controllers in simulated time. The role protocol is the product's own code. The rest of
 * each daemon, the network and the witness are models, and all their random choices come from one
 * seed. Each tick checks the manual's guarantees against a record of every state that the program
 * has had. The caller owns struct sim, and everything runs in one thread.
 */
#ifndef HF_UNIT_PAIRSIM_H
#define HF_UNIT_PAIRSIM_H

#include <stddef.h>

#include "base/clock.h"
#include "pair/roles/roles.h"

#define MS	     HF_NS_PER_MS
#define SIM_TICK     (10 * MS)
#define SIM_STATES   8192
#define SIM_INBOX    24
#define SIM_RECORDED 256
#define SIM_REQUESTS 8

enum sim_fault {
	SIM_LOSS,
	SIM_DELAY,
	SIM_DUPLICATE, /* a late second copy, as by a slow second path */
	SIM_REPLAY,
	SIM_CUT, /* the paths are cut in one direction, or in both */
	SIM_WITNESS_AWAY,
	SIM_WITNESS_SLOW, /* a request lands late, or its answer is lost */
	SIM_WITNESS_WIPED,
	SIM_FREEZE,
	SIM_CRASH,
	SIM_SLOW_RECORD,
	SIM_STREAM_BREAK,
	SIM_SLOW_STANDBY,
	SIM_FAULT,
	SIM_POWER_DIP,
	SIM_SIGTERM,
	SIM_SWITCHOVER,
	SIM_FORCE,
	SIM_FAULT_KINDS
};

/* These three are messages in transit. Each arrives at the time @at, which is 0 in a free slot. */
struct sim_datagram {
	int64_t at;
	struct hf_heartbeat beat;
};

struct sim_request {
	int64_t at;
	uint64_t epoch, token, node;
	struct sim_node *sender; /* NULL if nobody will get the answer */
};

struct sim_message {
	int64_t at;
	bool complete;
	uint32_t state;
};

/* A node's volatile state, which is lost when its daemon ends. */
struct sim_daemon {
	struct hf_roles roles;
	unsigned int phase, generation, applied;
	int64_t due, next_beat;
	uint32_t sent_flags;
	bool must_answer, must_send;
	struct hf_heartbeat beat;
	struct sim_datagram inbox[SIM_INBOX];

	uint64_t asked;
	int64_t next_ask, asking_until;
	struct sim_request reply;

	bool complete;
	uint64_t copy;
	uint32_t waiting; /* the state that the outputs are to show next */
	int64_t frozen_until, fault_until, dip_until, leave_at, switch_until;

	/* Only the checks use these. */
	bool followed, granted;
	bool hot; /* the node took over in step, from the state @base */
	uint32_t base;
	unsigned int term; /* numbers the periods as primary; 0 until the node may drive */
};

struct sim_node {
	struct hf_role_options options;
	bool up, no_program;
	int64_t start_at; /* or 0 */
	int64_t origin, drift; /* the offset of the node's clock, and its drift in thousandths */
	uint32_t state;
	uint64_t stored_epoch, highest_epoch;
	enum hf_last_role stored_role;
	bool stale_record; /* the node started with a stored epoch that was behind */
	int64_t store_at, rx_cut_until, no_witness_until;
	struct hf_heartbeat recorded[SIM_RECORDED]; /* a sample of those sent to it, to replay */
	size_t recorded_count;
	struct sim_daemon daemon;
};

struct sim {
	uint64_t seed, random;
	int64_t now;
	/* Each fault occurs once in so many chances, or never if 0. */
	unsigned int odds[SIM_FAULT_KINDS];
	bool one_at_a_time; /* no node stops or starts close to a freeze */
	bool unchecked; /* the manual allows two primaries under these faults */
	int64_t thawed_at, started_at;
	struct sim_node nodes[2];

	struct sim_request witness; /* the claim that the witness holds */
	struct sim_request requests[SIM_REQUESTS];

	struct {
		struct sim_node *from, *to; /* NULL once that end has closed */
		unsigned int from_generation, to_generation;
		uint64_t copy;
		bool begun;
		struct sim_message frame, ack;
	} stream;

	struct {
		uint32_t parent, commits;
	} states[SIM_STATES];
	uint32_t state_count, released;
	unsigned int terms, hot_takeovers;
};

/* Both nodes start switched off, with a program. The first prefers to be the primary. */
void sim_init(struct sim *sim, uint64_t seed, bool has_witness);
void sim_start(struct sim *sim, struct sim_node *node);
void sim_stop(struct sim *sim, struct sim_node *node);
void sim_commit(struct sim *sim, struct sim_node *node);
void sim_run(struct sim *sim, int64_t time);
int64_t sim_clock(const struct sim *sim, const struct sim_node *node);
bool sim_drives(const struct sim *sim, struct sim_node *node);
/* Returns the primary if it drives and its standby is in step, or else NULL. */
struct sim_node *sim_settled(struct sim *sim);
void sim_require(const struct sim *sim, bool holds, const char *otherwise);

static inline struct sim_node *sim_peer(struct sim *sim, const struct sim_node *node)
{
	return &sim->nodes[node == sim->nodes];
}

/* pairsim_faults.c has the random choices and injects the faults. */
uint64_t sim_random(struct sim *sim, uint64_t below);
bool sim_occurs(struct sim *sim, enum sim_fault fault);
/* Returns a future time, which is as likely a few ticks away as a few seconds. */
int64_t sim_later(struct sim *sim);
void sim_choose_faults(struct sim *sim, uint32_t faults);
void sim_inject_faults(struct sim *sim, struct sim_node *node);
void sim_maybe_freeze(struct sim *sim, struct sim_node *node);
/* Ends every fault, but starts no node. */
void sim_clear_faults(struct sim *sim);

/* pairsim_links.c models the network, the witness and the stream. */
void sim_send(struct sim *sim, struct sim_node *to, const struct hf_heartbeat *beat);
void sim_replay(struct sim *sim, struct sim_node *to);
void sim_run_witness(struct sim *sim);
void sim_run_witness_thread(struct sim *sim, struct sim_node *node);
void sim_run_stream(struct sim *sim, struct sim_node *node);

#endif
