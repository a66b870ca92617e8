// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Greeting, sealing and opening. A record is its length, that inverted, and the sealed bytes. */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "pair/transport/beat.h"
#include "pair/transport/connection.h"

#define MAGIC	   "HFST"
#define HEAD_BYTES 8u
#define TAG_BYTES  crypto_aead_chacha20poly1305_IETF_ABYTES
#define READ_AHEAD (64u << 10)

/*
 * Nothing vouches for a record's length until all of it is there, so the time and the room that it
 * is given grow only with what has arrived: this long, and as much more as 100 kB/s would take.
 */
#define RECORD_PATIENCE (2 * HF_NS_PER_S)
#define NS_PER_BYTE	10000

static int make_room(struct hf_wire_buffer *buffer, size_t size)
{
	uint8_t *bytes;

	if (buffer->start == buffer->end)
		buffer->start = buffer->end = 0;
	if (buffer->room - buffer->end >= size)
		return 0;
	if (buffer->start) {
		memmove(buffer->bytes, buffer->bytes + buffer->start, buffer->end - buffer->start);
		buffer->end -= buffer->start;
		buffer->start = 0;
	}
	if (buffer->room - buffer->end >= size)
		return 0;
	bytes = realloc(buffer->bytes, buffer->end + size);
	if (!bytes)
		return -ENOMEM;
	buffer->bytes = bytes;
	buffer->room = buffer->end + size;
	return 0;
}

int hf_wire_open(struct hf_wire *wire, int fd, const uint8_t key[HF_KEY_BYTES])
{
	const int on = 1;

	*wire = (struct hf_wire){ .fd = fd,
				  .key = key,
				  .hello = { MAGIC, HF_LINK_VERSION, HF_LINK_VERSION, { 0 } } };
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	randombytes_buf(wire->hello.nonce, sizeof(wire->hello.nonce));
	if (make_room(&wire->out, sizeof(wire->hello)))
		return -ENOMEM;
	memcpy(wire->out.bytes, &wire->hello, sizeof(wire->hello));
	wire->out.end = sizeof(wire->hello);
	return hf_wire_flush(wire);
}

void hf_wire_close(struct hf_wire *wire)
{
	if (wire->fd >= 0)
		close(wire->fd);
	free(wire->in.bytes);
	free(wire->out.bytes);
	sodium_memzero(wire, sizeof(*wire));
	wire->fd = -1;
}

short hf_wire_events(const struct hf_wire *wire)
{
	return hf_wire_is_busy(wire) ? POLLIN | POLLOUT : POLLIN;
}

int hf_wire_flush(struct hf_wire *wire)
{
	struct hf_wire_buffer *out = &wire->out;

	while (hf_wire_is_busy(wire)) {
		ssize_t sent = send(wire->fd, out->bytes + out->start, out->end - out->start,
				    MSG_NOSIGNAL);

		if (sent < 0)
			return errno == EAGAIN ? 0 : hf_errno();
		out->start += (size_t)sent;
		wire->bytes_sent += (size_t)sent;
	}
	return 0;
}

struct nonce {
	uint8_t bytes[crypto_aead_chacha20poly1305_IETF_NPUBBYTES];
};

static struct nonce nonce_of(uint64_t number)
{
	struct nonce nonce = { { 0 } };

	memcpy(nonce.bytes, &number, sizeof(number));
	return nonce;
}

int hf_wire_send(struct hf_wire *wire, enum hf_record_kind kind, const void *head, size_t head_size,
		 const void *data, size_t size)
{
	const uint32_t plain = (uint32_t)(1 + head_size + size), lengths[] = { plain, ~plain };
	const struct nonce nonce = nonce_of(wire->records_sent++);
	uint8_t *at;

	if (make_room(&wire->out, HEAD_BYTES + plain + TAG_BYTES))
		return -ENOMEM;
	at = mempcpy(wire->out.bytes + wire->out.end, lengths, HEAD_BYTES);
	at[0] = (uint8_t)kind;
	if (head_size)
		memcpy(at + 1, head, head_size);
	if (size)
		memcpy(at + 1 + head_size, data, size);
	crypto_aead_chacha20poly1305_ietf_encrypt(at, NULL, at, plain, NULL, 0, NULL, nonce.bytes,
						  wire->send_key);
	wire->out.end += HEAD_BYTES + plain + TAG_BYTES;
	return hf_wire_flush(wire);
}

/* Returns 0 once @size bytes are waiting. */
static int fill(struct hf_wire *wire, size_t size)
{
	struct hf_wire_buffer *in = &wire->in;

	while (in->end - in->start < size) {
		size_t waiting = in->end - in->start;
		ssize_t got;
		int err = 0;

		/* Saves asking a socket that is known to be empty, on the way to every output. */
		if (wire->drained) {
			wire->drained = false;
			return -EAGAIN;
		}
		if (in->room - in->end < MIN(size - waiting, READ_AHEAD) || !waiting)
			err = make_room(in, MAX(MIN(size - waiting, waiting), READ_AHEAD));
		if (err)
			return err;
		got = recv(wire->fd, in->bytes + in->end, in->room - in->end, 0);
		if (got <= 0)
			return got ? hf_errno() : -ECONNRESET;
		in->end += (size_t)got;
		wire->drained = in->end < in->room;
	}
	return 0;
}

static void derive(const struct hf_wire *wire, const struct hf_hello *from,
		   const struct hf_hello *to, uint8_t key[HF_KEY_BYTES])
{
	const struct hf_hello both[] = { *from, *to };

	crypto_generichash(key, HF_KEY_BYTES, (const uint8_t *)both, sizeof(both), wire->key,
			   HF_KEY_BYTES);
}

static int greet(struct hf_wire *wire)
{
	struct hf_hello theirs;
	int err = fill(wire, sizeof(theirs));

	if (err)
		return err;
	memcpy(&theirs, wire->in.bytes + wire->in.start, sizeof(theirs));
	wire->in.start += sizeof(theirs);
	/* With our own greeting, sent back, our own records would be taken for the peer's. */
	if (memcmp(theirs.magic, MAGIC, sizeof(theirs.magic)) != 0 ||
	    !memcmp(theirs.nonce, wire->hello.nonce, sizeof(theirs.nonce)))
		return -EKEYREJECTED;
	if (theirs.oldest > HF_LINK_VERSION)
		return -EPROTONOSUPPORT;
	derive(wire, &wire->hello, &theirs, wire->send_key);
	derive(wire, &theirs, &wire->hello, wire->receive_key);
	wire->greeted = true;
	return 0;
}

static int await_record(struct hf_wire *wire, size_t limit, uint32_t *plain)
{
	uint32_t lengths[2];
	int err = fill(wire, HEAD_BYTES);

	if (err)
		return err;
	memcpy(lengths, wire->in.bytes + wire->in.start, HEAD_BYTES);
	*plain = lengths[0];
	if (lengths[1] != ~*plain || !*plain || *plain - 1 > limit)
		return -EKEYREJECTED;
	err = fill(wire, HEAD_BYTES + *plain + TAG_BYTES);
	if (err != -EAGAIN)
		wire->begun_at = 0;
	else if (!wire->begun_at)
		wire->begun_at = hf_now();
	else if (hf_now() - wire->begun_at >
		 RECORD_PATIENCE + (int64_t)(wire->in.end - wire->in.start) * NS_PER_BYTE)
		err = -ETIMEDOUT;
	return err;
}

int hf_wire_receive(struct hf_wire *wire, size_t limit, struct hf_record *record)
{
	const struct nonce nonce = nonce_of(wire->records_received);
	int err = wire->greeted ? 0 : greet(wire);
	uint32_t plain;
	uint8_t *at;

	if (!err)
		err = await_record(wire, limit, &plain);
	if (err)
		return err;
	at = wire->in.bytes + wire->in.start + HEAD_BYTES;
	if (crypto_aead_chacha20poly1305_ietf_decrypt(at, NULL, NULL, at, plain + TAG_BYTES, NULL,
						      0, nonce.bytes, wire->receive_key))
		return -EKEYREJECTED;
	wire->records_received++;
	wire->in.start += HEAD_BYTES + plain + TAG_BYTES;
	*record = (struct hf_record){ at[0], at + 1, plain - 1 };
	return 0;
}

const char *hf_wire_explain(int err)
{
	switch (err) {
	case -EKEYREJECTED:
		return "a record was lost, damaged, out of order or made with another key";
	case -EPROTONOSUPPORT:
		return "the peer's release has no format in common with this one";
	case -EBADMSG:
		return "a frame was damaged";
	case -EILSEQ:
		return "a frame was out of turn";
	case -ERANGE:
		return "a frame was malformed";
	case -ECONNRESET:
	case -EPIPE:
		return "the peer closed the connection";
	default:
		return strerror(-err);
	}
}
