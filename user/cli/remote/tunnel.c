// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Forwards packets between the tunnel's streams and its connections. Writes block, but the two ends
 * cannot deadlock, because each connection has one request and then its reply.
 */
#include <errno.h>
#include <poll.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/socket.h>
#include <unistd.h>

#include "cli/remote/tunnel.h"

#include "base/file.h"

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

static void close_slot(struct hf_tunnel *tunnel, int slot)
{
	close(tunnel->slots[slot].fd);
	tunnel->slots[slot].fd = -1;
}

/* Returns the slot that now holds the connection @fd. If none is free, closes it and returns -1. */
static int add_connection(struct hf_tunnel *tunnel, int fd, uint16_t number)
{
	tunnel->last = number;
	for (int slot = 0; fd >= 0 && slot < HF_TUNNEL_SLOTS; slot++) {
		if (tunnel->slots[slot].fd < 0) {
			tunnel->slots[slot].fd = fd;
			tunnel->slots[slot].number = number;
			return slot;
		}
	}
	if (fd >= 0)
		close(fd);
	return -1;
}

static int find(const struct hf_tunnel *tunnel, uint16_t number)
{
	for (int slot = 0; slot < HF_TUNNEL_SLOTS; slot++)
		if (tunnel->slots[slot].fd >= 0 && tunnel->slots[slot].number == number)
			return slot;
	return -1;
}

/* This function and the next two return false once the tunnel has ended. */
static bool receive_packet(struct hf_tunnel *tunnel, struct packet *packet)
{
	int slot;

	if (!read_all(tunnel->in, packet, HEAD_SIZE) || packet->size > sizeof(packet->bytes) ||
	    !read_all(tunnel->in, packet->bytes, packet->size))
		return false;
	slot = find(tunnel, packet->number);
	/* A number that is not new belongs to a connection that this end has closed. */
	if (slot < 0 && tunnel->connect && (int16_t)(packet->number - tunnel->last) > 0) {
		slot = add_connection(tunnel, tunnel->connect(tunnel->context), packet->number);
		if (slot < 0) {
			packet->size = 0;
			return !hf_write_all(tunnel->out, packet, HEAD_SIZE);
		}
	}
	/*
	 * A failed write is ignored: the controller's refusal may still be waiting to be read, and
	 * the end of the connection is seen after it.
	 */
	if (slot >= 0 && packet->size)
		hf_write_all(tunnel->slots[slot].fd, packet->bytes, packet->size);
	else if (slot >= 0)
		close_slot(tunnel, slot);
	return true;
}

static bool send_packet(struct hf_tunnel *tunnel, int slot, struct packet *packet)
{
	ssize_t got =
		recv(tunnel->slots[slot].fd, packet->bytes, sizeof(packet->bytes), MSG_DONTWAIT);

	if (got < 0 && (errno == EAGAIN || errno == EINTR))
		return true;
	packet->number = tunnel->slots[slot].number;
	packet->size = got < 0 ? 0 : (uint16_t)got;
	if (!packet->size)
		close_slot(tunnel, slot);
	return !hf_write_all(tunnel->out, packet, HEAD_SIZE + packet->size);
}

static bool poll_once(struct hf_tunnel *tunnel, struct packet *packet)
{
	struct pollfd fds[HF_TUNNEL_SLOTS + 2] = { [HF_TUNNEL_SLOTS] = { tunnel->in, POLLIN, 0 },
						   { tunnel->accept_fd, POLLIN, 0 } };
	int fd;

	for (int slot = 0; slot < HF_TUNNEL_SLOTS; slot++)
		fds[slot] = (struct pollfd){ tunnel->slots[slot].fd, POLLIN, 0 };
	if (poll(fds, HF_TUNNEL_SLOTS + 2, -1) < 0)
		return errno == EINTR;
	for (int slot = 0; slot < HF_TUNNEL_SLOTS; slot++)
		if (fds[slot].revents && !send_packet(tunnel, slot, packet))
			return false;
	if (fds[HF_TUNNEL_SLOTS].revents && !receive_packet(tunnel, packet))
		return false;
	if (!fds[HF_TUNNEL_SLOTS + 1].revents)
		return true;
	if (!read_all(tunnel->accept_fd, &fd, sizeof(fd)))
		return false;
	add_connection(tunnel, fd, tunnel->last + 1);
	return true;
}

void hf_tunnel_run(struct hf_tunnel *tunnel)
{
	struct packet packet;

	for (int slot = 0; slot < HF_TUNNEL_SLOTS; slot++)
		tunnel->slots[slot].fd = -1;
	while (poll_once(tunnel, &packet))
		;
	for (int slot = 0; slot < HF_TUNNEL_SLOTS; slot++)
		if (tunnel->slots[slot].fd >= 0)
			close_slot(tunnel, slot);
}
