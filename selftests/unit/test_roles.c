// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Tests the role protocol under random faults. The simulation checks safety at each tick, and this
 * file checks that the pair recovers. HOLDFAST_SEEDS=N tries more runs, and HOLDFAST_SEED=N starts
 * from another seed.
 */
#include <stdlib.h>
#include <string.h>

#include "journal_model.h"
#include "pairsim.h"
#include "base/macros.h"

#define ALL	   ((1u << SIM_FAULT_KINDS) - 1)
#define OVERRIDES  (1u << SIM_FORCE | 1u << SIM_WITNESS_WIPED)
#define PARTITIONS (1u << SIM_LOSS | 1u << SIM_DELAY | 1u << SIM_CUT)

struct scenario {
	unsigned int seeds;
	uint32_t faults;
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
	sim->nodes[1].no_program = sim_random(sim, 2);
}

static void require_takeover(struct sim *sim, struct sim_node *standby)
{
	sim_require(sim, sim_drives(sim, standby) && standby->daemon.hot,
		    "a dead primary is not replaced");
}

/*
 * Ends the faults and waits for a stable primary, which it returns. Replays go on, and must do no
 * harm.
 */
static struct sim_node *settle(struct sim *sim, int64_t witness_back_at)
{
	unsigned int replays = sim->odds[SIM_REPLAY];
	struct sim_node *primary = NULL;
	int64_t limit = sim->now + 10000 * MS, since = sim->now;

	sim_clear_faults(sim);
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
 * The primary dies while faults are active. Its standby must take over, unless the witness holds a
 * later claim that is not the standby's. The standby must then assume that its peer went on alone.
 */
static void kill_the_primary(struct sim *sim)
{
	struct sim_node *standby = &sim->nodes[sim->nodes[1].daemon.roles.in_step];
	struct sim_daemon *daemon = &standby->daemon;
	uint64_t epoch = daemon->roles.epoch;

	sim_clear_faults(sim);
	if (!standby->up || !daemon->roles.in_step || !daemon->complete ||
	    daemon->roles.facts.failing)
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
	const struct scenario *scenario = *state;
	uint64_t first = setting("HOLDFAST_SEED", 1);
	uint64_t seeds = setting("HOLDFAST_SEEDS", scenario->seeds), takeovers = 0;

	for (uint64_t seed = first; seed < first + seeds; seed++) {
		sim_init(&sim, seed, scenario->has_witness);
		sim.one_at_a_time = scenario->one_at_a_time;
		sim.unchecked = scenario->unchecked;
		choose_settings(&sim);
		sim_choose_faults(&sim, scenario->faults);
		sim_run(&sim, (int64_t)(2000 + sim_random(&sim, 6000)) * MS);
		takeovers += sim.hot_takeovers;
		scenario->ending(&sim);
	}
	/* Runs in which no standby got in step would prove little. */
	assert_true(scenario->unchecked || takeovers >= seeds / 2);
}

#define SCENARIO(name, ...)                                     \
	{                                                       \
#name, run, .initial_state = &(struct scenario) \
		{                                               \
			__VA_ARGS__                             \
		}                                               \
	}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENARIO(with_a_witness_one_node_drives_and_nothing_is_lost, 2000, ALL & ~OVERRIDES,
			 .has_witness = true, .ending = heal),
		SCENARIO(nodes_that_hear_each_other_need_no_witness, 1000, ALL & ~OVERRIDES,
			 .has_witness = true, .ending = heal_all_but_the_witness),
		SCENARIO(a_dead_primary_is_replaced, 2000, ALL & ~OVERRIDES, .has_witness = true,
			 .ending = kill_the_primary),
		SCENARIO(without_a_witness_one_path_is_enough, 1000, ALL & ~OVERRIDES & ~PARTITIONS,
			 .one_at_a_time = true, .ending = heal),
		SCENARIO(two_primaries_without_a_witness_heal, 500, ALL, .unchecked = true,
			 .ending = heal),
		SCENARIO(a_pair_heals_after_force_or_a_wiped_witness, 500, ALL, .has_witness = true,
			 .unchecked = true, .ending = heal),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
