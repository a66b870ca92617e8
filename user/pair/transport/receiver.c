// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The standby's end of the stream. It connects to the primary on a path whose heartbeats arrive,
 * passes the frames to the device, and acknowledges what the device has applied. Any error ends the
 * connection, and the next connection starts with a full copy. Until that has arrived, the data
 * memory stays as it was.
 */
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "pair/transport/stream.h"

#define BACKOFF_MIN (5 * HF_NS_PER_MS)
#define BACKOFF_MAX HF_NS_PER_S
/* The connection counts as dead after this long, in which several keepalives are due. */
#define SILENCE_LIMIT (2 * HF_NS_PER_S)
#define POLL_INTERVAL (100 * HF_NS_PER_MS)

struct receiver {
	struct hf_stream *stream;
	int path;
	int64_t backoff; /* the delay before the next attempt to connect */
	uint64_t peer; /* the primary's node; if that restarts, the connection ends */
	struct hf_mirror_args device; /* the device's mirror state, as last read */
};

/* Returns whether a primary can be followed on @path. The caller holds the pair's lock. */
static bool may_follow(const struct receiver *receiver, int path)
{
	const struct hf_pair *pair = receiver->stream->pair;

	return hf_stream_is_current(receiver->stream) && !pair->roles.facts.failing &&
	       pair->roles.peer.flags & HF_HB_PRIMARY && hf_pair_path_is_up(pair, path, hf_now());
}

/* Adds a chunk to the arriving bundle, and gives the pair the bundle once it is complete. */
static int receive_chunk(struct receiver *receiver, const struct hf_record *record)
{
	struct hf_stream *stream = receiver->stream;
	struct hf_pair *pair = stream->pair;
	size_t size = record->size - sizeof(struct hf_chunk);
	struct hf_chunk chunk;

	if (record->size < sizeof(chunk))
		return -EPROTO;
	memcpy(&chunk, record->data, sizeof(chunk));
	if (!chunk.offset && chunk.size <= HF_BUNDLE_MAX) {
		hf_bundle_put(stream->bundle);
		stream->bundle = hf_bundle_alloc(chunk.tag, (size_t)chunk.size);
		stream->bundle_offset = 0;
		if (!stream->bundle)
			return -ENOMEM;
	}
	if (!stream->bundle || chunk.tag != stream->bundle->tag ||
	    chunk.offset != stream->bundle_offset || size > stream->bundle->size - chunk.offset)
		return -EPROTO;
	memcpy(stream->bundle->bytes + chunk.offset, record->data + sizeof(chunk), size);
	stream->bundle_offset += size;
	if (stream->bundle_offset < stream->bundle->size)
		return 0;
	pthread_mutex_lock(&pair->lock);
	hf_pair_add_bundle(pair, stream->bundle, receiver->device.tag);
	pthread_mutex_unlock(&pair->lock);
	stream->bundle = NULL;
	return 0;
}

/*
 * Reads the device's progress into the role protocol's facts, and returns it as an acknowledgement.
 * A full copy is complete only once the main thread has loaded it. It stays complete across an
 * online change, because a takeover would load the new program first.
 */
static struct hf_ack update_progress(struct receiver *receiver)
{
	struct hf_pair *pair = receiver->stream->pair;
	struct hf_role_facts *facts = &pair->roles.facts;
	struct hf_mirror_args *device = &receiver->device;
	const struct hf_mirror_args before = *device;
	bool complete, changed;

	if (hf_dev_mirror(pair->io->dev, HF_MIRROR_ASK, 0, device))
		device->state = HF_MIRROR_WAITING;
	pthread_mutex_lock(&pair->lock);
	complete = device->state >= HF_MIRROR_COPIED && pair->loaded == device->copy &&
		   !pair->load_failed;
	changed = complete != facts->complete;
	if (hf_stream_is_current(receiver->stream)) {
		pair->copies += device->copy != facts->copy && device->copy;
		facts->complete = complete;
		facts->copy = device->copy;
		facts->clock = device->clock;
	}
	pthread_mutex_unlock(&pair->lock);
	if (changed)
		hf_pair_wake(pair, HF_HEARTBEAT_THREAD);
	/* The main thread has a new copy or a new program to load. */
	if (device->state == HF_MIRROR_COPIED &&
	    (before.state != device->state || before.tag != device->tag ||
	     before.copy != device->copy))
		eventfd_write(pair->io->wake_fd, 1);
	return (struct hf_ack){ device->copy, device->commits, complete };
}

static int acknowledge(struct receiver *receiver)
{
	struct hf_conn *conn = &receiver->stream->conn;
	struct hf_ack ack = update_progress(receiver);
	bool following = ack.complete && conn->records_received;
	int err = 0;

	/* Each acknowledgement supersedes the last, so one that would have to queue is skipped. */
	if (!hf_conn_is_busy(conn))
		err = hf_conn_send(conn, HF_RECORD_ACK, &ack, sizeof(ack), NULL, 0);
	if (following && !receiver->stream->boosted) {
		hf_stream_report(receiver->stream, 0);
		receiver->backoff = 0;
	}
	hf_stream_boost(receiver->stream, following);
	return err;
}

static int receive_record(struct receiver *receiver)
{
	struct hf_record record;
	int err = hf_conn_receive(&receiver->stream->conn, HF_MAX_RING, &record);

	if (err)
		return err;
	if (record.kind == HF_RECORD_PROGRAM)
		return receive_chunk(receiver, &record);
	if (record.kind != HF_RECORD_FRAMES)
		return -EPROTO;
	return hf_dev_write_frames(receiver->stream->pair->io->dev, record.data, record.size);
}

static bool is_wanted(const struct receiver *receiver)
{
	struct hf_pair *pair = receiver->stream->pair;
	bool wanted;

	pthread_mutex_lock(&pair->lock);
	wanted = may_follow(receiver, receiver->path) && pair->roles.peer.node == receiver->peer;
	pthread_mutex_unlock(&pair->lock);
	return wanted;
}

/*
 * Receives and acknowledges records until an error, which it returns. Returns 0 if the role changes
 * or the primary's heartbeats stop.
 */
static int follow(struct receiver *receiver)
{
	struct hf_conn *conn = &receiver->stream->conn;
	int64_t heard_at = hf_now();
	bool woken = false;

	while (is_wanted(receiver)) {
		struct pollfd fds[2];
		int err = hf_conn_flush(conn) ?: receive_record(receiver);
		bool idle = err == -EAGAIN;

		if (err && !idle)
			return err;
		if (conn->established && (!idle || woken || !conn->records_sent))
			err = acknowledge(receiver);
		if (err && err != -EAGAIN)
			return err;
		woken = false;
		if (!idle || conn->begun_at)
			heard_at = hf_now();
		if (!idle)
			continue;
		fds[1] = (struct pollfd){ conn->fd, hf_conn_events(conn), 0 };
		hf_pair_sleep(receiver->stream->pair, HF_STREAM_THREAD, fds, 2,
			      hf_now() + POLL_INTERVAL);
		woken = fds[0].revents;
		if (!fds[1].revents && hf_now() - heard_at > SILENCE_LIMIT)
			return -ETIMEDOUT;
	}
	return 0;
}

static int connect_and_follow(struct receiver *receiver)
{
	struct hf_stream *stream = receiver->stream;
	const struct hf_socket_address *peer = &stream->pair->paths[receiver->path].peer;
	int err = hf_stream_mirror(stream, HF_MIRROR_FOLLOW), fd;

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
	return hf_conn_open(&stream->conn, fd, stream->pair->key) ?: follow(receiver);
}

/*
 * Waits until @not_before, and then for a path on which the primary is heard. The first path is
 * preferred, but after repeated failures the paths alternate. Returns false when the stream is no
 * longer current.
 */
static bool choose_path(struct receiver *receiver, int64_t not_before)
{
	struct hf_pair *pair = receiver->stream->pair;
	int first = receiver->backoff > BACKOFF_MIN ? receiver->path + 1 : 0;

	for (;;) {
		bool current, due = hf_now() >= not_before, found = false;

		pthread_mutex_lock(&pair->lock);
		current = hf_stream_is_current(receiver->stream);
		for (int i = 0; due && !found && i < HF_PATHS; i++) {
			receiver->path = (first + i) % HF_PATHS;
			found = may_follow(receiver, receiver->path);
		}
		receiver->peer = pair->roles.peer.node;
		pair->stream_path = found ? receiver->path : -1;
		pthread_mutex_unlock(&pair->lock);
		if (found || !current)
			return found;
		hf_pair_sleep(pair, HF_STREAM_THREAD, &(struct pollfd){ 0 }, 1,
			      due ? HF_FOREVER : not_before);
		update_progress(receiver);
	}
}

void hf_receiver_run(struct hf_stream *stream)
{
	struct receiver receiver = { .stream = stream };

	while (choose_path(&receiver, hf_now() + receiver.backoff)) {
		int err = connect_and_follow(&receiver);

		update_progress(&receiver);
		hf_stream_close(stream);
		if (err)
			hf_stream_report(stream, err);
		receiver.backoff = MIN(MAX(2 * receiver.backoff, BACKOFF_MIN), BACKOFF_MAX);
	}
}
