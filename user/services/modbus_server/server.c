// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The server's two threads. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "services/modbus_server/server.h"

#define EVENTS_PER_TURN 64
/* In place of a connection, it ends the writer, which passes it on to end the other thread. */
#define END UINT32_MAX

static bool take_place(int fd, uint32_t *place)
{
	return TEMP_FAILURE_RETRY(read(fd, place, sizeof(*place))) == sizeof(*place);
}

static bool give_place(int fd, uint32_t place)
{
	return TEMP_FAILURE_RETRY(write(fd, &place, sizeof(place))) == sizeof(place);
}

static void *write_for_clients(void *argument)
{
	struct hf_mbs_server *server = argument;
	uint32_t place;

	while (take_place(server->to_writer[0], &place) && place != END) {
		hf_mbs_connection_answer(server, &server->connections[place]);
		give_place(server->from_writer[1], place);
	}
	give_place(server->from_writer[1], END);
	return NULL;
}

/* Returns whether to go on. */
static bool take_back(struct hf_mbs_server *server)
{
	uint32_t place;

	if (!take_place(server->from_writer[0], &place) || place == END)
		return false;
	server->connections[place].lent = false;
	hf_mbs_connection_serve(server, &server->connections[place]);
	return true;
}

static bool take_turn(struct hf_mbs_server *server)
{
	struct epoll_event events[EVENTS_PER_TURN];
	int timeout = server->sweep_at == HF_FOREVER ? -1 : hf_poll_timeout(server->sweep_at);
	int count = epoll_wait(server->epoll, events, HF_COUNT(events), timeout);
	bool knocked = false, going_on = true;

	server->now = hf_now();
	for (int i = 0; i < count; i++) {
		uint32_t place = events[i].data.u32;

		if (place == HF_MBS_LISTENER)
			knocked = true;
		else if (place == HF_MBS_WRITER)
			going_on = take_back(server);
		else
			hf_mbs_connection_serve(server, &server->connections[place]);
	}
	/* These close the connections of others, so they come when no event can name one. */
	if (server->now >= server->sweep_at)
		hf_mbs_sweep(server);
	if (knocked)
		hf_mbs_accept(server);
	return going_on;
}

static void *serve_clients(void *server)
{
	while (take_turn(server))
		;
	return NULL;
}

static int add_input(struct hf_mbs_server *server, int fd, uint32_t name)
{
	struct epoll_event event = { EPOLLIN, { .u32 = name } };

	return epoll_ctl(server->epoll, EPOLL_CTL_ADD, fd, &event);
}

int hf_mbs_start(struct hf_mbs_server *server, struct hf_error *error)
{
	int err;

	server->connections =
		calloc((size_t)server->settings.max_clients, sizeof(*server->connections));
	if (!server->connections)
		return hf_fail_memory(error);
	for (int64_t i = 0; i < server->settings.max_clients; i++)
		server->connections[i].fd = -1;
	server->accepting = true;
	server->epoll = epoll_create1(EPOLL_CLOEXEC);
	if (server->epoll < 0 || pipe2(server->to_writer, O_CLOEXEC) ||
	    pipe2(server->from_writer, O_CLOEXEC) ||
	    add_input(server, server->listener, HF_MBS_LISTENER) ||
	    add_input(server, server->from_writer[0], HF_MBS_WRITER))
		return hf_fail_errno(error, "cannot set the server up");

	err = hf_io_thread(server->io, &server->writer, "modbus-write", HF_IO_ORDINARY,
			   write_for_clients, server);
	server->has_writer = !err;
	if (!err)
		err = hf_io_thread(server->io, &server->thread, "modbus-serve", HF_IO_ORDINARY,
				   serve_clients, server);
	server->has_thread = !err;
	return err ? hf_fail(error, err, "cannot start a thread: %s", strerror(-err)) : 0;
}

static void close_if_open(int fd)
{
	if (fd >= 0)
		close(fd);
}

void hf_mbs_stop(struct hf_mbs_server *server)
{
	if (server->has_writer) {
		give_place(server->to_writer[1], END);
		pthread_join(server->writer, NULL);
	}
	if (server->has_thread)
		pthread_join(server->thread, NULL);
	for (int64_t i = 0; server->connections && i < server->settings.max_clients; i++)
		close_if_open(server->connections[i].fd);
	for (size_t i = 0; i < 2; i++) {
		close_if_open(server->from_writer[i]);
		close_if_open(server->to_writer[i]);
	}
	close_if_open(server->epoll);
	close_if_open(server->listener);
	free(server->connections);
}
