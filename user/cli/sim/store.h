/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The simulator's object store, which is kept in memory and is empty at the start. Only the main
 * thread uses it, and it owns its objects and @blocks.
 */
#ifndef HF_CLI_SIM_STORE_H
#define HF_CLI_SIM_STORE_H

#include "app/exec/store_blocks.h"

struct hf_sim_object;

/* It starts as all zeros, and the caller then fills @blocks with hf_store_blocks_find(). */
struct hf_sim_store {
	struct hf_store_blocks blocks;
	struct hf_sim_object *objects;
	size_t count;
	size_t bytes;
};

/* Performs and answers every request that is pending in the data memory @memory. */
void hf_sim_store_serve(struct hf_sim_store *store, uint8_t *memory);
void hf_sim_store_free(struct hf_sim_store *store);

#endif
