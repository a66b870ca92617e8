/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The stream carries the primary's full copies and commits to the standby. This header has what its
 * two ends, sender.c and receiver.c, have in common. Only the stream thread calls these functions,
 * without the pair's lock except where a comment says otherwise.
 */
#ifndef HF_PAIR_TRANSPORT_STREAM_H
#define HF_PAIR_TRANSPORT_STREAM_H

#include "pair/shared.h"
#include "pair/transport/connection.h"

/* One end of the stream, for as long as the node keeps its role. */
struct hf_stream {
	struct hf_pair *pair;
	unsigned int generation; /* the role generation that this end works for */
	struct hf_conn conn;
	struct hf_bundle *bundle; /* a reference to the bundle in transit, or NULL */
	size_t bundle_offset; /* how many of its bytes have been sent or received */
	bool boosted; /* the thread has a real-time priority */
};

/* Returns false once the role has changed or the pair is closing. The caller holds the lock. */
bool hf_stream_is_current(const struct hf_stream *stream);
/* Sets the device's mirror mode. Returns -ECANCELED if the stream is no longer current. */
int hf_stream_mirror(const struct hf_stream *stream, enum hf_mirror_op op);
/*
 * Gives the thread the tasks' priority, or takes it away. The thread has it only while the
 * standby's copy is complete, because a full copy must not take the CPU from the tasks.
 */
void hf_stream_boost(struct hf_stream *stream, bool boost);
/* Records for the status and the event log that the stream has failed with @err, or works. */
void hf_stream_report(const struct hf_stream *stream, int err);
/* Closes the connection, and drops the bundle in transit and the priority boost. */
void hf_stream_close(struct hf_stream *stream);

/* These run the primary's and the standby's end, and return when it is no longer current. */
void hf_sender_run(struct hf_stream *stream);
void hf_receiver_run(struct hf_stream *stream);

#endif
