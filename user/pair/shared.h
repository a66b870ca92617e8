/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Inside user/pair/: what the pair's threads share.
 *
 *	pulse	sends and hears the heartbeats, and decides the role; it outranks every task
 *	stream	moves frames, as the sender on a primary and as the receiver on a standby
 *	arbiter	asks the witness
 *	porter	keeps the service address
 *
 * The main thread then makes the controller fit the role, and says so. None of the others waits for
 * it, or for one another, beyond the lock.
 */
#ifndef HF_PAIR_SHARED_H
#define HF_PAIR_SHARED_H

#include "io/image.h"
#include "pair/pair.h"
#include "pair/service_address.h"
#include "pair/witness/etcd.h"

/* The program that is running, the one before it, and one that may be next. */
#define HF_BUNDLES 3

enum hf_pair_thread {
	HF_PULSE,
	HF_STREAM,
	HF_ARBITER,
	HF_PORTER,
	HF_PAIR_THREADS
};

struct hf_path {
	int beat_fd; /* -1 if there is no such path */
	int listen_fd;
	struct hf_socket_address peer;
	int64_t heard_at; /* or 0; under the lock */
};

struct hf_pair {
	struct hf_pair_settings settings;
	uint8_t key[HF_KEY_BYTES];
	struct hf_io *io;
	pthread_t main_thread;
	struct hf_path paths[HF_PATHS];
	struct hf_witness *witness; /* or NULL */
	struct hf_service *service; /* or NULL */
	struct {
		pthread_t id;
		bool started;
		int wake_fd;
	} threads[HF_PAIR_THREADS];

	/* Held while the device is told to lead or follow. Taken before the lock. */
	pthread_mutex_t mirror_lock;

	/* Not a condition variable: signalling one may wait for a thread of low priority. */
	_Atomic uint32_t changes;
	atomic_uint waiters;

	pthread_mutex_t lock; /* inherits priority; for all that follows */
	bool quit;
	struct hf_roles roles;
	unsigned int served; /* the turn that the controller has been made to fit */
	bool hushed; /* a driver was told to be silent, perhaps before the pulse knew why */
	int64_t writes_until; /* how long a handover waits for an output; 0 with no handover */
	bool retired; /* after its fault it follows nobody, until a reset */
	uint64_t loaded; /* the last copy that the main thread has finished with */
	bool spoilt; /* the copy that the device holds cannot be loaded */
	struct hf_bundle *bundles[HF_BUNDLES]; /* the newest first */

	/* The stream's. */
	int stream_path; /* -1 with no connection */
	uint64_t delivered; /* the tag of the last bundle that was sent in full */
	uint64_t bytes_sent;
	uint64_t copies;
	uint64_t overflows;

	struct hf_error stream_trouble;
	struct hf_error witness_trouble;
	struct hf_error service_trouble;
	int stranger; /* why the last heartbeat that was refused was */
	int64_t stranger_at;
};

/* link.c */
void hf_link_wake(struct hf_pair *pair, enum hf_pair_thread thread);
/* Polls @fds until then. The first is left to this, for the thread's wake-ups. */
void hf_link_sleep(struct hf_pair *pair, enum hf_pair_thread thread, struct pollfd *fds,
		   size_t count, int64_t until);
/* Keeps @text in @trouble, and logs it if that is news. NULL says that it is over. No lock held. */
void hf_link_report(struct hf_pair *pair, struct hf_error *trouble, const char *what,
		    const char *text);

/* After a change under the lock, for those who wait for one. */
void hf_link_signal(struct hf_pair *pair);

/* These need the lock. The first gives it up meanwhile, and returns false once the time is up. */
bool hf_link_wait(struct hf_pair *pair, int64_t until);
bool hf_link_path_is_up(const struct hf_pair *pair, int path, int64_t now);
bool hf_link_hears_peer(const struct hf_pair *pair, int64_t now);
/* Are the outputs this node's to write, even if they have to wait a moment? */
bool hf_link_drives(const struct hf_pair *pair, int64_t now);
/* Brings the facts up to date with the device. */
void hf_link_take_status(struct hf_pair *pair, const struct hf_status *status);
struct hf_bundle *hf_link_find_bundle(const struct hf_pair *pair, uint64_t tag);
/* Takes over @bundle. The one with the tag @keep stays. */
void hf_link_file_bundle(struct hf_pair *pair, struct hf_bundle *bundle, uint64_t keep);

/* permit.c */
extern const struct hf_interlock hf_pair_interlock;

void *hf_pulse_main(void *argument);
void *hf_stream_main(void *argument);
void *hf_arbiter_main(void *argument);
void *hf_porter_main(void *argument);

/* stream.c, for the two below, which return when the @turn is over. */
bool hf_stream_goes_on(const struct hf_pair *pair, unsigned int turn);
/* -ECANCELED if the turn is over. */
int hf_stream_mirror(struct hf_pair *pair, unsigned int turn, enum hf_mirror_op op);
/* Real time is for a standby that is in step. A full copy must not take the CPU from the tasks. */
void hf_stream_hurry(struct hf_pair *pair, bool *hurried, bool hurry);

void hf_sender_run(struct hf_pair *pair, unsigned int turn);
void hf_receiver_run(struct hf_pair *pair, unsigned int turn);

#endif
