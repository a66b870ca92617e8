/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The secure TCP connection that carries the stream between the nodes. Each side first sends a
 * hello, from which both derive a key for each direction. Then come records, each encrypted and
 * authenticated with its number as the nonce. So a record that is lost, repeated, reordered,
 * changed or replayed from another connection ends the connection.
 *
 * The caller owns struct hf_conn and uses it from one thread. No call blocks.
 */
#ifndef HF_PAIR_TRANSPORT_CONNECTION_H
#define HF_PAIR_TRANSPORT_CONNECTION_H

#include "pair/settings.h"

enum hf_record_kind {
	HF_RECORD_FRAMES = 1, /* whole frames of the device; an empty one is a keepalive */
	HF_RECORD_PROGRAM, /* a struct hf_chunk, and then some bytes of a bundle */
	HF_RECORD_ACK, /* a struct hf_ack, from the standby */
};

/* Precedes the bytes of the bundle with that tag, from that offset on. */
struct hf_chunk {
	uint64_t tag;
	uint64_t size; /* the size of the whole bundle */
	uint64_t offset;
};

struct hf_ack {
	uint64_t copy; /* the serial number of the last full copy */
	uint64_t commits; /* the last commit that was applied */
	uint64_t complete; /* 1 if the standby could take over from that commit */
};

/* The bytes from start to end are waiting to be sent or parsed. */
struct hf_conn_buffer {
	uint8_t *bytes;
	size_t capacity;
	size_t start;
	size_t end;
};

/* What each side sends first, unencrypted. */
struct hf_hello {
	char magic[4];
	uint16_t version;
	uint16_t oldest; /* the oldest version that the sender speaks */
	uint8_t nonce[24];
};

struct hf_conn {
	int fd; /* -1 while the connection is closed */
	const uint8_t *key;
	struct hf_hello hello;
	bool established; /* the hellos are exchanged, and records may be sent */
	uint8_t send_key[HF_KEY_BYTES];
	uint8_t receive_key[HF_KEY_BYTES];
	uint64_t records_sent;
	uint64_t records_received;
	uint64_t bytes_sent; /* the caller may reset this */
	struct hf_conn_buffer in;
	struct hf_conn_buffer out;
	bool drained; /* the last read from the socket left nothing in it */
	int64_t begun_at; /* when an incomplete record began to arrive, or 0 */
};

struct hf_record {
	enum hf_record_kind kind;
	const uint8_t *data; /* valid until the next hf_conn_receive() or hf_conn_close() */
	size_t size;
};

/*
 * Takes over @fd, which may still be connecting, and sends the hello. @key must outlive the
 * connection. After a failure of this or any other call, the caller must close @conn.
 */
int hf_conn_open(struct hf_conn *conn, int fd, const uint8_t key[HF_KEY_BYTES]);
void hf_conn_close(struct hf_conn *conn);

/* Returns the events for which to poll the descriptor. */
short hf_conn_events(const struct hf_conn *conn);

/* Queues a record that consists of @head and @data, either of which may be empty, and flushes. */
int hf_conn_send(struct hf_conn *conn, enum hf_record_kind kind, const void *head, size_t head_size,
		 const void *data, size_t size);
/* Sends as much of the queue as the socket takes. */
int hf_conn_flush(struct hf_conn *conn);

/* Returns whether queued bytes are still waiting for the socket. */
static inline bool hf_conn_is_busy(const struct hf_conn *conn)
{
	return conn->out.start < conn->out.end;
}

/* Receives the next record, of at most @limit bytes. After -EAGAIN, poll the descriptor first. */
int hf_conn_receive(struct hf_conn *conn, size_t limit, struct hf_record *record);

/* Describes an error of these functions, or the device's error for a received frame. */
const char *hf_conn_explain(int err);

#endif
