/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A pair in simulated time. The roles are the product's. The rest of each daemon, the network and
 * the witness are models, and all their choices come from one seed. Each tick checks what the
 * manual promises, against a record of every state that the program has had.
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
#define SIM_TAPE     256
#define SIM_REQUESTS 8

enum sim_trouble {
	SIM_LOSS,
	SIM_DELAY,
	SIM_ECHO, /* a late second copy, as by a slow second path */
	SIM_REPLAY,
	SIM_CUT, /* one direction, or both */
	SIM_WITNESS_AWAY,
	SIM_WITNESS_SLOW, /* a request lands late, or its answer is lost */
	SIM_WITNESS_WIPED,
	SIM_FREEZE,
	SIM_CRASH,
	SIM_SLOW_RECORD,
	SIM_BREAK,
	SIM_SLOW_STANDBY,
	SIM_FAULT,
	SIM_DIP,
	SIM_SIGTERM,
	SIM_SWITCHOVER,
	SIM_FORCE,
	SIM_TROUBLES
};

/* Something on its way. It arrives @at, which is 0 if there is nothing. */
struct sim_datagram {
	int64_t at;
	struct hf_beat beat;
};

struct sim_request {
	int64_t at;
	uint64_t epoch, token, node;
	struct sim_node *asker; /* NULL if nobody will get the answer */
};

struct sim_message {
	int64_t at;
	bool whole;
	uint32_t state;
};

/* What ends with a daemon. */
struct sim_daemon {
	struct hf_roles roles;
	unsigned int phase, turns, served;
	int64_t due, next_beat;
	uint32_t spoken_flags;
	bool answer, speaks;
	struct hf_beat beat;
	struct sim_datagram inbox[SIM_INBOX];

	uint64_t asked;
	int64_t next_ask, asking_until;
	struct sim_request verdict;

	bool whole;
	uint64_t copy;
	uint32_t waiting; /* the state that the outputs are to show next */
	int64_t frozen_until, fault_until, dip_until, leave_at, switch_until;

	/* For the checks. */
	bool followed, granted;
	bool hot; /* it took over as in step, from @base */
	uint32_t base;
	unsigned int term; /* 0 until it may first drive */
};

struct sim_node {
	struct hf_role_options options;
	bool up, blank;
	int64_t start_at; /* or 0 */
	int64_t origin, drift; /* of its clock; the second in thousandths */
	uint32_t state;
	uint64_t stored_epoch, highest_epoch;
	enum hf_past stored_past;
	bool forgot; /* it started with a record that was behind */
	int64_t store_at, deaf_until, no_witness_until;
	struct hf_beat tape[SIM_TAPE]; /* some of all that was ever sent to it */
	size_t taped;
	struct sim_daemon daemon;
};

struct sim {
	uint64_t seed, random;
	int64_t now;
	unsigned int odds[SIM_TROUBLES]; /* one in so many, or 0 for never */
	bool one_at_a_time; /* nothing else stops either node around a freeze */
	bool unchecked; /* the manual allows two primaries in this weather */
	int64_t thawed_at, started_at;
	struct sim_node nodes[2];

	struct sim_request witness; /* what it holds */
	struct sim_request requests[SIM_REQUESTS];

	struct {
		struct sim_node *from, *to; /* NULL once that end has closed */
		unsigned int from_turn, to_turn;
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

/* pairsim.c. Both nodes are off, and have a program. The first prefers to be the primary. */
void sim_init(struct sim *sim, uint64_t seed, bool has_witness);
void sim_start(struct sim *sim, struct sim_node *node);
void sim_stop(struct sim *sim, struct sim_node *node);
void sim_commit(struct sim *sim, struct sim_node *node);
void sim_run(struct sim *sim, int64_t time);
int64_t sim_clock(const struct sim *sim, const struct sim_node *node);
bool sim_drives(const struct sim *sim, struct sim_node *node);
/* The primary, if it drives and its standby is in step. */
struct sim_node *sim_settled(struct sim *sim);
void sim_require(const struct sim *sim, bool holds, const char *otherwise);

static inline struct sim_node *sim_peer(struct sim *sim, const struct sim_node *node)
{
	return &sim->nodes[node == sim->nodes];
}

/* pairsim_weather.c */
uint64_t sim_random(struct sim *sim, uint64_t below);
bool sim_strikes(struct sim *sim, enum sim_trouble trouble);
/* A time to come, as likely within a few ticks as within a few seconds. */
int64_t sim_later(struct sim *sim);
void sim_choose_weather(struct sim *sim, uint32_t troubles);
void sim_trouble_node(struct sim *sim, struct sim_node *node);
void sim_maybe_freeze(struct sim *sim, struct sim_node *node);
/* Ends all trouble, but starts no node. */
void sim_calm(struct sim *sim);

/* pairsim_links.c */
void sim_send(struct sim *sim, struct sim_node *to, const struct hf_beat *beat);
void sim_replay(struct sim *sim, struct sim_node *to);
void sim_run_witness(struct sim *sim);
void sim_run_arbiter(struct sim *sim, struct sim_node *node);
void sim_run_stream(struct sim *sim, struct sim_node *node);

#endif
