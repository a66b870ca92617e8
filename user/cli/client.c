// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The tool's client of the control socket: sends one request, locally or through ssh, and receives
 * its reply. It also has the helpers with which commands print a reply.
 */
#include <stdio.h>
#include <stdlib.h>

#include "base/socket/state.h"
#include "cli/cli.h"
#include "cli/remote/ssh.h"

#define TIMEOUT_S 30
/* The largest reply must be able to hold the whole of the largest data memory, as text. */
#define REPLY_MAX (16 * (size_t)HF_DATA_MAX)

struct destination {
	bool remote;
	const char *name; /* the host if @remote, and otherwise the controller's state folder */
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
 * Returns whether the controller answers a status request. A request that waits for the disk has no
 * sensible time limit, so the tool waits for as long as this is true.
 */
static bool is_alive(const struct destination *to)
{
	struct hf_channel channel;
	json_t *reply = connect_to(to, &channel, NULL) ? NULL : hf_channel_query_status(&channel);
	bool alive = reply;

	json_decref(reply);
	return alive;
}

static int receive_payload(struct hf_channel *channel, struct hf_exchange *exchange,
			   struct hf_error *error)
{
	json_int_t size = hf_json_get_integer(exchange->reply, "size");

	if (size < 0 || (size_t)size > REPLY_MAX)
		return hf_fail(error, -EPROTO, "the reply has an impossible size");
	exchange->payload_size = (size_t)size;
	return size ? hf_channel_receive_bytes(channel, (size_t)size, &exchange->payload, error) :
		      0;
}

static int send_and_receive(const struct destination *to, const json_t *request,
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
		while (ret == -EAGAIN && exchange->no_timeout && is_alive(to));
	}
	if (!ret)
		ret = receive_payload(&channel, exchange, error);
	if (!ret && exchange->stream && hf_json_get_flag(exchange->reply, "ok"))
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

static int send_request(const struct hf_arguments *arguments, json_t *request,
			struct hf_exchange *exchange, struct hf_error *error)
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
	ret = send_and_receive(&(struct destination){ host, host ? host : state }, request,
			       exchange, error);
	free(state);
	return ret;
}

int hf_cli_exchange(const struct hf_arguments *arguments, json_t *request,
		    struct hf_exchange *exchange, struct hf_error *error)
{
	int ret = send_request(arguments, request, exchange, error);

	json_decref(request);
	hf_cli_print_notes(exchange->reply, "notes", "");
	if (!ret && !hf_json_get_flag(exchange->reply, "ok")) {
		const json_t *why = json_object_get(exchange->reply, "error");

		ret = hf_fail(error, -EREMOTEIO, "%s",
			      json_string_length(why) ?
				      json_string_value(why) :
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
					.no_timeout = app };
	int ret = hf_cli_exchange(arguments, request, &exchange, error);

	if (reply)
		*reply = json_incref(exchange.reply);
	hf_exchange_free(&exchange);
	return ret;
}

const char *hf_cli_text(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key)) ?: "?";
}

void hf_cli_print_json(const json_t *json)
{
	json_dumpf(json, stdout, JSON_INDENT(2));
	putchar('\n');
}

void hf_cli_print_notes(const json_t *reply, const char *key, const char *prefix)
{
	json_t *note;
	size_t i;

	json_array_foreach(json_object_get(reply, key), i, note)
		if (json_is_string(note))
			fprintf(stderr, "holdfast: %s%s\n", prefix, json_string_value(note));
}
