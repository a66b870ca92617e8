// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * One client's connection to the Modbus server. This file receives each request and sends its
 * reply, in the server thread. It has a read answered at once, and hands a write to the writer
 * thread.
 *
 * The length in a frame's header says where the request ends, so a bad request does not spoil those
 * after it. libmodbus's modbus_receive() is not used, because it ignores that length and blocks.
 */
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"
#include "services/modbus_server/server.h"

/*
 * These are offsets in a frame, which starts with the MBAP (Modbus application protocol) header.
 * The length field counts the bytes from the unit identifier on.
 */
#define PROTOCOL_AT 2
#define LENGTH_AT   4
#define UNIT_AT	    6
#define PDU_AT	    7

/*
 * Sets the events that epoll watches for. With none, the socket is taken out of the epoll set,
 * because a hang-up would still be reported otherwise.
 */
static int watch(struct hf_mbs_server *server, struct hf_mbs_connection *connection,
		 uint32_t events)
{
	struct epoll_event event = { events,
				     { .u32 = (uint32_t)(connection - server->connections) } };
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

	if (connection->fd < 0 || connection->with_writer)
		return HF_FOREVER;
	if (connection->stalled_at)
		return connection->stalled_at + settings->request_timeout;
	return settings->idle_timeout ? connection->active_at + settings->idle_timeout : HF_FOREVER;
}

/* Has epoll report when the connection can go on, and starts its timeout. */
static int wait_for_socket(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	int64_t deadline;

	if (!connection->stalled_at && (connection->received || connection->reply_size))
		connection->stalled_at = server->now;
	deadline = hf_mbs_connection_deadline(server, connection);
	server->expire_at = MIN(server->expire_at, deadline);
	return watch(server, connection, connection->reply_size ? EPOLLOUT : EPOLLIN);
}

void hf_mbs_connection_open(struct hf_mbs_server *server, struct hf_mbs_connection *connection,
			    int fd)
{
	*connection = (struct hf_mbs_connection){ .fd = fd, .active_at = server->now };
	server->counts.clients++;
	if (wait_for_socket(server, connection))
		hf_mbs_connection_close(server, connection);
}

void hf_mbs_connection_close(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	HF_ASSERT(connection->fd >= 0 && !connection->with_writer);
	watch(server, connection, 0);
	server->counts.clients--;
	close(connection->fd);
	connection->fd = -1;
}

void hf_mbs_connection_answer(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	struct hf_mbs_request *request = &connection->request;
	size_t size = hf_mbs_request_answer(request, server->variables, connection->reply + PDU_AT);

	HF_ASSERT(!request->written.count || pthread_equal(pthread_self(), server->writer));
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

/* Gives the connection, with its parsed write, to the writer thread. */
static int hand_to_writer(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	uint32_t slot = (uint32_t)(connection - server->connections);
	int err = watch(server, connection, 0);

	if (err)
		return err;
	connection->stalled_at = 0;
	if (write(server->to_writer[1], &slot, sizeof(slot)) < 0)
		return -errno;
	connection->with_writer = true;
	return 0;
}

/*
 * Parses the first request of the input, and answers it or hands it to the writer thread. Returns
 * -EAGAIN if it is incomplete, and -EPROTO if the header is not that of Modbus TCP.
 */
static int dispatch_request(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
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
		return hand_to_writer(server, connection);
	hf_mbs_connection_answer(server, connection);
	return 0;
}

void hf_mbs_connection_serve(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	int err;

	if (!HF_ASSERT(!connection->with_writer))
		return;
	/* If no reply is waiting, the input holds no whole request either, so it has room. */
	err = connection->reply_size ? 0 : receive(connection);

	while (!err && !connection->with_writer)
		err = connection->reply_size ? send_reply(server, connection) :
					       dispatch_request(server, connection);
	if (err == -EAGAIN)
		err = wait_for_socket(server, connection);
	if (err == -EPROTO)
		server->counts.dropped++;
	if (err)
		hf_mbs_connection_close(server, connection);
}
