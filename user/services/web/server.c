// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The web service's settings, its status, and its HTTP server, which is libmicrohttpd polled by the
 * main loop.
 *
 * Two rules keep clients from delaying each other or the controller. First, one poll answers
 * requests only for TIME_SLICE. The remaining connections are suspended, and each later poll
 * resumes the one that has waited longest. Second, a new client is never refused. If all slots are
 * taken, it evicts the client that has gone longest without an answer.
 */
#include <microhttpd.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/assert.h"
#include "base/clock.h"
#include "base/dynamic.h"
#include "base/macros.h"
#include "services/web/web.h"

#define DEFAULT_PORT  8080
#define CLIENTS_MAX   64
#define TIME_SLICE    (2 * HF_NS_PER_MS)
#define IDLE_SECONDS  20u
#define CLIENT_MEMORY ((size_t)32 << 10)
/* The library's limit is higher, because an evicted connection lasts until its next run. */
#define CONNECTIONS_MAX (CLIENTS_MAX + 32u)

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
	struct MHD_Connection *connection; /* NULL if the slot is free */
	int64_t served_at; /* when the client was last answered, or else when it connected */
	int64_t waiting_since; /* when the connection was suspended, or 0 if it is not */
	bool resumed; /* the request has waited, and is answered even if the time slice is over */
};

struct server {
	struct hf_driver driver;
	struct library mhd;
	struct MHD_Daemon *daemon;
	struct hf_controller *controller;
	struct hf_web_access access;
	struct client clients[CLIENTS_MAX];
	int64_t slice_ends;
	uint64_t requests, evicted;
	uint64_t refused; /* the requests that were refused for their token or their host */
};

struct web_settings {
	struct hf_endpoint listen;
	char *token_file;
};

static const struct hf_key keys[] = {
	{ "listen", HF_KEY_ENDPOINT, offsetof(struct web_settings, listen), .min = DEFAULT_PORT },
	{ "token-file", HF_KEY_PATH, .offset = offsetof(struct web_settings, token_file) },
	{ 0 },
};

static const struct web_settings defaults = { .listen.port = DEFAULT_PORT };

static const struct hf_section sections[] = {
	{ "web", false, keys, sizeof(defaults), &defaults },
	{ 0 },
};

/* Every reply has these headers. */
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

/*
 * Returns the slot of @connection, or a free slot if that is NULL. Returns NULL if there is none.
 */
static struct client *find_client(struct server *server, const struct MHD_Connection *connection)
{
	for (size_t i = 0; i < CLIENTS_MAX; i++)
		if (server->clients[i].connection == connection)
			return &server->clients[i];
	return NULL;
}

static struct client *longest_waiting(struct server *server)
{
	struct client *first = NULL;

	for (size_t i = 0; i < CLIENTS_MAX; i++) {
		struct client *client = &server->clients[i];

		if (client->waiting_since &&
		    (!first || client->waiting_since < first->waiting_since))
			first = client;
	}
	return first;
}

static void resume(struct server *server, struct client *client)
{
	client->waiting_since = 0;
	client->resumed = true;
	server->mhd.MHD_resume_connection(client->connection);
}

/* Disconnects the client that has gone longest without an answer, and returns its slot. */
static struct client *evict(struct server *server)
{
	struct client *oldest = server->clients;
	const union MHD_ConnectionInfo *info;

	for (size_t i = 1; i < CLIENTS_MAX; i++)
		if (server->clients[i].served_at < oldest->served_at)
			oldest = &server->clients[i];
	info = server->mhd.MHD_get_connection_info(oldest->connection,
						   MHD_CONNECTION_INFO_CONNECTION_FD);
	shutdown(info->connect_fd, SHUT_RDWR);
	if (oldest->waiting_since)
		resume(server, oldest);
	server->evicted++;
	return oldest;
}

static void on_connection(void *context, struct MHD_Connection *connection,
			  void **state __attribute__((unused)),
			  enum MHD_ConnectionNotificationCode code)
{
	struct server *server = context;
	bool started = code == MHD_CONNECTION_NOTIFY_STARTED;
	struct client *client = find_client(server, started ? NULL : connection);

	if (started && !client)
		client = evict(server);
	if (client)
		*client = (struct client){ started ? connection : NULL, .served_at = hf_now() };
}

/* Queues @reply, and takes over its body. */
static enum MHD_Result send_reply(const struct library *mhd, struct MHD_Connection *connection,
				  struct hf_web_reply *reply)
{
	struct MHD_Response *response = NULL;
	enum MHD_Result result;
	bool ok;

	if (!reply->body.failed)
		response = mhd->MHD_create_response_from_buffer(
			reply->body.length, reply->body.data, MHD_RESPMEM_MUST_FREE);
	if (!response) {
		hf_text_free(&reply->body);
		return MHD_NO;
	}
	ok = mhd->MHD_add_response_header(response, "Content-Type", reply->type);
	for (size_t i = 0; i < HF_COUNT(headers); i++)
		ok &= mhd->MHD_add_response_header(response, headers[i][0], headers[i][1]);
	if (reply->status == MHD_HTTP_UNAUTHORIZED)
		ok &= mhd->MHD_add_response_header(response, "WWW-Authenticate",
						   "Bearer realm=\"holdfast\"");
	if (reply->status == MHD_HTTP_METHOD_NOT_ALLOWED)
		ok &= mhd->MHD_add_response_header(response, "Allow", "GET, HEAD");
	result = ok ? mhd->MHD_queue_response(connection, reply->status, response) : MHD_NO;
	mhd->MHD_destroy_response(response);
	return result;
}

static enum MHD_Result answer(struct server *server, struct client *client, const char *method,
			      const char *path)
{
	__auto_type look_up = server->mhd.MHD_lookup_connection_value;
	struct MHD_Connection *connection = client->connection;
	struct hf_web_request request = {
		.controller = server->controller,
		.method = method,
		.path = path,
		.host = look_up(connection, MHD_HEADER_KIND, "Host"),
		.authorization = look_up(connection, MHD_HEADER_KIND, "Authorization"),
		.query = look_up(connection, MHD_GET_ARGUMENT_KIND, "q"),
		.first = look_up(connection, MHD_GET_ARGUMENT_KIND, "first"),
	};
	struct hf_web_reply reply = hf_web_answer(&server->access, &request);

	server->requests++;
	if (reply.status == MHD_HTTP_UNAUTHORIZED || reply.status == MHD_HTTP_FORBIDDEN)
		server->refused++;
	else
		client->served_at = hf_now();
	client->resumed = false;
	return send_reply(&server->mhd, connection, &reply);
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
				  const char *path, const char *method, const char *version,
				  const char *upload, size_t *upload_size, void **state)
{
	struct server *server = context;
	struct client *client = find_client(server, connection);

	(void)version;
	(void)upload;
	if (!client)
		return MHD_NO;
	/*
	 * The library calls once for the headers, then for each part of the body, and once more at
	 * the end. An answer before that last call would close the connection.
	 */
	if (!*state || *upload_size) {
		*state = client;
		*upload_size = 0;
		return MHD_YES;
	}
	if (client->resumed || (hf_now() < server->slice_ends && !longest_waiting(server)))
		return answer(server, client, method, path);
	client->waiting_since = hf_now();
	server->mhd.MHD_suspend_connection(connection);
	return MHD_YES;
}

static bool is_on_loopback(int listener)
{
	struct hf_socket_address address = { .size = sizeof(address.storage) };

	return !getsockname(listener, (struct sockaddr *)&address.storage, &address.size) &&
	       hf_socket_address_is_loopback(&address);
}

static int start(struct server *server, const struct web_settings *settings, struct hf_error *error)
{
	char address[HF_ENDPOINT_SIZE];
	int listener, err = 0;

	server->access.endpoint = settings->listen;
	if (settings->token_file)
		err = hf_web_access_read_token(&server->access, settings->token_file, error);
	listener = err ? err : hf_endpoint_listen(&settings->listen, SOCK_STREAM, error);
	if (listener < 0)
		return listener;
	if (!server->access.has_token && !is_on_loopback(listener))
		err = hf_fail(error, -EACCES,
			      "%s is not a loopback address, so it needs a token-file",
			      hf_endpoint_format(&settings->listen, address));
	else
		err = hf_dynamic_load("libmicrohttpd.so.12", FUNCTIONS(HF_DYNAMIC_NAME),
				      &server->mhd, error);
	if (err) {
		close(listener);
		return err;
	}
	server->daemon = server->mhd.MHD_start_daemon(
		MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, on_request, server,
		MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT, CONNECTIONS_MAX,
		MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, MHD_OPTION_CONNECTION_MEMORY_LIMIT,
		CLIENT_MEMORY, MHD_OPTION_NOTIFY_CONNECTION, on_connection, server, MHD_OPTION_END);
	if (!server->daemon)
		return hf_fail(error, -EIO, "libmicrohttpd cannot start a server");
	server->driver.fd =
		server->mhd.MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
	return 0;
}

static int web_open(const struct hf_driver_context *context, struct hf_driver **driver,
		    struct hf_error *error)
{
	const struct hf_stanza *stanza = hf_stanza_find(context->settings->stanzas, sections, NULL);
	struct server *server;
	int err;

	if (!stanza)
		return 0;
	server = calloc(1, sizeof(*server));
	if (!server)
		return hf_fail_memory(error);
	*driver = &server->driver;
	server->controller = context->controller;
	err = start(server, stanza->values, error);
	return err ? hf_settings_blame(context->settings, stanza, err, error) : 0;
}

static int64_t web_poll(struct hf_driver *driver)
{
	struct server *server = (struct server *)driver;
	struct client *next = longest_waiting(server);
	uint64_t requests = server->requests;
	MHD_UNSIGNED_LONG_LONG ms;

	HF_ASSERT_MAIN_THREAD();
	if (next)
		resume(server, next);
	server->slice_ends = hf_now() + TIME_SLICE;
	server->mhd.MHD_run(server->daemon);
	/*
	 * Answering a request may have changed the controller's state, because the status reads the
	 * device's events. The main loop must then take another turn before it sleeps.
	 */
	if (server->requests != requests || longest_waiting(server))
		return hf_now();
	if (server->mhd.MHD_get_timeout(server->daemon, &ms) != MHD_YES)
		return HF_FOREVER;
	return hf_now() + (int64_t)MIN(ms, IDLE_SECONDS * 1000ull) * HF_NS_PER_MS;
}

static json_t *web_status(struct hf_driver *driver)
{
	const struct server *server = (struct server *)driver;
	char address[HF_ENDPOINT_SIZE];
	int clients = 0;

	for (size_t i = 0; i < CLIENTS_MAX; i++)
		clients += server->clients[i].connection != NULL;
	return json_pack("[{ss sb ss++ si sI sI sI}]", "name", "page", "ok", true, "detail",
			 "http://", hf_endpoint_format(&server->access.endpoint, address),
			 server->access.has_token ? "/, with a token" : "/", "clients", clients,
			 "requests", (json_int_t)server->requests, "refused",
			 (json_int_t)server->refused, "evicted", (json_int_t)server->evicted);
}

static void web_close(struct hf_driver *driver)
{
	struct server *server = (struct server *)driver;

	/* The library aborts if it is stopped with a connection suspended. */
	for (struct client *next; (next = longest_waiting(server));)
		resume(server, next);
	if (server->daemon)
		server->mhd.MHD_stop_daemon(server->daemon);
	free(server);
}

const struct hf_driver_ops hf_web_service = {
	.name = "web",
	.sections = sections,
	.open = web_open,
	.poll = web_poll,
	.status = web_status,
	.close = web_close,
};
