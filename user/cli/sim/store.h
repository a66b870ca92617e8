/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The simulator's store: in memory, and empty at the start. */
#ifndef HF_CLI_SIM_STORE_H
#define HF_CLI_SIM_STORE_H

#include "app/exec/store_blocks.h"

struct hf_sim_object;

/* Starts as all zeros, and then has its blocks found. */
struct hf_sim_store {
	struct hf_store_blocks blocks;
	struct hf_sim_object *objects;
	size_t count;
	size_t bytes;
};

/* Carries out and answers every request that waits in @memory. */
void hf_sim_store_serve(struct hf_sim_store *store, uint8_t *memory);
void hf_sim_store_free(struct hf_sim_store *store);

#endif
