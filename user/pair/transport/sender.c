// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The primary's end of the stream. It reads frames from the device only when the socket has taken
 * the previous ones, so a slow standby fills the device's ring and nothing else. A frame that
 * refers to a program is sent after that program's bundle.
 *
 * A new connection is only a candidate until its first record proves that it has the key. It then
 * replaces the present connection, which the standby must have given up.
 */
#include <stdlib.h>
#include <string.h>

#include "pair/pair.h"
#include "pair/transport/stream.h"

/* An idle stream carries an empty record this often, which also reveals a lost record. */
#define KEEPALIVE_INTERVAL (250 * HF_NS_PER_MS)
#define CHUNK_SIZE	   (16u << 10)
#define BATCH_SIZE	   (64u << 10)

/* The indices of the descriptors that the sender polls. */
enum {
	WAKE,
	CONN,
	CANDIDATE,
	FRAMES,
	LISTENERS
};

struct sender {
	struct hf_stream *stream;
	struct hf_conn candidate;
	int candidate_path;

	int64_t sent_at; /* when the last record of frames was sent */
	uint8_t *frames; /* a buffer of the ring's size, which holds the largest frame */
	size_t pending; /* how many bytes in it are waiting to be sent */
	size_t checked; /* how many of those are known to need no further bundle */
	bool has_copy; /* a full copy has begun on this connection */
	uint64_t copy; /* the serial number of its BEGIN frame */
	uint64_t tags[HF_BUNDLES - 1]; /* the last bundles sent, which the standby still has */
};

static void disconnect(struct sender *sender, int err)
{
	struct hf_stream *stream = sender->stream;
	struct hf_pair *pair = stream->pair;

	if (stream->conn.fd < 0)
		return;
	hf_stream_close(stream);
	pthread_mutex_lock(&pair->lock);
	if (hf_stream_is_current(stream))
		pair->roles.facts.complete = false;
	pair->delivered = 0;
	pthread_mutex_unlock(&pair->lock);
	hf_pair_wake(pair, HF_HEARTBEAT_THREAD);
	/* Mirroring is switched off, so that scans do not pay for a ring that nobody reads. */
	if (!hf_stream_mirror(stream, HF_MIRROR_OFF) && err)
		hf_stream_report(stream, err);
}

static int adopt_candidate(struct sender *sender)
{
	struct hf_pair *pair = sender->stream->pair;

	disconnect(sender, 0);
	sender->stream->conn = sender->candidate;
	sender->candidate = (struct hf_conn){ .fd = -1 };
	sender->pending = 0;
	sender->has_copy = false;
	memset(sender->tags, 0, sizeof(sender->tags));
	pthread_mutex_lock(&pair->lock);
	pair->stream_path = sender->candidate_path;
	pthread_mutex_unlock(&pair->lock);
	if (!sender->frames)
		sender->frames = malloc((size_t)pair->settings.ring_size);
	return sender->frames ? hf_stream_mirror(sender->stream, HF_MIRROR_LEAD) : -ENOMEM;
}

static int poll_candidate(struct sender *sender)
{
	struct hf_record record;
	int err = hf_conn_flush(&sender->candidate) ?:
			  hf_conn_receive(&sender->candidate, sizeof(struct hf_ack), &record);

	if (!err && record.kind == HF_RECORD_ACK)
		return adopt_candidate(sender);
	if (err != -EAGAIN)
		hf_conn_close(&sender->candidate);
	return 0;
}

static void accept_candidate(struct sender *sender, int path)
{
	int fd = accept4(sender->stream->pair->paths[path].listen_fd, NULL, NULL,
			 SOCK_NONBLOCK | SOCK_CLOEXEC);

	if (fd < 0)
		return;
	hf_conn_close(&sender->candidate);
	sender->candidate_path = path;
	if (hf_conn_open(&sender->candidate, fd, sender->stream->pair->key))
		hf_conn_close(&sender->candidate);
}

/*
 * Records the standby's progress. An acknowledgement counts only if it is for the latest full copy.
 * A NULL @ack says that a new copy has begun.
 */
static void apply_ack(struct sender *sender, const struct hf_ack *ack)
{
	struct hf_stream *stream = sender->stream;
	struct hf_pair *pair = stream->pair;
	struct hf_role_facts *facts = &pair->roles.facts;
	bool complete = ack && ack->complete && sender->has_copy && ack->copy == sender->copy;
	bool changed;

	pthread_mutex_lock(&pair->lock);
	changed = complete != facts->complete || pair->roles.grant == HF_GRANT_OFFERED ||
		  hf_roles_yielding(&pair->roles);
	if (hf_stream_is_current(stream)) {
		facts->complete = complete;
		facts->copy = sender->copy;
		facts->acked = complete ? ack->commits : facts->acked;
	}
	pthread_mutex_unlock(&pair->lock);
	hf_pair_broadcast(pair);
	if (changed)
		hf_pair_wake(pair, HF_HEARTBEAT_THREAD);
	if (complete && !stream->boosted)
		hf_stream_report(stream, 0);
	hf_stream_boost(stream, complete);
}

static int receive_acks(struct sender *sender)
{
	struct hf_record record;
	struct hf_ack ack;
	int err;

	while (!(err = hf_conn_receive(&sender->stream->conn, sizeof(ack), &record))) {
		if (record.kind != HF_RECORD_ACK || record.size != sizeof(ack))
			return -EPROTO;
		memcpy(&ack, record.data, sizeof(ack));
		apply_ack(sender, &ack);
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

/* Sends the next chunk of the bundle with that tag. */
static int send_chunk(struct sender *sender, uint64_t tag)
{
	struct hf_stream *stream = sender->stream;
	struct hf_pair *pair = stream->pair;
	struct hf_bundle *bundle = stream->bundle;
	struct hf_chunk chunk;
	size_t size;
	int err;

	if (!bundle || bundle->tag != tag) {
		hf_bundle_put(bundle);
		bundle = hf_pair_get_bundle(pair, tag);
		stream->bundle = bundle;
		stream->bundle_offset = 0;
	}
	if (!bundle)
		return -ESTALE;
	chunk = (struct hf_chunk){ tag, bundle->size, stream->bundle_offset };
	size = MIN(bundle->size - stream->bundle_offset, CHUNK_SIZE);
	err = hf_conn_send(&stream->conn, HF_RECORD_PROGRAM, &chunk, sizeof(chunk),
			   bundle->bytes + stream->bundle_offset, size);
	stream->bundle_offset += size;
	if (stream->bundle_offset < bundle->size)
		return err;

	hf_bundle_put(bundle);
	stream->bundle = NULL;
	memmove(sender->tags + 1, sender->tags, sizeof(sender->tags) - sizeof(*sender->tags));
	sender->tags[0] = tag;
	pthread_mutex_lock(&pair->lock);
	pair->delivered = tag;
	pthread_mutex_unlock(&pair->lock);
	hf_pair_broadcast(pair);
	return err;
}

static void begin_copy(struct sender *sender, uint64_t serial)
{
	struct hf_pair *pair = sender->stream->pair;
	struct hf_mirror_args state;

	hf_dev_mirror(pair->io->dev, HF_MIRROR_ASK, 0, &state);
	sender->has_copy = true;
	sender->copy = serial;
	apply_ack(sender, NULL);
	pthread_mutex_lock(&pair->lock);
	pair->copies++;
	pair->overflows = state.overflows;
	pthread_mutex_unlock(&pair->lock);
}

/* Returns the tag of a bundle that must be sent before the pending frames, or 0. */
static uint64_t check_frames(struct sender *sender)
{
	while (sender->checked < sender->pending) {
		const uint8_t *at = sender->frames + sender->checked;
		struct hf_frame frame;
		uint64_t tag;

		memcpy(&frame, at, sizeof(frame));
		memcpy(&tag, at + sizeof(frame), sizeof(tag));
		if ((frame.kind == HF_FRAME_BEGIN || frame.kind == HF_FRAME_SWITCH) &&
		    !has_sent(sender, tag))
			return tag;
		if (frame.kind == HF_FRAME_BEGIN)
			begin_copy(sender, frame.serial);
		sender->checked += frame.words * sizeof(uint64_t);
	}
	return 0;
}

/* Reads a batch of frames from the device, or a single frame that is larger than a batch. */
static int fetch_frames(struct sender *sender)
{
	const struct hf_pair *pair = sender->stream->pair;
	int err = hf_dev_read_frames(pair->io->dev, sender->frames, BATCH_SIZE, &sender->pending);

	if (err == -EMSGSIZE)
		err = hf_dev_read_frames(pair->io->dev, sender->frames,
					 (size_t)pair->settings.ring_size, &sender->pending);
	sender->checked = 0;
	return err == -EAGAIN ? 0 : err;
}

/*
 * Sends at most one record of frames, and one chunk of a bundle: either one that the frames need,
 * or else the @newest. Sets *@more if a bundle is being sent.
 */
static int send_more(struct sender *sender, bool readable, uint64_t newest, bool *more)
{
	int err = readable && !sender->pending ? fetch_frames(sender) : 0;
	uint64_t needed = check_frames(sender);
	int64_t now = hf_now();

	if (!err && !needed && (sender->pending || now - sender->sent_at >= KEEPALIVE_INTERVAL)) {
		err = hf_conn_send(&sender->stream->conn, HF_RECORD_FRAMES, NULL, 0, sender->frames,
				   sender->pending);
		sender->pending = 0;
		sender->sent_at = now;
	}
	if (!needed && newest && !has_sent(sender, newest))
		needed = newest;
	*more = needed;
	return !err && needed ? send_chunk(sender, needed) : err;
}

/*
 * Sets *@newest to the latest bundle's tag, updates the byte count, and disconnects if the stream's
 * path has gone down. Returns false when the stream is no longer current.
 */
static bool poll_pair(struct sender *sender, uint64_t *newest)
{
	struct hf_stream *stream = sender->stream;
	struct hf_pair *pair = stream->pair;
	bool current, path_down;

	pthread_mutex_lock(&pair->lock);
	current = hf_stream_is_current(stream);
	path_down = stream->conn.fd >= 0 && !hf_pair_path_is_up(pair, pair->stream_path, hf_now());
	*newest = pair->bundles[0] ? pair->bundles[0]->tag : 0;
	pair->bytes_sent += stream->conn.bytes_sent;
	stream->conn.bytes_sent = 0;
	pthread_mutex_unlock(&pair->lock);
	if (path_down)
		disconnect(sender, -ETIMEDOUT);
	return current;
}

static void wait_for_work(struct sender *sender, struct pollfd *fds, bool more)
{
	struct hf_stream *stream = sender->stream;
	struct hf_pair *pair = stream->pair;
	bool idle = stream->conn.fd >= 0 && !hf_conn_is_busy(&stream->conn);
	int64_t until = more ? 0 : sender->sent_at + KEEPALIVE_INTERVAL;

	fds[CONN] = (struct pollfd){ stream->conn.fd, hf_conn_events(&stream->conn), 0 };
	fds[CANDIDATE] =
		(struct pollfd){ sender->candidate.fd, hf_conn_events(&sender->candidate), 0 };
	fds[FRAMES] = (struct pollfd){ idle ? hf_dev_frame_fd(pair->io->dev) : -1, POLLIN, 0 };
	for (int i = 0; i < HF_PATHS; i++)
		fds[LISTENERS + i] = (struct pollfd){ pair->paths[i].listen_fd, POLLIN, 0 };
	hf_pair_sleep(pair, HF_STREAM_THREAD, fds, LISTENERS + HF_PATHS, idle ? until : HF_FOREVER);
}

void hf_sender_run(struct hf_stream *stream)
{
	struct sender sender = { stream, .candidate.fd = -1 };
	struct pollfd fds[LISTENERS + HF_PATHS] = { { 0 } };
	bool more = false;
	uint64_t newest;

	while (poll_pair(&sender, &newest)) {
		int err = 0;

		if (stream->conn.fd >= 0 && fds[CONN].revents)
			err = receive_acks(&sender) ?: hf_conn_flush(&stream->conn);
		if (!err && stream->conn.fd >= 0 && !hf_conn_is_busy(&stream->conn))
			err = send_more(&sender, fds[FRAMES].revents, newest, &more);
		if (!err && fds[CANDIDATE].revents)
			err = poll_candidate(&sender);
		if (err)
			disconnect(&sender, err);
		for (int i = 0; i < HF_PATHS; i++)
			if (fds[LISTENERS + i].revents)
				accept_candidate(&sender, i);
		wait_for_work(&sender, fds, more);
	}
	disconnect(&sender, 0);
	hf_conn_close(&sender.candidate);
	free(sender.frames);
}
