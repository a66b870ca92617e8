// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Its writes block. Each connection is a request and then a reply, so the two ends cannot lock. */
#include <errno.h>
#include <poll.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/socket.h>
#include <unistd.h>

#include "cli/remote/tunnel.h"

struct packet {
	uint16_t number;
	uint16_t size;
	uint8_t bytes[32u << 10];
};

#define HEAD_SIZE offsetof(struct packet, bytes)

static bool read_all(int fd, void *to, size_t size)
{
	for (size_t at = 0; at < size;) {
		ssize_t got = TEMP_FAILURE_RETRY(read(fd, (char *)to + at, size - at));

		if (got <= 0)
			return false;
		at += (size_t)got;
	}
	return true;
}

/* Without SIGPIPE, where it is a socket. */
static bool write_all(int fd, const void *from, size_t size)
{
	for (size_t at = 0; at < size;) {
		ssize_t put = send(fd, (const char *)from + at, size - at, MSG_NOSIGNAL);

		if (put < 0 && errno == ENOTSOCK)
			put = write(fd, (const char *)from + at, size - at);
		if (put < 0 && errno != EINTR)
			return false;
		at += put < 0 ? 0 : (size_t)put;
	}
	return true;
}

static void shut(struct hf_tunnel *tunnel, int way)
{
	close(tunnel->ways[way].fd);
	tunnel->ways[way].fd = -1;
}

/* Returns its place, or -1 having closed it. */
static int admit(struct hf_tunnel *tunnel, int fd, uint16_t number)
{
	tunnel->last = number;
	for (int way = 0; fd >= 0 && way < HF_TUNNEL_WAYS; way++) {
		if (tunnel->ways[way].fd < 0) {
			tunnel->ways[way].fd = fd;
			tunnel->ways[way].number = number;
			return way;
		}
	}
	if (fd >= 0)
		close(fd);
	return -1;
}

static int find(const struct hf_tunnel *tunnel, uint16_t number)
{
	for (int way = 0; way < HF_TUNNEL_WAYS; way++)
		if (tunnel->ways[way].fd >= 0 && tunnel->ways[way].number == number)
			return way;
	return -1;
}

static bool carry_in(struct hf_tunnel *tunnel, struct packet *packet)
{
	int way;

	if (!read_all(tunnel->in, packet, HEAD_SIZE) || packet->size > sizeof(packet->bytes) ||
	    !read_all(tunnel->in, packet->bytes, packet->size))
		return false;
	way = find(tunnel, packet->number);
	/* An older number is of a connection that this end has closed. */
	if (way < 0 && tunnel->connect && (int16_t)(packet->number - tunnel->last) > 0) {
		way = admit(tunnel, tunnel->connect(tunnel->context), packet->number);
		if (way < 0) {
			packet->size = 0;
			return write_all(tunnel->out, packet, HEAD_SIZE);
		}
	}
	/* If the write fails there may still be a refusal to read, and the end shows after it. */
	if (way >= 0 && packet->size)
		write_all(tunnel->ways[way].fd, packet->bytes, packet->size);
	else if (way >= 0)
		shut(tunnel, way);
	return true;
}

static bool carry_out(struct hf_tunnel *tunnel, int way, struct packet *packet)
{
	ssize_t got =
		recv(tunnel->ways[way].fd, packet->bytes, sizeof(packet->bytes), MSG_DONTWAIT);

	if (got < 0 && (errno == EAGAIN || errno == EINTR))
		return true;
	packet->number = tunnel->ways[way].number;
	packet->size = got < 0 ? 0 : (uint16_t)got;
	if (!packet->size)
		shut(tunnel, way);
	return write_all(tunnel->out, packet, HEAD_SIZE + packet->size);
}

static bool take_turn(struct hf_tunnel *tunnel, struct packet *packet)
{
	struct pollfd fds[HF_TUNNEL_WAYS + 2] = { [HF_TUNNEL_WAYS] = { tunnel->in, POLLIN, 0 },
						  { tunnel->door, POLLIN, 0 } };
	int fd;

	for (int way = 0; way < HF_TUNNEL_WAYS; way++)
		fds[way] = (struct pollfd){ tunnel->ways[way].fd, POLLIN, 0 };
	if (poll(fds, HF_TUNNEL_WAYS + 2, -1) < 0)
		return errno == EINTR;
	for (int way = 0; way < HF_TUNNEL_WAYS; way++)
		if (fds[way].revents && !carry_out(tunnel, way, packet))
			return false;
	if (fds[HF_TUNNEL_WAYS].revents && !carry_in(tunnel, packet))
		return false;
	if (!fds[HF_TUNNEL_WAYS + 1].revents)
		return true;
	if (!read_all(tunnel->door, &fd, sizeof(fd)))
		return false;
	admit(tunnel, fd, tunnel->last + 1);
	return true;
}

void hf_tunnel_run(struct hf_tunnel *tunnel)
{
	struct packet packet;

	for (int way = 0; way < HF_TUNNEL_WAYS; way++)
		tunnel->ways[way].fd = -1;
	while (take_turn(tunnel, &packet))
		;
	for (int way = 0; way < HF_TUNNEL_WAYS; way++)
		if (tunnel->ways[way].fd >= 0)
			shut(tunnel, way);
}
