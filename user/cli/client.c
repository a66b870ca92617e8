// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* One request to the controller, and its reply. */
#include <stdio.h>
#include <stdlib.h>

#include "cli/cli.h"
#include "util/channel.h"
#include "util/state.h"

/* A load on a slow board includes writing the application to flash. */
#define TIMEOUT_S 30
/* All of the largest data memory, as text. */
#define REPLY_MAX (16 * (size_t)HF_DATA_MAX)

static int exchange(const char *state, const json_t *request, const struct hf_app *app,
		    json_t **reply, struct hf_error *error)
{
	struct hf_channel channel = { .fd = hf_state_connect(state, TIMEOUT_S, error),
				      .line_limit = REPLY_MAX };
	int ret;

	if (channel.fd < 0)
		return channel.fd;
	ret = hf_channel_send(&channel, request, app ? app->file : NULL, app ? app->file_size : 0,
			      error);
	/* A controller may refuse, and hang up, before it has read everything. */
	if (!ret || ret == -EPIPE || ret == -ECONNRESET)
		ret = hf_channel_receive(&channel, reply, error);
	hf_channel_close(&channel);

	if (ret == -EAGAIN)
		return hf_fail(
			error, -ETIMEDOUT,
			"the controller in %s has not answered for %d s; it may still act on the request",
			state, TIMEOUT_S);
	return ret ? hf_fail_within(error, ret, "no answer from the controller in %s", state) : 0;
}

static int ask(const struct hf_arguments *arguments, json_t *request, const struct hf_app *app,
	       json_t **reply, struct hf_error *error)
{
	char *state;
	int ret;

	if (json_object_set_new(request, "version", json_integer(HF_CONTROL_VERSION)) ||
	    json_object_set_new(request, "command", json_string(arguments->command->name)))
		return hf_fail_memory(error);
	ret = hf_state_directory(hf_option(arguments, HF_OPTION_STATE), &state, error);
	if (ret)
		return ret;
	ret = exchange(state, request, app, reply, error);
	free(state);
	return ret;
}

int hf_cli_ask(const struct hf_arguments *arguments, json_t *request, const struct hf_app *app,
	       json_t **reply, struct hf_error *error)
{
	json_t *answer = NULL, *note;
	int ret = ask(arguments, request, app, &answer, error);
	size_t i;

	json_decref(request);
	if (ret)
		return ret;
	json_array_foreach(json_object_get(answer, "notes"), i, note)
		if (json_is_string(note))
			fprintf(stderr, "holdfast: %s\n", json_string_value(note));

	if (json_is_true(json_object_get(answer, "ok"))) {
		*reply = answer;
		return 0;
	}
	note = json_object_get(answer, "error");
	hf_error_set(error, "%s",
		     json_string_length(note) ? json_string_value(note) :
						"the controller refused, and gave no reason");
	json_decref(answer);
	return -EREMOTEIO;
}
