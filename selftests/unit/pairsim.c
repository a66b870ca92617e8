// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Models the two daemons of a simulated pair, and checks the safety of the role protocol. */
#include <inttypes.h>
#include <string.h>

#include "journal_model.h"
#include "pairsim.h"
#include "base/macros.h"

/* The manual says that a node waits half a second for the witness. */
#define WITNESS_TIMEOUT (500 * MS)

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
	node->stale_record = node->stored_epoch < node->highest_epoch;
	node->origin = (int64_t)sim_random(sim, 100000) * MS;
	node->options.node = sim->random | 2;
	sim->started_at = sim->now;
	daemon->due = sim_clock(sim, node);
	hf_roles_init(&daemon->roles, &node->options, node->stored_epoch, node->stored_role,
		      daemon->due);
	daemon->roles.facts.no_program = node->no_program;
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

/* This runs after each call that may have changed the role. */
static void track_role(struct sim *sim, struct sim_node *node, bool elected)
{
	struct sim_daemon *daemon = &node->daemon;
	const struct hf_roles *roles = &daemon->roles;

	node->highest_epoch = MAX(node->highest_epoch, roles->epoch);
	if (daemon->generation == roles->generation)
		return;
	daemon->generation = roles->generation;
	daemon->switch_until = 0;
	if (roles->reason != HF_REASON_FAILED)
		daemon->fault_until = 0;
	if (!roles->primary)
		return;
	daemon->hot =
		roles->reason == HF_REASON_PRIMARY_SILENT || roles->reason == HF_REASON_HANDED_OVER;
	if (!elected && daemon->followed && !sim->odds[SIM_FORCE])
		sim_require(sim, daemon->hot && daemon->granted && daemon->complete,
			    "a standby that is not in step has taken over");
	daemon->base = node->state;
	daemon->term = 0;
	daemon->followed = false;
}

static void receive_heartbeat(struct sim *sim, struct sim_node *node,
			      const struct hf_heartbeat *beat)
{
	struct sim_daemon *daemon = &node->daemon;
	struct hf_roles *roles = &daemon->roles;
	int64_t now = sim_clock(sim, node);
	bool restarted = beat->node != roles->peer.node;
	bool unanswered = roles->claim.token && now - roles->claim.at >= WITNESS_TIMEOUT;

	if (!hf_roles_receive(roles, beat, now))
		return;
	track_role(sim, node, true);
	/*
	 * The manual allows a loss here: the peer's stored epoch is behind, and the witness does
	 * not answer.
	 */
	if (restarted && unanswered && roles->primary && sim_peer(sim, node)->stale_record) {
		daemon->term = 0;
		daemon->hot = false;
	}
	if (beat->flags & HF_HB_PRIMARY && !roles->primary) {
		daemon->must_answer = true;
		daemon->followed = true;
		daemon->granted = beat->flags & HF_HB_IN_STEP;
	}
}

/* This function, decide() and transmit() mirror user/pair/transport/heartbeat.c. */
static void receive(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;

	for (struct sim_datagram *in = daemon->inbox; in < daemon->inbox + SIM_INBOX; in++) {
		struct hf_heartbeat introduction;

		if (!in->at || sim->now < in->at)
			continue;
		in->at = 0;
		if (in->beat.echo_node == node->options.node) {
			receive_heartbeat(sim, node, &in->beat);
		} else if (hf_roles_make_heartbeat(&daemon->roles, &introduction,
						   sim_clock(sim, node))) {
			introduction.flags &= ~HF_HB_PROMISE;
			introduction.echo_node = in->beat.node;
			introduction.echo = in->beat.stamp;
			sim_send(sim, sim_peer(sim, node), &introduction);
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
	daemon->must_send = hf_roles_make_heartbeat(roles, &daemon->beat, now) &&
			    (now >= daemon->next_beat || daemon->must_answer ||
			     daemon->beat.flags != daemon->sent_flags);
	if (daemon->must_send)
		daemon->sent_flags = daemon->beat.flags;
	if (daemon->must_send || now >= daemon->next_beat)
		daemon->next_beat = now + roles->options.period;
	if (daemon->must_answer)
		daemon->next_beat += roles->options.period / 2;
	daemon->must_answer = false;
	daemon->due = MIN(deadline, daemon->next_beat);
}

static void transmit(struct sim *sim, struct sim_node *node)
{
	if (node->daemon.must_send)
		sim_send(sim, sim_peer(sim, node), &node->daemon.beat);
}

static void store_record(struct sim *sim, struct sim_node *node)
{
	const struct hf_roles *roles = &node->daemon.roles;

	if (roles->last_role == HF_LAST_NONE ||
	    (roles->epoch == node->stored_epoch && roles->last_role == node->stored_role)) {
		node->store_at = 0;
	} else if (!node->store_at) {
		node->store_at = sim_occurs(sim, SIM_SLOW_RECORD) ? sim_later(sim) : sim->now;
	} else if (sim->now >= node->store_at) {
		node->stored_epoch = roles->epoch;
		node->stored_role = roles->last_role;
	}
}

/* Models the main thread and the tasks. */
static void run_main_thread(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;
	struct hf_roles *roles = &daemon->roles;
	struct hf_role_facts *facts = &roles->facts;

	if (daemon->applied != roles->generation && sim_random(sim, 2)) {
		daemon->applied = roles->generation;
		daemon->complete = daemon->complete && !roles->primary;
		daemon->waiting = node->state;
	}
	if (roles->primary && hf_roles_synced(roles) && roles->peer.flags & HF_HB_SWITCHOVER &&
	    sim->now >= daemon->switch_until)
		daemon->switch_until = sim->now + 200 * MS;
	facts->switchover = sim->now < daemon->switch_until;
	facts->leaving = daemon->leave_at;
	facts->running = roles->primary && daemon->applied == roles->generation &&
			 !facts->failing && !facts->leaving && !facts->switchover;
	if (facts->running && !node->no_program && sim_random(sim, 2))
		sim_commit(sim, node);
	facts->no_program = node->no_program;
	facts->clock = sim->states[node->state].commits;
	store_record(sim, node);
}

bool sim_drives(const struct sim *sim, struct sim_node *node)
{
	return node->up && hf_roles_release(&node->daemon.roles, 0, sim_clock(sim, node));
}

/* A frozen node is checked too, since it may resume at any time. */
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
	if (daemon->applied != daemon->roles.generation ||
	    !hf_roles_release(&daemon->roles, sim->states[daemon->waiting].commits,
			      sim_clock(sim, node)))
		return;
	sim->released = daemon->waiting;
	daemon->waiting = node->state;
}

/* Runs the phases of one tick. A daemon that freezes resumes at the same phase. */
static void run_daemon(struct sim *sim, struct sim_node *node)
{
	static void (*const phases[])(struct sim *, struct sim_node *) = {
		receive,	 decide, transmit,	sim_run_witness_thread,
		run_main_thread, drive,	 sim_run_stream
	};
	struct sim_daemon *daemon = &node->daemon;

	track_role(sim, node, false);
	while (sim->now >= daemon->frozen_until) {
		phases[daemon->phase++](sim, node);
		track_role(sim, node, false);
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
			sim_inject_faults(sim, node);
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
