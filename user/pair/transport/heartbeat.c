// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The heartbeats' thread. It touches no file and takes no lock that is held for long. */
#include <string.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#include "base/clock.h"
#include "base/macros.h"
#include "pair/shared.h"
#include "pair/transport/beat.h"

/* For each path and round. A flood then delays the heartbeats by no more than this takes. */
#define DATAGRAMS_MAX 512
#define FLOOD_PAUSE   HF_NS_PER_MS

/* What the other threads, and the peer, have to hear of when it changes. */
struct outlook {
	unsigned int turns;
	unsigned int served;
	uint64_t epoch;
	uint64_t claim;
	uint64_t peer;
	uint32_t peer_flags;
	uint32_t paths;
	uint32_t bits;
};

struct pulse {
	struct hf_pair *pair;
	struct outlook outlook;
	uint32_t spoken_flags;
	int64_t next_beat;
	int64_t due; /* when it meant to wake */
	bool answer; /* the primary's lease waits for one */
	bool flooded;
};

static void send_beat(struct hf_pair *pair, const struct hf_beat *beat)
{
	uint8_t datagram[HF_BEAT_SIZE];

	hf_beat_encode(beat, pair->key, datagram);
	for (const struct hf_path *path = pair->paths; path < pair->paths + HF_PATHS; path++)
		if (path->beat_fd >= 0)
			sendto(path->beat_fd, datagram, sizeof(datagram), 0,
			       (const struct sockaddr *)&path->peer.storage, path->peer.size);
}

/* A peer that does not know this start of ours needs an echo of its own. It may be a replay. */
static void greet(struct hf_pair *pair, const struct hf_beat *theirs, int64_t now)
{
	struct hf_beat beat;
	bool speaks;

	pthread_mutex_lock(&pair->lock);
	speaks = hf_roles_speak(&pair->roles, &beat, now);
	pthread_mutex_unlock(&pair->lock);
	if (!speaks)
		return;
	beat.flags &= ~HF_BEAT_PROMISE;
	beat.echo_node = theirs->node;
	beat.echo = theirs->stamp;
	send_beat(pair, &beat);
}

static void note_stranger(struct hf_pair *pair, const struct hf_beat *beat, int err, int64_t now)
{
	pthread_mutex_lock(&pair->lock);
	/* If that is the peer, and it drives the plant, this node must not start to as well. */
	if (beat->flags & HF_BEAT_PRIMARY)
		pair->roles.facts.stranger_at = now;
	pair->stranger_at = now;
	pair->stranger = err;
	pthread_mutex_unlock(&pair->lock);
}

static void hear(struct pulse *pulse, struct hf_path *path, const uint8_t *datagram, size_t size)
{
	struct hf_pair *pair = pulse->pair;
	const struct hf_beat *peer = &pair->roles.peer;
	struct hf_beat beat;
	int err = hf_beat_decode(&beat, pair->key, datagram, size);
	int64_t now = hf_now();
	bool fresh;

	if (err && err != -EPROTO)
		note_stranger(pair, &beat, err, now);
	if (err || beat.node == pair->roles.options.node)
		return;
	if (beat.echo_node != pair->roles.options.node) {
		greet(pair, &beat, now);
		return;
	}
	pthread_mutex_lock(&pair->lock);
	fresh = hf_roles_hear(&pair->roles, &beat, now);
	/* The slower path brings only what the other has brought, and works all the same. */
	if (beat.node == peer->node && peer->stamp - beat.stamp < hf_roles_silence(&pair->roles) &&
	    (fresh || now - pair->roles.heard_at < hf_roles_silence(&pair->roles)))
		path->heard_at = now;
	pulse->answer |= fresh && beat.flags & HF_BEAT_PRIMARY && !pair->roles.primary;
	pthread_mutex_unlock(&pair->lock);
}

static void drain(struct pulse *pulse, struct hf_path *path)
{
	uint8_t datagram[HF_BEAT_MAX];

	for (int i = 0; i < DATAGRAMS_MAX; i++) {
		ssize_t size = recv(path->beat_fd, datagram, sizeof(datagram), 0);

		if (size < 0)
			return;
		hear(pulse, path, datagram, (size_t)size);
	}
	pulse->flooded = true;
}

static struct outlook outlook_of(const struct hf_pair *pair, int64_t now)
{
	const struct hf_roles *roles = &pair->roles;
	const bool bits[] = { hf_link_drives(pair, now),
			      hf_roles_synced(roles),
			      roles->alone,
			      roles->facts.failing,
			      roles->past == HF_PAST_PRIMARY,
			      roles->past == HF_PAST_STANDBY,
			      now - pair->stranger_at < HF_NS_PER_S };
	struct outlook outlook;

	memset(&outlook, 0, sizeof(outlook));
	outlook.turns = roles->turns;
	outlook.served = pair->served;
	outlook.epoch = roles->epoch;
	outlook.claim = roles->claim.token;
	outlook.peer = roles->peer.node;
	outlook.peer_flags = roles->peer.flags & ~HF_BEAT_PROMISE;
	for (int i = 0; i < HF_PATHS; i++)
		outlook.paths |= (uint32_t)hf_link_path_is_up(pair, i, now) << i;
	for (size_t i = 0; i < HF_COUNT(bits); i++)
		outlook.bits |= (uint32_t)bits[i] << i;
	return outlook;
}

static bool is_same(const struct outlook *a, const struct outlook *b)
{
	return a->turns == b->turns && a->served == b->served && a->epoch == b->epoch &&
	       a->claim == b->claim && a->peer == b->peer && a->peer_flags == b->peer_flags &&
	       a->paths == b->paths && a->bits == b->bits;
}

static void spread(struct hf_pair *pair)
{
	eventfd_write(pair->io->wake_fd, 1);
	for (enum hf_pair_thread thread = HF_STREAM; thread < HF_PAIR_THREADS; thread++)
		hf_link_wake(pair, thread);
	hf_outputs_wake(pair->io);
}

/* Lock held. Returns whether @beat is to be sent. */
static bool decide(struct pulse *pulse, const struct hf_status *status, struct hf_beat *beat,
		   int64_t now)
{
	struct hf_pair *pair = pulse->pair;
	struct hf_roles *roles = &pair->roles;
	int64_t deadline;
	bool speaks;

	hf_link_take_status(pair, status);
	deadline = hf_roles_poll(roles, now, now - pulse->due);
	if (roles->turns != pulse->outlook.turns) {
		pair->retired = roles->turn == HF_TURN_FAILED && status->state == HF_STATE_FAULT;
		hf_link_take_status(pair, status);
		/* The gap in the outputs includes the main thread's starting of the tasks. */
		if (roles->primary && pair->io->priority)
			pthread_setschedparam(pair->main_thread, SCHED_FIFO,
					      &(struct sched_param){ pair->io->priority });
	}
	speaks = hf_roles_speak(roles, beat, now) &&
		 (now >= pulse->next_beat || pulse->answer || beat->flags != pulse->spoken_flags ||
		  pair->quit);
	if (speaks)
		pulse->spoken_flags = beat->flags;
	if (speaks || now >= pulse->next_beat)
		pulse->next_beat = now + roles->options.period;
	/* A standby that answers need not speak as well. */
	if (pulse->answer)
		pulse->next_beat += roles->options.period / 2;
	pulse->answer = false;
	pulse->due = MIN(deadline, pulse->next_beat);
	if (roles->facts.writing)
		pulse->due = MIN(pulse->due, pair->writes_until);
	return speaks;
}

/* Returns false when the pair is closing. */
static bool beat_once(struct pulse *pulse)
{
	struct hf_pair *pair = pulse->pair;
	struct hf_status status;
	struct outlook outlook;
	struct hf_beat beat;
	bool speaks, news, quit;
	int64_t now;

	if (hf_dev_status(pair->io->dev, &status))
		status = (struct hf_status){ .state = HF_STATE_DOWN };
	pthread_mutex_lock(&pair->lock);
	now = hf_now();
	speaks = decide(pulse, &status, &beat, now);
	outlook = outlook_of(pair, now);
	news = !is_same(&outlook, &pulse->outlook) || pair->hushed;
	pair->hushed = false;
	quit = pair->quit;
	pthread_mutex_unlock(&pair->lock);

	hf_link_signal(pair);
	if (speaks)
		send_beat(pair, &beat);
	if (news)
		spread(pair);
	pulse->outlook = outlook;
	return !quit;
}

void *hf_pulse_main(void *argument)
{
	struct pulse pulse = { .pair = argument, .due = hf_now() };
	struct hf_pair *pair = pulse.pair;
	struct pollfd fds[1 + HF_PATHS];

	prctl(PR_SET_TIMERSLACK, 1ul);
	while (beat_once(&pulse)) {
		for (int i = 0; i < HF_PATHS; i++)
			fds[1 + i] = (struct pollfd){ pair->paths[i].beat_fd, POLLIN, 0 };
		if (pulse.flooded)
			hf_link_sleep(pair, HF_PULSE, fds, 1, hf_now() + FLOOD_PAUSE);
		else
			hf_link_sleep(pair, HF_PULSE, fds, HF_COUNT(fds), pulse.due);
		pulse.flooded = false;
		/* Whatever poll() said: after a freeze, hear what was missed before judging. */
		for (int i = 0; i < HF_PATHS; i++)
			if (pair->paths[i].beat_fd >= 0)
				drain(&pulse, &pair->paths[i]);
	}
	return NULL;
}
