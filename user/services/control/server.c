// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Serves the connections of the control socket. Each carries one request and its reply. After the
 * reply to "watch" the client is a watcher, and is sent the rows of its subscription.
 */
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/file.h"
#include "base/socket/channel.h"
#include "base/socket/state.h"
#include "services/control/call.h"
#include "services/control/server.h"

/* Watchers come on top of the 256 clients that can be waiting for a reply. */
#define CLIENTS_MAX	    (256 + HF_SUBSCRIPTIONS_MAX)
#define LINE_LIMIT	    (4u << 20)
#define STRANGER_LINE_LIMIT 4096
#define IDLE_LIMIT	    (60 * HF_NS_PER_S)

enum phase {
	UNUSED,
	RECEIVING,
	CALLING, /* The call goes on until it is finished, even if the client has hung up. */
	WATCHING,
	SENDING, /* The connection ends when its reply has been sent. */
};

struct client {
	struct hf_source source;
	struct hf_control_server *control;
	enum phase phase;
	struct hf_channel channel; /* its fd is -1 with no connection */
	enum hf_right right;
	json_t *message; /* the request, while the bytes that follow it arrive */
	struct hf_call *call; /* set while it is CALLING or WATCHING */
	int64_t active_at; /* when it last sent or took something, or 0 if it is UNUSED */
};

struct hf_control_server {
	struct hf_controller *controller;
	char *path;
	struct hf_access_rules rules;
	struct hf_source listener;
	struct hf_source replies;
	struct client clients[CLIENTS_MAX];
};

/* NOLINTBEGIN(bugprone-macro-parentheses): @each is a declarator */
#define for_each_client(each, control)                                                          \
	for (struct client *each = (control)->clients; each < (control)->clients + CLIENTS_MAX; \
	     each++)
/* NOLINTEND(bugprone-macro-parentheses) */

static void hang_up(struct client *client)
{
	if (client->channel.fd >= 0)
		hf_channel_close(&client->channel);
	client->source.fd = -1;
}

/* Enters @phase, and returns when the client's timer is to expire. */
static int64_t enter(struct client *client, enum phase phase)
{
	if (phase == UNUSED)
		hang_up(client);
	if (phase != CALLING && phase != WATCHING) {
		hf_call_free(client->call);
		client->call = NULL;
	}
	if (phase != RECEIVING) {
		json_decref(client->message);
		client->message = NULL;
	}
	client->phase = phase;
	client->active_at = phase == UNUSED ? 0 : hf_now();
	/* In the other phases it only matters whether the client hangs up, which needs no flag. */
	client->source.events = (short)(phase == RECEIVING ? POLLIN :
					phase == SENDING   ? POLLOUT :
							     0);
	if (phase == WATCHING)
		return client->active_at + HF_SUBSCRIPTION_INTERVAL;
	return client->source.events ? client->active_at + IDLE_LIMIT : HF_FOREVER;
}

/* Sends the reply that ends a connection. @message is NULL if memory ran out. */
static int64_t send_last(struct client *client, const json_t *message, const void *data,
			 size_t size)
{
	int err = message ? hf_channel_send(&client->channel, message, data, size, NULL) : -ENOMEM;

	return enter(client, err == -EAGAIN ? SENDING : UNUSED);
}

/* Sends what the socket takes without waiting. Returns 0 if more rows can be sent at once. */
static int64_t send_rows(struct client *client)
{
	int err = client->source.revents ? -EPIPE : hf_channel_flush(&client->channel, NULL), more;
	struct hf_call *call = client->call;
	json_t *rows, *message;
	const char *end = NULL;

	/* The subscription is gone once the last message is queued. */
	if (err || !call->subscription)
		return enter(client, err == -EAGAIN ? WATCHING : UNUSED);
	rows = json_array();
	message = json_pack("{sO}", "rows", rows);
	more = message ? hf_subscription_take(call->subscription, rows, &end) : -ENOMEM;
	if (end) {
		err = json_object_set_new(message, "end", hf_json_text(end));
		hf_subscription_close(call->subscription);
		call->subscription = NULL;
	}
	if (!err && (end || json_array_size(rows)))
		err = hf_channel_send(&client->channel, message, NULL, 0, NULL);
	json_decref(message);
	json_decref(rows);
	if (more == -ENOMEM || (err && err != -EAGAIN))
		return enter(client, UNUSED);
	return (more || end) && !err ? 0 : enter(client, WATCHING);
}

static int receive(struct client *client, void **data, size_t *size, struct hf_error *error)
{
	int err =
		client->message ? 0 : hf_channel_receive(&client->channel, &client->message, error);
	json_int_t announced;

	if (err)
		return err;
	if (client->right < hf_command_right(client->message))
		return hf_access_refuse(&client->control->rules, client->right, error);
	announced = json_integer_value(json_object_get(client->message, "size"));
	if (announced < 0 || announced > HF_APP_MAX)
		return hf_fail(error, -EPROTO, "a request may carry at most %u bytes", HF_APP_MAX);
	*size = (size_t)announced;
	return hf_channel_receive_bytes(&client->channel, *size, data, error);
}

static int64_t take_request(struct client *client)
{
	size_t size = 0, store_calls = 0;
	struct hf_error error;
	void *data = NULL;
	int err = receive(client, &data, &size, &error);

	if (err == -EAGAIN || err == -ECONNRESET)
		return enter(client, err == -EAGAIN ? RECEIVING : UNUSED);
	if (err) {
		json_t *refusal = hf_json_refusal(&error);
		int64_t due = send_last(client, refusal, NULL, 0);

		json_decref(refusal);
		return due;
	}
	for_each_client(other, client->control) {
		store_calls += other->call && other->call->store.pending;
		/* A watcher that has hung up makes room for the next one at once. */
		if (other->phase == WATCHING && other->source.revents)
			other->source.due = enter(other, UNUSED);
	}
	client->call = hf_call_begin(client->control->controller, client->message, data, size,
				     store_calls);
	return enter(client, client->call ? CALLING : UNUSED);
}

/* This runs when the client's socket is ready or its timer has expired. */
static int64_t serve_client(void *context)
{
	struct client *client = context;

	if (client->phase == CALLING) {
		hang_up(client);
		return HF_FOREVER;
	}
	if (client->phase == WATCHING)
		return send_rows(client);
	if (client->phase == UNUSED || !client->source.revents)
		return enter(client, UNUSED);
	if (client->phase == RECEIVING)
		return take_request(client);
	return enter(client,
		     hf_channel_flush(&client->channel, NULL) == -EAGAIN ? SENDING : UNUSED);
}

static int64_t send_reply(struct client *client)
{
	const struct hf_call *call = client->call;
	int err;

	if (client->channel.fd < 0)
		return enter(client, UNUSED);
	if (!call->subscription)
		return send_last(client, call->reply, call->payload, call->payload_size);
	err = hf_channel_send(&client->channel, call->reply, NULL, 0, NULL);
	return enter(client, err && err != -EAGAIN ? UNUSED : WATCHING);
}

/* A reply waits a moment for the log, so that whatever a user has seen happen is on record. */
static int64_t send_replies(void *context)
{
	struct hf_control_server *control = context;

	if (hf_log_is_worth_waiting_for(hf_controller_log(control->controller)))
		return HF_FOREVER;
	for_each_client(client, control)
		if (client->phase == CALLING && client->call->finished)
			client->source.due = send_reply(client);
	return HF_FOREVER;
}

/*
 * With every slot taken, the client that has been silent longest and has no call makes room, but
 * not for one with a lesser right.
 */
static int64_t accept_client(void *context)
{
	struct hf_control_server *control = context;
	int fd = accept4(control->listener.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	enum hf_right right = fd < 0 ? HF_RIGHT_NONE : hf_access_right_of(&control->rules, fd);
	struct client *slot = NULL;

	if (fd < 0)
		return HF_FOREVER;
	for_each_client(client, control)
		if (!client->call && (client->phase == UNUSED || client->right <= right) &&
		    (!slot || client->active_at < slot->active_at))
			slot = client;
	if (!slot) {
		close(fd);
		return HF_FOREVER;
	}
	enter(slot, UNUSED);
	slot->channel =
		(struct hf_channel){ fd, .line_limit = right ? LINE_LIMIT : STRANGER_LINE_LIMIT };
	slot->right = right;
	slot->source.fd = fd;
	slot->source.due = enter(slot, RECEIVING);
	return HF_FOREVER;
}

int hf_control_open(struct hf_controller *controller, const char *directory,
		    const struct hf_settings *settings, struct hf_loop *loop,
		    struct hf_control_server **out, struct hf_error *error)
{
	struct hf_control_server *control = *out = calloc(1, sizeof(*control));
	int err;

	if (!control)
		return hf_fail_memory(error);
	control->controller = controller;
	for_each_client(client, control) {
		*client = (struct client){ .control = control, .channel.fd = -1 };
		hf_loop_add(loop, &client->source, HF_ON_EVENT, -1, serve_client, client);
	}
	/* The listener comes after the clients, since it may give one's slot to another. */
	hf_loop_add(loop, &control->listener, HF_ON_EVENT, -1, accept_client, control);
	hf_loop_add(loop, &control->replies, HF_EVERY_TURN, -1, send_replies, control);

	control->path = hf_path_join(directory, HF_CONTROL_SOCKET);
	err = control->path ? hf_access_resolve(settings, &control->rules, error) :
			      hf_fail_memory(error);
	control->listener.fd = err ?: hf_state_listen(directory, error);
	if (control->listener.fd < 0)
		return control->listener.fd;
	return hf_access_set_modes(&control->rules, directory, control->path, error);
}

void hf_control_stop(struct hf_control_server *control)
{
	if (!control)
		return;
	for_each_client(client, control)
		if (client->phase != WATCHING)
			hang_up(client);
	if (control->listener.fd >= 0) {
		unlink(control->path);
		close(control->listener.fd);
	}
}

void hf_control_free(struct hf_control_server *control)
{
	if (!control)
		return;
	for_each_client(client, control) {
		while (client->phase == WATCHING && !send_rows(client))
			;
		enter(client, UNUSED);
	}
	free(control->path);
	free(control);
}
