/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The stream between the nodes: records on TCP, each encrypted and authenticated with a key of this
 * connection and direction, and with its number as the nonce. So one that is lost, repeated,
 * reordered, changed or replayed from another connection ends the connection. No call blocks.
 */
#ifndef HF_PAIR_TRANSPORT_CONNECTION_H
#define HF_PAIR_TRANSPORT_CONNECTION_H

#include "pair/settings.h"

enum hf_record_kind {
	HF_RECORD_FRAMES = 1, /* whole frames; with none, a sign of life */
	HF_RECORD_PROGRAM, /* struct hf_piece, and so many bytes of a bundle */
	HF_RECORD_ACK, /* struct hf_ack */
};

struct hf_piece {
	uint64_t tag;
	uint64_t size; /* of the whole */
	uint64_t offset;
};

struct hf_ack {
	uint64_t copy;
	uint64_t commits;
	uint64_t whole; /* 1 if it could take over from that commit */
};

struct hf_wire_buffer {
	uint8_t *bytes;
	size_t room;
	size_t start;
	size_t end;
};

struct hf_hello {
	char magic[4];
	uint16_t version;
	uint16_t oldest;
	uint8_t nonce[24];
};

struct hf_wire {
	int fd; /* -1 while it is closed */
	const uint8_t *key;
	struct hf_hello hello;
	bool greeted; /* the keys are made, and records may be sent */
	uint8_t send_key[HF_KEY_BYTES];
	uint8_t receive_key[HF_KEY_BYTES];
	uint64_t records_sent;
	uint64_t records_received;
	uint64_t bytes_sent;
	struct hf_wire_buffer in;
	struct hf_wire_buffer out;
	bool drained; /* the last read from the socket left nothing in it */
	int64_t begun_at; /* of the record that is arriving, or 0 */
};

struct hf_record {
	enum hf_record_kind kind;
	const uint8_t *data; /* until the next call that receives */
	size_t size;
};

/* Takes over @fd, which may still be connecting. Close @wire after any failure. */
int hf_wire_open(struct hf_wire *wire, int fd, const uint8_t key[HF_KEY_BYTES]);
void hf_wire_close(struct hf_wire *wire);

/* What to poll for. */
short hf_wire_events(const struct hf_wire *wire);

/* Queues a record of @head and @data, either of which may be empty, and flushes. */
int hf_wire_send(struct hf_wire *wire, enum hf_record_kind kind, const void *head, size_t head_size,
		 const void *data, size_t size);
int hf_wire_flush(struct hf_wire *wire);

static inline bool hf_wire_is_busy(const struct hf_wire *wire)
{
	return wire->out.start < wire->out.end;
}

/* The next record, of at most @limit bytes. After -EAGAIN, poll. */
int hf_wire_receive(struct hf_wire *wire, size_t limit, struct hf_record *record);

/* A result of these, or of the device's for a frame, in words. */
const char *hf_wire_explain(int err);

#endif
