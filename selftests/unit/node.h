/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * One soft device of a pair. A program's tag says all about it: an odd one has three pages and an
 * even one two, and NODE_RETAINED words from index tag % 8 are retained. Task 0 holds pages 0 and
 * 1, task 1 page 1 and those after it, and task 2 page 0.
 */
#ifndef HF_UNIT_NODE_H
#define HF_UNIT_NODE_H

#include "frames.h"
#include "holdfast/device.h"
#include "journal_model.h"

/* A multiple of every page size. */
#define NODE_PAGE     65536u
#define NODE_WORDS    (3 * NODE_PAGE / 8)
#define NODE_TASKS    3
#define NODE_RETAINED 12
#define NODE_FOREVER  (1ull << 50)

#define OK(call) assert_int_equal(call, 0)

struct node {
	struct hf_dev *dev;
	struct hf_soft_options options;
	struct storage *storage;
	struct hf_task_view *views[NODE_TASKS];
	struct hf_task_config tasks[NODE_TASKS];
	struct hf_range held[NODE_TASKS];
	struct hf_range retained;
	struct hf_load load;
	uint64_t tag;
	uint32_t size; /* of what is loaded */
};

static inline uint32_t node_size(uint64_t tag)
{
	return (2 + (uint32_t)(tag % 2)) * NODE_PAGE;
}

/* In a new folder. Its journal is on the model @storage; with @flash_only it has none. */
void node_open(struct node *node, bool flash_only);
void node_close(struct node *node);

/* Fills in node->load, with no image. */
struct hf_load *node_describe(struct node *node, uint64_t tag);
/* Stops if need be, loads, opens the views and starts. */
void node_run(struct node *node, uint64_t tag, const uint64_t *image, int64_t clock);
int node_load_copy(struct node *node, uint64_t tag);
void node_await(struct node *node, enum hf_state state);

struct hf_mirror_args node_ask(struct node *node);
/* The whole data memory, valid until the next call. */
const uint64_t *node_memory(struct node *node);

#endif
