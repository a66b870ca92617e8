// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * HTTP, by libmicrohttpd, in turns of the main loop. Two rules keep clients out of each other's way
 * and the controller's. A turn answers requests for TURN_TIME, and the rest wait in line, for a
 * turn each. And a new client is never refused: it takes the place of the one that has gone longest
 * without an answer.
 */
#include <microhttpd.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/dynamic.h"
#include "base/macros.h"
#include "services/web/web.h"

#define TURN_TIME     (2 * HF_NS_PER_MS)
#define IDLE_SECONDS  20u
#define CLIENT_MEMORY ((size_t)32 << 10)
/* An evicted connection lasts until the library's next run. */
#define CONNECTIONS_MAX (HF_WEB_CLIENTS_MAX + 32u)

/* clang-format off */
#define FUNCTIONS(each)                                                                      \
	each(MHD_start_daemon) each(MHD_stop_daemon) each(MHD_get_daemon_info) each(MHD_run) \
	each(MHD_get_timeout) each(MHD_get_connection_info) each(MHD_suspend_connection)     \
	each(MHD_resume_connection) each(MHD_lookup_connection_value)                        \
	each(MHD_create_response_from_buffer) each(MHD_add_response_header)                  \
	each(MHD_queue_response) each(MHD_destroy_response)
/* clang-format on */

struct library {
	FUNCTIONS(HF_DYNAMIC_MEMBER)
};

struct client {
	struct MHD_Connection *connection; /* NULL if the place is free */
	int64_t served_at; /* or when it connected */
	int64_t waiting_since; /* while it is suspended; else 0 */
	bool called; /* it has waited, and its turn has come */
};

struct hf_web_server {
	struct library mhd;
	struct MHD_Daemon *daemon;
	struct hf_controller *controller;
	const struct hf_web_access *access;
	struct client clients[HF_WEB_CLIENTS_MAX];
	struct hf_web_counters counters;
	int64_t turn_ends;
};

static const char *const headers[][2] = {
	{ "Content-Security-Policy",
	  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
	  "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
	  "require-trusted-types-for 'script'" },
	{ "X-Content-Type-Options", "nosniff" },
	{ "Cross-Origin-Resource-Policy", "same-origin" },
	{ "Referrer-Policy", "no-referrer" },
	{ "Cache-Control", "no-store" },
};

static struct client *find(struct hf_web_server *server, const struct MHD_Connection *connection)
{
	for (size_t i = 0; i < HF_WEB_CLIENTS_MAX; i++)
		if (server->clients[i].connection == connection)
			return &server->clients[i];
	return NULL;
}

static struct client *first_in_line(struct hf_web_server *server)
{
	struct client *first = NULL;

	for (size_t i = 0; i < HF_WEB_CLIENTS_MAX; i++) {
		struct client *client = &server->clients[i];

		if (client->waiting_since &&
		    (!first || client->waiting_since < first->waiting_since))
			first = client;
	}
	return first;
}

static void call(struct hf_web_server *server, struct client *client)
{
	client->waiting_since = 0;
	client->called = true;
	server->mhd.MHD_resume_connection(client->connection);
}

static struct client *evict(struct hf_web_server *server)
{
	struct client *oldest = server->clients;
	const union MHD_ConnectionInfo *info;

	for (size_t i = 1; i < HF_WEB_CLIENTS_MAX; i++)
		if (server->clients[i].served_at < oldest->served_at)
			oldest = &server->clients[i];
	info = server->mhd.MHD_get_connection_info(oldest->connection,
						   MHD_CONNECTION_INFO_CONNECTION_FD);
	shutdown(info->connect_fd, SHUT_RDWR);
	if (oldest->waiting_since)
		call(server, oldest);
	server->counters.evicted++;
	return oldest;
}

static void on_connection(void *context, struct MHD_Connection *connection, void **unused,
			  enum MHD_ConnectionNotificationCode code)
{
	struct hf_web_server *server = context;
	bool started = code == MHD_CONNECTION_NOTIFY_STARTED;
	struct client *client = find(server, started ? NULL : connection);

	(void)unused;
	if (started && !client)
		client = evict(server);
	if (client)
		*client = (struct client){ started ? connection : NULL, .served_at = hf_now() };
}

static enum MHD_Result send_reply(const struct library *mhd, struct MHD_Connection *connection,
				  struct hf_web_reply *reply)
{
	struct MHD_Response *response = NULL;
	enum MHD_Result result;
	bool whole;

	if (!reply->body.failed)
		response = mhd->MHD_create_response_from_buffer(
			reply->body.length, reply->body.data, MHD_RESPMEM_MUST_FREE);
	if (!response) {
		hf_text_free(&reply->body);
		return MHD_NO;
	}
	whole = mhd->MHD_add_response_header(response, "Content-Type", reply->type);
	for (size_t i = 0; i < HF_COUNT(headers); i++)
		whole &= mhd->MHD_add_response_header(response, headers[i][0], headers[i][1]);
	if (reply->status == MHD_HTTP_UNAUTHORIZED)
		whole &= mhd->MHD_add_response_header(response, "WWW-Authenticate",
						      "Bearer realm=\"holdfast\"");
	if (reply->status == MHD_HTTP_METHOD_NOT_ALLOWED)
		whole &= mhd->MHD_add_response_header(response, "Allow", "GET, HEAD");
	result = whole ? mhd->MHD_queue_response(connection, reply->status, response) : MHD_NO;
	mhd->MHD_destroy_response(response);
	return result;
}

static enum MHD_Result answer(struct hf_web_server *server, struct client *client,
			      const char *method, const char *path)
{
	__auto_type look_up = server->mhd.MHD_lookup_connection_value;
	struct MHD_Connection *connection = client->connection;
	const struct hf_web_request request = {
		.method = method,
		.path = path,
		.host = look_up(connection, MHD_HEADER_KIND, "Host"),
		.authorization = look_up(connection, MHD_HEADER_KIND, "Authorization"),
		.query = look_up(connection, MHD_GET_ARGUMENT_KIND, "q"),
		.first = look_up(connection, MHD_GET_ARGUMENT_KIND, "first"),
	};
	struct hf_web_reply reply = hf_web_answer(server->controller, server->access, &request);

	server->counters.requests++;
	if (reply.status == MHD_HTTP_UNAUTHORIZED || reply.status == MHD_HTTP_FORBIDDEN)
		server->counters.refused++;
	else
		client->served_at = hf_now();
	client->called = false;
	return send_reply(&server->mhd, connection, &reply);
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
				  const char *path, const char *method, const char *version,
				  const char *upload, size_t *upload_size, void **state)
{
	struct hf_web_server *server = context;
	struct client *client = find(server, connection);

	(void)version;
	(void)upload;
	if (!client)
		return MHD_NO;
	/* An answer to the first call, which comes before any body, would end the connection. */
	if (!*state || *upload_size) {
		*state = client;
		*upload_size = 0;
		return MHD_YES;
	}
	if (client->called || (hf_now() < server->turn_ends && !first_in_line(server)))
		return answer(server, client, method, path);
	client->waiting_since = hf_now();
	server->mhd.MHD_suspend_connection(connection);
	return MHD_YES;
}

int hf_web_server_open(struct hf_web_server **out, int listener, struct hf_controller *controller,
		       const struct hf_web_access *access, struct hf_error *error)
{
	struct hf_web_server *server = calloc(1, sizeof(*server));
	int err = server ? hf_dynamic_load("libmicrohttpd.so.12", FUNCTIONS(HF_DYNAMIC_NAME),
					   &server->mhd, error) :
			   hf_fail_memory(error);

	if (err) {
		close(listener);
		free(server);
		return err;
	}
	server->controller = controller;
	server->access = access;
	server->daemon = server->mhd.MHD_start_daemon(
		MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, on_request, server,
		MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT, CONNECTIONS_MAX,
		MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, MHD_OPTION_CONNECTION_MEMORY_LIMIT,
		CLIENT_MEMORY, MHD_OPTION_NOTIFY_CONNECTION, on_connection, server, MHD_OPTION_END);
	if (!server->daemon) {
		free(server);
		return hf_fail(error, -EIO, "libmicrohttpd cannot start a server");
	}
	*out = server;
	return 0;
}

int hf_web_server_fd(const struct hf_web_server *server)
{
	return server->mhd.MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
}

int64_t hf_web_server_attend(struct hf_web_server *server)
{
	struct client *next = first_in_line(server);
	uint64_t requests = server->counters.requests;
	MHD_UNSIGNED_LONG_LONG ms;

	if (next)
		call(server, next);
	server->turn_ends = hf_now() + TURN_TIME;
	server->mhd.MHD_run(server->daemon);
	/* Asking for the status may have brought news, which the main loop must not sleep on. */
	if (server->counters.requests != requests || first_in_line(server))
		return hf_now();
	if (server->mhd.MHD_get_timeout(server->daemon, &ms) != MHD_YES)
		return HF_FOREVER;
	return hf_now() + (int64_t)MIN(ms, IDLE_SECONDS * 1000ull) * HF_NS_PER_MS;
}

struct hf_web_counters hf_web_server_counters(const struct hf_web_server *server)
{
	struct hf_web_counters counters = server->counters;

	for (size_t i = 0; i < HF_WEB_CLIENTS_MAX; i++)
		counters.clients += server->clients[i].connection != NULL;
	return counters;
}

void hf_web_server_close(struct hf_web_server *server)
{
	if (!server)
		return;
	/* The library aborts if it is stopped with a connection suspended. */
	for (struct client *next; (next = first_in_line(server));)
		call(server, next);
	server->mhd.MHD_stop_daemon(server->daemon);
	free(server);
}
