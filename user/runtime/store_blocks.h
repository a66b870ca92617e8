/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Carries the requests of STORE_WRITE and STORE_READ to the store, and the answers back. */
#ifndef HF_RUNTIME_STORE_BLOCKS_H
#define HF_RUNTIME_STORE_BLOCKS_H

#include "app/exec/store_blocks.h"
#include "runtime/controller.h"

/* Few enough to leave most of the device's HF_MAX_REQUESTS to the controller and its users. */
#define HF_ERRANDS_MAX 32

/* One request, from when it is taken until it is answered. */
struct hf_errand {
	const struct hf_store_block *block; /* NULL once nobody waits for it */
	struct hf_store_message message;
	uint32_t ticket; /* 0 once the store is done with it */
	int result;
	size_t length;
	uint8_t *buffer; /* for the data and, before or after it, the message or the answer */
};

/* For the main thread. Starts as all zeros. */
struct hf_courier {
	struct hf_program *program; /* with the generation, the memory that the errands are for */
	uint32_t generation;
	struct hf_range *ranges; /* of each block's message */
	struct hf_store_message *messages;
	uint32_t turn; /* the block that is first when there is room again */
	struct hf_errand errands[HF_ERRANDS_MAX];
	uint32_t errand_count;
	uint32_t warned_below; /* the sizes of priority writes that need no more warning */
};

/* Never waits for the store. Returns when to call it again at the latest, or HF_FOREVER. */
int64_t hf_courier_attend(struct hf_courier *courier, struct hf_controller *controller);

/* What the store has been given is still carried out. */
void hf_courier_close(struct hf_courier *courier);

#endif
