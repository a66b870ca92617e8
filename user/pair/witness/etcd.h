/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The client of the witness, which decides which node may go on alone when the two cannot hear each
 * other. The witness is one key in etcd. It holds the highest epoch that was claimed, and the token
 * of the claim that won it.
 *
 * The main thread opens and closes a client, and in between only the witness thread uses it. The
 * caller holds no lock, because a query blocks.
 */
#ifndef HF_PAIR_WITNESS_ETCD_H
#define HF_PAIR_WITNESS_ETCD_H

#include "pair/settings.h"

struct hf_witness;

struct hf_witness_value {
	uint64_t epoch; /* 0 before the first claim */
	uint64_t token;
};

/*
 * Prepares a client, and does not connect yet. If @settings give no name for the etcd key, one is
 * derived from the pair's @key. The caller must close *@witness if it is set, even after a failure.
 */
int hf_witness_open(const struct hf_witness_settings *settings, const uint8_t key[HF_KEY_BYTES],
		    struct hf_witness **witness, struct hf_error *error);
/* Frees @witness, which may be NULL. */
void hf_witness_close(struct hf_witness *witness);

/*
 * Stores @claim if the witness holds a lower epoch, and sets @stored to what it holds afterwards. A
 * claim whose token is 0 only reads. This takes up to a second, plus a tenth for each further etcd
 * member. After a failure the claim may have been stored all the same, and it is safe to send
 * again.
 */
int hf_witness_query(struct hf_witness *witness, const struct hf_witness_value *claim,
		     struct hf_witness_value *stored, struct hf_error *error);

#endif
