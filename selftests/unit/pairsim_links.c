// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* What joins a simulated pair: the heartbeats' network, the witness and the stream. */
#include "pairsim.h"
#include "base/macros.h"

static void post(struct sim *sim, struct sim_node *to, const struct hf_beat *beat, int64_t at)
{
	struct sim_datagram *inbox = to->daemon.inbox;
	/* What is late leaves room for what is not. */
	size_t room = at > sim->now ? SIM_INBOX / 2 : SIM_INBOX;

	for (size_t i = 0; to->up && sim->now >= to->deaf_until && i < room; i++) {
		if (!inbox[i].at) {
			inbox[i] = (struct sim_datagram){ at, *beat };
			return;
		}
	}
}

void sim_send(struct sim *sim, struct sim_node *to, const struct hf_beat *beat)
{
	to->tape[to->taped < SIM_TAPE ? to->taped++ : sim_random(sim, SIM_TAPE)] = *beat;
	if (!sim_strikes(sim, SIM_LOSS))
		post(sim, to, beat, sim_strikes(sim, SIM_DELAY) ? sim_later(sim) : sim->now);
	if (sim_strikes(sim, SIM_ECHO))
		post(sim, to, beat, sim_later(sim));
}

void sim_replay(struct sim *sim, struct sim_node *to)
{
	if (to->taped)
		post(sim, to, &to->tape[sim_random(sim, to->taped)], sim->now + 1);
}

void sim_run_witness(struct sim *sim)
{
	if (sim_strikes(sim, SIM_WITNESS_WIPED))
		sim->witness = (struct sim_request){ 0 };
	for (struct sim_request *request = sim->requests; request < sim->requests + SIM_REQUESTS;
	     request++) {
		struct sim_node *asker = request->asker;

		if (!request->at || sim->now < request->at)
			continue;
		request->at = 0;
		if (request->token && request->epoch > sim->witness.epoch)
			sim->witness = *request;
		if (!asker || asker->options.node != request->node)
			continue;
		asker->daemon.verdict = sim->witness;
		asker->daemon.verdict.at =
			sim_strikes(sim, SIM_WITNESS_SLOW) ? sim_later(sim) : sim->now;
	}
}

static void ask(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;
	struct sim_request *request = sim->requests;

	daemon->asked = daemon->roles.claim.token;
	daemon->asking_until = sim->now + (sim->odds[SIM_WITNESS_SLOW] ? 1000 * MS : 2 * SIM_TICK);
	while (request < sim->requests + SIM_REQUESTS && request->at)
		request++;
	if (request == sim->requests + SIM_REQUESTS || sim->now < node->no_witness_until)
		return;
	*request = (struct sim_request){ sim->now, daemon->roles.claim.epoch, daemon->asked,
					 node->options.node, node };
	if (sim_strikes(sim, SIM_WITNESS_SLOW))
		request->at = sim_later(sim);
	if (request->at >= daemon->asking_until)
		request->asker = NULL;
}

/* As arbiter.c: one request at a time, which may outlive the patience of its asker. */
void sim_run_arbiter(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;
	struct sim_request *verdict = &daemon->verdict;
	bool answered = verdict->at && verdict->at <= MIN(sim->now, daemon->asking_until);

	if (answered)
		hf_roles_witnessed(&daemon->roles, daemon->asked, verdict->epoch, verdict->token,
				   sim_clock(sim, node));
	if (daemon->asking_until && (answered || sim->now >= daemon->asking_until)) {
		verdict->at = 0;
		daemon->asking_until = 0;
		daemon->next_ask = sim->now + (daemon->asked ? 20 * MS : 1000 * MS);
	}
	if (node->options.has_witness && !daemon->asking_until &&
	    (daemon->roles.claim.token != daemon->asked || sim->now >= daemon->next_ask))
		ask(sim, node);
}

static bool arrives(struct sim *sim, const struct sim_node *to, struct sim_message *message)
{
	if (!message->at || sim->now < MAX(message->at, to->deaf_until))
		return false;
	message->at = 0;
	return true;
}

static void lead(struct sim *sim, struct sim_node *node)
{
	struct hf_role_facts *facts = &node->daemon.roles.facts;
	struct sim_message *frame = &sim->stream.frame, *ack = &sim->stream.ack;

	if (sim->stream.from != node) {
		facts->whole = false;
		return;
	}
	if (arrives(sim, node, ack)) {
		facts->whole = ack->whole;
		facts->copy = sim->stream.copy;
		if (ack->whole)
			facts->acked = sim->states[ack->state].commits;
	}
	if (!frame->at) {
		*frame = (struct sim_message){ sim->now, sim->stream.begun, node->state };
		if (sim_strikes(sim, SIM_SLOW_STANDBY))
			frame->at = sim_later(sim);
		sim->stream.begun = true;
	}
	if (!sim->stream.to && sim->now >= node->deaf_until)
		sim->stream.from = NULL;
}

static void call(struct sim *sim, struct sim_node *node)
{
	struct sim_node *peer = sim_peer(sim, node);
	const struct hf_roles *theirs = &peer->daemon.roles;

	if (!peer->up || !theirs->primary || peer->daemon.served != theirs->turns ||
	    sim->now < MAX(MAX(node->deaf_until, peer->deaf_until), peer->daemon.frozen_until))
		return;
	sim->stream = (typeof(sim->stream)){ .from = peer,
					     .to = node,
					     .from_turn = theirs->turns,
					     .to_turn = node->daemon.roles.turns,
					     .copy = sim->stream.copy + 1 };
	peer->daemon.roles.facts.whole = false;
}

/* The memory stays whole when the stream ends, until the next copy begins. */
static void follow(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;
	struct hf_roles *roles = &daemon->roles;
	struct sim_message *frame = &sim->stream.frame;
	bool wanted = !roles->facts.failing && roles->peer.flags & HF_BEAT_PRIMARY;

	if (sim->stream.to == node && arrives(sim, node, frame)) {
		daemon->whole = frame->whole;
		daemon->copy = sim->stream.copy;
		if (frame->whole) {
			node->state = frame->state;
			node->blank = false;
		}
		if (!sim->stream.ack.at)
			sim->stream.ack =
				(struct sim_message){ sim->now, frame->whole, node->state };
	}
	if (sim->stream.to == node && (!wanted || !sim->stream.from || sim_strikes(sim, SIM_BREAK)))
		sim->stream.to = NULL;
	else if (sim->stream.to != node && wanted)
		call(sim, node);
	roles->facts.whole = daemon->whole;
	roles->facts.copy = daemon->copy;
}

void sim_run_stream(struct sim *sim, struct sim_node *node)
{
	const struct hf_roles *roles = &node->daemon.roles;

	if (sim->stream.from == node && sim->stream.from_turn != roles->turns)
		sim->stream.from = NULL;
	if (sim->stream.to == node && sim->stream.to_turn != roles->turns)
		sim->stream.to = NULL;
	if (node->daemon.served == roles->turns)
		(roles->primary ? lead : follow)(sim, node);
}
