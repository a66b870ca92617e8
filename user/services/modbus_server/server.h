/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The Modbus TCP server, whose names start with hf_mbs_. This header is shared by its files.
 *
 * It has two threads, both in server.c. The server thread ("modbus-serve") polls every socket and
 * never waits for a client. It answers reads itself, so only one thread contends with the tasks
 * however many clients there are. The writer thread ("modbus-write") makes the writes, which must
 * wait for the end of a scan or a load, and for the standby.
 *
 * A write goes this way:
 *   1. In the server thread, connection.c receives the frame. request.c checks it, and map.c
 *      turns its addresses into ranges of the data memory.
 *   2. connection.c hands the connection to the writer thread through a pipe. The connection
 *      takes no further request meanwhile, which keeps each client's requests in order.
 *   3. In the writer thread, request.c calls hf_variables_submit(). There the write leaves this
 *      folder: runtime/variables/ has the main thread commit it, and the call then returns.
 *   4. The writer thread hands the connection back, and the server thread sends the reply.
 *
 * There are no locks. The main thread allocates and frees the server, and reads only its settings
 * and its atomic counters in between. The server thread calls the functions below, except where one
 * says otherwise.
 */
#ifndef HF_SERVICES_MODBUS_SERVER_SERVER_H
#define HF_SERVICES_MODBUS_SERVER_SERVER_H

#include <stdatomic.h>

#include "base/rate_limit.h"
#include "base/socket/endpoint.h"
#include "io/driver.h"
#include "services/modbus_server/request.h"

#define HF_MBS_CLIENTS_MAX 256

/* The keys of the [modbus] section. Durations are in nanoseconds. */
struct hf_mbs_settings {
	struct hf_endpoint listen;
	bool read_only;
	int64_t max_clients;
	/* A client that is idle for so long may lose its slot to a new one. */
	int64_t displace_after;
	int64_t idle_timeout; /* 0 means that an idle client is never dropped for that alone */
	int64_t request_timeout;
	int64_t keepalive;
};

struct hf_mbs_connection {
	int fd; /* -1 if the slot is free */
	uint32_t events; /* what epoll watches for, or 0 if @fd is not in the epoll set */
	/* While set, only the writer thread may touch the request and the buffers. */
	bool with_writer;
	int64_t active_at; /* when the client connected, or was last sent a whole reply */
	/* When a request or a reply was first left incomplete, or 0 if none is. */
	int64_t stalled_at;
	struct hf_mbs_request request;
	/* These count the bytes in @input, those in @reply, and those of @reply already sent. */
	size_t received, reply_size, sent;
	uint8_t input[MODBUS_TCP_MAX_ADU_LENGTH];
	uint8_t reply[MODBUS_TCP_MAX_ADU_LENGTH];
};

struct hf_mbs_server {
	struct hf_driver driver;
	struct hf_io *io;
	struct hf_variables *variables;
	struct hf_mbs_settings settings;
	int listener, epoll;
	/* These pipes carry slot numbers. Each has room for all slots, so writing never waits. */
	int to_writer[2], from_writer[2];
	pthread_t thread, writer;
	bool has_thread, has_writer;

	int64_t now; /* the time at which epoll_wait() last returned */
	int64_t expire_at; /* when hf_mbs_expire() must run, at the first timeout or earlier */
	bool accepting; /* false during the pause that follows a failure of accept() */
	struct hf_rate_limit log_limit; /* limits the warnings about clients */

	struct {
		_Atomic uint64_t clients, requests, writes, exceptions, refused, dropped;
	} counts;
	struct hf_mbs_connection connections[]; /* one slot for each of max_clients */
};

/* An epoll event carries a slot number, or else one of these. */
enum {
	HF_MBS_LISTENER = HF_MBS_CLIENTS_MAX,
	HF_MBS_WRITER,
};

extern const struct hf_driver_ops hf_modbus_server_service;

/* Accepts or refuses one waiting client. To make room, it may drop an idle one. */
void hf_mbs_accept(struct hf_mbs_server *server);
/* Drops the connections that have timed out, and ends any pause in accepting. */
void hf_mbs_expire(struct hf_mbs_server *server);

/* Starts to serve @fd in the free slot @connection, which takes @fd over. */
void hf_mbs_connection_open(struct hf_mbs_server *server, struct hf_mbs_connection *connection,
			    int fd);
void hf_mbs_connection_close(struct hf_mbs_server *server, struct hf_mbs_connection *connection);
/* Receives, answers and sends until it would wait. It reads at most once, to be fair to others. */
void hf_mbs_connection_serve(struct hf_mbs_server *server, struct hf_mbs_connection *connection);
/*
 * Executes the parsed request, removes it from the input, and prepares its reply. For a write, the
 * writer thread calls this.
 */
void hf_mbs_connection_answer(struct hf_mbs_server *server, struct hf_mbs_connection *connection);
/* Returns when @connection times out, or HF_FOREVER. */
int64_t hf_mbs_connection_deadline(const struct hf_mbs_server *server,
				   const struct hf_mbs_connection *connection);

#endif
