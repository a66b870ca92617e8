// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The main thread's side of the pair: opening its sockets, starting and ending its threads, and the
 * calls by which the controller learns and changes its role.
 */
#include "pair/pair.h"

#include <netinet/in.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "pair/service_address.h"
#include "pair/shared.h"
#include "pair/witness/etcd.h"

/* DSCP class selector 6, which puts heartbeats ahead of a full copy in network queues. */
#define NETWORK_CONTROL 0xc0
/* How long a change of program waits for its bundle to be sent. */
#define BUNDLE_TIMEOUT HF_NS_PER_S
/* A handover may take this much more than 'timeout', for the peer's main thread to respond. */
#define HANDOVER_MARGIN (2 * HF_NS_PER_S)

/* Takes the pair's lock for a call from the controller. */
static void lock(struct hf_pair *pair)
{
	HF_ASSERT_MAIN_THREAD();
	pthread_mutex_lock(&pair->lock);
}

/* Releases the lock, and wakes the heartbeat thread to act on what has changed. */
static void unlock_and_wake(struct hf_pair *pair)
{
	pthread_mutex_unlock(&pair->lock);
	hf_pair_wake(pair, HF_HEARTBEAT_THREAD);
}

static int open_path(struct hf_path *path, const struct hf_endpoint *listen,
		     const struct hf_endpoint *peer, struct hf_error *error)
{
	const int dscp = NETWORK_CONTROL;
	int err = hf_endpoint_resolve(peer, &path->peer, error), family = 0;
	socklen_t size = sizeof(family);

	if (err)
		return err;
	path->heartbeat_fd = hf_endpoint_listen(listen, SOCK_DGRAM, error);
	if (path->heartbeat_fd < 0)
		return path->heartbeat_fd;
	getsockopt(path->heartbeat_fd, SOL_SOCKET, SO_DOMAIN, &family, &size);
	if (family != path->peer.storage.ss_family)
		return hf_fail(error, -EINVAL, "a path's two ends must both be IPv4, or both IPv6");
	setsockopt(path->heartbeat_fd, family == AF_INET ? IPPROTO_IP : IPPROTO_IPV6,
		   family == AF_INET ? IP_TOS : IPV6_TCLASS, &dscp, sizeof(dscp));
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
		err = hf_service_address_open(settings->service_address,
					      settings->service_interface, &pair->service, error);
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
	new->applied = UINT_MAX;
	hf_mutex_init_pi(&new->lock);
	hf_mutex_init_pi(&new->mirror_lock);
	for (int i = 0; i < HF_PATHS; i++)
		new->paths[i] = (struct hf_path){ .heartbeat_fd = -1, .listen_fd = -1 };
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

int hf_pair_start(struct hf_pair *pair, uint64_t epoch, enum hf_last_role last_role,
		  const struct hf_pair_local *local, struct hf_error *error)
{
	/* The names are those that users see in ps and top. */
	const struct {
		const char *name;
		void *(*main)(void *pair);
		bool needed;
	} threads[] = {
		[HF_HEARTBEAT_THREAD] = { "heartbeat", hf_heartbeat_thread, true },
		[HF_STREAM_THREAD] = { "stream", hf_stream_thread, true },
		[HF_WITNESS_THREAD] = { "witness", hf_witness_thread, pair->witness },
		[HF_ADDRESS_THREAD] = { "address", hf_service_address_thread, pair->service },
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
	lock(pair);
	hf_roles_init(&pair->roles, &options, epoch, last_role, hf_now());
	pthread_mutex_unlock(&pair->lock);
	hf_pair_poll(pair, local);

	for (int i = 0; i < HF_PAIR_THREADS; i++) {
		int err;

		if (!threads[i].needed)
			continue;
		err = hf_io_thread(pair->io, &pair->threads[i].id, threads[i].name,
				   i == HF_HEARTBEAT_THREAD ? HF_IO_URGENT : HF_IO_ORDINARY,
				   threads[i].main, pair);
		if (err)
			return hf_fail(error, err, "cannot start the pair's threads: %s",
				       strerror(-err));
		pair->threads[i].started = true;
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
	lock(pair);
	pair->quit = true;
	pthread_mutex_unlock(&pair->lock);
	for (int i = 0; i < HF_PAIR_THREADS; i++) {
		hf_pair_wake(pair, i);
		if (pair->threads[i].started)
			pthread_join(pair->threads[i].id, NULL);
	}
	pair->io->interlock = NULL;

	for (int i = 0; i < HF_PAIR_THREADS; i++)
		close_fd(pair->threads[i].wake_fd);
	for (int i = 0; i < HF_PATHS; i++) {
		close_fd(pair->paths[i].heartbeat_fd);
		close_fd(pair->paths[i].listen_fd);
	}
	for (int i = 0; i < HF_BUNDLES; i++)
		hf_bundle_put(pair->bundles[i]);
	hf_service_address_close(pair->service);
	hf_witness_close(pair->witness);
	sodium_memzero(pair->key, sizeof(pair->key));
	free(pair);
}

struct hf_pair_state hf_pair_poll(struct hf_pair *pair, const struct hf_pair_local *local)
{
	struct hf_roles *roles = &pair->roles;
	struct hf_pair_state state;
	bool urgent;

	lock(pair);
	urgent = roles->facts.start_stopped != local->start_stopped;
	roles->facts.no_program = local->no_program;
	roles->facts.start_stopped = local->start_stopped;
	roles->facts.clock = local->clock;
	state = (struct hf_pair_state){ roles->primary,
					roles->reason,
					roles->generation,
					hf_roles_synced(roles),
					pair->locked_out,
					roles->epoch,
					roles->last_role,
					roles->peer.flags,
					hf_pair_peer_is_up(pair, hf_now()),
					hf_roles_isolated(roles, hf_now()) };
	pthread_mutex_unlock(&pair->lock);
	if (urgent)
		hf_pair_wake(pair, HF_HEARTBEAT_THREAD);
	return state;
}

int hf_pair_mirror(struct hf_pair *pair, enum hf_mirror_op op, struct hf_mirror_args *state)
{
	int err;

	HF_ASSERT_MAIN_THREAD();
	pthread_mutex_lock(&pair->mirror_lock);
	err = hf_dev_mirror(pair->io->dev, op, 0, state);
	pthread_mutex_unlock(&pair->mirror_lock);
	return err;
}

void hf_pair_confirm_role(struct hf_pair *pair, unsigned int generation)
{
	lock(pair);
	HF_ASSERT(generation <= pair->roles.generation);
	pair->applied = generation;
	unlock_and_wake(pair);
}

void hf_pair_notify(struct hf_pair *pair)
{
	hf_pair_wake(pair, HF_HEARTBEAT_THREAD);
	hf_pair_wake(pair, HF_STREAM_THREAD);
}

void hf_pair_send_bundle(struct hf_pair *pair, struct hf_bundle *bundle, uint64_t running)
{
	int64_t until = hf_now() + BUNDLE_TIMEOUT;
	uint64_t tag = bundle->tag;

	lock(pair);
	hf_pair_add_bundle(pair, bundle, running);
	hf_pair_wake(pair, HF_STREAM_THREAD);
	/* Without this wait, the outputs of the first scan after the change would wait instead. */
	while (tag != running && pair->roles.grant == HF_GRANT_GIVEN && pair->delivered != tag &&
	       hf_pair_wait(pair, until))
		;
	pthread_mutex_unlock(&pair->lock);
}

struct hf_bundle *hf_pair_get_bundle(struct hf_pair *pair, uint64_t tag)
{
	struct hf_bundle *bundle = NULL;

	pthread_mutex_lock(&pair->lock);
	for (size_t i = 0; !bundle && i < HF_BUNDLES; i++)
		if (pair->bundles[i] && pair->bundles[i]->tag == tag)
			bundle = hf_bundle_get(pair->bundles[i]);
	pthread_mutex_unlock(&pair->lock);
	return bundle;
}

void hf_pair_report_load(struct hf_pair *pair, uint64_t copy, bool loaded)
{
	bool changed;

	lock(pair);
	changed = pair->loaded != copy || pair->load_failed == loaded;
	pair->loaded = copy;
	pair->load_failed = !loaded;
	pthread_mutex_unlock(&pair->lock);
	if (changed)
		hf_pair_wake(pair, HF_STREAM_THREAD);
}

void hf_pair_clear_lockout(struct hf_pair *pair)
{
	lock(pair);
	pair->locked_out = false;
	pthread_mutex_unlock(&pair->lock);
	hf_pair_notify(pair);
}

void hf_pair_request_handover(struct hf_pair *pair, bool leaving)
{
	lock(pair);
	pair->roles.facts.leaving = leaving;
	pair->roles.facts.switchover = !leaving;
	pair->notify_pending = true;
	unlock_and_wake(pair);
}

bool hf_pair_await_role(struct hf_pair *pair, unsigned int generation)
{
	int64_t until = hf_now() + pair->settings.timeout + HANDOVER_MARGIN;
	struct hf_roles *roles = &pair->roles;
	bool changed;

	hf_pair_wake(pair, HF_HEARTBEAT_THREAD);
	lock(pair);
	while (roles->generation == generation &&
	       (roles->in_step || roles->grant == HF_GRANT_GIVEN) && hf_pair_wait(pair, until))
		;
	changed = roles->generation != generation;
	roles->facts.switchover = false;
	/*
	 * A node that has handed over stays until it hears the new primary, whose lease needs its
	 * answer.
	 */
	while (changed && !roles->primary &&
	       !(roles->peer.flags & (HF_HB_PRIMARY | HF_HB_LEAVING)) && hf_pair_wait(pair, until))
		;
	unlock_and_wake(pair);
	return changed;
}

bool hf_pair_force(struct hf_pair *pair)
{
	bool done;

	lock(pair);
	done = hf_roles_force(&pair->roles, hf_now());
	unlock_and_wake(pair);
	return done;
}
