// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Injects faults into a simulated pair, at random times. */
#include <string.h>

#include "pairsim.h"
#include "base/macros.h"

uint64_t sim_random(struct sim *sim, uint64_t below)
{
	sim->random = sim->random * 6364136223846793005u + 1442695040888963407u;
	return (sim->random >> 32) * below >> 32;
}

bool sim_occurs(struct sim *sim, enum sim_fault fault)
{
	return sim->odds[fault] && !sim_random(sim, sim->odds[fault]);
}

int64_t sim_later(struct sim *sim)
{
	uint64_t ticks = 2u << sim_random(sim, 8);

	return sim->now + SIM_TICK * (int64_t)(1 + sim_random(sim, ticks));
}

/* Each run leaves some faults out, since with all at once the pair would seldom be in step. */
void sim_choose_faults(struct sim *sim, uint32_t faults)
{
	static const unsigned int worst[SIM_FAULT_KINDS] = {
		[SIM_LOSS] = 3,		 [SIM_DELAY] = 3,
		[SIM_DUPLICATE] = 2,	 [SIM_REPLAY] = 2,
		[SIM_CUT] = 50,		 [SIM_WITNESS_AWAY] = 100,
		[SIM_WITNESS_SLOW] = 1,	 [SIM_WITNESS_WIPED] = 200,
		[SIM_FREEZE] = 500,	 [SIM_CRASH] = 150,
		[SIM_SLOW_RECORD] = 1,	 [SIM_STREAM_BREAK] = 100,
		[SIM_SLOW_STANDBY] = 20, [SIM_FAULT] = 200,
		[SIM_POWER_DIP] = 200,	 [SIM_SIGTERM] = 300,
		[SIM_SWITCHOVER] = 30,	 [SIM_FORCE] = 100,
	};

	for (int i = 0; i < SIM_FAULT_KINDS; i++)
		if (faults >> i & 1 && sim_random(sim, 5) < 3)
			sim->odds[i] = worst[i] << sim_random(sim, 3);
}

/* A second is long enough for the slowest heartbeats to tell each node about the other. */
static bool is_recent(const struct sim *sim, int64_t at)
{
	return sim->one_at_a_time && sim->now < at + 1000 * MS;
}

void sim_maybe_freeze(struct sim *sim, struct sim_node *node)
{
	const struct sim_node *peer = sim_peer(sim, node);

	if (!sim_occurs(sim, SIM_FREEZE) || is_recent(sim, MAX(sim->thawed_at, sim->started_at)))
		return;
	if (sim->one_at_a_time && (!peer->up || peer->daemon.leave_at || node->daemon.leave_at))
		return;
	node->daemon.frozen_until = sim_later(sim);
	sim->thawed_at = node->daemon.frozen_until;
}

static void inject_daemon_faults(struct sim *sim, struct sim_node *node)
{
	struct sim_daemon *daemon = &node->daemon;
	bool may_stop = !is_recent(sim, sim->thawed_at);

	if (daemon->roles.primary && sim_occurs(sim, SIM_FAULT))
		daemon->fault_until = sim_later(sim);
	if (sim_occurs(sim, SIM_POWER_DIP))
		daemon->dip_until = sim_later(sim);
	if (hf_roles_synced(&daemon->roles) && sim_occurs(sim, SIM_SWITCHOVER))
		daemon->switch_until = sim_later(sim);
	if (may_stop && !daemon->leave_at && sim_occurs(sim, SIM_SIGTERM))
		daemon->leave_at = sim_later(sim);
	if (sim_occurs(sim, SIM_FORCE))
		hf_roles_force(&daemon->roles, sim_clock(sim, node));
	if ((may_stop && sim_occurs(sim, SIM_CRASH)) ||
	    (daemon->leave_at && sim->now >= daemon->leave_at)) {
		sim_stop(sim, node);
		node->start_at = sim_later(sim);
	}
}

void sim_inject_faults(struct sim *sim, struct sim_node *node)
{
	if (sim_occurs(sim, SIM_CUT)) {
		node->rx_cut_until = sim_later(sim);
		if (sim_random(sim, 2))
			sim_peer(sim, node)->rx_cut_until = node->rx_cut_until;
	}
	if (sim_occurs(sim, SIM_WITNESS_AWAY))
		node->no_witness_until = sim_later(sim);
	if (sim_occurs(sim, SIM_REPLAY))
		sim_replay(sim, node);
	if (node->up)
		inject_daemon_faults(sim, node);
}

void sim_clear_faults(struct sim *sim)
{
	memset(sim->odds, 0, sizeof(sim->odds));
	for (struct sim_node *node = sim->nodes; node < sim->nodes + 2; node++) {
		if (node->daemon.leave_at)
			sim_stop(sim, node);
		node->start_at = 0;
		node->rx_cut_until = 0;
		node->no_witness_until = 0;
		node->daemon.frozen_until = 0;
		node->daemon.fault_until = 0;
		node->daemon.dip_until = 0;
		node->daemon.switch_until = 0;
	}
}
