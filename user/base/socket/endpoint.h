/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Network addresses as the settings give them: HOST:PORT, or [IPV6]:PORT. */
#ifndef HF_BASE_SOCKET_ENDPOINT_H
#define HF_BASE_SOCKET_ENDPOINT_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/socket.h>

#include "base/error.h"

#define HF_HOST_SIZE	 128
#define HF_ENDPOINT_SIZE (HF_HOST_SIZE + 8)

struct hf_endpoint {
	char host[HF_HOST_SIZE]; /* a name or a number; empty if only the port was given */
	uint16_t port; /* 0 if there is no endpoint */
};

struct hf_socket_address {
	struct sockaddr_storage storage;
	socklen_t size;
};

/* The port may be left out if there is a @default_port, and the host always. */
int hf_endpoint_parse(const char *text, uint16_t default_port, struct hf_endpoint *endpoint,
		      struct hf_error *error);
/* Returns @buffer. */
char *hf_endpoint_format(const struct hf_endpoint *endpoint, char buffer[HF_ENDPOINT_SIZE]);

/* No host means 127.0.0.1. A name may take long. */
int hf_endpoint_resolve(const struct hf_endpoint *endpoint, struct hf_socket_address *address,
			struct hf_error *error);
bool hf_socket_address_is_loopback(const struct hf_socket_address *address);

/* Returns a socket of @type that does not block, bound and, if a stream, listening; or -errno. */
int hf_endpoint_listen(const struct hf_endpoint *endpoint, int type, struct hf_error *error);

#endif
