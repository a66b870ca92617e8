// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The role protocol in bad weather. The simulation checks safety at each tick, and this checks that
 * the pair recovers. HOLDFAST_SEEDS=N tries more runs, and HOLDFAST_SEED=N starts from another.
 */
#include <stdlib.h>
#include <string.h>

#include "journal_model.h"
#include "pairsim.h"
#include "base/macros.h"

#define ALL	   ((1u << SIM_TROUBLES) - 1)
#define OVERRIDES  (1u << SIM_FORCE | 1u << SIM_WITNESS_WIPED)
#define PARTITIONS (1u << SIM_LOSS | 1u << SIM_DELAY | 1u << SIM_CUT)

struct campaign {
	unsigned int seeds;
	uint32_t troubles;
	bool has_witness, one_at_a_time, unchecked;
	void (*ending)(struct sim *sim);
};

static void choose_settings(struct sim *sim)
{
	bool synchronous = sim_random(sim, 4), alike = sim_random(sim, 4);

	for (struct sim_node *node = sim->nodes; node < sim->nodes + 2; node++) {
		struct hf_role_options *options = &node->options;

		if (!alike)
			options->period = (int64_t)(1 + sim_random(sim, 5)) * 40 * MS;
		options->timeout = options->period * (int64_t)(3 + sim_random(sim, 4));
		options->peer_wait = (int64_t)(1 + sim_random(sim, 2)) * 1000 * MS;
		options->synchronous = synchronous;
		options->preferred ^= !sim_random(sim, 8);
		node->drift = (int64_t)sim_random(sim, 51) - 25;
		node->start_at = sim_later(sim);
	}
	sim->nodes[1].blank = sim_random(sim, 2);
}

static void require_takeover(struct sim *sim, struct sim_node *standby)
{
	sim_require(sim, sim_drives(sim, standby) && standby->daemon.hot,
		    "a dead primary is not replaced");
}

/* Replays go on: they are to do nothing. Returns the primary. */
static struct sim_node *settle(struct sim *sim, int64_t witness_back_at)
{
	unsigned int replays = sim->odds[SIM_REPLAY];
	struct sim_node *primary = NULL;
	int64_t limit = sim->now + 10000 * MS, since = sim->now;

	sim_calm(sim);
	for (struct sim_node *node = sim->nodes; node < sim->nodes + 2; node++) {
		node->no_witness_until = witness_back_at;
		if (!node->up)
			sim_start(sim, node);
	}
	sim->odds[SIM_REPLAY] = replays;
	while (!primary || sim->now - since < 1200 * MS) {
		struct sim_node *was = primary;

		sim_run(sim, SIM_TICK);
		primary = sim_settled(sim);
		if (primary != was)
			since = sim->now;
		sim_require(sim, sim->now < limit, "the pair does not settle");
	}
	return primary;
}

static void heal(struct sim *sim)
{
	settle(sim, 0);
}

static void heal_all_but_the_witness(struct sim *sim)
{
	settle(sim, HF_FOREVER);
}

/*
 * The primary dies in the thick of it. Its standby must take over, unless the witness has a later
 * claim that is not the standby's: for all that it can know, that one went on without it.
 */
static void kill_the_primary(struct sim *sim)
{
	struct sim_node *standby = &sim->nodes[sim->nodes[1].daemon.roles.in_step];
	struct sim_daemon *daemon = &standby->daemon;
	uint64_t epoch = daemon->roles.epoch;

	sim_calm(sim);
	if (!standby->up || !daemon->roles.in_step || !daemon->whole || daemon->roles.facts.failing)
		return;
	sim_stop(sim, sim_peer(sim, standby));
	memset(daemon->inbox, 0, sizeof(daemon->inbox));
	sim->stream.to = NULL;
	sim_run(sim, 2000 * MS);
	if (sim->witness.epoch <= epoch || sim->witness.node == standby->options.node)
		require_takeover(sim, standby);
}

static uint64_t setting(const char *name, uint64_t otherwise)
{
	const char *text = getenv(name);

	return text ? strtoull(text, NULL, 10) : otherwise;
}

static void run(void **state)
{
	static struct sim sim;
	const struct campaign *campaign = *state;
	uint64_t first = setting("HOLDFAST_SEED", 1);
	uint64_t seeds = setting("HOLDFAST_SEEDS", campaign->seeds), takeovers = 0;

	for (uint64_t seed = first; seed < first + seeds; seed++) {
		sim_init(&sim, seed, campaign->has_witness);
		sim.one_at_a_time = campaign->one_at_a_time;
		sim.unchecked = campaign->unchecked;
		choose_settings(&sim);
		sim_choose_weather(&sim, campaign->troubles);
		sim_run(&sim, (int64_t)(2000 + sim_random(&sim, 6000)) * MS);
		takeovers += sim.hot_takeovers;
		campaign->ending(&sim);
	}
	/* Weather in which no standby got in step would prove little. */
	assert_true(campaign->unchecked || takeovers >= seeds / 2);
}

#define CAMPAIGN(name, ...)                                     \
	{                                                       \
#name, run, .initial_state = &(struct campaign) \
		{                                               \
			__VA_ARGS__                             \
		}                                               \
	}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CAMPAIGN(with_a_witness_one_node_drives_and_nothing_is_lost, 2000, ALL & ~OVERRIDES,
			 .has_witness = true, .ending = heal),
		CAMPAIGN(nodes_that_hear_each_other_need_no_witness, 1000, ALL & ~OVERRIDES,
			 .has_witness = true, .ending = heal_all_but_the_witness),
		CAMPAIGN(a_dead_primary_is_replaced, 2000, ALL & ~OVERRIDES, .has_witness = true,
			 .ending = kill_the_primary),
		CAMPAIGN(without_a_witness_one_path_is_enough, 1000, ALL & ~OVERRIDES & ~PARTITIONS,
			 .one_at_a_time = true, .ending = heal),
		CAMPAIGN(two_primaries_without_a_witness_heal, 500, ALL, .unchecked = true,
			 .ending = heal),
		CAMPAIGN(a_pair_heals_after_force_or_a_wiped_witness, 500, ALL, .has_witness = true,
			 .unchecked = true, .ending = heal),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
