/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Several connections to the control socket through one pair of byte streams, so that a command
 * logs in once. A packet is a connection's number and a length, 16 bits each, and so many bytes.
 * The first packet with a number opens that connection, and an empty one ends it.
 */
#ifndef HF_CLI_REMOTE_TUNNEL_H
#define HF_CLI_REMOTE_TUNNEL_H

#include <stdint.h>

/* The far end's first line, which a login script's output may precede: this, then its target. */
#define HF_TUNNEL_GREETING "holdfast-relay 1 "

#define HF_TUNNEL_WAYS 8

struct hf_tunnel {
	int in;
	int out;
	/* At the near end: a pipe that brings the descriptor of each new connection. Otherwise -1.
	 */
	int door;
	/* At the far end: makes one. */
	int (*connect)(void *context);
	void *context;

	uint16_t last; /* the newest connection's number */
	struct {
		int fd; /* -1 if it is free */
		uint16_t number;
	} ways[HF_TUNNEL_WAYS];
};

/* Carries packets until either stream ends, and then closes the connections. */
void hf_tunnel_run(struct hf_tunnel *tunnel);

#endif
