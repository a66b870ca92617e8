/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The state that the pair's threads share, and their common helpers. It is private to user/pair/.
 *
 *	Thread		File			Job
 *	heartbeat	transport/heartbeat.c	exchanges heartbeats and decides the role
 *	stream		transport/stream.c	sends or receives the data memory's frames
 *	witness		witness/thread.c	sends claims to etcd
 *	address		service_address.c	keeps the service address on the primary
 *
 * The heartbeat thread has a higher priority than every task. After it has changed the role, the
 * main thread adapts the controller and confirms that (pair.c). The drivers' threads wait for
 * permission to write outputs (interlock.c). The four threads never wait for the main thread or for
 * each other, except to take a lock.
 *
 * The pair owns all that it points to, except the struct hf_io. Times are those of hf_now().
 */
#ifndef HF_PAIR_SHARED_H
#define HF_PAIR_SHARED_H

#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"
#include "base/realtime.h"
#include "io/image.h"
#include "pair/bundle.h"
#include "pair/roles/roles.h"
#include "pair/settings.h"

/* The pair keeps the running program's bundle, the one before it, and one that may be next. */
#define HF_BUNDLES 3

enum hf_pair_thread {
	HF_HEARTBEAT_THREAD,
	HF_STREAM_THREAD,
	HF_WITNESS_THREAD,
	HF_ADDRESS_THREAD,
	HF_PAIR_THREADS
};

/* One network path to the peer. */
struct hf_path {
	int heartbeat_fd; /* a UDP socket, or -1 if the path is not configured */
	int listen_fd; /* the TCP socket on which a primary accepts the stream */
	struct hf_socket_address peer;
	int64_t heard_at; /* when a heartbeat last arrived, or 0; guarded by the pair's lock */
};

struct hf_pair {
	/* These do not change once the threads run. */
	struct hf_pair_settings settings;
	struct hf_io *io;
	pthread_t main_thread;
	struct hf_path paths[HF_PATHS];
	struct hf_witness *witness; /* NULL if none is configured */
	struct hf_service_address *service; /* NULL if none is configured */
	struct {
		pthread_t id;
		bool started;
		int wake_fd;
	} threads[HF_PAIR_THREADS];

	/* The lock guards the members from here to the key. */
	struct hf_roles roles;
	unsigned int applied; /* the role generation that the main thread has confirmed */
	/*
	 * Set when a driver was denied its outputs, or may be. This can happen before the heartbeat
	 * thread has changed the role, so that thread then wakes the drivers even if it sees no
	 * change, as soon as no handover is under way.
	 */
	bool notify_pending;
	int64_t writes_until; /* when a handover stops waiting for writes; 0 with no handover */
	bool locked_out; /* the node handed over in FAULT, and follows no primary until a reset */
	uint64_t loaded; /* the last full copy that the main thread has tried to load */
	bool load_failed; /* that copy could not be loaded */
	struct hf_bundle *bundles[HF_BUNDLES]; /* the newest is first; each holds a reference */

	int stream_path; /* the path that the stream uses, or -1 with no connection */
	uint64_t delivered; /* the tag of the last bundle that was sent in full */
	uint64_t bytes_sent;
	uint64_t copies; /* how many full copies the stream has begun */
	uint64_t overflows; /* how often the device's ring was full */

	/* The text of each of these is empty while that part works. */
	struct hf_error stream_error;
	struct hf_error witness_error;
	struct hf_error address_error;
	int reject_error; /* why a heartbeat was last rejected: a negative errno, or 0 */
	int64_t rejected_at;

	/* hf_pair_status() takes a snapshot of the members above, and none of those below. */
	uint8_t key[HF_KEY_BYTES];
	pthread_mutex_t lock; /* inherits priority, as does the next */
	pthread_mutex_t mirror_lock; /* held to change the device's mirror mode; taken first */
	atomic_bool quit; /* ends the threads; set under the lock */
	/*
	 * A futex and its number of waiters. It replaces a condition variable, because signalling
	 * one of those can wait for a thread of low priority.
	 */
	_Atomic uint32_t changes;
	atomic_uint waiters;
};

#define HF_ASSERT_PAIR_LOCKED(pair)   HF_ASSERT(hf_mutex_is_held(&(pair)->lock))
#define HF_ASSERT_PAIR_UNLOCKED(pair) HF_ASSERT(!hf_mutex_is_held(&(pair)->lock))

/* Ends @thread's hf_pair_sleep(). The lock may be held or not. */
void hf_pair_wake(struct hf_pair *pair, enum hf_pair_thread thread);
/* Ends every hf_pair_wait(), after a change that was made under the lock. */
void hf_pair_broadcast(struct hf_pair *pair);

/* The caller of the next two functions must not hold the lock. */

/* Polls @fds until @until. This fills in fds[0] itself, with @thread's wake-up descriptor. */
void hf_pair_sleep(struct hf_pair *pair, enum hf_pair_thread thread, struct pollfd *fds,
		   size_t count, int64_t until);
/*
 * Stores @text in @error, which is one of the pair's three, or clears that if @text is NULL. Logs
 * it when the part named @what starts to fail or works again.
 */
void hf_pair_set_error(struct hf_pair *pair, struct hf_error *error, const char *what,
		       const char *text);

/* The caller of the functions below must hold the lock, unless @pair is a snapshot. */

/* Releases the lock while it waits for a broadcast. Returns false if @until has passed. */
bool hf_pair_wait(struct hf_pair *pair, int64_t until);
/* These return whether the peer's heartbeats arrive, on one path and on any path. */
bool hf_pair_path_is_up(const struct hf_pair *pair, int path, int64_t now);
bool hf_pair_peer_is_up(const struct hf_pair *pair, int64_t now);
/* Returns whether the outputs are this node's to write, even if a write would have to wait. */
bool hf_pair_drives(struct hf_pair *pair, int64_t now);
/* Updates the role protocol's facts from the device's @status. */
void hf_pair_update_facts(struct hf_pair *pair, const struct hf_status *status);
/* Takes over the reference to @bundle, and drops the oldest bundle whose tag is not @keep. */
void hf_pair_add_bundle(struct hf_pair *pair, struct hf_bundle *bundle, uint64_t keep);

/* What pair.c installs and starts. The context and each @argument are the struct hf_pair. */
extern const struct hf_interlock hf_pair_interlock;
void *hf_heartbeat_thread(void *argument);
void *hf_stream_thread(void *argument);
void *hf_witness_thread(void *argument);
void *hf_service_address_thread(void *argument);

#endif
