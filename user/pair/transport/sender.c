// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The primary's end of the stream. It takes frames from the device only when the socket has taken
 * the last ones, so a slow standby fills the ring and nothing else. A frame that names a program
 * goes after that program's bundle.
 *
 * A new connection is only a caller until it has shown the key. Then it replaces the one there is,
 * which the standby has given up.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "pair/shared.h"
#include "pair/transport/connection.h"

/* Lets the standby find out that a record is missing, when no commit follows it. */
#define IDLE_INTERVAL (250 * HF_NS_PER_MS)
#define PIECE_SIZE    (16u << 10)
#define BATCH_SIZE    (64u << 10)

enum {
	WAKE,
	WIRE,
	CALLER,
	FRAMES,
	LISTENERS
};

struct sender {
	struct hf_pair *pair;
	unsigned int turn;
	bool hurried;
	struct hf_wire caller;
	int caller_path;

	struct hf_wire wire;
	int64_t sent_at;
	uint64_t counted; /* of the wire's bytes, in the pair's figure */
	uint8_t *frames; /* room for the largest */
	size_t held; /* bytes of them that are not sent yet */
	size_t cleared; /* of those, how many need no further bundle */
	bool has_copy;
	uint64_t copy; /* the last BEGIN's serial number */
	uint64_t tags[HF_BUNDLES - 1]; /* of the last bundles sent, which the standby still has */
	struct hf_bundle *bundle; /* that is being sent, or NULL */
	size_t bundle_at;
};

static void hang_up(struct sender *sender, int err)
{
	struct hf_pair *pair = sender->pair;

	if (sender->wire.fd < 0)
		return;
	hf_wire_close(&sender->wire);
	hf_bundle_put(sender->bundle);
	sender->bundle = NULL;
	hf_stream_hurry(pair, &sender->hurried, false);
	pthread_mutex_lock(&pair->lock);
	if (hf_stream_goes_on(pair, sender->turn))
		pair->roles.facts.whole = false;
	pair->stream_path = -1;
	pair->delivered = 0;
	pthread_mutex_unlock(&pair->lock);
	hf_link_wake(pair, HF_PULSE);
	/* With nobody to send to, a scan does not pay for the ring. */
	if (!hf_stream_mirror(pair, sender->turn, HF_MIRROR_OFF) && err)
		hf_link_report(pair, &pair->stream_trouble, "the stream", hf_wire_explain(err));
}

static int adopt_caller(struct sender *sender)
{
	struct hf_pair *pair = sender->pair;

	hang_up(sender, 0);
	sender->wire = sender->caller;
	sender->caller = (struct hf_wire){ .fd = -1 };
	sender->held = 0;
	sender->counted = 0;
	sender->has_copy = false;
	memset(sender->tags, 0, sizeof(sender->tags));
	pthread_mutex_lock(&pair->lock);
	pair->stream_path = sender->caller_path;
	pthread_mutex_unlock(&pair->lock);
	if (!sender->frames)
		sender->frames = malloc((size_t)pair->settings.ring_size);
	return sender->frames ? hf_stream_mirror(pair, sender->turn, HF_MIRROR_LEAD) : -ENOMEM;
}

static int attend_caller(struct sender *sender)
{
	struct hf_record record;
	int err = hf_wire_flush(&sender->caller);

	if (!err)
		err = hf_wire_receive(&sender->caller, sizeof(struct hf_ack), &record);
	if (!err && record.kind == HF_RECORD_ACK)
		return adopt_caller(sender);
	if (err != -EAGAIN)
		hf_wire_close(&sender->caller);
	return 0;
}

static void admit(struct sender *sender, int path)
{
	int fd = accept4(sender->pair->paths[path].listen_fd, NULL, NULL,
			 SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd < 0)
		return;
	hf_wire_close(&sender->caller);
	sender->caller_path = path;
	if (hf_wire_open(&sender->caller, fd, sender->pair->key))
		hf_wire_close(&sender->caller);
}

/* An acknowledgement counts only for the copy that was begun last. */
static void take_ack(struct sender *sender, const struct hf_ack *ack)
{
	struct hf_pair *pair = sender->pair;
	struct hf_role_facts *facts = &pair->roles.facts;
	bool whole = ack && ack->whole && sender->has_copy && ack->copy == sender->copy, news;

	pthread_mutex_lock(&pair->lock);
	news = whole != facts->whole || pair->roles.grant == HF_GRANT_OFFERED ||
	       hf_roles_yielding(&pair->roles);
	if (hf_stream_goes_on(pair, sender->turn)) {
		facts->whole = whole;
		facts->copy = sender->copy;
		facts->acked = whole ? ack->commits : facts->acked;
	}
	pthread_mutex_unlock(&pair->lock);
	hf_link_signal(pair);
	if (news)
		hf_link_wake(pair, HF_PULSE);
	if (whole && !sender->hurried)
		hf_link_report(pair, &pair->stream_trouble, "the stream", NULL);
	hf_stream_hurry(pair, &sender->hurried, whole);
}

static int receive_acks(struct sender *sender)
{
	struct hf_record record;
	struct hf_ack ack;
	int err;

	while (!(err = hf_wire_receive(&sender->wire, sizeof(ack), &record))) {
		if (record.kind != HF_RECORD_ACK || record.size != sizeof(ack))
			return -EPROTO;
		memcpy(&ack, record.data, sizeof(ack));
		take_ack(sender, &ack);
	}
	return err == -EAGAIN ? 0 : err;
}

static bool has_sent(const struct sender *sender, uint64_t tag)
{
	for (size_t i = 0; i < HF_COUNT(sender->tags); i++)
		if (sender->tags[i] == tag)
			return true;
	return false;
}

static int send_piece(struct sender *sender, uint64_t tag)
{
	struct hf_pair *pair = sender->pair;
	struct hf_bundle *bundle = sender->bundle;
	struct hf_piece piece;
	size_t size;
	int err;

	if (!bundle || bundle->tag != tag) {
		hf_bundle_put(bundle);
		bundle = hf_pair_bundle(pair, tag);
		sender->bundle = bundle;
		sender->bundle_at = 0;
	}
	if (!bundle)
		return -ESTALE;
	piece = (struct hf_piece){ tag, bundle->size, sender->bundle_at };
	size = MIN(bundle->size - sender->bundle_at, PIECE_SIZE);
	err = hf_wire_send(&sender->wire, HF_RECORD_PROGRAM, &piece, sizeof(piece),
			   bundle->bytes + sender->bundle_at, size);
	sender->bundle_at += size;
	if (sender->bundle_at < bundle->size)
		return err;

	hf_bundle_put(bundle);
	sender->bundle = NULL;
	memmove(sender->tags + 1, sender->tags, sizeof(sender->tags) - sizeof(*sender->tags));
	sender->tags[0] = tag;
	pthread_mutex_lock(&pair->lock);
	pair->delivered = tag;
	pthread_mutex_unlock(&pair->lock);
	hf_link_signal(pair);
	return err;
}

static void note_begin(struct sender *sender, uint64_t serial)
{
	struct hf_pair *pair = sender->pair;
	struct hf_mirror_args state;

	hf_dev_mirror(pair->io->dev, HF_MIRROR_ASK, 0, &state);
	sender->has_copy = true;
	sender->copy = serial;
	take_ack(sender, NULL);
	pthread_mutex_lock(&pair->lock);
	pair->copies++;
	pair->overflows = state.overflows;
	pthread_mutex_unlock(&pair->lock);
}

/* Returns the tag of a bundle that must go before the frames that are held, or 0. */
static uint64_t clear_frames(struct sender *sender)
{
	while (sender->cleared < sender->held) {
		const uint8_t *at = sender->frames + sender->cleared;
		struct hf_frame frame;
		uint64_t tag;

		memcpy(&frame, at, sizeof(frame));
		memcpy(&tag, at + sizeof(frame), sizeof(tag));
		if ((frame.kind == HF_FRAME_BEGIN || frame.kind == HF_FRAME_SWITCH) &&
		    !has_sent(sender, tag))
			return tag;
		if (frame.kind == HF_FRAME_BEGIN)
			note_begin(sender, frame.serial);
		sender->cleared += frame.words * sizeof(uint64_t);
	}
	return 0;
}

static int fetch_frames(struct sender *sender)
{
	struct hf_dev *dev = sender->pair->io->dev;
	int err = hf_dev_read_frames(dev, sender->frames, BATCH_SIZE, &sender->held);

	if (err == -EMSGSIZE)
		err = hf_dev_read_frames(dev, sender->frames,
					 (size_t)sender->pair->settings.ring_size, &sender->held);
	sender->cleared = 0;
	return err == -EAGAIN ? 0 : err;
}

/* Sends one record of frames, and one piece of the bundle that they or the next program need. */
static int send_more(struct sender *sender, bool readable, uint64_t announced, bool *more)
{
	int err = readable && !sender->held ? fetch_frames(sender) : 0;
	uint64_t needed = clear_frames(sender);
	int64_t now = hf_now();

	if (!err && !needed && (sender->held || now - sender->sent_at >= IDLE_INTERVAL)) {
		err = hf_wire_send(&sender->wire, HF_RECORD_FRAMES, NULL, 0, sender->frames,
				   sender->held);
		sender->held = 0;
		sender->sent_at = now;
	}
	if (!needed && announced && !has_sent(sender, announced))
		needed = announced;
	*more = needed;
	return !err && needed ? send_piece(sender, needed) : err;
}

/* Returns false when the turn is over. */
static bool look(struct sender *sender, uint64_t *announced)
{
	struct hf_pair *pair = sender->pair;
	bool goes_on, cut;

	pthread_mutex_lock(&pair->lock);
	goes_on = hf_stream_goes_on(pair, sender->turn);
	cut = sender->wire.fd >= 0 && !hf_link_path_is_up(pair, pair->stream_path, hf_now());
	*announced = pair->bundles[0] ? pair->bundles[0]->tag : 0;
	if (sender->wire.fd >= 0) {
		pair->bytes_sent += sender->wire.bytes_sent - sender->counted;
		sender->counted = sender->wire.bytes_sent;
	}
	pthread_mutex_unlock(&pair->lock);
	if (cut)
		hang_up(sender, -ETIMEDOUT);
	return goes_on;
}

static void wait_for_work(struct sender *sender, struct pollfd *fds, bool more)
{
	struct hf_pair *pair = sender->pair;
	bool idle = sender->wire.fd >= 0 && !hf_wire_is_busy(&sender->wire);
	int64_t until = more ? 0 : sender->sent_at + IDLE_INTERVAL;

	fds[WIRE] = (struct pollfd){ sender->wire.fd, hf_wire_events(&sender->wire), 0 };
	fds[CALLER] = (struct pollfd){ sender->caller.fd, hf_wire_events(&sender->caller), 0 };
	fds[FRAMES] = (struct pollfd){ idle ? hf_dev_frame_fd(pair->io->dev) : -1, POLLIN, 0 };
	for (int i = 0; i < HF_PATHS; i++)
		fds[LISTENERS + i] = (struct pollfd){ pair->paths[i].listen_fd, POLLIN, 0 };
	hf_link_sleep(pair, HF_STREAM, fds, LISTENERS + HF_PATHS, idle ? until : HF_FOREVER);
}

void hf_sender_run(struct hf_pair *pair, unsigned int turn)
{
	struct sender sender = { pair, turn, .caller.fd = -1, .wire.fd = -1 };
	struct pollfd fds[LISTENERS + HF_PATHS] = { { 0 } };
	bool more = false;
	uint64_t announced;

	while (look(&sender, &announced)) {
		int err = 0;

		if (sender.wire.fd >= 0 && fds[WIRE].revents)
			err = receive_acks(&sender) ?: hf_wire_flush(&sender.wire);
		if (!err && sender.wire.fd >= 0 && !hf_wire_is_busy(&sender.wire))
			err = send_more(&sender, fds[FRAMES].revents, announced, &more);
		if (!err && fds[CALLER].revents)
			err = attend_caller(&sender);
		if (err)
			hang_up(&sender, err);
		for (int i = 0; i < HF_PATHS; i++)
			if (fds[LISTENERS + i].revents)
				admit(&sender, i);
		wait_for_work(&sender, fds, more);
	}
	hang_up(&sender, 0);
	hf_wire_close(&sender.caller);
	free(sender.frames);
}
