/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A heartbeat as a datagram. docs/internals/redundancy-protocol.md gives its bytes. */
#ifndef HF_PAIR_TRANSPORT_BEAT_H
#define HF_PAIR_TRANSPORT_BEAT_H

#include "pair/roles/roles.h"
#include "pair/settings.h"

#define HF_LINK_VERSION 1

#define HF_BEAT_SIZE 108
/* A later release may add to it. */
#define HF_BEAT_MAX 512

void hf_beat_encode(const struct hf_beat *beat, const uint8_t key[HF_KEY_BYTES],
		    uint8_t datagram[HF_BEAT_SIZE]);

/*
 * -EPROTO if it is no heartbeat. With -EKEYREJECTED and -EPROTONOSUPPORT only the flags are set,
 * and nothing vouches for them.
 */
int hf_beat_decode(struct hf_beat *beat, const uint8_t key[HF_KEY_BYTES], const uint8_t *datagram,
		   size_t size);

#endif
