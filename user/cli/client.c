// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* One request to the controller, and its reply. */
#include <stdio.h>
#include <stdlib.h>

#include "base/socket/channel.h"
#include "base/socket/state.h"
#include "cli/cli.h"
#include "cli/remote/ssh.h"

#define TIMEOUT_S 30
/* All of the largest data memory, as text. */
#define REPLY_MAX (16 * (size_t)HF_DATA_MAX)

struct destination {
	bool remote;
	const char *name; /* of the host, or of the folder */
};

static int connect_to(const struct destination *to, struct hf_channel *channel,
		      struct hf_error *error)
{
	*channel = (struct hf_channel){ .line_limit = REPLY_MAX };
	channel->fd = to->remote ? hf_remote_connect(TIMEOUT_S, error) :
				   hf_state_connect(to->name, TIMEOUT_S, error);
	return channel->fd < 0 ? channel->fd : 0;
}

/*
 * No limit would suit every disk and backlog, but a controller that waits for them still answers.
 */
static bool is_alive(const struct destination *to)
{
	json_t *request = json_pack("{si ss}", "version", HF_CONTROL_VERSION, "command", "status");
	struct hf_channel channel;
	json_t *reply = NULL;
	bool alive = !connect_to(to, &channel, NULL) &&
		     !hf_channel_send(&channel, request, NULL, 0, NULL) &&
		     !hf_channel_receive(&channel, &reply, NULL);

	hf_channel_close(&channel);
	json_decref(reply);
	json_decref(request);
	return alive;
}

static int receive_payload(struct hf_channel *channel, struct hf_exchange *exchange,
			   struct hf_error *error)
{
	json_int_t size = json_integer_value(json_object_get(exchange->reply, "size"));

	if (size < 0 || (size_t)size > REPLY_MAX)
		return hf_fail(error, -EPROTO, "the reply has an impossible size");
	exchange->payload_size = (size_t)size;
	return size ? hf_channel_receive_bytes(channel, (size_t)size, &exchange->payload, error) :
		      0;
}

static int converse(const struct destination *to, const json_t *request,
		    struct hf_exchange *exchange, struct hf_error *error)
{
	struct hf_channel channel;
	const char *place = to->remote ? "on" : "in";
	int ret = connect_to(to, &channel, error);

	if (ret)
		return ret;
	ret = hf_channel_send(&channel, request, exchange->data, exchange->size, error);
	/* A controller may refuse, and hang up, before it has read everything. */
	if (!ret || ret == -EPIPE || ret == -ECONNRESET) {
		do
			ret = hf_channel_receive(&channel, &exchange->reply, error);
		while (ret == -EAGAIN && exchange->patient && is_alive(to));
	}
	if (!ret)
		ret = receive_payload(&channel, exchange, error);
	if (!ret && exchange->stream && json_is_true(json_object_get(exchange->reply, "ok")))
		*exchange->stream = channel;
	else
		hf_channel_close(&channel);

	if (ret == -EAGAIN)
		return hf_fail(
			error, -ETIMEDOUT,
			"the controller %s %s has not answered for %d s; it may still act on the request",
			place, to->name, TIMEOUT_S);
	return ret ? hf_fail_within(error, ret, "no answer from the controller %s %s", place,
				    to->name) :
		     0;
}

static int ask(const struct hf_arguments *arguments, json_t *request, struct hf_exchange *exchange,
	       struct hf_error *error)
{
	const char *command = exchange->command ? exchange->command : arguments->command->name;
	const char *host = hf_option(arguments, HF_OPTION_HOST);
	char *state = NULL;
	int ret;

	if (json_object_set_new(request, "version", json_integer(HF_CONTROL_VERSION)) ||
	    json_object_set_new(request, "command", json_string(command)) ||
	    (exchange->data &&
	     json_object_set_new(request, "size", json_integer((json_int_t)exchange->size))))
		return hf_fail_memory(error);
	ret = host ? hf_remote_open(arguments, error) :
		     hf_state_find(hf_option(arguments, HF_OPTION_STATE), &state, error);
	if (ret)
		return ret;
	ret = converse(&(struct destination){ host, host ? host : state }, request, exchange,
		       error);
	free(state);
	return ret;
}

int hf_cli_exchange(const struct hf_arguments *arguments, json_t *request,
		    struct hf_exchange *exchange, struct hf_error *error)
{
	int ret = ask(arguments, request, exchange, error);
	json_t *note;
	size_t i;

	json_decref(request);
	json_array_foreach(json_object_get(exchange->reply, "notes"), i, note)
		if (json_is_string(note))
			fprintf(stderr, "holdfast: %s\n", json_string_value(note));

	if (!ret && !json_is_true(json_object_get(exchange->reply, "ok"))) {
		note = json_object_get(exchange->reply, "error");
		ret = hf_fail(error, -EREMOTEIO, "%s",
			      json_string_length(note) ?
				      json_string_value(note) :
				      "the controller refused, and gave no reason");
	}
	if (ret)
		hf_exchange_free(exchange);
	return ret;
}

void hf_exchange_free(struct hf_exchange *exchange)
{
	json_decref(exchange->reply);
	free(exchange->payload);
	*exchange = (struct hf_exchange){ 0 };
}

int hf_cli_ask(const struct hf_arguments *arguments, json_t *request, const struct hf_app *app,
	       json_t **reply, struct hf_error *error)
{
	struct hf_exchange exchange = { .data = app ? app->file : NULL,
					.size = app ? app->file_size : 0,
					.patient = app };
	int ret = hf_cli_exchange(arguments, request, &exchange, error);

	*reply = json_incref(exchange.reply);
	hf_exchange_free(&exchange);
	return ret;
}
