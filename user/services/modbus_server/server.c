// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The Modbus server as a service of the daemon: its settings, its status, and its two threads. The
 * server thread polls the sockets, and the writer thread carries each write to
 * hf_variables_submit(). server.h lists the steps of a write.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"
#include "runtime/controller.h"
#include "services/modbus_server/server.h"

#define EVENTS_MAX 64
/* Sent in place of a slot number, this ends the writer thread, which passes it on to the other. */
#define END UINT32_MAX

#define HOUR	 (3600 * HF_NS_PER_S)
#define DAY	 HF_NS_PER_DAY
#define MIN_TIME (10 * HF_NS_PER_MS)

#define AT(member) offsetof(struct hf_mbs_settings, member)

static const struct hf_key keys[] = {
	{ "listen", HF_KEY_ENDPOINT, AT(listen), .min = MODBUS_TCP_DEFAULT_PORT },
	{ "read-only", HF_KEY_BOOLEAN, .offset = AT(read_only) },
	{ "max-clients", HF_KEY_INTEGER, AT(max_clients), .min = 1, .max = HF_MBS_CLIENTS_MAX },
	{ "displace-after", HF_KEY_DURATION, AT(displace_after), .min = MIN_TIME, .max = DAY },
	{ "idle-timeout", HF_KEY_DURATION, AT(idle_timeout), .min = MIN_TIME, .max = DAY },
	{ "request-timeout", HF_KEY_DURATION, AT(request_timeout), .min = MIN_TIME, .max = HOUR },
	{ "keepalive", HF_KEY_DURATION, AT(keepalive), .min = HF_NS_PER_S, .max = HOUR },
	{ .name = NULL },
};

static const struct hf_mbs_settings defaults = {
	.max_clients = 64,
	.displace_after = 60 * HF_NS_PER_S,
	.request_timeout = 10 * HF_NS_PER_S,
	.keepalive = 15 * HF_NS_PER_S,
};

static const struct hf_section sections[] = {
	{ .name = "modbus", .keys = keys, .size = sizeof(defaults), .defaults = &defaults },
	{ .name = NULL },
};

/* Returns false if the calling thread is to end. */
static bool receive_slot(int fd, uint32_t *slot)
{
	return TEMP_FAILURE_RETRY(read(fd, slot, sizeof(*slot))) == sizeof(*slot) && *slot != END;
}

static bool send_slot(int fd, uint32_t slot)
{
	return TEMP_FAILURE_RETRY(write(fd, &slot, sizeof(slot))) == sizeof(slot);
}

static void *run_writer(void *argument)
{
	struct hf_mbs_server *server = argument;
	uint32_t slot;

	while (receive_slot(server->to_writer[0], &slot)) {
		hf_mbs_connection_answer(server, &server->connections[slot]);
		send_slot(server->from_writer[1], slot);
	}
	send_slot(server->from_writer[1], END);
	return NULL;
}

static void *run_server(void *argument)
{
	struct hf_mbs_server *server = argument;
	struct epoll_event events[EVENTS_MAX];

	for (;;) {
		int timeout = hf_poll_timeout(server->expire_at);
		int count = epoll_wait(server->epoll, events, HF_COUNT(events), timeout);
		bool can_accept = false;

		server->now = hf_now();
		for (int i = 0; i < count; i++) {
			uint32_t slot = events[i].data.u32;

			if (slot == HF_MBS_LISTENER) {
				can_accept = true;
				continue;
			}
			if (slot == HF_MBS_WRITER) {
				if (!receive_slot(server->from_writer[0], &slot))
					return NULL;
				server->connections[slot].with_writer = false;
			}
			hf_mbs_connection_serve(server, &server->connections[slot]);
		}
		/* These two may close any connection, so they wait until no event refers to one. */
		if (server->now >= server->expire_at)
			hf_mbs_expire(server);
		if (can_accept)
			hf_mbs_accept(server);
	}
}

static int add_input(struct hf_mbs_server *server, int fd, uint32_t tag)
{
	struct epoll_event event = { EPOLLIN, { .u32 = tag } };

	return epoll_ctl(server->epoll, EPOLL_CTL_ADD, fd, &event);
}

static int start_threads(struct hf_mbs_server *server, struct hf_error *error)
{
	int err;

	server->epoll = epoll_create1(EPOLL_CLOEXEC);
	if (server->epoll < 0 || pipe2(server->to_writer, O_CLOEXEC) ||
	    pipe2(server->from_writer, O_CLOEXEC) ||
	    add_input(server, server->listener, HF_MBS_LISTENER) ||
	    add_input(server, server->from_writer[0], HF_MBS_WRITER))
		return hf_fail_errno(error, "cannot set the server up");

	err = hf_io_thread(server->io, &server->writer, "modbus-write", HF_IO_ORDINARY, run_writer,
			   server);
	server->has_writer = !err;
	if (!err)
		err = hf_io_thread(server->io, &server->thread, "modbus-serve", HF_IO_ORDINARY,
				   run_server, server);
	server->has_thread = !err;
	return err ? hf_fail(error, err, "cannot start a thread: %s", strerror(-err)) : 0;
}

static int open_server(const struct hf_driver_context *context, struct hf_driver **driver,
		       struct hf_error *error)
{
	const struct hf_stanza *stanza = hf_stanza_find(context->settings->stanzas, sections, NULL);
	const struct hf_mbs_settings *settings = stanza ? stanza->values : &defaults;
	size_t slots = (size_t)settings->max_clients;
	struct hf_mbs_server *server;
	int err;

	if (!settings->listen.port)
		return 0;
	server = calloc(1, sizeof(*server) + slots * sizeof(*server->connections));
	if (!server)
		return hf_fail_memory(error);
	*server = (struct hf_mbs_server){
		.driver.fd = -1,
		.io = context->io,
		.variables = hf_controller_variables(context->controller),
		.settings = *settings,
		.listener = hf_endpoint_listen(&settings->listen, SOCK_STREAM, error),
		.epoll = -1,
		.to_writer = { -1, -1 },
		.from_writer = { -1, -1 },
		.accepting = true,
	};
	for (size_t i = 0; i < slots; i++)
		server->connections[i].fd = -1;
	*driver = &server->driver;
	err = server->listener < 0 ? server->listener : start_threads(server, error);
	return err ? hf_settings_blame(context->settings, stanza, err, error) : 0;
}

static json_t *server_status(struct hf_driver *driver)
{
	struct hf_mbs_server *server = (struct hf_mbs_server *)driver;
	uint64_t clients = server->counts.clients;
	char name[HF_ENDPOINT_SIZE];

	return json_pack(
		"[{ss sb so sI sI sI sI sI sI}]", "name",
		hf_endpoint_format(&server->settings.listen, name), "ok", true, "detail",
		json_sprintf("%" PRIu64 " of %" PRId64 " clients%s", clients,
			     server->settings.max_clients,
			     server->settings.read_only ? ", read-only" : ""),
		"clients", (json_int_t)clients, "requests", (json_int_t)server->counts.requests,
		"writes", (json_int_t)server->counts.writes, "exceptions",
		(json_int_t)server->counts.exceptions, "refused",
		(json_int_t)server->counts.refused, "dropped", (json_int_t)server->counts.dropped);
}

static void close_if_open(int fd)
{
	if (fd >= 0)
		close(fd);
}

static void close_server(struct hf_driver *driver)
{
	struct hf_mbs_server *server = (struct hf_mbs_server *)driver;

	HF_ASSERT_MAIN_THREAD();
	if (server->has_writer) {
		send_slot(server->to_writer[1], END);
		pthread_join(server->writer, NULL);
	}
	if (server->has_thread)
		pthread_join(server->thread, NULL);
	for (int64_t i = 0; i < server->settings.max_clients; i++)
		close_if_open(server->connections[i].fd);
	for (size_t i = 0; i < 2; i++) {
		close_if_open(server->from_writer[i]);
		close_if_open(server->to_writer[i]);
	}
	close_if_open(server->epoll);
	close_if_open(server->listener);
	free(server);
}

const struct hf_driver_ops hf_modbus_server_service = {
	.name = "modbus",
	.sections = sections,
	.open = open_server,
	.status = server_status,
	.close = close_server,
};
