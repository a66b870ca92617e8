// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Opening the pair's sockets and starting its threads, and the reverse. */
#include <netinet/in.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/realtime.h"
#include "pair/shared.h"

/* Differentiated services, class selector 6: heartbeats go ahead of a full copy in a queue. */
#define NETWORK_CONTROL 0xc0

static int open_path(struct hf_path *path, const struct hf_endpoint *listen,
		     const struct hf_endpoint *peer, struct hf_error *error)
{
	const int class = NETWORK_CONTROL;
	int err = hf_endpoint_resolve(peer, &path->peer, error), family = 0;
	socklen_t size = sizeof(family);

	if (err)
		return err;
	path->beat_fd = hf_endpoint_listen(listen, SOCK_DGRAM, error);
	if (path->beat_fd < 0)
		return path->beat_fd;
	getsockopt(path->beat_fd, SOL_SOCKET, SO_DOMAIN, &family, &size);
	if (family != path->peer.storage.ss_family)
		return hf_fail(error, -EINVAL, "a path's two ends must both be IPv4, or both IPv6");
	setsockopt(path->beat_fd, family == AF_INET ? IPPROTO_IP : IPPROTO_IPV6,
		   family == AF_INET ? IP_TOS : IPV6_TCLASS, &class, sizeof(class));
	path->listen_fd = hf_endpoint_listen(listen, SOCK_STREAM, error);
	return path->listen_fd < 0 ? path->listen_fd : 0;
}

static int open_parts(struct hf_pair *pair, struct hf_error *error)
{
	const struct hf_pair_settings *settings = &pair->settings;
	int err = hf_pair_read_key(settings->key_file, pair->key, error);

	if (!err && sodium_init() < 0)
		err = hf_fail(error, -ELIBBAD, "libsodium does not start");
	if (!err && hf_dev_mirror(pair->io->dev, HF_MIRROR_ASK, 0, NULL))
		err = hf_fail(error, -ENOTTY, "the loaded holdfast module is too old for a pair");
	for (int i = 0; !err && i < HF_PATHS && settings->peer[i].port; i++)
		err = open_path(&pair->paths[i], &settings->listen[i], &settings->peer[i], error);
	if (!err && settings->witness.urls)
		err = hf_witness_open(&settings->witness, pair->key, &pair->witness, error);
	if (!err && settings->service_address)
		err = hf_service_open(settings->service_address, settings->service_interface,
				      &pair->service, error);
	for (int i = 0; !err && i < HF_PAIR_THREADS; i++) {
		pair->threads[i].wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
		if (pair->threads[i].wake_fd < 0)
			err = hf_fail_errno(error, "cannot prepare the pair's threads");
	}
	return err;
}

int hf_pair_open(const struct hf_settings *settings, struct hf_io *io, struct hf_pair **pair,
		 struct hf_error *error)
{
	const struct hf_stanza *stanza = hf_stanza_find(settings->stanzas, hf_pair_sections, NULL);
	struct hf_pair *new = stanza ? calloc(1, sizeof(*new)) : NULL;
	int err;

	if (!new)
		return stanza ? hf_fail_memory(error) : 0;
	new->io = io;
	new->main_thread = pthread_self();
	new->stream_path = -1;
	new->served = UINT_MAX;
	hf_mutex_init_pi(&new->lock);
	hf_mutex_init_pi(&new->mirror_lock);
	for (int i = 0; i < HF_PATHS; i++)
		new->paths[i] = (struct hf_path){ .beat_fd = -1, .listen_fd = -1 };
	for (int i = 0; i < HF_PAIR_THREADS; i++)
		new->threads[i].wake_fd = -1;

	err = hf_pair_settings_complete(stanza, &new->settings, error) ?: open_parts(new, error);
	if (err) {
		hf_pair_close(new);
		return hf_settings_blame(settings, stanza, err, error);
	}
	io->interlock = &hf_pair_interlock;
	io->interlock_context = new;
	*pair = new;
	return 0;
}

int hf_pair_start(struct hf_pair *pair, uint64_t epoch, enum hf_past past,
		  const struct hf_pair_news *news, struct hf_error *error)
{
	const struct {
		const char *name;
		void *(*main)(void *pair);
		bool needed;
	} threads[] = {
		[HF_PULSE] = { "pulse", hf_pulse_main, true },
		[HF_STREAM] = { "stream", hf_stream_main, true },
		[HF_ARBITER] = { "arbiter", hf_arbiter_main, pair->witness },
		[HF_PORTER] = { "porter", hf_porter_main, pair->service },
	};
	struct hf_role_options options = {
		.period = pair->settings.heartbeat,
		.timeout = pair->settings.timeout,
		.peer_wait = pair->settings.peer_wait,
		.synchronous = pair->settings.mode == HF_SYNCHRONOUS,
		.has_witness = pair->witness,
		.preferred = pair->settings.prefer == HF_PREFER_PRIMARY,
	};

	while (!options.node)
		randombytes_buf(&options.node, sizeof(options.node));
	pthread_mutex_lock(&pair->lock);
	hf_roles_init(&pair->roles, &options, epoch, past, hf_now());
	pthread_mutex_unlock(&pair->lock);
	hf_pair_look(pair, news);

	for (int i = 0; i < HF_PAIR_THREADS; i++) {
		int err = !threads[i].needed ?
				  0 :
				  hf_io_thread(pair->io, &pair->threads[i].id, threads[i].name,
					       i == HF_PULSE ? HF_IO_URGENT : HF_IO_ORDINARY,
					       threads[i].main, pair);

		if (err)
			return hf_fail(error, err, "cannot start the pair's threads: %s",
				       strerror(-err));
		pair->threads[i].started = threads[i].needed;
	}
	return 0;
}

static void close_fd(int fd)
{
	if (fd >= 0)
		close(fd);
}

void hf_pair_close(struct hf_pair *pair)
{
	if (!pair)
		return;
	pthread_mutex_lock(&pair->lock);
	pair->quit = true;
	pthread_mutex_unlock(&pair->lock);
	for (int i = 0; i < HF_PAIR_THREADS; i++) {
		hf_link_wake(pair, i);
		if (pair->threads[i].started)
			pthread_join(pair->threads[i].id, NULL);
	}
	pair->io->interlock = NULL;

	for (int i = 0; i < HF_PAIR_THREADS; i++)
		close_fd(pair->threads[i].wake_fd);
	for (int i = 0; i < HF_PATHS; i++) {
		close_fd(pair->paths[i].beat_fd);
		close_fd(pair->paths[i].listen_fd);
	}
	for (int i = 0; i < HF_BUNDLES; i++)
		hf_bundle_put(pair->bundles[i]);
	hf_service_close(pair->service);
	hf_witness_close(pair->witness);
	sodium_memzero(pair->key, sizeof(pair->key));
	free(pair);
}
