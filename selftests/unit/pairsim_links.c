// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Models what connects a simulated pair: the heartbeats' network, the witness and the stream. */
#include "pairsim.h"
#include "base/macros.h"

static void post(struct sim *sim, struct sim_node *to, const struct hf_heartbeat *beat, int64_t at)
{
	struct sim_datagram *inbox = to->daemon.inbox;
	/* Delayed heartbeats may fill only half the inbox, which leaves room for prompt ones. */
	size_t room = at > sim->now ? SIM_INBOX / 2 : SIM_INBOX;

	for (size_t i = 0; to->up && sim->now >= to->rx_cut_until && i < room; i++) {
		if (!inbox[i].at) {
			inbox[i] = (struct sim_datagram){ at, *beat };
			return;
		}
	}
}

void sim_send(struct sim *sim, struct sim_node *to, const struct hf_heartbeat *beat)
{
	to->recorded[to->recorded_count < SIM_RECORDED ? to->recorded_count++ :
							 sim_random(sim, SIM_RECORDED)] = *beat;
	if (!sim_occurs(sim, SIM_LOSS))
		post(sim, to, beat, sim_occurs(sim, SIM_DELAY) ? sim_later(sim) : sim->now);
	if (sim_occurs(sim, SIM_DUPLICATE))
		post(sim, to, beat, sim_later(sim));
}

void sim_replay(struct sim *sim, struct sim_node *to)
{
	if (to->recorded_count)
		post(sim, to, &to->recorded[sim_random(sim, to->recorded_count)], sim->now + 1);
}

void sim_run_witness(struct sim *sim)
{
	if (sim_occurs(sim, SIM_WITNESS_WIPED))
		sim->witness = (struct sim_request){ 0 };
	for (struct sim_request *request = sim->requests; request < sim->requests + SIM_REQUESTS;
	     request++) {
		struct sim_node *sender = request->sender;

		if (!request->at || sim->now < request->at)
			continue;
		request->at = 0;
		if (request->token && request->epoch > sim->witness.epoch)
			sim->witness = *request;
		if (!sender || sender->options.node != request->node)
			continue;
		sender->daemon.reply = sim->witness;
		sender->daemon.reply.at =
			sim_occurs(sim, SIM_WITNESS_SLOW) ? sim_later(sim) : sim->now;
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
	if (sim_occurs(sim, SIM_WITNESS_SLOW))
		request->at = sim_later(sim);
	if (request->at >= daemon->asking_until)
		request->sender = NULL;
}

/* Mirrors user/pair/witness/thread.c: one request at a time, which may arrive after its timeout. */
void sim_run_witness_thread(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;
	struct sim_request *reply = &daemon->reply;
	bool answered = reply->at && reply->at <= MIN(sim->now, daemon->asking_until);

	if (answered)
		hf_roles_witness_reply(&daemon->roles, daemon->asked, reply->epoch, reply->token,
				       sim_clock(sim, node));
	if (daemon->asking_until && (answered || sim->now >= daemon->asking_until)) {
		reply->at = 0;
		daemon->asking_until = 0;
		daemon->next_ask = sim->now + (daemon->asked ? 20 * MS : 1000 * MS);
	}
	if (node->options.has_witness && !daemon->asking_until &&
	    (daemon->roles.claim.token != daemon->asked || sim->now >= daemon->next_ask))
		ask(sim, node);
}

static bool arrives(struct sim *sim, const struct sim_node *to, struct sim_message *message)
{
	if (!message->at || sim->now < MAX(message->at, to->rx_cut_until))
		return false;
	message->at = 0;
	return true;
}

static void run_sender(struct sim *sim, struct sim_node *node)
{
	struct hf_role_facts *facts = &node->daemon.roles.facts;
	struct sim_message *frame = &sim->stream.frame, *ack = &sim->stream.ack;

	if (sim->stream.from != node) {
		facts->complete = false;
		return;
	}
	if (arrives(sim, node, ack)) {
		facts->complete = ack->complete;
		facts->copy = sim->stream.copy;
		if (ack->complete)
			facts->acked = sim->states[ack->state].commits;
	}
	if (!frame->at) {
		*frame = (struct sim_message){ sim->now, sim->stream.begun, node->state };
		if (sim_occurs(sim, SIM_SLOW_STANDBY))
			frame->at = sim_later(sim);
		sim->stream.begun = true;
	}
	if (!sim->stream.to && sim->now >= node->rx_cut_until)
		sim->stream.from = NULL;
}

static void connect_stream(struct sim *sim, struct sim_node *node)
{
	struct sim_node *peer = sim_peer(sim, node);
	const struct hf_roles *theirs = &peer->daemon.roles;

	if (!peer->up || !theirs->primary || peer->daemon.applied != theirs->generation ||
	    sim->now < MAX(MAX(node->rx_cut_until, peer->rx_cut_until), peer->daemon.frozen_until))
		return;
	sim->stream = (typeof(sim->stream)){ .from = peer,
					     .to = node,
					     .from_generation = theirs->generation,
					     .to_generation = node->daemon.roles.generation,
					     .copy = sim->stream.copy + 1 };
	peer->daemon.roles.facts.complete = false;
}

/* The standby's memory stays complete when the stream ends, until the next full copy begins. */
static void run_receiver(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;
	struct hf_roles *roles = &daemon->roles;
	struct sim_message *frame = &sim->stream.frame;
	bool wanted = !roles->facts.failing && roles->peer.flags & HF_HB_PRIMARY;

	if (sim->stream.to == node && arrives(sim, node, frame)) {
		daemon->complete = frame->complete;
		daemon->copy = sim->stream.copy;
		if (frame->complete) {
			node->state = frame->state;
			node->no_program = false;
		}
		if (!sim->stream.ack.at)
			sim->stream.ack =
				(struct sim_message){ sim->now, frame->complete, node->state };
	}
	if (sim->stream.to == node &&
	    (!wanted || !sim->stream.from || sim_occurs(sim, SIM_STREAM_BREAK)))
		sim->stream.to = NULL;
	else if (sim->stream.to != node && wanted)
		connect_stream(sim, node);
	roles->facts.complete = daemon->complete;
	roles->facts.copy = daemon->copy;
}

void sim_run_stream(struct sim *sim, struct sim_node *node)
{
	const struct hf_roles *roles = &node->daemon.roles;

	if (sim->stream.from == node && sim->stream.from_generation != roles->generation)
		sim->stream.from = NULL;
	if (sim->stream.to == node && sim->stream.to_generation != roles->generation)
		sim->stream.to = NULL;
	if (node->daemon.applied == roles->generation)
		(roles->primary ? run_sender : run_receiver)(sim, node);
}
