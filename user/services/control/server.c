// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Each connection carries one request and its reply. */
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/file.h"
#include "base/macros.h"
#include "base/socket/state.h"
#include "runtime/watch/subscription.h"
#include "services/control/commands.h"
#include "services/control/server.h"

#define LINE_LIMIT	    (4u << 20)
#define STRANGER_LINE_LIMIT 4096
#define IDLE_LIMIT	    (60 * HF_NS_PER_S)

int hf_server_open(struct hf_server *server, const char *directory,
		   const struct hf_settings *settings, struct hf_error *error)
{
	int err;

	*server = (struct hf_server){ .fd = -1 };
	for (size_t i = 0; i < HF_CLIENTS_MAX; i++)
		server->clients[i].channel.fd = -1;
	server->path = hf_path_join(directory, HF_CONTROL_SOCKET);
	if (!server->path)
		return hf_fail_memory(error);
	err = hf_access_resolve(settings, &server->rules, error);
	if (err)
		return err;
	server->fd = hf_state_listen(directory, error);
	return server->fd < 0 ? server->fd :
				hf_access_open_up(&server->rules, directory, server->path, error);
}

static void hang_up(struct hf_client *client)
{
	if (client->channel.fd >= 0)
		hf_channel_close(&client->channel);
}

static void drop(struct hf_client *client)
{
	hang_up(client);
	hf_call_free(client->call);
	json_decref(client->message);
	*client = (struct hf_client){ .channel.fd = -1 };
}

void hf_server_close(struct hf_server *server)
{
	for (size_t i = 0; i < HF_CLIENTS_MAX; i++)
		drop(&server->clients[i]);
	if (server->fd >= 0) {
		unlink(server->path);
		close(server->fd);
	}
	free(server->path);
}

int64_t hf_server_watch(const struct hf_server *server, struct pollfd fds[HF_SERVER_FDS])
{
	int64_t until = HF_FOREVER;

	for (size_t i = 0; i < HF_CLIENTS_MAX; i++) {
		const struct hf_client *client = &server->clients[i];

		fds[i] = (struct pollfd){ client->channel.fd, client->replying ? POLLOUT : POLLIN,
					  0 };
		if (client->call) {
			/* All that is of interest is whether it goes away. */
			fds[i].events = 0;
			until = MIN(until, hf_now() + HF_ERRAND_POLL_NS);
		} else if (client->channel.fd >= 0) {
			until = MIN(until, client->active_at + IDLE_LIMIT);
		}
	}
	fds[HF_CLIENTS_MAX] = (struct pollfd){ server->fd, POLLIN, 0 };
	return until;
}

static int receive(const struct hf_server *server, struct hf_client *client, void **data,
		   size_t *size, struct hf_error *error)
{
	int err =
		client->message ? 0 : hf_channel_receive(&client->channel, &client->message, error);
	json_int_t announced;

	if (err)
		return err;
	if (client->right < hf_command_right(client->message))
		return hf_access_refuse(&server->rules, client->right, error);
	announced = json_integer_value(json_object_get(client->message, "size"));
	if (announced < 0 || announced > HF_APP_MAX)
		return hf_fail(error, -EPROTO, "a request may carry at most %u bytes", HF_APP_MAX);
	*size = (size_t)announced;
	return hf_channel_receive_bytes(&client->channel, *size, data, error);
}

/* This and the next return -EAGAIN while the conversation goes on. */
static int reply(struct hf_client *client, const json_t *message, const void *data, size_t size)
{
	client->replying = true;
	client->active_at = hf_now();
	return message ? hf_channel_send(&client->channel, message, data, size, NULL) : -ENOMEM;
}

static int converse(const struct hf_server *server, struct hf_client *client,
		    struct hf_controller *controller)
{
	struct hf_error error;
	json_t *refusal;
	void *data = NULL;
	size_t size = 0;
	int err;

	if (client->replying)
		return hf_channel_flush(&client->channel, NULL);
	err = receive(server, client, &data, &size, &error);
	if (err == -EAGAIN || err == -ECONNRESET)
		return err;
	if (!err) {
		client->call = hf_call_begin(controller, client->message, data, size);
		return client->call ? -EAGAIN : -ENOMEM;
	}
	refusal = hf_json_refusal(&error);
	err = reply(client, refusal, NULL, 0);
	json_decref(refusal);
	return err;
}

/* A reply waits a moment for the log, so that whatever a user has seen happen is on record. */
void hf_server_attend(struct hf_server *server, struct hf_controller *controller)
{
	for (size_t i = 0; i < HF_CLIENTS_MAX; i++) {
		struct hf_client *client = &server->clients[i];
		struct hf_call *call = client->call;

		if (!call || !hf_call_continue(call) ||
		    hf_log_is_worth_waiting_for(&controller->log))
			continue;
		client->call = NULL;
		if (call->watcher && client->channel.fd >= 0 &&
		    json_is_true(json_object_get(call->reply, "ok"))) {
			hf_watcher_connect(call->watcher, &client->channel, call->reply);
			client->channel = (struct hf_channel){ .fd = -1 };
			call->watcher = NULL;
		}
		if (client->channel.fd < 0 ||
		    reply(client, call->reply, call->payload, call->payload_size) != -EAGAIN)
			drop(client);
		hf_call_free(call);
	}
}

/*
 * With every slot taken, the client that has been silent longest, and is owed nothing, makes room;
 * but not for one with a lesser right.
 */
static void admit(struct hf_server *server)
{
	int fd = accept4(server->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct hf_client *slot = NULL;
	enum hf_right right;

	if (fd < 0)
		return;
	right = hf_access_judge(&server->rules, fd);
	for (size_t i = 0; i < HF_CLIENTS_MAX; i++) {
		struct hf_client *client = &server->clients[i];

		if (!client->call && client->right <= right &&
		    (!slot || client->active_at < slot->active_at))
			slot = client;
	}
	if (!slot) {
		close(fd);
		return;
	}
	drop(slot);
	slot->channel =
		(struct hf_channel){ .fd = fd,
				     .line_limit = right ? LINE_LIMIT : STRANGER_LINE_LIMIT };
	slot->right = right;
	slot->active_at = hf_now();
}

void hf_server_serve(struct hf_server *server, struct hf_controller *controller,
		     const struct pollfd fds[HF_SERVER_FDS])
{
	int64_t now = hf_now();

	for (size_t i = 0; i < HF_CLIENTS_MAX; i++) {
		struct hf_client *client = &server->clients[i];

		if (client->call && fds[i].revents)
			hang_up(client);
		if (client->call || client->channel.fd < 0)
			continue;
		if (fds[i].revents && converse(server, client, controller) == -EAGAIN)
			client->active_at = hf_now();
		else if (fds[i].revents || now - client->active_at >= IDLE_LIMIT)
			drop(client);
	}
	if (fds[HF_CLIENTS_MAX].revents)
		admit(server);
}
