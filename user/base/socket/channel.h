/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Either end of a connection to the control socket. A message is a JSON object on one line, and may
 * be followed by raw bytes.
 *
 * On a non-blocking socket, a call that returns -EAGAIN keeps its progress, and is repeated when
 * poll() reports the socket ready. After any other failure the channel can only be closed.
 *
 * A channel has no lock, so one thread uses it at a time. It owns its socket and its buffers.
 */
#ifndef HF_BASE_SOCKET_CHANNEL_H
#define HF_BASE_SOCKET_CHANNEL_H

#include "base/error.h"
#include "base/text/json.h"

#define HF_CONTROL_VERSION 1

/* To open a channel, set @fd and @line_limit and leave the rest zero. */
struct hf_channel {
	int fd;
	size_t line_limit; /* the longest message that is accepted, in bytes */
	struct hf_text in; /* bytes that have been received but not consumed */
	size_t searched; /* how many bytes at the start of @in are known to hold no newline */
	struct hf_text out; /* bytes that are queued for sending */
	size_t sent; /* how many bytes of @out have been sent */
};

/*
 * Receives one message, which the caller releases with json_decref(). Returns -ECONNRESET if the
 * peer has closed the connection, and -EPROTO for a line that is too long or not an object.
 */
int hf_channel_receive(struct hf_channel *channel, json_t **message, struct hf_error *error);

/*
 * Receives the @size raw bytes that follow a message, and appends a zero byte. The caller must have
 * checked that @size is reasonable, and frees *@data.
 */
int hf_channel_receive_bytes(struct hf_channel *channel, size_t size, void **data,
			     struct hf_error *error);

/* Queues @message and @size raw bytes (may be none), then flushes. Never raises SIGPIPE. */
int hf_channel_send(struct hf_channel *channel, const json_t *message, const void *data,
		    size_t size, struct hf_error *error);

/* Continues a send that returned -EAGAIN. */
int hf_channel_flush(struct hf_channel *channel, struct hf_error *error);

/* Frees the buffers and closes the socket. */
void hf_channel_close(struct hf_channel *channel);

/*
 * Sends a status request on a blocking channel, and closes the channel, whose @fd may be negative.
 * Returns the reply for the caller to release, or NULL if none came.
 */
json_t *hf_channel_query_status(struct hf_channel *channel);

/* Returns the reply to a request that failed with @error, or NULL if memory ran out. */
json_t *hf_json_refusal(const struct hf_error *error);

#endif
