// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Looks up the address of a link's host. A name lookup cannot be interrupted, so it runs in a
 * detached thread that may outlive the link. Until it ends, the link goes on using the last address
 * that was found.
 */
#include <arpa/inet.h>
#include <semaphore.h>
#include <stdlib.h>

#include "io/modbus_client/client.h"

struct hf_mbc_lookup {
	atomic_int references; /* one for the link, and one for the lookup's thread */
	sem_t done;
	struct hf_endpoint endpoint;
	struct hf_socket_address address;
	int result;
	struct hf_error error;
};

static void release(struct hf_mbc_lookup *lookup)
{
	if (--lookup->references)
		return;
	sem_destroy(&lookup->done);
	free(lookup);
}

static void *lookup_thread(void *argument)
{
	struct hf_mbc_lookup *lookup = argument;

	lookup->result = hf_endpoint_resolve(&lookup->endpoint, &lookup->address, &lookup->error);
	sem_post(&lookup->done);
	release(lookup);
	return NULL;
}

static bool is_numeric(const char *host)
{
	struct in6_addr number;

	return !*host || inet_pton(AF_INET, host, &number) > 0 ||
	       inet_pton(AF_INET6, host, &number) > 0;
}

void hf_mbc_lookup_start(struct hf_mbc_link *link)
{
	const struct hf_endpoint *endpoint = &link->settings->address;
	struct hf_mbc_lookup *lookup;
	pthread_t thread;

	if (link->lookup || link->settings->serial)
		return;
	if (is_numeric(endpoint->host) &&
	    (link->address.size || !hf_endpoint_resolve(endpoint, &link->address, NULL)))
		return;
	lookup = malloc(sizeof(*lookup));
	if (!lookup)
		return;
	*lookup = (struct hf_mbc_lookup){ .references = 2, .endpoint = *endpoint };
	sem_init(&lookup->done, 0, 0);
	if (hf_io_thread(link->io, &thread, "lookup", HF_IO_ORDINARY, lookup_thread, lookup)) {
		lookup->references = 1;
		release(lookup);
		return;
	}
	pthread_detach(thread);
	link->lookup = lookup;
}

/*
 * Returns whether the lookup has ended by @until. It waits in slices, to notice that the driver
 * closes.
 */
static bool await_lookup(struct hf_mbc_link *link, int64_t until)
{
	do {
		struct timespec slice = hf_timespec(MIN(until, hf_now() + 50 * HF_NS_PER_MS));

		if (!sem_clockwait(&link->lookup->done, CLOCK_MONOTONIC, &slice))
			return true;
	} while (hf_now() < until && (!link->closing || link->writing_safe));
	return false;
}

int hf_mbc_lookup_finish(struct hf_mbc_link *link, int64_t until, struct hf_error *error)
{
	hf_error_set(error, "the lookup of %s gave no answer in time",
		     link->settings->address.host);
	if (link->lookup && await_lookup(link, link->address.size ? 0 : until)) {
		if (link->lookup->result)
			*error = link->lookup->error;
		else
			link->address = link->lookup->address;
		hf_mbc_lookup_release(link);
	}
	return link->address.size ? 0 : -EHOSTUNREACH;
}

void hf_mbc_lookup_release(struct hf_mbc_link *link)
{
	if (link->lookup)
		release(link->lookup);
	link->lookup = NULL;
}
