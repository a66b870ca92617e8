// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Heartbeats are signed and not hidden: they hold nothing of the plant's. */
#include <sodium.h>
#include <string.h>

#include "base/duration.h"
#include "pair/transport/beat.h"

#define MAGIC	   "HFHB"
#define TAG_BYTES  32
#define PERIOD_MAX HF_NS_PER_S

struct __attribute__((packed)) body {
	char magic[4];
	uint16_t version;
	uint16_t oldest; /* the oldest version that can read it */
	uint32_t flags;
	uint64_t node;
	int64_t stamp;
	uint64_t echo_node;
	int64_t echo;
	int64_t period;
	uint64_t epoch;
	int64_t clock;
	uint64_t copy;
};

_Static_assert(sizeof(struct body) + TAG_BYTES == HF_BEAT_SIZE, "the size of a heartbeat");

/* The magic is signed too, which keeps this use of the key apart from the stream's. */
static void sign(const uint8_t *bytes, size_t size, const uint8_t *key, uint8_t tag[TAG_BYTES])
{
	crypto_generichash(tag, TAG_BYTES, bytes, size, key, HF_KEY_BYTES);
}

void hf_beat_encode(const struct hf_beat *beat, const uint8_t key[HF_KEY_BYTES],
		    uint8_t datagram[HF_BEAT_SIZE])
{
	const struct body body = { MAGIC,	 HF_LINK_VERSION, HF_LINK_VERSION, beat->flags,
				   beat->node,	 beat->stamp,	  beat->echo_node, beat->echo,
				   beat->period, beat->epoch,	  beat->clock,	   beat->copy };

	memcpy(datagram, &body, sizeof(body));
	sign(datagram, sizeof(body), key, datagram + sizeof(body));
}

int hf_beat_decode(struct hf_beat *beat, const uint8_t key[HF_KEY_BYTES], const uint8_t *datagram,
		   size_t size)
{
	uint8_t tag[TAG_BYTES];
	struct body body;

	if (size < HF_BEAT_SIZE || memcmp(datagram, MAGIC, sizeof(body.magic)) != 0)
		return -EPROTO;
	memcpy(&body, datagram, sizeof(body));
	*beat = (struct hf_beat){ .flags = body.flags };
	if (body.oldest > HF_LINK_VERSION)
		return -EPROTONOSUPPORT;
	sign(datagram, size - TAG_BYTES, key, tag);
	if (crypto_verify_32(tag, datagram + size - TAG_BYTES))
		return -EKEYREJECTED;
	if (!body.node || body.period <= 0 || body.period > PERIOD_MAX)
		return -EPROTO;
	*beat = (struct hf_beat){ body.flags,  body.node,  body.stamp, body.echo_node, body.echo,
				  body.period, body.epoch, body.clock, body.copy };
	return 0;
}
