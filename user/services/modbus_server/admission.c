// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Who gets a place among the connections, and who loses one. */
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

/* The log is kept on flash, and a client that is refused tries again and again. */
#define WARNING_RATE	 ((struct hf_rate){ 1, 1, 600 * HF_NS_PER_S })
#define ACCEPT_PAUSE	 (100 * HF_NS_PER_MS)
#define KEEPALIVE_PROBES 3
/* Left to itself, the kernel would keep megabytes for a client that never reads. */
#define SEND_BUFFER (16 << 10)

static void set_option(int fd, int level, int name, int value)
{
	setsockopt(fd, level, name, &value, sizeof(value));
}

static void tune(int fd, const struct hf_mbs_settings *settings)
{
	int seconds = (int)(settings->keepalive / HF_NS_PER_S);

	set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
	set_option(fd, SOL_SOCKET, SO_SNDBUF, SEND_BUFFER);
	set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, seconds);
	set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, seconds);
	set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
	/* In place of a count of probes, since none is sent while a reply is unacknowledged. */
	set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, (1 + KEEPALIVE_PROBES) * seconds * 1000);
}

static void drop(struct hf_mbs_server *server, struct hf_mbs_connection *connection)
{
	server->counts.dropped++;
	hf_mbs_connection_close(server, connection);
}

/* A free place, or else that of the client which has been silent for longest, if long enough. */
static struct hf_mbs_connection *make_room(struct hf_mbs_server *server)
{
	struct hf_mbs_connection *quietest = NULL;

	for (int64_t i = 0; i < server->settings.max_clients; i++) {
		struct hf_mbs_connection *connection = &server->connections[i];

		if (connection->fd < 0)
			return connection;
		if (!connection->lent && (!quietest || connection->active_at < quietest->active_at))
			quietest = connection;
	}
	if (!quietest || server->now - quietest->active_at < server->settings.displace_after)
		return NULL;
	drop(server, quietest);
	return quietest;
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

/* The listener stays readable, so trying again at once would spin. */
static void pause_accepting(struct hf_mbs_server *server, int err)
{
	if (hf_rate_limit_take(&server->log_limit, WARNING_RATE, server->now))
		hf_io_log(server->io, "warning", "warning: the Modbus server cannot accept: %s",
			  strerror(-err));
	set_accepting(server, false);
	server->sweep_at = MIN(server->sweep_at, server->now + ACCEPT_PAUSE);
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
	connection = make_room(server);
	if (!connection) {
		refuse(server, fd, &peer);
		return;
	}
	tune(fd, &server->settings);
	hf_mbs_connection_open(server, connection, fd);
}

void hf_mbs_sweep(struct hf_mbs_server *server)
{
	server->sweep_at = HF_FOREVER;
	for (int64_t i = 0; i < server->settings.max_clients; i++) {
		int64_t deadline = hf_mbs_connection_deadline(server, &server->connections[i]);

		if (deadline <= server->now)
			drop(server, &server->connections[i]);
		else
			server->sweep_at = MIN(server->sweep_at, deadline);
	}
	if (!server->accepting)
		set_accepting(server, true);
}
