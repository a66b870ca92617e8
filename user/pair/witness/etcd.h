/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The witness: one key in etcd, which holds the latest epoch and the token that claimed it. */
#ifndef HF_PAIR_WITNESS_ETCD_H
#define HF_PAIR_WITNESS_ETCD_H

#include "pair/settings.h"

struct hf_witness;

struct hf_verdict {
	uint64_t epoch; /* 0 before the first claim */
	uint64_t token;
};

/* Talks to nobody yet. Without a name in @settings, the pair's @key gives one. */
int hf_witness_open(const struct hf_witness_settings *settings, const uint8_t key[HF_KEY_BYTES],
		    struct hf_witness **witness, struct hf_error *error);
/* Takes NULL. */
void hf_witness_close(struct hf_witness *witness);

/*
 * Stores @claim if the witness has a lower epoch, and gives what it holds then; with a token of 0
 * it only looks. It takes up to a second, and a tenth for each further member. After a failure the
 * claim may still be stored, and asking again is harmless.
 */
int hf_witness_ask(struct hf_witness *witness, const struct hf_verdict *claim,
		   struct hf_verdict *verdict, struct hf_error *error);

#endif
