// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The commands that change the controller's state and print no result: start, stop, reset, load,
 * confirm and switchover.
 */

#include "cli/cli.h"

static int request_transition(const struct hf_arguments *arguments, const struct hf_app *app,
			      struct hf_error *error)
{
	bool cold = hf_option(arguments, HF_OPTION_COLD);
	bool takes_cold = arguments->command->options & HF_TAKES(COLD);
	json_t *request =
		json_pack("{so* so*}", "cold", takes_cold ? json_boolean(cold) : NULL, "force",
			  hf_option(arguments, HF_OPTION_FORCE) ? json_true() : NULL);
	json_t *reply;
	int ret = hf_cli_ask(arguments, request, app, &reply, error);

	hf_cli_print_notes(reply, "dropped", "dropped ");
	json_decref(reply);
	return ret;
}

int hf_command_mode(const struct hf_arguments *arguments, struct hf_error *error)
{
	return request_transition(arguments, NULL, error);
}

int hf_command_load(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_app *app;
	int ret = hf_cli_application(arguments, &app, error);

	if (ret)
		return ret;
	ret = request_transition(arguments, app, error);
	hf_app_free(app);
	return ret;
}
