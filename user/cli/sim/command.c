// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The command sim, which checks its --set and --print options, runs the simulator, and prints the
 * variables.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "app/values/value.h"
#include "base/duration.h"
#include "cli/cli.h"
#include "cli/sim/simulator.h"

#define DEFAULT_WATCHDOG (5 * HF_NS_PER_S)

/* One --set option: a write that is made before a given scan. */
struct stimulus {
	uint64_t scan;
	size_t order; /* its position on the command line */
	char *name;
	const char *value; /* points into the allocation of @name */
	struct hf_assignment assignment;
};

struct plan {
	uint64_t scans;
	int64_t watchdog;
	struct stimulus *stimuli;
	size_t stimulus_count;
	const struct hf_words *printed;
};

static int parse_stimulus(struct stimulus *stimulus, const char *text, uint64_t scans,
			  struct hf_error *error)
{
	char *equals, *at;

	stimulus->name = strdup(text);
	if (!stimulus->name)
		return hf_fail_memory(error);
	equals = strchr(stimulus->name, '=');
	if (!equals || equals == stimulus->name)
		return hf_fail(error, HF_WRONG_USAGE, "--set takes NAME=VALUE[@SCAN], not '%s'",
			       text);
	*equals = '\0';
	stimulus->value = equals + 1;

	/* Any other @ is part of the value. */
	at = strrchr(equals + 1, '@');
	if (at && hf_cli_parse_count(at + 1, &stimulus->scan))
		*at = '\0';
	if (stimulus->scan && stimulus->scan >= scans)
		fprintf(stderr,
			"holdfast: warning: --set %s has no effect: scans count from 0, and there are %" PRIu64
			"\n",
			text, scans);
	return 0;
}

static int compare_stimuli(const void *a, const void *b)
{
	const struct stimulus *left = a, *right = b;

	if (left->scan != right->scan)
		return left->scan < right->scan ? -1 : 1;
	return (left->order > right->order) - (left->order < right->order);
}

static int make_plan(struct plan *plan, const struct hf_arguments *arguments,
		     struct hf_error *error)
{
	const char *watchdog = hf_option(arguments, HF_OPTION_WATCHDOG);
	const char *scans = hf_option(arguments, HF_OPTION_SCANS);
	const struct hf_words *sets = &arguments->options[HF_OPTION_SET];
	int ret = 0;

	if (!scans)
		return hf_fail(error, HF_WRONG_USAGE, "sim needs --scans N");
	if (!hf_cli_parse_count(scans, &plan->scans))
		return hf_fail(error, HF_WRONG_USAGE, "--scans takes a count, not '%s'", scans);
	if (watchdog && (hf_duration_parse(watchdog, &plan->watchdog, NULL) || plan->watchdog <= 0))
		return hf_fail(error, HF_WRONG_USAGE,
			       "--watchdog takes a duration such as 500ms, not '%s'", watchdog);

	plan->stimuli = calloc(sets->count + 1, sizeof(*plan->stimuli));
	if (!plan->stimuli)
		return hf_fail_memory(error);
	plan->stimulus_count = sets->count;
	for (size_t i = 0; !ret && i < sets->count; i++) {
		plan->stimuli[i].order = i;
		ret = parse_stimulus(&plan->stimuli[i], sets->items[i], plan->scans, error);
	}
	qsort(plan->stimuli, sets->count, sizeof(*plan->stimuli), compare_stimuli);
	return ret;
}

static void free_plan(struct plan *plan)
{
	for (size_t i = 0; i < plan->stimulus_count; i++) {
		hf_assignment_free(&plan->stimuli[i].assignment);
		free(plan->stimuli[i].name);
	}
	free(plan->stimuli);
}

static int check_plan(struct plan *plan, const struct hf_simulator *simulator,
		      const struct hf_tables *tables, struct hf_error *error)
{
	struct hf_variable variable;
	int ret = 0;

	if (plan->scans > hf_simulator_scans_max(simulator))
		return hf_fail(error, -ERANGE,
			       "the simulated clock lasts for at most %" PRIu64 " scans",
			       hf_simulator_scans_max(simulator));
	for (size_t i = 0; !ret && i < plan->stimulus_count; i++) {
		struct stimulus *stimulus = &plan->stimuli[i];

		ret = hf_assignment_make(&stimulus->assignment, tables, &simulator->layout,
					 stimulus->name, stimulus->value, error);
	}
	for (size_t i = 0; !ret && i < plan->printed->count; i++)
		ret = hf_name_resolve(tables, &simulator->layout, plan->printed->items[i],
				      &variable, error);
	return ret;
}

static int run_plan(const struct plan *plan, struct hf_simulator *simulator, struct hf_error *error)
{
	for (size_t i = 0; i < plan->stimulus_count; i++) {
		const struct stimulus *stimulus = &plan->stimuli[i];
		int ret;

		if (stimulus->scan && stimulus->scan >= plan->scans)
			break;
		ret = hf_simulator_run(simulator, stimulus->scan, error);
		if (ret)
			return ret;
		hf_assignment_apply(&stimulus->assignment, simulator->memory);
	}
	return hf_simulator_run(simulator, plan->scans, error);
}

static int print_variable(void *memory, const char *name, const struct hf_variable *variable)
{
	struct hf_text value = { NULL };
	int ret;

	hf_value_print(variable->type, (uint8_t *)memory + variable->offset, &value);
	ret = value.failed ? -ENOMEM : 0;
	if (!ret)
		printf("%s = %s\n", name, hf_text_get(&value));
	hf_text_free(&value);
	return ret;
}

static int print_results(const struct hf_words *names, const struct hf_simulator *simulator,
			 const struct hf_tables *tables, struct hf_error *error)
{
	struct hf_variable variable;
	int ret = 0;

	if (!names->count)
		ret = hf_name_walk(tables, &simulator->layout, print_variable, simulator->memory);
	for (size_t i = 0; !ret && i < names->count; i++) {
		ret = hf_name_resolve(tables, &simulator->layout, names->items[i], &variable,
				      error);
		if (!ret)
			ret = print_variable(simulator->memory, names->items[i], &variable);
	}
	return ret == -ENOMEM ? hf_fail_memory(error) : ret;
}

static int simulate(struct plan *plan, const struct hf_app *app, struct hf_error *error)
{
	struct hf_simulator simulator;
	int ret = hf_simulator_open(&simulator, app, plan->watchdog, error);

	if (!ret)
		ret = check_plan(plan, &simulator, &app->tables, error);
	if (!ret)
		ret = run_plan(plan, &simulator, error);
	if (!ret)
		ret = print_results(plan->printed, &simulator, &app->tables, error);
	hf_simulator_close(&simulator);
	return ret;
}

int hf_command_sim(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct plan plan = { .watchdog = DEFAULT_WATCHDOG,
			     .printed = &arguments->options[HF_OPTION_PRINT] };
	struct hf_app *app = NULL;
	int ret = make_plan(&plan, arguments, error);

	if (!ret)
		ret = hf_cli_application(arguments, &app, error);
	if (!ret)
		ret = hf_app_load(app, error);
	if (!ret)
		ret = simulate(&plan, app, error);
	hf_app_free(app);
	free_plan(&plan);
	return ret;
}
