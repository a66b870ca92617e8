// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Parses and resolves HOST:PORT addresses, and opens listening sockets on them. */
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/socket/endpoint.h"

#define DIGITS "0123456789"

int hf_endpoint_parse(const char *text, uint16_t default_port, struct hf_endpoint *endpoint,
		      struct hf_error *error)
{
	const char *host = text + (*text == '[');
	size_t length = strcspn(host, *text == '[' ? "]" : ":");
	const char *port = host + length + (host[length] == ']');
	unsigned long number = default_port;
	bool good = *text != '[' || host[length];

	if (!text[strspn(text, DIGITS)]) {
		length = 0;
		number = strtoul(text, NULL, 10);
	} else if (*port) {
		good &= *port == ':' && !port[1 + strspn(port + 1, DIGITS)];
		number = strtoul(port + 1, NULL, 10);
	}
	if (!good || length >= HF_HOST_SIZE || strcspn(host, " \t/") < length)
		return hf_fail(error, -EINVAL,
			       "'%s' is not an address, such as 127.0.0.1:5020 or [::1]:5020",
			       text);
	if (!number || number > UINT16_MAX)
		return hf_fail(error, -EINVAL, "'%s' needs a port from 1 to 65535", text);
	snprintf(endpoint->host, sizeof(endpoint->host), "%.*s", (int)length, host);
	endpoint->port = (uint16_t)number;
	return 0;
}

static const char *host_of(const struct hf_endpoint *endpoint)
{
	return *endpoint->host ? endpoint->host : "127.0.0.1";
}

char *hf_endpoint_format(const struct hf_endpoint *endpoint, char buffer[HF_ENDPOINT_SIZE])
{
	snprintf(buffer, HF_ENDPOINT_SIZE, strchr(endpoint->host, ':') ? "[%s]:%u" : "%s:%u",
		 host_of(endpoint), endpoint->port);
	return buffer;
}

int hf_endpoint_resolve(const struct hf_endpoint *endpoint, struct hf_socket_address *address,
			struct hf_error *error)
{
	const struct addrinfo hints = { .ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM };
	struct addrinfo *found, *chosen;
	char port[8];
	int status;

	snprintf(port, sizeof(port), "%u", endpoint->port);
	status = getaddrinfo(host_of(endpoint), port, &hints, &found);
	if (status)
		return hf_fail(error, -EHOSTUNREACH, "cannot find %s: %s", endpoint->host,
			       gai_strerror(status));
	/* IPv4 is preferred, because most field devices and HMIs do not speak IPv6. */
	for (chosen = found; chosen->ai_family != AF_INET && chosen->ai_next;)
		chosen = chosen->ai_next;
	*address = (struct hf_socket_address){ .size = chosen->ai_addrlen };
	memcpy(&address->storage, chosen->ai_addr, chosen->ai_addrlen);
	freeaddrinfo(found);
	return 0;
}

bool hf_socket_address_is_loopback(const struct hf_socket_address *address)
{
	const struct sockaddr_in6 *six = (const void *)&address->storage;
	const struct sockaddr_in *four = (const void *)&address->storage;

	if (address->storage.ss_family == AF_INET6)
		return IN6_IS_ADDR_LOOPBACK(&six->sin6_addr);
	return ntohl(four->sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

int hf_endpoint_listen(const struct hf_endpoint *endpoint, int type, struct hf_error *error)
{
	struct hf_socket_address address;
	char text[HF_ENDPOINT_SIZE];
	int err = hf_endpoint_resolve(endpoint, &address, error), fd, reuse = type == SOCK_STREAM;

	if (err)
		return err;
	fd = socket(address.storage.ss_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd >= 0 && !setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &reuse, sizeof(reuse)) &&
	    !bind(fd, (struct sockaddr *)&address.storage, address.size) &&
	    (type != SOCK_STREAM || !listen(fd, SOMAXCONN)))
		return fd;
	err = hf_fail_errno(error, "cannot listen on %s", hf_endpoint_format(endpoint, text));
	if (fd >= 0)
		close(fd);
	return err;
}
