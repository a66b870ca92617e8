/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Serves the program's STORE_WRITE and STORE_READ blocks. It finds their requests in the data
 * memory, submits them to the store, and commits the answers. Only the main thread uses it.
 */
#ifndef HF_RUNTIME_STORE_BLOCKS_H
#define HF_RUNTIME_STORE_BLOCKS_H

#include "runtime/lifecycle/state.h"

/* This leaves most of the device's HF_MAX_REQUESTS to the controller and its users. */
#define HF_BLOCK_REQUESTS_MAX 32

/* One block's request, from when it is found until it is answered. */
struct hf_block_request {
	bool in_use;
	const struct hf_store_block *block; /* NULL once its program has been replaced */
	struct hf_store_message message; /* a checked copy of what the block asked */
	struct hf_storage_request store;
};

/* Set @controller, and leave the rest zero. */
struct hf_block_service {
	struct hf_controller *controller;
	struct hf_program *program; /* a reference to the one that is served, or NULL */
	uint32_t generation; /* of the load whose data memory the requests came from */
	struct hf_range *ranges; /* where each block's message is */
	struct hf_store_message *messages; /* each block's message, as last read */
	uint32_t first; /* the block that comes first when there is room for a request again */
	uint32_t warned_below; /* smaller priority writes than this have been warned of */
	struct hf_block_request requests[HF_BLOCK_REQUESTS_MAX];
};

/* It never waits for the store. Its context is the service. */
hf_source_handler hf_block_service_poll;

/* Comes after the storage is closed. What the store has been given is still carried out. */
void hf_block_service_free(struct hf_block_service *service);

#endif
