// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The daemons of a simulated pair, and the checks on them. */
#include <inttypes.h>
#include <string.h>

#include "journal_model.h"
#include "pairsim.h"
#include "base/macros.h"

/* The manual's half a second, for which the witness is waited for. */
#define WITNESS_PATIENCE (500 * MS)

void sim_require(const struct sim *sim, bool holds, const char *otherwise)
{
	if (!holds)
		fail_msg("seed %" PRIu64 ", at %" PRId64 " ms: %s", sim->seed,
			 (int64_t)(sim->now / MS), otherwise);
}

void sim_init(struct sim *sim, uint64_t seed, bool has_witness)
{
	memset(sim, 0, sizeof(*sim));
	sim->seed = seed;
	sim->random = seed * 0x9e3779b97f4a7c15u;
	sim->now = SIM_TICK;
	sim->state_count = 1;
	for (int i = 0; i < 2; i++)
		sim->nodes[i].options = (struct hf_role_options){ .period = 40 * MS,
								  .timeout = 200 * MS,
								  .peer_wait = 2000 * MS,
								  .synchronous = true,
								  .has_witness = has_witness,
								  .preferred = !i };
}

int64_t sim_clock(const struct sim *sim, const struct sim_node *node)
{
	return node->origin + sim->now / 1000 * (1000 + node->drift);
}

void sim_start(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;

	memset(daemon, 0, sizeof(*daemon));
	node->up = true;
	node->start_at = 0;
	node->forgot = node->stored_epoch < node->highest_epoch;
	node->origin = (int64_t)sim_random(sim, 100000) * MS;
	node->options.node = sim->random | 2;
	sim->started_at = sim->now;
	daemon->due = sim_clock(sim, node);
	hf_roles_init(&daemon->roles, &node->options, node->stored_epoch, node->stored_past,
		      daemon->due);
	daemon->roles.facts.blank = node->blank;
	daemon->roles.facts.clock = sim->states[node->state].commits;
}

void sim_stop(struct sim *sim, struct sim_node *node)
{
	node->up = false;
	if (sim->stream.from == node)
		sim->stream.from = NULL;
	if (sim->stream.to == node)
		sim->stream.to = NULL;
}

void sim_commit(struct sim *sim, struct sim_node *node)
{
	sim_require(sim, sim->state_count < SIM_STATES, "the run is too long");
	sim->states[sim->state_count].parent = node->state;
	sim->states[sim->state_count].commits = sim->states[node->state].commits + 1;
	node->state = sim->state_count++;
}

static bool includes(const struct sim *sim, uint32_t state, uint32_t earlier)
{
	while (state > earlier)
		state = sim->states[state].parent;
	return state == earlier;
}

/* After each call that may change the role. */
static void note_turn(struct sim *sim, struct sim_node *node, bool elected)
{
	struct sim_daemon *daemon = &node->daemon;
	const struct hf_roles *roles = &daemon->roles;

	node->highest_epoch = MAX(node->highest_epoch, roles->epoch);
	if (daemon->turns == roles->turns)
		return;
	daemon->turns = roles->turns;
	daemon->switch_until = 0;
	if (roles->turn != HF_TURN_FAILED)
		daemon->fault_until = 0;
	if (!roles->primary)
		return;
	daemon->hot = roles->turn == HF_TURN_SILENCE || roles->turn == HF_TURN_HANDED;
	if (!elected && daemon->followed && !sim->odds[SIM_FORCE])
		sim_require(sim, daemon->hot && daemon->granted && daemon->whole,
			    "a standby that is not in step has taken over");
	daemon->base = node->state;
	daemon->term = 0;
	daemon->followed = false;
}

static void take_beat(struct sim *sim, struct sim_node *node, const struct hf_beat *beat)
{
	struct sim_daemon *daemon = &node->daemon;
	struct hf_roles *roles = &daemon->roles;
	int64_t now = sim_clock(sim, node);
	bool restarted = beat->node != roles->peer.node;
	bool unanswered = roles->claim.token && now - roles->claim.at >= WITNESS_PATIENCE;

	if (!hf_roles_hear(roles, beat, now))
		return;
	note_turn(sim, node, true);
	/* The stated exception: the peer has forgotten its term, and the witness cannot tell. */
	if (restarted && unanswered && roles->primary && sim_peer(sim, node)->forgot) {
		daemon->term = 0;
		daemon->hot = false;
	}
	if (beat->flags & HF_BEAT_PRIMARY && !roles->primary) {
		daemon->answer = true;
		daemon->followed = true;
		daemon->granted = beat->flags & HF_BEAT_IN_STEP;
	}
}

/* This, decide() and speak() are as in pulse.c. */
static void hear(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;

	for (struct sim_datagram *in = daemon->inbox; in < daemon->inbox + SIM_INBOX; in++) {
		struct hf_beat greeting;

		if (!in->at || sim->now < in->at)
			continue;
		in->at = 0;
		if (in->beat.echo_node == node->options.node) {
			take_beat(sim, node, &in->beat);
		} else if (hf_roles_speak(&daemon->roles, &greeting, sim_clock(sim, node))) {
			greeting.flags &= ~HF_BEAT_PROMISE;
			greeting.echo_node = in->beat.node;
			greeting.echo = in->beat.stamp;
			sim_send(sim, sim_peer(sim, node), &greeting);
		}
	}
}

static void decide(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;
	struct hf_roles *roles = &daemon->roles;
	int64_t now = sim_clock(sim, node), deadline;

	roles->facts.failing = sim->now < MAX(daemon->fault_until, daemon->dip_until);
	roles->facts.commits = sim->states[node->state].commits;
	deadline = hf_roles_poll(roles, now, now - daemon->due);
	daemon->speaks = hf_roles_speak(roles, &daemon->beat, now) &&
			 (now >= daemon->next_beat || daemon->answer ||
			  daemon->beat.flags != daemon->spoken_flags);
	if (daemon->speaks)
		daemon->spoken_flags = daemon->beat.flags;
	if (daemon->speaks || now >= daemon->next_beat)
		daemon->next_beat = now + roles->options.period;
	if (daemon->answer)
		daemon->next_beat += roles->options.period / 2;
	daemon->answer = false;
	daemon->due = MIN(deadline, daemon->next_beat);
}

static void speak(struct sim *sim, struct sim_node *node)
{
	if (node->daemon.speaks)
		sim_send(sim, sim_peer(sim, node), &node->daemon.beat);
}

static void keep_record(struct sim *sim, struct sim_node *node)
{
	const struct hf_roles *roles = &node->daemon.roles;

	if (roles->past == HF_PAST_NONE ||
	    (roles->epoch == node->stored_epoch && roles->past == node->stored_past)) {
		node->store_at = 0;
	} else if (!node->store_at) {
		node->store_at = sim_strikes(sim, SIM_SLOW_RECORD) ? sim_later(sim) : sim->now;
	} else if (sim->now >= node->store_at) {
		node->stored_epoch = roles->epoch;
		node->stored_past = roles->past;
	}
}

/* The main thread, and the tasks. */
static void attend(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;
	struct hf_roles *roles = &daemon->roles;
	struct hf_role_facts *facts = &roles->facts;

	if (daemon->served != roles->turns && sim_random(sim, 2)) {
		daemon->served = roles->turns;
		daemon->whole = daemon->whole && !roles->primary;
		daemon->waiting = node->state;
	}
	if (roles->primary && hf_roles_synced(roles) && roles->peer.flags & HF_BEAT_SWITCHOVER &&
	    sim->now >= daemon->switch_until)
		daemon->switch_until = sim->now + 200 * MS;
	facts->switchover = sim->now < daemon->switch_until;
	facts->leaving = daemon->leave_at;
	facts->running = roles->primary && daemon->served == roles->turns && !facts->failing &&
			 !facts->leaving && !facts->switchover;
	if (facts->running && !node->blank && sim_random(sim, 2))
		sim_commit(sim, node);
	facts->blank = node->blank;
	facts->clock = sim->states[node->state].commits;
	keep_record(sim, node);
}

bool sim_drives(const struct sim *sim, struct sim_node *node)
{
	return node->up && hf_roles_release(&node->daemon.roles, 0, sim_clock(sim, node));
}

/* Also for a node that is frozen, since it may resume at any time. */
static void check(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;

	if (sim->unchecked || !sim_drives(sim, node))
		return;
	sim_require(sim, !sim_drives(sim, sim_peer(sim, node)), "both nodes may drive");
	if (!daemon->term) {
		daemon->term = ++sim->terms;
		sim->hot_takeovers += daemon->hot;
		if (daemon->hot && node->options.synchronous)
			sim_require(sim, includes(sim, daemon->base, sim->released),
				    "a takeover in step has lost a commit that was released");
		if (!daemon->hot)
			sim->released = 0;
	}
	sim_require(sim, daemon->term == sim->terms, "an old primary may drive after a new one");
}

static void drive(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;

	check(sim, node);
	if (daemon->served != daemon->roles.turns ||
	    !hf_roles_release(&daemon->roles, sim->states[daemon->waiting].commits,
			      sim_clock(sim, node)))
		return;
	sim->released = daemon->waiting;
	daemon->waiting = node->state;
}

/* A daemon that freezes goes on from the same phase. */
static void run_daemon(struct sim *sim, struct sim_node *node)
{
	static void (*const phases[])(struct sim *, struct sim_node *) = {
		hear, decide, speak, sim_run_arbiter, attend, drive, sim_run_stream
	};
	struct sim_daemon *daemon = &node->daemon;

	note_turn(sim, node, false);
	while (sim->now >= daemon->frozen_until) {
		phases[daemon->phase++](sim, node);
		note_turn(sim, node, false);
		sim_maybe_freeze(sim, node);
		daemon->phase %= HF_COUNT(phases);
		if (!daemon->phase)
			return;
	}
	check(sim, node);
}

void sim_run(struct sim *sim, int64_t time)
{
	for (int64_t end = sim->now + time; sim->now < end; sim->now += SIM_TICK) {
		uint64_t first = sim_random(sim, 2);

		for (uint64_t i = 0; i < 2; i++) {
			struct sim_node *node = &sim->nodes[i ^ first];

			if (node->start_at && sim->now >= node->start_at)
				sim_start(sim, node);
			sim_trouble_node(sim, node);
			if (node->up)
				run_daemon(sim, node);
		}
		sim_run_witness(sim);
	}
}

struct sim_node *sim_settled(struct sim *sim)
{
	struct sim_node *node = &sim->nodes[!sim_drives(sim, sim->nodes)];
	const struct sim_node *peer = sim_peer(sim, node);

	if (!sim_drives(sim, node) || !hf_roles_synced(&node->daemon.roles))
		return NULL;
	return peer->up && !peer->daemon.roles.primary && peer->daemon.roles.in_step ? node : NULL;
}
