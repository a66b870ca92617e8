// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Admission control for the Modbus server: accepting clients into the connection slots, refusing
 * them when all are taken, and dropping those that time out. All of it runs in the server thread.
 */
#include <inttypes.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "services/modbus_server/server.h"

/* The log is kept on flash, and a refused client tries again and again, so warnings are rare. */
#define WARNING_RATE	 ((struct hf_rate){ 1, 1, 600 * HF_NS_PER_S })
#define ACCEPT_PAUSE	 (100 * HF_NS_PER_MS)
#define KEEPALIVE_PROBES 3
/* By default, the kernel would buffer megabytes for a client that never reads. */
#define SEND_BUFFER (16 << 10)

static void set_option(int fd, int level, int name, int value)
{
	setsockopt(fd, level, name, &value, sizeof(value));
}

static void set_socket_options(int fd, const struct hf_mbs_settings *settings)
{
	int seconds = (int)(settings->keepalive / HF_NS_PER_S);

	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	set_option(fd, SOL_SOCKET, SO_SNDBUF, SEND_BUFFER);
	set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, seconds);
	set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, seconds);
	set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
	/* This replaces TCP_KEEPCNT, because no probe is sent while a reply is unacknowledged. */
	set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, (1 + KEEPALIVE_PROBES) * seconds * 1000);
}

static void drop(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	server->counts.dropped++;
	hf_mbs_connection_close(server, connection);
}

/*
 * Returns a free slot. If there is none, it drops the client that has been idle for longest and
 * returns its slot, or returns NULL if no client has been idle for displace-after.
 */
static struct hf_mbs_connection *find_slot(struct hf_mbs_server *server)
{
	struct hf_mbs_connection *idlest = NULL;

	for (int64_t i = 0; i < server->settings.max_clients; i++) {
		struct hf_mbs_connection *connection = &server->connections[i];

		if (connection->fd < 0)
			return connection;
		if (!connection->with_writer &&
		    (!idlest || connection->active_at < idlest->active_at))
			idlest = connection;
	}
	if (!idlest || server->now - idlest->active_at < server->settings.displace_after)
		return NULL;
	drop(server, idlest);
	return idlest;
}

static void refuse(struct hf_mbs_server *server, int fd, const struct hf_socket_address *peer)
{
	char host[HF_HOST_SIZE] = "a client";

	server->counts.refused++;
	if (hf_rate_limit_take(&server->log_limit, WARNING_RATE, server->now)) {
		getnameinfo((const struct sockaddr *)&peer->storage, peer->size, host, sizeof(host),
			    NULL, 0, NI_NUMERICHOST);
		hf_io_log(server->io, "warning",
			  "warning: the Modbus server refused %s: max-clients is %" PRId64, host,
			  server->settings.max_clients);
	}
	close(fd);
}

static void set_accepting(struct hf_mbs_server *server, bool accepting)
{
	struct epoll_event event = { accepting ? EPOLLIN : 0, { .u32 = HF_MBS_LISTENER } };

	server->accepting = accepting;
	epoll_ctl(server->epoll, EPOLL_CTL_MOD, server->listener, &event);
}

/* After accept() fails, the listener stays readable, so trying again at once would spin. */
static void pause_accepting(struct hf_mbs_server *server, int err)
{
	if (hf_rate_limit_take(&server->log_limit, WARNING_RATE, server->now))
		hf_io_log(server->io, "warning", "warning: the Modbus server cannot accept: %s",
			  strerror(-err));
	set_accepting(server, false);
	server->expire_at = MIN(server->expire_at, server->now + ACCEPT_PAUSE);
}

void hf_mbs_accept(struct hf_mbs_server *server)
{
	struct hf_socket_address peer = { .size = sizeof(peer.storage) };
	int fd = accept4(server->listener, (struct sockaddr *)&peer.storage, &peer.size,
			 SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct hf_mbs_connection *connection;

	if (fd < 0) {
		if (errno != EAGAIN && errno != ECONNABORTED)
			pause_accepting(server, -errno);
		return;
	}
	connection = find_slot(server);
	if (!connection) {
		refuse(server, fd, &peer);
		return;
	}
	set_socket_options(fd, &server->settings);
	hf_mbs_connection_open(server, connection, fd);
}

void hf_mbs_expire(struct hf_mbs_server *server)
{
	server->expire_at = HF_FOREVER;
	for (int64_t i = 0; i < server->settings.max_clients; i++) {
		int64_t deadline = hf_mbs_connection_deadline(server, &server->connections[i]);

		if (deadline <= server->now)
			drop(server, &server->connections[i]);
		else
			server->expire_at = MIN(server->expire_at, deadline);
	}
	if (!server->accepting)
		set_accepting(server, true);
}
