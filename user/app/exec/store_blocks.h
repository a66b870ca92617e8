/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The function blocks STORE_WRITE and STORE_READ: finds their instances in an application, and
 * gives the rules that the controller and the simulator share for serving them.
 *
 * Each instance holds a message in the data memory. The block makes a request by giving it a new
 * sequence number, and is answered between two scans with the same number. The program can write
 * anything there, so a message is copied out and checked before it is used.
 *
 * struct hf_store_blocks owns its memory and does not change once it is filled, so any thread may
 * read it. Only hf_store_blocks_find() allocates.
 */
#ifndef HF_APP_EXEC_STORE_BLOCKS_H
#define HF_APP_EXEC_STORE_BLOCKS_H

#include <linux/holdfast_store.h>

#include "app/layout/layout.h"

#define HF_STORE_BLOCKS_MAX 1024

/* The values of the blocks' output ERROR_ID, as docs/reference/store-blocks.md lists them. */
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

/* This must match STORE_MESSAGE in user/compiler/library/store.st. */
struct hf_store_message {
	uint32_t sequence;
	struct hf_store_answer answer;
	uint32_t data; /* the offset of the program's buffer in the data memory */
	uint32_t size;
	uint8_t writes; /* set for STORE_WRITE */
	uint8_t urgent; /* the object goes to the store's priority region */
	char name[HF_OBJECT_NAME_SIZE + 1];
};

struct hf_store_block {
	uint32_t offset; /* the offset of its message */
	uint32_t tasks; /* a bit for each task that can call it */
};

struct hf_store_blocks {
	struct hf_store_block *items; /* sorted by offset */
	uint32_t count;
	struct hf_spans reach[HF_TASKS_MAX]; /* the memory that each task may access */
};

/* Returns -E2BIG if there are more than HF_STORE_BLOCKS_MAX. Free @blocks even after a failure. */
int hf_store_blocks_find(struct hf_store_blocks *blocks, const struct hf_tables *tables,
			 const struct hf_layout *layout, struct hf_error *error);
void hf_store_blocks_free(struct hf_store_blocks *blocks);

static inline bool hf_store_message_is_pending(const struct hf_store_message *message)
{
	return message->sequence != message->answer.sequence;
}

/*
 * Returns 0 if the message's name and buffer are safe to use, -ENAMETOOLONG for any invalid name,
 * and -EFAULT for a buffer that the block's tasks may not access or that overlaps the message.
 */
int hf_store_message_check(const struct hf_store_message *message,
			   const struct hf_store_blocks *blocks,
			   const struct hf_store_block *block);

/* Returns the answer to a request that ended with @err. @length is the size of the object read. */
struct hf_store_answer hf_store_message_answer(const struct hf_store_message *message, int err,
					       size_t length);

#endif
