// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The heartbeat thread. It exchanges heartbeats with the peer over UDP on each path, runs the role
 * protocol, and wakes the other threads when the pair's state changes. It has a higher priority
 * than every task, so it touches no file and takes no lock that is held for long.
 *
 * Heartbeats are signed but not encrypted, as they hold no process data.
 * docs/internals/redundancy-protocol.md gives their bytes.
 */
#include <sodium.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#include "pair/shared.h"

#define MAGIC	   "HFHB"
#define VERSION	   1
#define TAG_BYTES  32
#define PERIOD_MAX HF_NS_PER_S
/* A later release may add fields before the tag, up to this size. */
#define DATAGRAM_SIZE_MAX 512
/* At most this many are read from a path in one round, so that a flood cannot stop the sending. */
#define DATAGRAMS_MAX  512
#define FLOOD_PAUSE    HF_NS_PER_MS
#define SUMMARY_VALUES 14

struct datagram {
	char magic[4];
	uint16_t version;
	uint16_t oldest; /* the oldest version that can read this datagram */
	struct hf_heartbeat beat;
	uint8_t tag[TAG_BYTES]; /* the keyed hash of all that comes before it */
};

_Static_assert(sizeof(struct datagram) == 108, "the size of a heartbeat is part of the protocol");

struct thread {
	struct hf_pair *pair;
	unsigned int generation; /* the role generation in the last round */
	uint64_t summary[SUMMARY_VALUES]; /* see state_changed() */
	uint32_t sent_flags; /* the flags of the last heartbeat that was sent */
	int64_t next_beat; /* when the next periodic heartbeat is due */
	int64_t due; /* when the thread means to wake */
	bool must_answer; /* the primary's heartbeat has arrived, and its lease needs an answer */
	bool flooded; /* a path had more than DATAGRAMS_MAX waiting */
};

/* Hashes all of a datagram but its tag. The magic keeps this use of the key apart from others. */
static void sign(const void *datagram, size_t size, const uint8_t *key, uint8_t tag[TAG_BYTES])
{
	crypto_generichash(tag, TAG_BYTES, datagram, size - TAG_BYTES, key, HF_KEY_BYTES);
}

static void send_heartbeat(struct hf_pair *pair, const struct hf_heartbeat *beat)
{
	struct datagram datagram = { MAGIC, VERSION, VERSION, *beat, { 0 } };

	sign(&datagram, sizeof(datagram), pair->key, datagram.tag);
	for (const struct hf_path *path = pair->paths; path < pair->paths + HF_PATHS; path++)
		if (path->heartbeat_fd >= 0)
			sendto(path->heartbeat_fd, &datagram, sizeof(datagram), 0,
			       (const struct sockaddr *)&path->peer.storage, path->peer.size);
}

/*
 * Returns -EPROTO if @bytes are no heartbeat. For one with another key or an unknown version, it
 * returns -EKEYREJECTED or -EPROTONOSUPPORT and fills in @beat, which is then not authenticated.
 */
static int decode(struct hf_heartbeat *beat, const uint8_t *key, const uint8_t *bytes, size_t size)
{
	struct datagram datagram;

	if (size < sizeof(datagram) || memcmp(bytes, MAGIC, sizeof(datagram.magic)) != 0)
		return -EPROTO;
	memcpy(&datagram, bytes, sizeof(datagram));
	*beat = datagram.beat;
	if (datagram.oldest > VERSION)
		return -EPROTONOSUPPORT;
	sign(bytes, size, key, datagram.tag);
	if (crypto_verify_32(datagram.tag, bytes + size - TAG_BYTES))
		return -EKEYREJECTED;
	return beat->node && beat->period > 0 && beat->period <= PERIOD_MAX ? 0 : -EPROTO;
}

/*
 * Answers a peer that does not know this start of the daemon, with an echo that it will accept. Its
 * heartbeat may be a replay, so the answer makes no promise.
 */
static void introduce(struct hf_pair *pair, const struct hf_heartbeat *theirs, int64_t now)
{
	struct hf_heartbeat beat;
	bool may_send;

	pthread_mutex_lock(&pair->lock);
	may_send = hf_roles_make_heartbeat(&pair->roles, &beat, now);
	pthread_mutex_unlock(&pair->lock);
	if (!may_send)
		return;
	beat.flags &= ~HF_HB_PROMISE;
	beat.echo_node = theirs->node;
	beat.echo = theirs->stamp;
	send_heartbeat(pair, &beat);
}

static void receive(struct thread *thread, struct hf_path *path, const uint8_t *bytes, size_t size)
{
	struct hf_pair *pair = thread->pair;
	struct hf_roles *roles = &pair->roles;
	struct hf_heartbeat beat;
	int err = decode(&beat, pair->key, bytes, size);
	int64_t now = hf_now();

	if (err == -EPROTO || (!err && beat.node == roles->options.node))
		return;
	if (!err && beat.echo_node != roles->options.node) {
		introduce(pair, &beat, now);
		return;
	}
	pthread_mutex_lock(&pair->lock);
	if (err) {
		/* If that is the peer, and it drives the plant, this node must not do so too. */
		if (beat.flags & HF_HB_PRIMARY)
			roles->facts.rejected_at = now;
		pair->rejected_at = now;
		pair->reject_error = err;
	} else {
		bool fresh = hf_roles_receive(roles, &beat, now);
		int64_t limit = hf_roles_silence_limit(roles);

		/* The slower path delivers only duplicates, and counts as up all the same. */
		if (beat.node == roles->peer.node && roles->peer.stamp - beat.stamp < limit &&
		    (fresh || now - roles->heard_at < limit))
			path->heard_at = now;
		thread->must_answer |= fresh && beat.flags & HF_HB_PRIMARY && !roles->primary;
	}
	pthread_mutex_unlock(&pair->lock);
}

static void drain(struct thread *thread, struct hf_path *path)
{
	uint8_t bytes[DATAGRAM_SIZE_MAX];

	for (int i = 0; i < DATAGRAMS_MAX; i++) {
		ssize_t size = recv(path->heartbeat_fd, bytes, sizeof(bytes), 0);

		if (size < 0)
			return;
		receive(thread, path, bytes, (size_t)size);
	}
	thread->flooded = true;
}

/* Returns whether anything that the other threads act on has changed since the last call. */
static bool state_changed(struct thread *thread, int64_t now)
{
	struct hf_pair *pair = thread->pair;
	const struct hf_roles *roles = &pair->roles;
	const uint64_t summary[] = { roles->generation,
				     pair->applied,
				     roles->epoch,
				     roles->last_role,
				     roles->claim.token,
				     roles->alone,
				     roles->facts.failing,
				     roles->peer.node,
				     roles->peer.flags & ~HF_HB_PROMISE,
				     hf_roles_synced(roles),
				     hf_pair_drives(pair, now),
				     hf_pair_path_is_up(pair, 0, now),
				     hf_pair_path_is_up(pair, 1, now),
				     now - pair->rejected_at < HF_NS_PER_S };
	bool changed = memcmp(summary, thread->summary, sizeof(summary)) != 0;

	_Static_assert(sizeof(summary) == sizeof(thread->summary), "SUMMARY_VALUES is their count");
	memcpy(thread->summary, summary, sizeof(summary));
	return changed;
}

/* Runs the role protocol and sets when to wake next. Returns whether @beat is to be sent. */
static bool decide(struct thread *thread, const struct hf_status *status, struct hf_heartbeat *beat,
		   int64_t now)
{
	struct hf_pair *pair = thread->pair;
	struct hf_roles *roles = &pair->roles;
	int64_t deadline;
	bool must_send;

	hf_pair_update_facts(pair, status);
	deadline = hf_roles_poll(roles, now, now - thread->due);
	if (roles->generation != thread->generation) {
		thread->generation = roles->generation;
		pair->locked_out =
			roles->reason == HF_REASON_FAILED && status->state == HF_STATE_FAULT;
		hf_pair_update_facts(pair, status);
		/*
		 * The outputs wait until the main thread has started the tasks, so it gets a
		 * priority boost. It returns to its own priority when it has taken the role.
		 */
		if (roles->primary && pair->io->priority)
			pthread_setschedparam(pair->main_thread, SCHED_FIFO,
					      &(struct sched_param){ pair->io->priority });
	}
	must_send = hf_roles_make_heartbeat(roles, beat, now) &&
		    (now >= thread->next_beat || thread->must_answer ||
		     beat->flags != thread->sent_flags || pair->quit);
	if (must_send)
		thread->sent_flags = beat->flags;
	if (must_send || now >= thread->next_beat)
		thread->next_beat = now + roles->options.period;
	/* A standby's answers replace its periodic heartbeats, as long as they keep coming. */
	if (thread->must_answer)
		thread->next_beat += roles->options.period / 2;
	thread->must_answer = false;
	thread->due = MIN(deadline, thread->next_beat);
	if (roles->facts.writing)
		thread->due = MIN(thread->due, pair->writes_until);
	return must_send;
}

/* Decides, sends a heartbeat if one is due, and wakes the others. Returns false at closing. */
static bool run_round(struct thread *thread)
{
	struct hf_pair *pair = thread->pair;
	bool must_send, changed, quit;
	struct hf_heartbeat beat;
	struct hf_status status;
	int64_t now;

	if (hf_dev_status(pair->io->dev, &status))
		status = (struct hf_status){ .state = HF_STATE_DOWN };
	pthread_mutex_lock(&pair->lock);
	now = hf_now();
	must_send = decide(thread, &status, &beat, now);
	changed = state_changed(thread, now);
	/*
	 * A driver that is woken during a handover is denied again, and wakes this thread again.
	 * The two would keep the CPU from the stream, whose acknowledgement the handover awaits.
	 */
	if (pair->notify_pending && !hf_roles_yielding(&pair->roles)) {
		pair->notify_pending = false;
		changed = true;
	}
	quit = pair->quit;
	pthread_mutex_unlock(&pair->lock);

	hf_pair_broadcast(pair);
	if (must_send)
		send_heartbeat(pair, &beat);
	if (changed) {
		eventfd_write(pair->io->wake_fd, 1);
		for (int other = HF_STREAM_THREAD; other < HF_PAIR_THREADS; other++)
			hf_pair_wake(pair, other);
		hf_outputs_wake(pair->io);
	}
	return !quit;
}

void *hf_heartbeat_thread(void *argument)
{
	struct thread thread = { .pair = argument, .due = hf_now() };
	struct hf_pair *pair = thread.pair;
	struct pollfd fds[1 + HF_PATHS];

	prctl(PR_SET_TIMERSLACK, 1ul);
	while (run_round(&thread)) {
		for (int i = 0; i < HF_PATHS; i++)
			fds[1 + i] = (struct pollfd){ pair->paths[i].heartbeat_fd, POLLIN, 0 };
		if (thread.flooded)
			hf_pair_sleep(pair, HF_HEARTBEAT_THREAD, fds, 1, hf_now() + FLOOD_PAUSE);
		else
			hf_pair_sleep(pair, HF_HEARTBEAT_THREAD, fds, HF_COUNT(fds), thread.due);
		thread.flooded = false;
		/*
		 * Every path is read, whatever poll() reported. If this thread was delayed after
		 * poll(), it must see what arrived meanwhile before it judges the peer to be
		 * silent.
		 */
		for (int i = 0; i < HF_PATHS; i++)
			if (pair->paths[i].heartbeat_fd >= 0)
				drain(&thread, &pair->paths[i]);
	}
	return NULL;
}
