// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The standby's end of the stream. It calls the primary on a path whose heartbeats arrive, hands
 * frames to the device and acknowledges what that has applied. Whatever goes wrong ends the
 * connection, and the next one starts with a full copy; until then the memory stays as it was.
 */
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "pair/shared.h"
#include "pair/transport/connection.h"

#define FIRST_PAUSE   (5 * HF_NS_PER_MS)
#define LONGEST_PAUSE HF_NS_PER_S
/* The primary sends something several times in this. */
#define SILENCE_LIMIT (2 * HF_NS_PER_S)
#define LOOK_INTERVAL (100 * HF_NS_PER_MS)

struct receiver {
	struct hf_pair *pair;
	unsigned int turn;
	bool hurried;
	int path;
	int64_t pause; /* before the next call */
	uint64_t peer;
	struct hf_wire wire;
	struct hf_bundle *bundle; /* that is arriving, or NULL */
	size_t bundle_at;
	struct hf_mirror_args device;
};

/* Lock held. */
static bool may_follow(const struct receiver *receiver, int path)
{
	const struct hf_pair *pair = receiver->pair;

	return hf_stream_goes_on(pair, receiver->turn) && !pair->roles.facts.failing &&
	       pair->roles.peer.flags & HF_BEAT_PRIMARY && hf_link_path_is_up(pair, path, hf_now());
}

static int take_piece(struct receiver *receiver, const struct hf_record *record)
{
	struct hf_pair *pair = receiver->pair;
	size_t size = record->size - sizeof(struct hf_piece);
	struct hf_piece piece;

	if (record->size < sizeof(piece))
		return -EPROTO;
	memcpy(&piece, record->data, sizeof(piece));
	if (!piece.offset && piece.size <= HF_BUNDLE_MAX) {
		hf_bundle_put(receiver->bundle);
		receiver->bundle = hf_bundle_alloc(piece.tag, (size_t)piece.size);
		receiver->bundle_at = 0;
		if (!receiver->bundle)
			return -ENOMEM;
	}
	if (!receiver->bundle || piece.tag != receiver->bundle->tag ||
	    piece.offset != receiver->bundle_at || size > receiver->bundle->size - piece.offset)
		return -EPROTO;
	memcpy(receiver->bundle->bytes + piece.offset, record->data + sizeof(piece), size);
	receiver->bundle_at += size;
	if (receiver->bundle_at < receiver->bundle->size)
		return 0;
	pthread_mutex_lock(&pair->lock);
	hf_link_file_bundle(pair, receiver->bundle, receiver->device.tag);
	pthread_mutex_unlock(&pair->lock);
	receiver->bundle = NULL;
	return 0;
}

/*
 * A first copy counts once it is loaded. One that an online change has left counts at once: the
 * memory was whole before it, and a takeover would load it first.
 */
static struct hf_ack review(struct receiver *receiver)
{
	struct hf_pair *pair = receiver->pair;
	struct hf_role_facts *facts = &pair->roles.facts;
	struct hf_mirror_args *device = &receiver->device;
	const struct hf_mirror_args before = *device;
	bool whole, news;

	if (hf_dev_mirror(pair->io->dev, HF_MIRROR_ASK, 0, device))
		device->state = HF_MIRROR_WAITING;
	pthread_mutex_lock(&pair->lock);
	whole = device->state >= HF_MIRROR_COPIED && pair->loaded == device->copy && !pair->spoilt;
	news = whole != facts->whole;
	if (hf_stream_goes_on(pair, receiver->turn)) {
		pair->copies += device->copy != facts->copy && device->copy;
		facts->whole = whole;
		facts->copy = device->copy;
		facts->clock = device->clock;
	}
	pthread_mutex_unlock(&pair->lock);
	if (news)
		hf_link_wake(pair, HF_PULSE);
	if (device->state == HF_MIRROR_COPIED &&
	    (before.state != device->state || before.tag != device->tag ||
	     before.copy != device->copy))
		eventfd_write(pair->io->wake_fd, 1);
	return (struct hf_ack){ device->copy, device->commits, whole };
}

static int acknowledge(struct receiver *receiver)
{
	struct hf_pair *pair = receiver->pair;
	struct hf_ack ack = review(receiver);
	/* Each tells all, so one that would have to queue is left out. */
	int err = hf_wire_is_busy(&receiver->wire) ?
			  0 :
			  hf_wire_send(&receiver->wire, HF_RECORD_ACK, &ack, sizeof(ack), NULL, 0);

	if (ack.whole && !receiver->hurried && receiver->wire.records_received) {
		hf_link_report(pair, &pair->stream_trouble, "the stream", NULL);
		receiver->pause = 0;
	}
	hf_stream_hurry(pair, &receiver->hurried, ack.whole && receiver->wire.records_received);
	return err;
}

static int take_record(struct receiver *receiver)
{
	struct hf_record record;
	int err = hf_wire_receive(&receiver->wire, HF_MAX_RING, &record);

	if (err)
		return err;
	if (record.kind == HF_RECORD_PROGRAM)
		return take_piece(receiver, &record);
	if (record.kind != HF_RECORD_FRAMES)
		return -EPROTO;
	return hf_dev_write_frames(receiver->pair->io->dev, record.data, record.size);
}

static bool is_wanted(const struct receiver *receiver)
{
	struct hf_pair *pair = receiver->pair;
	bool wanted;

	pthread_mutex_lock(&pair->lock);
	wanted = may_follow(receiver, receiver->path) && pair->roles.peer.node == receiver->peer;
	pthread_mutex_unlock(&pair->lock);
	return wanted;
}

/* Returns 0 if it is the roles or the heartbeats that end it. */
static int converse(struct receiver *receiver)
{
	struct hf_wire *wire = &receiver->wire;
	int64_t heard_at = hf_now();
	bool nudged = false;

	while (is_wanted(receiver)) {
		struct pollfd fds[2];
		int err = hf_wire_flush(wire) ?: take_record(receiver);
		bool idle = err == -EAGAIN;

		if (err && !idle)
			return err;
		if (wire->greeted && (!idle || nudged || !wire->records_sent))
			err = acknowledge(receiver);
		if (err && err != -EAGAIN)
			return err;
		nudged = false;
		if (!idle || wire->begun_at)
			heard_at = hf_now();
		if (!idle)
			continue;
		fds[1] = (struct pollfd){ wire->fd, hf_wire_events(wire), 0 };
		hf_link_sleep(receiver->pair, HF_STREAM, fds, 2, hf_now() + LOOK_INTERVAL);
		nudged = fds[0].revents;
		if (!fds[1].revents && hf_now() - heard_at > SILENCE_LIMIT)
			return -ETIMEDOUT;
	}
	return 0;
}

static int call(struct receiver *receiver)
{
	const struct hf_socket_address *peer = &receiver->pair->paths[receiver->path].peer;
	int err = hf_stream_mirror(receiver->pair, receiver->turn, HF_MIRROR_FOLLOW), fd;

	if (err)
		return err == -ECANCELED ? 0 : err;
	fd = socket(peer->storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return hf_errno();
	if (connect(fd, (const struct sockaddr *)&peer->storage, peer->size) &&
	    errno != EINPROGRESS) {
		err = hf_errno();
		close(fd);
		return err;
	}
	return hf_wire_open(&receiver->wire, fd, receiver->pair->key) ?: converse(receiver);
}

static void hang_up(struct receiver *receiver, int err)
{
	struct hf_pair *pair = receiver->pair;

	hf_wire_close(&receiver->wire);
	hf_bundle_put(receiver->bundle);
	receiver->bundle = NULL;
	review(receiver);
	hf_stream_hurry(pair, &receiver->hurried, false);
	pthread_mutex_lock(&pair->lock);
	pair->stream_path = -1;
	pthread_mutex_unlock(&pair->lock);
	if (err)
		hf_link_report(pair, &pair->stream_trouble, "the stream", hf_wire_explain(err));
	receiver->pause = MIN(MAX(2 * receiver->pause, FIRST_PAUSE), LONGEST_PAUSE);
}

/* The first path comes first, and after a failure the other. Returns false if the turn is over. */
static bool choose_path(struct receiver *receiver, int64_t not_before)
{
	struct hf_pair *pair = receiver->pair;
	int first = receiver->pause > FIRST_PAUSE ? receiver->path + 1 : 0;

	for (;;) {
		bool goes_on, due = hf_now() >= not_before, found = false;
		struct pollfd wake;

		pthread_mutex_lock(&pair->lock);
		goes_on = hf_stream_goes_on(pair, receiver->turn);
		for (int i = 0; due && !found && i < HF_PATHS; i++) {
			receiver->path = (first + i) % HF_PATHS;
			found = may_follow(receiver, receiver->path);
		}
		receiver->peer = pair->roles.peer.node;
		pair->stream_path = found ? receiver->path : -1;
		pthread_mutex_unlock(&pair->lock);
		if (found || !goes_on)
			return found;
		hf_link_sleep(pair, HF_STREAM, &wake, 1, due ? HF_FOREVER : not_before);
		review(receiver);
	}
}

void hf_receiver_run(struct hf_pair *pair, unsigned int turn)
{
	struct receiver receiver = { pair, turn, .wire.fd = -1 };

	while (choose_path(&receiver, hf_now() + receiver.pause))
		hang_up(&receiver, call(&receiver));
}
