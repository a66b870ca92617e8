// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Sends and receives the messages of a control connection: a line of JSON, then optional raw bytes.
 */
#include "base/socket/channel.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static int receive_more(struct hf_channel *channel, struct hf_error *error)
{
	char block[16384];
	ssize_t got = TEMP_FAILURE_RETRY(recv(channel->fd, block, sizeof(block), 0));

	if (got < 0)
		return hf_fail_errno(error, "cannot receive");
	if (!got)
		return hf_fail(error, -ECONNRESET, "the connection was closed");
	hf_text_append(&channel->in, block, got);
	return channel->in.failed ? hf_fail_memory(error) : 0;
}

static void consume(struct hf_channel *channel, size_t size)
{
	struct hf_text *in = &channel->in;

	memmove(in->data, in->data + size, in->length - size);
	hf_text_truncate(in, in->length - size);
	channel->searched = 0;
}

int hf_channel_receive(struct hf_channel *channel, json_t **message, struct hf_error *error)
{
	const struct hf_text *in = &channel->in;
	json_error_t problem;

	for (;;) {
		const char *start = hf_text_get(in);
		const char *end =
			memchr(start + channel->searched, '\n', in->length - channel->searched);
		int ret;

		channel->searched = end ? (size_t)(end - start) : in->length;
		if (channel->searched > channel->line_limit)
			return hf_fail(error, -EPROTO, "the message is longer than %zu bytes",
				       channel->line_limit);
		if (end)
			break;
		ret = receive_more(channel, error);
		if (ret)
			return ret;
	}

	*message = json_loadb(in->data, channel->searched, 0, &problem);
	consume(channel, channel->searched + 1);
	if (!*message)
		return hf_fail(error, -EPROTO, "the message is not JSON: %s", problem.text);
	if (!json_is_object(*message)) {
		json_decref(*message);
		*message = NULL;
		return hf_fail(error, -EPROTO, "the message is not a JSON object");
	}
	return 0;
}

int hf_channel_receive_bytes(struct hf_channel *channel, size_t size, void **data,
			     struct hf_error *error)
{
	while (channel->in.length < size) {
		int ret = receive_more(channel, error);

		if (ret)
			return ret;
	}
	*data = calloc(1, size + 1);
	if (!*data)
		return hf_fail_memory(error);
	if (size) {
		memcpy(*data, channel->in.data, size);
		consume(channel, size);
	}
	if (!channel->in.length)
		hf_text_free(&channel->in);
	return 0;
}

int hf_channel_send(struct hf_channel *channel, const json_t *message, const void *data,
		    size_t size, struct hf_error *error)
{
	char *line = json_dumps(message, JSON_COMPACT);

	if (!line)
		return hf_fail_memory(error);
	hf_text_append(&channel->out, line, strlen(line));
	hf_text_append(&channel->out, "\n", 1);
	hf_text_append(&channel->out, data, size);
	free(line);
	return channel->out.failed ? hf_fail_memory(error) : hf_channel_flush(channel, error);
}

int hf_channel_flush(struct hf_channel *channel, struct hf_error *error)
{
	struct hf_text *out = &channel->out;

	while (channel->sent < out->length) {
		ssize_t done = TEMP_FAILURE_RETRY(send(channel->fd, out->data + channel->sent,
						       out->length - channel->sent, MSG_NOSIGNAL));

		if (done < 0)
			return hf_fail_errno(error, "cannot send");
		channel->sent += done;
	}
	hf_text_free(out);
	channel->sent = 0;
	return 0;
}

void hf_channel_close(struct hf_channel *channel)
{
	if (channel->fd >= 0)
		close(channel->fd);
	hf_text_free(&channel->in);
	hf_text_free(&channel->out);
	*channel = (struct hf_channel){ .fd = -1 };
}

json_t *hf_channel_query_status(struct hf_channel *channel)
{
	json_t *request = json_pack("{si ss}", "version", HF_CONTROL_VERSION, "command", "status");
	json_t *reply = NULL;

	if (channel->fd >= 0 && !hf_channel_send(channel, request, NULL, 0, NULL))
		hf_channel_receive(channel, &reply, NULL);
	json_decref(request);
	hf_channel_close(channel);
	return reply;
}

json_t *hf_json_refusal(const struct hf_error *error)
{
	return json_pack("{sb so}", "ok", false, "error", hf_json_text(error->text));
}
