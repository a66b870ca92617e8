// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Access control for the web service. If a token is set, a request must carry it.
 *
 * Without a token the server listens on loopback only. A site that is open in a local browser could
 * still reach it, by pointing its own name at 127.0.0.1 (DNS rebinding). Such a request carries
 * that name in its Host header, so that header is checked.
 */
#include <arpa/inet.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "services/web/web.h"

#define TOKEN_MIN      16
#define TOKEN_MAX      256
#define TOKEN_FILE_MAX 4096
#define SCHEME	       "Bearer "

static void digest_of(const char *token, size_t length, uint8_t digest[crypto_generichash_BYTES])
{
	crypto_generichash(digest, crypto_generichash_BYTES, (const uint8_t *)token, length, NULL,
			   0);
}

int hf_web_access_read_token(struct hf_web_access *access, const char *path, struct hf_error *error)
{
	size_t size, length = 0;
	const char *token;
	void *data;
	int err = hf_file_read(path, TOKEN_FILE_MAX, &data, &size, error);

	if (err)
		return err;
	token = data;
	while (isgraph((unsigned char)token[length]))
		length++;
	if (length < TOKEN_MIN || length > TOKEN_MAX ||
	    length + strspn(token + length, " \t\r\n") != size)
		err = hf_fail(error, -EINVAL,
			      "%s must hold one token of %d to %d ASCII characters, with no space",
			      path, TOKEN_MIN, TOKEN_MAX);
	digest_of(token, length, access->digest);
	access->has_token = true;
	sodium_memzero(data, size);
	free(data);
	return err;
}

bool hf_web_access_allows_host(const struct hf_web_access *access, const char *host)
{
	struct hf_endpoint named;
	struct in6_addr ipv6;
	struct in_addr ipv4;

	/* A request with no Host header is not from a browser, so it cannot be DNS rebinding. */
	if (access->has_token || !host)
		return true;
	/*
	 * The port is not compared, because a request through a tunnel names the port of the
	 * tunnel.
	 */
	if (hf_endpoint_parse(host, access->endpoint.port, &named, NULL) || !*named.host)
		return false;
	if (inet_pton(AF_INET, named.host, &ipv4) == 1)
		return ntohl(ipv4.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
	if (inet_pton(AF_INET6, named.host, &ipv6) == 1)
		return IN6_IS_ADDR_LOOPBACK(&ipv6);
	return !strcasecmp(named.host, "localhost") ||
	       !strcasecmp(named.host, access->endpoint.host);
}

bool hf_web_access_allows_bearer(const struct hf_web_access *access, const char *authorization)
{
	uint8_t digest[crypto_generichash_BYTES];
	const char *token;

	if (!access->has_token)
		return true;
	if (!authorization || strncasecmp(authorization, SCHEME, strlen(SCHEME)) != 0)
		return false;
	token = authorization + strlen(SCHEME);
	token += strspn(token, " ");
	/*
	 * Digests are compared in constant time, so the timing reveals not even the token's length.
	 */
	digest_of(token, strlen(token), digest);
	return !sodium_memcmp(digest, access->digest, sizeof(digest));
}
