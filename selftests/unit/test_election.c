// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests which node becomes the primary and which stays it, for each case in the manual. */
#include "journal_model.h"
#include "pairsim.h"

#define UNUSED __attribute__((unused))

static struct sim sim;
static struct sim_node *const first = &sim.nodes[0], *const second = &sim.nodes[1];

/* What a node has when it is switched on. */
struct initial_state {
	bool no_program;
	uint64_t epoch;
	unsigned int clock;
	enum hf_last_role last_role;
};

static void start_with(struct sim_node *node, struct initial_state initial)
{
	node->no_program = initial.no_program;
	node->stored_epoch = initial.epoch;
	node->stored_role = initial.last_role;
	while (initial.clock--)
		sim_commit(&sim, node);
	sim_start(&sim, node);
}

static void form_pair(bool has_witness)
{
	sim_init(&sim, 1, has_witness);
	sim_start(&sim, first);
	sim_start(&sim, second);
	sim_run(&sim, 500 * MS);
	assert_ptr_equal(sim_settled(&sim), first);
}

static void cut_paths(int64_t until)
{
	first->rx_cut_until = until;
	second->rx_cut_until = until;
}

/* In each row the winner is behind in every lesser criterion, and is not the preferred node. */
static void the_election_goes_by_program_epoch_clock_and_last_role(void **state UNUSED)
{
	static const struct initial_state rows[][2] = {
		{ { true, 9, 9, HF_LAST_PRIMARY }, { false, 1, 1, HF_LAST_STANDBY } },
		{ { false, 1, 9, HF_LAST_PRIMARY }, { false, 2, 1, HF_LAST_STANDBY } },
		{ { false, 1, 1, HF_LAST_PRIMARY }, { false, 1, 2, HF_LAST_STANDBY } },
		{ { false, 1, 1, HF_LAST_STANDBY }, { false, 1, 1, HF_LAST_PRIMARY } },
	};

	for (size_t i = 0; i < sizeof(rows) / sizeof(*rows); i++) {
		sim_init(&sim, i, true);
		start_with(first, rows[i][0]);
		start_with(second, rows[i][1]);
		sim_run(&sim, 500 * MS);
		assert_ptr_equal(sim_settled(&sim), second);
		assert_int_equal(second->daemon.roles.reason, HF_REASON_ELECTED);
		assert_int_equal(first->daemon.roles.generation, 0);
	}
}

static void between_equals_the_preferred_wins_or_else_just_one(void **state UNUSED)
{
	for (unsigned int seed = 0; seed < 32; seed++) {
		sim_init(&sim, seed, false);
		first->options.preferred = seed & 1;
		second->options.preferred = seed & 2;
		sim_start(&sim, first);
		sim_start(&sim, second);
		sim_run(&sim, 500 * MS);
		assert_non_null(sim_settled(&sim));
		assert_int_equal(first->daemon.roles.generation + second->daemon.roles.generation,
				 1);
		assert_true(sim_settled(&sim)->options.preferred || seed % 4 == 0);
	}
}

static void a_lone_node_starts_only_if_it_was_the_primary_or_is_new(void **state UNUSED)
{
	static const struct {
		struct initial_state initial;
		bool preferred;
		int64_t after; /* 0 for never */
	} rows[] = {
		{ { .last_role = HF_LAST_PRIMARY }, false, 2000 * MS },
		{ { .last_role = HF_LAST_NONE }, true, 1000 * MS },
		{ { .last_role = HF_LAST_NONE }, false, 0 },
		{ { .last_role = HF_LAST_STANDBY }, true, 0 },
		{ { .last_role = HF_LAST_PRIMARY, .no_program = true }, true, 0 },
	};

	for (size_t i = 0; i < sizeof(rows) / sizeof(*rows); i++) {
		sim_init(&sim, i, false);
		first->options.preferred = rows[i].preferred;
		start_with(first, rows[i].initial);
		sim_run(&sim, (rows[i].after ?: 10000 * MS) - SIM_TICK);
		assert_false(sim_drives(&sim, first));
		sim_run(&sim, 2 * SIM_TICK);
		assert_int_equal(sim_drives(&sim, first), rows[i].after != 0);
	}
}

static void a_returning_primary_becomes_the_standby(void **state UNUSED)
{
	for (int has_witness = 0; has_witness < 2; has_witness++) {
		form_pair(has_witness);
		sim_stop(&sim, first);
		sim_run(&sim, 3 * first->options.period);
		assert_true(sim_drives(&sim, second));
		sim_start(&sim, first);
		sim_run(&sim, 3000 * MS);
		assert_ptr_equal(sim_settled(&sim), second);
		assert_int_equal(second->daemon.roles.reason, HF_REASON_PRIMARY_SILENT);
	}
}

static void a_primary_that_restarts_at_once_is_still_taken_over_in_step(void **state UNUSED)
{
	for (int has_witness = 0; has_witness < 2; has_witness++) {
		form_pair(has_witness);
		sim_stop(&sim, first);
		sim_start(&sim, first);
		sim_run(&sim, 500 * MS);
		assert_ptr_equal(sim_settled(&sim), second);
		assert_true(second->daemon.hot);
	}
}

static void of_two_primaries_the_lower_epoch_or_the_unpreferred_steps_down(void **state UNUSED)
{
	for (int row = 0; row < 3; row++) {
		form_pair(false);
		sim.unchecked = true;
		cut_paths(HF_FOREVER);
		sim_run(&sim, 500 * MS);
		assert_true(sim_drives(&sim, first) && sim_drives(&sim, second));
		first->daemon.roles.options.preferred = row != 1;
		second->daemon.roles.options.preferred = row == 1;
		/* The second node restarts and goes on alone again, which raises its epoch. */
		if (row == 2) {
			sim_stop(&sim, second);
			sim_start(&sim, second);
			sim_run(&sim, 2500 * MS);
		}
		cut_paths(0);
		sim_run(&sim, 3 * first->options.period);
		assert_false(sim_drives(&sim, row ? first : second));
		sim_run(&sim, 500 * MS);
		assert_ptr_equal(sim_settled(&sim), row ? second : first);
	}
}

static void a_primary_that_is_cut_off_drives_again_when_it_reaches_either(void **state UNUSED)
{
	for (int row = 0; row < 3; row++) {
		form_pair(true);
		first->no_witness_until = HF_FOREVER;
		second->no_witness_until = HF_FOREVER;
		cut_paths(HF_FOREVER);
		sim_run(&sim, 1000 * MS);
		assert_true(hf_roles_isolated(&first->daemon.roles, sim_clock(&sim, first)));
		assert_false(sim_drives(&sim, first) || sim_drives(&sim, second));
		if (row)
			cut_paths(0);
		else
			first->no_witness_until = 0;
		if (row == 2) {
			sim_stop(&sim, second);
			sim_start(&sim, second);
		}
		sim_run(&sim, row == 2 ? 2500 * MS : 200 * MS);
		assert_true(sim_drives(&sim, first));
		assert_int_equal(first->daemon.roles.generation, 1);
	}
}

static void a_primary_that_receives_nothing_lets_its_standby_take_over(void **state UNUSED)
{
	form_pair(true);
	first->no_witness_until = HF_FOREVER;
	first->rx_cut_until = HF_FOREVER;
	sim_run(&sim, 1500 * MS);
	assert_true(sim_drives(&sim, second) && second->daemon.hot);
}

/* The simulation's own checks fail if the node that was frozen goes on as it was. */
static void the_witness_tells_of_a_term_that_its_winner_forgot(void **state UNUSED)
{
	for (int i = 0; i < 2; i++) {
		struct sim_node *frozen = &sim.nodes[i], *winner = &sim.nodes[!i];

		form_pair(true);
		frozen->daemon.frozen_until = HF_FOREVER;
		frozen->rx_cut_until = HF_FOREVER;
		sim_run(&sim, 500 * MS);
		assert_true(sim_drives(&sim, winner));
		sim_stop(&sim, winner);
		winner->stored_epoch = 0;
		sim_start(&sim, winner);
		sim_clear_faults(&sim);
		sim_run(&sim, 1000 * MS);
		assert_ptr_equal(sim_settled(&sim), winner);
	}
}

static void a_standby_does_not_lose_to_a_claim_that_it_gave_up(void **state UNUSED)
{
	form_pair(true);
	first->no_witness_until = HF_FOREVER;
	second->no_witness_until = HF_FOREVER;
	second->rx_cut_until = sim.now + 120 * MS;
	sim_run(&sim, 120 * MS);
	assert_int_not_equal(second->daemon.roles.claim.token, 0);
	sim.requests[0] = (struct sim_request){ .at = sim.now + 100 * MS,
						.epoch = 1,
						.token = second->daemon.roles.claim.token };
	sim_run(&sim, 500 * MS);
	assert_ptr_equal(sim_settled(&sim), first);
	assert_int_equal(sim.witness.epoch, 1);

	sim_stop(&sim, first);
	second->no_witness_until = 0;
	sim_run(&sim, 300 * MS);
	assert_true(sim_drives(&sim, second) && second->daemon.hot);
}

static void a_wiped_witness_is_told_again_or_its_new_winner_stays(void **state UNUSED)
{
	for (int too_late = 0; too_late < 2; too_late++) {
		form_pair(true);
		sim.unchecked = too_late;
		cut_paths(HF_FOREVER);
		second->no_witness_until = HF_FOREVER;
		sim_run(&sim, 500 * MS);
		assert_true(sim_drives(&sim, first));
		sim.witness = (struct sim_request){ 0 };
		sim_run(&sim, too_late ? 0 : 1100 * MS);
		second->no_witness_until = 0;
		sim_run(&sim, 1100 * MS);
		assert_int_equal(sim.witness.epoch, 1);
		assert_int_equal(sim_drives(&sim, first), !too_late);
		assert_int_equal(sim_drives(&sim, second), too_late);
	}
}

static void force_overrides_the_witness_but_not_a_primary_that_is_heard(void **state UNUSED)
{
	form_pair(true);
	assert_false(hf_roles_force(&second->daemon.roles, sim_clock(&sim, second)));
	sim_stop(&sim, second);
	sim_run(&sim, 500 * MS);
	sim_stop(&sim, first);
	sim_start(&sim, second);
	sim_run(&sim, 3000 * MS);
	assert_false(sim_drives(&sim, second));

	sim.witness.epoch = 7;
	assert_true(hf_roles_force(&second->daemon.roles, sim_clock(&sim, second)));
	assert_true(sim_drives(&sim, second));
	sim_run(&sim, 200 * MS);
	assert_true(sim_drives(&sim, second));
	assert_int_equal(sim.witness.epoch, 8);
}

static void deliver(struct sim_node *from, struct sim_node *to)
{
	struct hf_heartbeat beat;

	assert_true(hf_roles_make_heartbeat(&from->daemon.roles, &beat, sim_clock(&sim, from)));
	beat.echo_node = to->options.node;
	beat.echo = to->daemon.roles.stamp;
	assert_true(hf_roles_receive(&to->daemon.roles, &beat, sim_clock(&sim, to)));
}

static void only_a_promise_made_to_a_primary_is_a_lease(void **state UNUSED)
{
	struct hf_heartbeat beat;

	sim_init(&sim, 1, true);
	sim_start(&sim, first);
	sim_start(&sim, second);
	hf_roles_make_heartbeat(&first->daemon.roles, &beat, sim_clock(&sim, first));
	deliver(second, first);
	assert_true(first->daemon.roles.primary);
	deliver(second, first);
	assert_false(sim_drives(&sim, first));
	deliver(first, second);
	deliver(second, first);
	assert_true(sim_drives(&sim, first));
}

static void a_grant_is_for_one_copy(void **state UNUSED)
{
	form_pair(true);
	deliver(first, second);
	assert_true(hf_roles_synced(&second->daemon.roles));
	second->daemon.roles.facts.copy++;
	deliver(first, second);
	assert_false(hf_roles_synced(&second->daemon.roles));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_election_goes_by_program_epoch_clock_and_last_role),
		cmocka_unit_test(between_equals_the_preferred_wins_or_else_just_one),
		cmocka_unit_test(a_lone_node_starts_only_if_it_was_the_primary_or_is_new),
		cmocka_unit_test(a_returning_primary_becomes_the_standby),
		cmocka_unit_test(a_primary_that_restarts_at_once_is_still_taken_over_in_step),
		cmocka_unit_test(of_two_primaries_the_lower_epoch_or_the_unpreferred_steps_down),
		cmocka_unit_test(a_primary_that_is_cut_off_drives_again_when_it_reaches_either),
		cmocka_unit_test(a_primary_that_receives_nothing_lets_its_standby_take_over),
		cmocka_unit_test(the_witness_tells_of_a_term_that_its_winner_forgot),
		cmocka_unit_test(a_standby_does_not_lose_to_a_claim_that_it_gave_up),
		cmocka_unit_test(a_wiped_witness_is_told_again_or_its_new_winner_stays),
		cmocka_unit_test(force_overrides_the_witness_but_not_a_primary_that_is_heard),
		cmocka_unit_test(only_a_promise_made_to_a_primary_is_a_lease),
		cmocka_unit_test(a_grant_is_for_one_copy),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
