// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * One client's stream of frames. The header's length says where a request ends, so a bad one spoils
 * none after it. libmodbus's modbus_receive() ignores that length, and waits for the rest.
 */
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "services/modbus_server/server.h"

/* The MBAP header, after the transaction's number. The length counts from the unit on. */
#define PROTOCOL_AT 2
#define LENGTH_AT   4
#define UNIT_AT	    6
#define PDU_AT	    7

static uint32_t place_of(const struct hf_mbs_server *server,
			 const struct hf_mbs_connection *connection)
{
	return (uint32_t)(connection - server->connections);
}

/* With no @events it must leave the set, which would still report a hang-up. */
static int watch(struct hf_mbs_server *server, struct hf_mbs_connection *connection,
		 uint32_t events)
{
	struct epoll_event event = { events, { .u32 = place_of(server, connection) } };
	int operation = connection->events ? EPOLL_CTL_MOD : EPOLL_CTL_ADD;

	if (events == connection->events)
		return 0;
	if (epoll_ctl(server->epoll, events ? operation : EPOLL_CTL_DEL, connection->fd, &event))
		return -errno;
	connection->events = events;
	return 0;
}

int64_t hf_mbs_connection_deadline(const struct hf_mbs_server *server,
				   const struct hf_mbs_connection *connection)
{
	const struct hf_mbs_settings *settings = &server->settings;

	if (connection->fd < 0 || connection->lent)
		return HF_FOREVER;
	if (connection->stalled_at)
		return connection->stalled_at + settings->request_timeout;
	return settings->idle_timeout ? connection->active_at + settings->idle_timeout : HF_FOREVER;
}

static int await(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	int64_t deadline;

	if (!connection->stalled_at && (connection->received || connection->reply_size))
		connection->stalled_at = server->now;
	deadline = hf_mbs_connection_deadline(server, connection);
	server->sweep_at = MIN(server->sweep_at, deadline);
	return watch(server, connection, connection->reply_size ? EPOLLOUT : EPOLLIN);
}

void hf_mbs_connection_open(struct hf_mbs_server *server, struct hf_mbs_connection *connection,
			    int fd)
{
	*connection = (struct hf_mbs_connection){ .fd = fd, .active_at = server->now };
	server->counts.clients++;
	if (await(server, connection))
		hf_mbs_connection_close(server, connection);
}

void hf_mbs_connection_close(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	watch(server, connection, 0);
	server->counts.clients--;
	close(connection->fd);
	connection->fd = -1;
}

void hf_mbs_connection_answer(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	struct hf_mbs_request *request = &connection->request;
	size_t size = hf_mbs_request_answer(request, server->variables, connection->reply + PDU_AT);

	memcpy(connection->reply, connection->input, PDU_AT);
	MODBUS_SET_INT16_TO_INT8(connection->reply, LENGTH_AT, size + 1);
	connection->reply_size = PDU_AT + size;
	connection->received -= PDU_AT + request->size;
	memmove(connection->input, request->pdu + request->size, connection->received);

	server->counts.requests++;
	if (request->exception)
		server->counts.exceptions++;
	else if (request->written.count)
		server->counts.writes++;
}

static int receive(struct hf_mbs_connection *connection)
{
	ssize_t size = recv(connection->fd, connection->input + connection->received,
			    sizeof(connection->input) - connection->received, 0);

	if (size <= 0)
		return size ? -errno : -ECONNRESET;
	connection->received += (size_t)size;
	return 0;
}

static int send_reply(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	ssize_t size = send(connection->fd, connection->reply + connection->sent,
			    connection->reply_size - connection->sent, MSG_NOSIGNAL);

	if (size < 0)
		return -errno;
	connection->sent += (size_t)size;
	if (connection->sent < connection->reply_size)
		return -EAGAIN;
	connection->sent = connection->reply_size = 0;
	connection->active_at = server->now;
	connection->stalled_at = 0;
	return 0;
}

static int lend(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	uint32_t place = place_of(server, connection);
	int err = watch(server, connection, 0);

	if (err)
		return err;
	connection->stalled_at = 0;
	if (write(server->to_writer[1], &place, sizeof(place)) < 0)
		return -errno;
	connection->lent = true;
	return 0;
}

/* -EAGAIN if it is not all there. */
static int take_request(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	const uint8_t *input = connection->input;
	size_t end;

	if (connection->received < UNIT_AT)
		return -EAGAIN;
	end = UNIT_AT + (size_t)hf_mbs_word(input + LENGTH_AT);
	if (hf_mbs_word(input + PROTOCOL_AT) || end <= PDU_AT || end > sizeof(connection->input))
		return -EPROTO;
	if (connection->received < end)
		return -EAGAIN;
	hf_mbs_request_parse(&connection->request, input + PDU_AT, end - PDU_AT,
			     server->settings.read_only);
	if (connection->request.written.count)
		return lend(server, connection);
	hf_mbs_connection_answer(server, connection);
	return 0;
}

void hf_mbs_connection_serve(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	/* With no reply to send there is no whole request either, so the input has room. */
	int err = connection->reply_size ? 0 : receive(connection);

	while (!err && !connection->lent)
		err = connection->reply_size ? send_reply(server, connection) :
					       take_request(server, connection);
	if (err == -EAGAIN)
		err = await(server, connection);
	if (err == -EPROTO)
		server->counts.dropped++;
	if (err)
		hf_mbs_connection_close(server, connection);
}
