/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The Modbus TCP server. One thread serves every connection and never waits for any of them, so
 * however many there are, the tasks meet one reader. A write has to wait for the end of a scan: its
 * connection is lent to a second thread meanwhile, and takes no further request, which keeps each
 * client's requests in order.
 */
#ifndef HF_SERVICES_MODBUS_SERVER_SERVER_H
#define HF_SERVICES_MODBUS_SERVER_SERVER_H

#include <stdatomic.h>

#include "base/rate_limit.h"
#include "base/socket/endpoint.h"
#include "io/driver.h"
#include "services/modbus_server/request.h"

#define HF_MBS_CLIENTS_MAX 256

struct hf_mbs_settings {
	struct hf_endpoint listen;
	bool read_only;
	int64_t max_clients;
	int64_t displace_after;
	int64_t idle_timeout; /* 0 for none */
	int64_t request_timeout;
	int64_t keepalive;
};

struct hf_mbs_connection {
	int fd; /* -1 in a free place */
	uint32_t events; /* what epoll watches for; 0 if it is not there */
	bool lent; /* to the writer, which alone may then touch the request and the buffers */
	int64_t active_at; /* when it came, or last had a reply */
	int64_t stalled_at; /* since when a request or a reply has been incomplete, or 0 */
	struct hf_mbs_request request;
	size_t received, reply_size, sent;
	uint8_t input[MODBUS_TCP_MAX_ADU_LENGTH];
	uint8_t reply[MODBUS_TCP_MAX_ADU_LENGTH];
};

struct hf_mbs_server {
	struct hf_driver driver;
	struct hf_io *io;
	struct hf_variables *variables;
	struct hf_mbs_settings settings;
	struct hf_mbs_connection *connections; /* max_clients of them */
	int listener, epoll;
	/* Pipes of places in @connections. Each has room for all, so writing never waits. */
	int to_writer[2], from_writer[2];
	pthread_t thread, writer;
	bool has_thread, has_writer;

	int64_t now; /* as of this turn of the loop */
	int64_t sweep_at; /* no later than the first timeout */
	bool accepting;
	struct hf_rate_limit log_limit; /* for warnings about clients */

	struct {
		_Atomic uint64_t clients, requests, writes, exceptions, refused, dropped;
	} counts;
};

extern const struct hf_driver_ops hf_modbus_server_driver;

/* server.c. With the listener open. Stopping is harmless after a failure to start. */
int hf_mbs_start(struct hf_mbs_server *server, struct hf_error *error);
void hf_mbs_stop(struct hf_mbs_server *server);

/* admission.c */
void hf_mbs_accept(struct hf_mbs_server *server);
/* Drops the connections whose time is up. */
void hf_mbs_sweep(struct hf_mbs_server *server);

/* connection.c. Opening takes over @fd. */
void hf_mbs_connection_open(struct hf_mbs_server *server, struct hf_mbs_connection *connection,
			    int fd);
void hf_mbs_connection_close(struct hf_mbs_server *server, struct hf_mbs_connection *connection);
/* Goes as far as it can without waiting, and with one read at most, so that all get their turn. */
void hf_mbs_connection_serve(struct hf_mbs_server *server, struct hf_mbs_connection *connection);
/* Carries out the parsed request, and puts the reply in its place. */
void hf_mbs_connection_answer(struct hf_mbs_server *server, struct hf_mbs_connection *connection);
int64_t hf_mbs_connection_deadline(const struct hf_mbs_server *server,
				   const struct hf_mbs_connection *connection);

/* What an epoll event carries, if it is not a place in the connections. */
enum {
	HF_MBS_LISTENER = HF_MBS_CLIENTS_MAX,
	HF_MBS_WRITER,
};

#endif
