// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A soft device for the tests of hot standby. */
#include "node.h"

#include <stdlib.h>
#include <unistd.h>

#include "lib/soft/soft.h"
#include "sample.h"

void node_open(struct node *node, bool flash_only)
{
	struct hf_core *core;

	*node = (struct node){ .options = { sample_folder(), 65536, 1000000, 60000, 1u << 20,
					    .flash_only = flash_only } };
	OK(hf_dev_open_soft(&node->options, &node->dev));
	if (flash_only)
		return;
	node->storage = storage_new(NULL);
	core = &((struct hf_soft *)node->dev)->core;
	core->board.medium = &node->storage->medium;
	OK(hf_core_open(core));
}

static void close_views(struct node *node)
{
	for (int task = 0; task < NODE_TASKS; task++) {
		hf_view_close(node->views[task]);
		node->views[task] = NULL;
	}
}

void node_close(struct node *node)
{
	close_views(node);
	if (node->storage)
		node->storage->after_cut = NULL;
	hf_dev_close(node->dev);
	if (node->storage)
		storage_free(node->storage);
	free((char *)node->options.directory);
	*node = (struct node){ .dev = NULL };
}

struct hf_load *node_describe(struct node *node, uint64_t tag)
{
	node->tag = tag;
	node->held[0] = (struct hf_range){ 0, 2 * NODE_PAGE };
	node->held[1] = (struct hf_range){ NODE_PAGE, node_size(tag) - NODE_PAGE };
	node->held[2] = (struct hf_range){ 0, NODE_PAGE };
	node->retained = (struct hf_range){ (uint32_t)(tag % 8 * 8), NODE_RETAINED * 8 };
	for (int task = 0; task < NODE_TASKS; task++)
		node->tasks[task] =
			(struct hf_task_config){ .name = { (char)('a' + task) },
						 .ranges = hf_pointer(&node->held[task]),
						 .range_count = 1,
						 .program_ns = NODE_FOREVER,
						 .commit_ns = NODE_FOREVER };
	node->load = (struct hf_load){ .retained = hf_pointer(&node->retained),
				       .description = hf_pointer(&node->tag),
				       .tasks = hf_pointer(node->tasks),
				       .size = node_size(tag),
				       .retained_count = 1,
				       .description_size = sizeof(tag),
				       .task_count = NODE_TASKS,
				       .generation = node->load.generation,
				       .tag = tag };
	return &node->load;
}

void node_await(struct node *node, enum hf_state state)
{
	struct hf_status status;

	for (int tries = 0; tries < 100000; tries++, usleep(500)) {
		OK(hf_dev_status(node->dev, &status));
		if (status.state == state)
			return;
	}
	fail_msg("the state stays %u", status.state);
}

void node_run(struct node *node, uint64_t tag, const uint64_t *image, int64_t clock)
{
	struct hf_load *load = node_describe(node, tag);

	OK(hf_dev_stop(node->dev, HF_CAUSE_COMMAND));
	node_await(node, HF_STATE_STOP);
	close_views(node);
	load->image = hf_pointer(image);
	load->clock = clock;
	OK(hf_dev_load(node->dev, load));
	node->size = load->size;
	for (uint32_t task = 0; task < NODE_TASKS; task++)
		OK(hf_view_open(node->dev, load, task, 0, &node->views[task]));
	OK(hf_dev_start(node->dev, NODE_FOREVER));
}

int node_load_copy(struct node *node, uint64_t tag)
{
	struct hf_load *load = node_describe(node, tag);
	int err;

	load->flags = HF_LOAD_COPY;
	err = hf_dev_load(node->dev, load);
	if (!err)
		node->size = load->size;
	return err;
}

struct hf_mirror_args node_ask(struct node *node)
{
	struct hf_mirror_args state;

	OK(hf_dev_mirror(node->dev, HF_MIRROR_ASK, 0, &state));
	return state;
}

const uint64_t *node_memory(struct node *node)
{
	static uint64_t words[NODE_WORDS];

	OK(hf_dev_read(node->dev, &(struct hf_range){ 0, node->size }, 1, words));
	return words;
}
