/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Multiplexes several connections to the control socket over one pair of byte streams, so that a
 * command has to log in only once.
 *
 * A packet is a connection's number and a length, 16 bits each, followed by that many bytes. The
 * first packet with a new number opens that connection, and an empty packet closes it.
 *
 * One thread runs a tunnel, with SIGPIPE blocked or ignored. The tunnel owns the descriptors of its
 * connections, and the caller owns the others.
 */
#ifndef HF_CLI_REMOTE_TUNNEL_H
#define HF_CLI_REMOTE_TUNNEL_H

#include <stdint.h>

/*
 * The far end starts with a line of this text and its GNU triplet. A login script may print other
 * lines first.
 */
#define HF_TUNNEL_GREETING "holdfast-relay 1 "

#define HF_TUNNEL_SLOTS 8

struct hf_tunnel {
	int in;
	int out;
	/*
	 * At the near end, a pipe that delivers the descriptor of each new connection; otherwise
	 * -1.
	 */
	int accept_fd;
	/* At the far end, opens a connection to the controller; otherwise NULL. */
	int (*connect)(void *context);
	void *context;

	uint16_t last; /* the newest connection's number */
	struct {
		int fd; /* -1 if the slot is free */
		uint16_t number;
	} slots[HF_TUNNEL_SLOTS];
};

/* Forwards packets until either stream ends, and then closes the connections. */
void hf_tunnel_run(struct hf_tunnel *tunnel);

#endif
