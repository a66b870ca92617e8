/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Either end of a control connection: a message is a JSON object on one line, and may be followed
 * by raw bytes. On a non-blocking socket, a call that returns -EAGAIN keeps what it has done so
 * far: call again when poll() says so. Any other failure ends the conversation.
 */
#ifndef HF_BASE_SOCKET_CHANNEL_H
#define HF_BASE_SOCKET_CHANNEL_H

#include <jansson.h>

#include "base/error.h"
#include "base/text/text.h"

#define HF_CONTROL_VERSION 1

/* Set @fd and @line_limit, and leave the rest zero. */
struct hf_channel {
	int fd;
	size_t line_limit;
	struct hf_text in;
	size_t searched; /* so much of @in holds no newline */
	struct hf_text out;
	size_t sent;
};

/* The caller drops *@message. -ECONNRESET if the peer has gone, -EPROTO for a bad line. */
int hf_channel_receive(struct hf_channel *channel, json_t **message, struct hf_error *error);

/*
 * Takes the raw bytes after a message, and adds a zero. The caller bounds @size and frees *@data.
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

/* As json_string(), for any text: a byte that is not valid UTF-8 becomes $xx. */
json_t *hf_json_text(const char *text);

/* An array of hf_json_text(). */
json_t *hf_json_lines(const struct hf_lines *lines);

/* A reply that refuses. */
json_t *hf_json_refusal(const struct hf_error *error);

#endif
