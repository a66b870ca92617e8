// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* start, stop, reset, load, confirm and switchover: commands that print no result. */
#include <stdio.h>

#include "cli/cli.h"

static int change(const struct hf_arguments *arguments, const struct hf_app *app,
		  struct hf_error *error)
{
	bool cold = hf_option(arguments, HF_OPTION_COLD);
	json_t *request = json_object(), *reply, *line;
	size_t i;
	int ret;

	if ((arguments->command->options & HF_TAKES(COLD) &&
	     json_object_set_new(request, "cold", json_boolean(cold))) ||
	    (hf_option(arguments, HF_OPTION_FORCE) &&
	     json_object_set_new(request, "force", json_true()))) {
		json_decref(request);
		return hf_fail_memory(error);
	}
	ret = hf_cli_ask(arguments, request, app, &reply, error);
	if (ret)
		return ret;
	json_array_foreach(json_object_get(reply, "dropped"), i, line)
		if (json_is_string(line))
			fprintf(stderr, "holdfast: dropped %s\n", json_string_value(line));
	json_decref(reply);
	return 0;
}

int hf_command_mode(const struct hf_arguments *arguments, struct hf_error *error)
{
	return change(arguments, NULL, error);
}

int hf_command_load(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_app *app;
	int ret = hf_cli_application(arguments, &app, error);

	if (ret)
		return ret;
	ret = change(arguments, app, error);
	hf_app_free(app);
	return ret;
}
