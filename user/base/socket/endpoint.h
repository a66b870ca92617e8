/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Network addresses as the settings give them: HOST:PORT, or [IPV6]:PORT.
 *
 * The structures own no memory and the functions keep no state, so any thread may call them.
 */
#ifndef HF_BASE_SOCKET_ENDPOINT_H
#define HF_BASE_SOCKET_ENDPOINT_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#include "base/error.h"

#define HF_HOST_SIZE	 128
#define HF_ENDPOINT_SIZE (HF_HOST_SIZE + 8)

struct hf_endpoint {
	/* a host name or an IP address; empty if only the port was given */
	char host[HF_HOST_SIZE];
	uint16_t port; /* 0 if the endpoint has not been set */
};

struct hf_socket_address {
	struct sockaddr_storage storage;
	socklen_t size;
};

/* Parses @text. The host may be left out, and so may the port unless @default_port is 0. */
int hf_endpoint_parse(const char *text, uint16_t default_port, struct hf_endpoint *endpoint,
		      struct hf_error *error);
/* Writes @endpoint into @buffer as HOST:PORT, and returns @buffer. */
char *hf_endpoint_format(const struct hf_endpoint *endpoint, char buffer[HF_ENDPOINT_SIZE]);

/* Looks up the host, which defaults to 127.0.0.1. This blocks while DNS is queried. */
int hf_endpoint_resolve(const struct hf_endpoint *endpoint, struct hf_socket_address *address,
			struct hf_error *error);
bool hf_socket_address_is_loopback(const struct hf_socket_address *address);

/*
 * Returns a bound, non-blocking socket of @type for the caller to close, or a negative errno. A
 * stream socket is also listening.
 */
int hf_endpoint_listen(const struct hf_endpoint *endpoint, int type, struct hf_error *error);

#endif
