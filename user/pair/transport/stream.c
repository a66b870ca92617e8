// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The stream thread, which runs the sender on a primary and the receiver on a standby, and the
 * helpers that those two share.
 */
#include "pair/transport/stream.h"

bool hf_stream_is_current(const struct hf_stream *stream)
{
	HF_ASSERT_PAIR_LOCKED(stream->pair);
	return !stream->pair->quit && stream->pair->roles.generation == stream->generation;
}

int hf_stream_mirror(const struct hf_stream *stream, enum hf_mirror_op op)
{
	struct hf_pair *pair = stream->pair;
	int err;

	HF_ASSERT_PAIR_UNLOCKED(pair);
	pthread_mutex_lock(&pair->mirror_lock);
	pthread_mutex_lock(&pair->lock);
	err = hf_stream_is_current(stream) ? 0 : -ECANCELED;
	pthread_mutex_unlock(&pair->lock);
	if (!err)
		err = hf_dev_mirror(pair->io->dev, op, (uint32_t)pair->settings.ring_size, NULL);
	pthread_mutex_unlock(&pair->mirror_lock);
	return err;
}

void hf_stream_boost(struct hf_stream *stream, bool boost)
{
	const struct sched_param param = { boost ? stream->pair->io->priority : 0 };

	if (boost != stream->boosted && stream->pair->io->priority)
		pthread_setschedparam(pthread_self(), boost ? SCHED_FIFO : SCHED_OTHER, &param);
	stream->boosted = boost;
}

void hf_stream_report(const struct hf_stream *stream, int err)
{
	hf_pair_set_error(stream->pair, &stream->pair->stream_error, "the stream",
			  err ? hf_conn_explain(err) : NULL);
}

void hf_stream_close(struct hf_stream *stream)
{
	hf_conn_close(&stream->conn);
	hf_bundle_put(stream->bundle);
	stream->bundle = NULL;
	hf_stream_boost(stream, false);
	pthread_mutex_lock(&stream->pair->lock);
	stream->pair->stream_path = -1;
	pthread_mutex_unlock(&stream->pair->lock);
}

void *hf_stream_thread(void *argument)
{
	struct hf_pair *pair = argument;

	while (!pair->quit) {
		struct hf_stream stream = { .pair = pair, .conn.fd = -1 };
		bool primary, confirmed;

		pthread_mutex_lock(&pair->lock);
		primary = pair->roles.primary;
		stream.generation = pair->roles.generation;
		confirmed = pair->applied == stream.generation;
		pthread_mutex_unlock(&pair->lock);
		if (confirmed)
			(primary ? hf_sender_run : hf_receiver_run)(&stream);
		else
			hf_pair_sleep(pair, HF_STREAM_THREAD, &(struct pollfd){ 0 }, 1, HF_FOREVER);
	}
	return NULL;
}
