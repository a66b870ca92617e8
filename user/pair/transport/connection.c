// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The handshake, encryption and framing of the stream's connection. A record is its length, that
 * length inverted, the encrypted bytes and their authentication tag.
 */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"
#include "pair/transport/connection.h"

#define MAGIC	   "HFST"
#define VERSION	   1
#define HEAD_BYTES 8u
#define TAG_BYTES  crypto_aead_chacha20poly1305_IETF_ABYTES
#define READ_AHEAD (64u << 10)

/*
 * A record's length is not authenticated until the whole record has arrived. So its buffer and its
 * time limit grow only with the bytes that have arrived. The limit is RECORD_TIMEOUT, plus the time
 * that those bytes would take at 100 kB/s.
 */
#define RECORD_TIMEOUT (2 * HF_NS_PER_S)
#define NS_PER_BYTE    10000

/* Makes room for @size more bytes at the buffer's end. */
static int reserve(struct hf_conn_buffer *buffer, size_t size)
{
	uint8_t *bytes;

	if (buffer->start == buffer->end)
		buffer->start = buffer->end = 0;
	if (buffer->start && buffer->capacity - buffer->end < size) {
		memmove(buffer->bytes, buffer->bytes + buffer->start, buffer->end - buffer->start);
		buffer->end -= buffer->start;
		buffer->start = 0;
	}
	if (buffer->capacity - buffer->end >= size)
		return 0;
	bytes = realloc(buffer->bytes, buffer->end + size);
	if (!bytes)
		return -ENOMEM;
	buffer->bytes = bytes;
	buffer->capacity = buffer->end + size;
	return 0;
}

int hf_conn_open(struct hf_conn *conn, int fd, const uint8_t key[HF_KEY_BYTES])
{
	const int on = 1;

	*conn = (struct hf_conn){ .fd = fd,
				  .key = key,
				  .hello = { MAGIC, VERSION, VERSION, { 0 } } };
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	randombytes_buf(conn->hello.nonce, sizeof(conn->hello.nonce));
	if (reserve(&conn->out, sizeof(conn->hello)))
		return -ENOMEM;
	memcpy(conn->out.bytes, &conn->hello, sizeof(conn->hello));
	conn->out.end = sizeof(conn->hello);
	return hf_conn_flush(conn);
}

void hf_conn_close(struct hf_conn *conn)
{
	if (conn->fd >= 0)
		close(conn->fd);
	free(conn->in.bytes);
	free(conn->out.bytes);
	sodium_memzero(conn, sizeof(*conn));
	conn->fd = -1;
}

short hf_conn_events(const struct hf_conn *conn)
{
	return hf_conn_is_busy(conn) ? POLLIN | POLLOUT : POLLIN;
}

int hf_conn_flush(struct hf_conn *conn)
{
	struct hf_conn_buffer *out = &conn->out;

	while (hf_conn_is_busy(conn)) {
		ssize_t sent = send(conn->fd, out->bytes + out->start, out->end - out->start,
				    MSG_NOSIGNAL);

		if (sent < 0)
			return errno == EAGAIN ? 0 : hf_errno();
		out->start += (size_t)sent;
		conn->bytes_sent += (size_t)sent;
	}
	return 0;
}

/* The cipher's 12-byte nonce is the record's number, little-endian and padded with zeros. */
int hf_conn_send(struct hf_conn *conn, enum hf_record_kind kind, const void *head, size_t head_size,
		 const void *data, size_t size)
{
	const uint32_t plain = (uint32_t)(1 + head_size + size), lengths[] = { plain, ~plain };
	const uint64_t nonce[2] = { conn->records_sent++ };
	uint8_t *at;

	if (!HF_ASSERT(conn->established))
		return -ENOTCONN;
	if (reserve(&conn->out, HEAD_BYTES + plain + TAG_BYTES))
		return -ENOMEM;
	at = mempcpy(conn->out.bytes + conn->out.end, lengths, HEAD_BYTES);
	at[0] = (uint8_t)kind;
	if (head_size)
		memcpy(at + 1, head, head_size);
	if (size)
		memcpy(at + 1 + head_size, data, size);
	crypto_aead_chacha20poly1305_ietf_encrypt(at, NULL, at, plain, NULL, 0, NULL,
						  (const uint8_t *)nonce, conn->send_key);
	conn->out.end += HEAD_BYTES + plain + TAG_BYTES;
	return hf_conn_flush(conn);
}

/* Reads from the socket. Returns 0 once @size bytes are waiting, and -EAGAIN before that. */
static int fill(struct hf_conn *conn, size_t size)
{
	struct hf_conn_buffer *in = &conn->in;

	while (in->end - in->start < size) {
		size_t waiting = in->end - in->start;
		ssize_t got;

		/* The socket is known to be empty. This saves a system call before each output. */
		if (conn->drained) {
			conn->drained = false;
			return -EAGAIN;
		}
		if ((in->capacity - in->end < MIN(size - waiting, READ_AHEAD) || !waiting) &&
		    reserve(in, MAX(MIN(size - waiting, waiting), READ_AHEAD)))
			return -ENOMEM;
		got = recv(conn->fd, in->bytes + in->end, in->capacity - in->end, 0);
		if (got <= 0)
			return got ? hf_errno() : -ECONNRESET;
		in->end += (size_t)got;
		conn->drained = in->end < in->capacity;
	}
	return 0;
}

static void derive_key(const struct hf_conn *conn, const struct hf_hello *from,
		       const struct hf_hello *to, uint8_t key[HF_KEY_BYTES])
{
	const struct hf_hello both[] = { *from, *to };

	crypto_generichash(key, HF_KEY_BYTES, (const uint8_t *)both, sizeof(both), conn->key,
			   HF_KEY_BYTES);
}

static int finish_handshake(struct hf_conn *conn)
{
	struct hf_hello theirs;
	int err = fill(conn, sizeof(theirs));

	if (err)
		return err;
	memcpy(&theirs, conn->in.bytes + conn->in.start, sizeof(theirs));
	conn->in.start += sizeof(theirs);
	/* If this node's own hello were accepted, its own records could pass for the peer's. */
	if (memcmp(theirs.magic, MAGIC, sizeof(theirs.magic)) != 0 ||
	    !memcmp(theirs.nonce, conn->hello.nonce, sizeof(theirs.nonce)))
		return -EKEYREJECTED;
	if (theirs.oldest > VERSION)
		return -EPROTONOSUPPORT;
	derive_key(conn, &conn->hello, &theirs, conn->send_key);
	derive_key(conn, &theirs, &conn->hello, conn->receive_key);
	conn->established = true;
	return 0;
}

/* Returns 0 once a whole record is waiting, and sets *@plain to its length without the tag. */
static int await_record(struct hf_conn *conn, size_t limit, uint32_t *plain)
{
	uint32_t lengths[2];
	int err = fill(conn, HEAD_BYTES);

	if (err)
		return err;
	memcpy(lengths, conn->in.bytes + conn->in.start, HEAD_BYTES);
	*plain = lengths[0];
	if (lengths[1] != ~*plain || !*plain || *plain - 1 > limit)
		return -EKEYREJECTED;
	err = fill(conn, HEAD_BYTES + *plain + TAG_BYTES);
	if (err != -EAGAIN)
		conn->begun_at = 0;
	else if (!conn->begun_at)
		conn->begun_at = hf_now();
	else if (hf_now() - conn->begun_at >
		 RECORD_TIMEOUT + (int64_t)(conn->in.end - conn->in.start) * NS_PER_BYTE)
		err = -ETIMEDOUT;
	return err;
}

int hf_conn_receive(struct hf_conn *conn, size_t limit, struct hf_record *record)
{
	const uint64_t nonce[2] = { conn->records_received };
	int err = conn->established ? 0 : finish_handshake(conn);
	uint32_t plain;
	uint8_t *at;

	if (!err)
		err = await_record(conn, limit, &plain);
	if (err)
		return err;
	at = conn->in.bytes + conn->in.start + HEAD_BYTES;
	if (crypto_aead_chacha20poly1305_ietf_decrypt(at, NULL, NULL, at, plain + TAG_BYTES, NULL,
						      0, (const uint8_t *)nonce, conn->receive_key))
		return -EKEYREJECTED;
	conn->records_received++;
	conn->in.start += HEAD_BYTES + plain + TAG_BYTES;
	*record = (struct hf_record){ at[0], at + 1, plain - 1 };
	return 0;
}

const char *hf_conn_explain(int err)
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
