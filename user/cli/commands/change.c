// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The commands change and undo. For a change, the tool fetches the controller's map of the areas,
 * places the new program's instances in it, and sends that placement with the application.
 */
#include <stdio.h>

#include "app/change/placement.h"
#include "base/duration.h"
#include "cli/cli.h"

/* Prints what the change does or would do, and releases @reply. */
static int print_plan(const struct hf_arguments *arguments, json_t *reply)
{
	json_t *line;
	size_t i;

	if (hf_option(arguments, HF_OPTION_JSON)) {
		json_t *plan = json_object_get(reply, "plan");

		json_object_set(plan, "held_ns", json_object_get(reply, "held_ns"));
		json_dumpf(plan, stdout, JSON_COMPACT);
		putchar('\n');
	} else {
		json_array_foreach(json_object_get(reply, "lines"), i, line)
			if (json_is_string(line))
				puts(json_string_value(line));
	}
	json_decref(reply);
	return 0;
}

static int place(const struct hf_arguments *arguments, const struct hf_app *app, json_t **placement,
		 struct hf_error *error)
{
	struct hf_exchange exchange = { .command = "areas" };
	int ret = hf_cli_exchange(arguments, json_object(), &exchange, error);

	if (ret)
		return ret;
	ret = hf_placement_make(json_object_get(exchange.reply, "areas"), &app->tables, placement,
				error);
	hf_exchange_free(&exchange);
	return ret;
}

int hf_command_change(const struct hf_arguments *arguments, struct hf_error *error)
{
	const char *duration = hf_option(arguments, HF_OPTION_TRIAL);
	bool dry_run = hf_option(arguments, HF_OPTION_DRY_RUN);
	json_t *placement, *reply;
	struct hf_app *app;
	int64_t trial = 0;
	int ret;

	if (duration && hf_duration_parse(duration, &trial, error))
		return hf_fail_within(error, HF_WRONG_USAGE, "--trial");
	if (duration && trial <= 0)
		return hf_fail(error, HF_WRONG_USAGE, "--trial takes a duration above zero");
	ret = hf_cli_application(arguments, &app, error);
	if (ret)
		return ret;
	ret = place(arguments, app, &placement, error);
	if (!ret)
		ret = hf_cli_ask(arguments,
				 json_pack("{so sb sI}", "placement", placement, "dry_run", dry_run,
					   "trial_ns", (json_int_t)trial),
				 app, &reply, error);
	hf_app_free(app);
	if (!ret && duration && !dry_run)
		fprintf(stderr,
			"holdfast: on trial: without 'holdfast confirm' within %s it is undone\n",
			duration);
	return ret ? ret : print_plan(arguments, reply);
}

int hf_command_undo(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_exchange exchange = { .no_timeout = true };
	int ret = hf_cli_exchange(arguments, json_object(), &exchange, error);

	if (ret)
		return ret;
	print_plan(arguments, json_incref(exchange.reply));
	hf_exchange_free(&exchange);
	return 0;
}
