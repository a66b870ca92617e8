/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The instances of STORE_WRITE and STORE_READ in an application, and the rules for serving them.
 *
 * Each holds a message. The block asks by giving it a new sequence number, and whoever runs the
 * application answers between two scans, by repeating that number. The program can write anything
 * there, so a message is copied out and checked before it is used.
 */
#ifndef HF_APP_EXEC_STORE_BLOCKS_H
#define HF_APP_EXEC_STORE_BLOCKS_H

#include <linux/holdfast_store.h>

#include "app/layout/layout.h"

#define HF_STORE_BLOCKS_MAX 1024

/* ERROR_ID, as docs/reference/store-blocks.md lists it. */
enum hf_block_error {
	HF_BLOCK_OK,
	HF_BLOCK_NOT_FOUND,
	HF_BLOCK_TOO_LARGE,
	HF_BLOCK_DAMAGED,
	HF_BLOCK_FULL,
	HF_BLOCK_NO_STORE,
	HF_BLOCK_INTERRUPTED,
	HF_BLOCK_BAD_NAME,
	HF_BLOCK_BAD_POINTER,
	HF_BLOCK_FAILED,
};

struct hf_store_answer {
	uint32_t sequence;
	uint32_t error; /* enum hf_block_error */
	uint32_t length;
};

/* STORE_MESSAGE of user/compiler/library/store.st. */
struct hf_store_message {
	uint32_t sequence;
	struct hf_store_answer answer;
	uint32_t data;
	uint32_t size;
	uint8_t writes;
	uint8_t urgent;
	char name[HF_OBJECT_NAME_SIZE + 1];
};

struct hf_store_block {
	uint32_t offset; /* of its message */
	uint32_t tasks; /* a bit for each that can call it */
};

struct hf_store_blocks {
	struct hf_store_block *items; /* by offset */
	uint32_t count;
	struct hf_spans reach[HF_TASKS_MAX];
};

/* -E2BIG for more than HF_STORE_BLOCKS_MAX. @blocks is to be freed after a failure too. */
int hf_store_blocks_find(struct hf_store_blocks *blocks, const struct hf_tables *tables,
			 const struct hf_layout *layout, struct hf_error *error);
void hf_store_blocks_free(struct hf_store_blocks *blocks);

static inline bool hf_store_message_waits(const struct hf_store_message *message)
{
	return message->sequence != message->answer.sequence;
}

/* After 0 its name and its range can be used. -ENAMETOOLONG for any bad name, or -EFAULT. */
int hf_store_message_check(const struct hf_store_message *message,
			   const struct hf_store_blocks *blocks,
			   const struct hf_store_block *block);

/* For a request that ended with @err, from the check or the store, on an object of @length. */
struct hf_store_answer hf_store_message_answer(const struct hf_store_message *message, int err,
					       size_t length);

#endif
