// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Finds the messages of STORE_WRITE and STORE_READ in the tables, checks them, and makes answers.
 */
#include "app/exec/store_blocks.h"

#include <stdlib.h>
#include <string.h>

#include "base/macros.h"

struct search {
	const struct hf_tables *tables;
	struct hf_store_blocks *blocks;
	uint32_t *counts; /* for each type, how many messages a value of it holds */
	uint32_t tasks; /* a bit for each task that uses the root being searched */
};

/* Only the standard library can declare a hidden instance, so a user's type cannot imitate this. */
static bool is_message(const struct hf_field *field)
{
	const struct hf_type *type = field->type;

	return field->hidden && type->kind == HF_KIND_BLOCK && type->name &&
	       !strcmp(type->name, "STORE_MESSAGE") &&
	       type->size == sizeof(struct hf_store_message);
}

static uint32_t messages_in(const struct search *search, const struct hf_type *type)
{
	return hf_type_is_leaf(type) ? 0 : search->counts[type - search->tables->types];
}

static uint64_t count_messages(struct search *search)
{
	const struct hf_tables *tables = search->tables;
	uint64_t total = 0;

	for (uint32_t i = 0; i < tables->type_count; i++) {
		const struct hf_type *type = &tables->types[i];

		if (type->element && messages_in(search, type->element))
			search->counts[i] = type->size / type->element->size *
					    messages_in(search, type->element);
		for (uint32_t j = 0; type->fields && j < type->count; j++) {
			const struct hf_field *field = &type->fields[j];

			search->counts[i] +=
				is_message(field) ? 1 : messages_in(search, field->type);
		}
	}
	for (uint32_t i = 0; i < tables->root_count; i++)
		total += messages_in(search, tables->roots[i].type);
	return total;
}

static void collect(struct search *search, const struct hf_type *type, uint32_t offset)
{
	struct hf_store_blocks *blocks = search->blocks;

	if (!messages_in(search, type))
		return;
	for (uint32_t at = 0; type->element && at < type->size; at += type->element->size)
		collect(search, type->element, offset + at);
	for (uint32_t i = 0; type->fields && i < type->count; i++) {
		const struct hf_field *field = &type->fields[i];

		if (is_message(field))
			blocks->items[blocks->count++] =
				(struct hf_store_block){ offset + field->offset, search->tasks };
		else
			collect(search, field->type, offset + field->offset);
	}
}

static bool reaches(const struct hf_spans *spans, uint32_t offset, uint32_t size)
{
	size_t i = hf_spans_find(spans, offset);

	return i < spans->count && spans->items[i].start <= offset &&
	       size <= spans->items[i].end - offset;
}

static int compare_blocks(const void *a, const void *b)
{
	const struct hf_store_block *left = a, *right = b;

	return (left->offset > right->offset) - (left->offset < right->offset);
}

static int list_blocks(struct search *search, const struct hf_layout *layout, size_t count)
{
	const struct hf_tables *tables = search->tables;
	struct hf_store_blocks *blocks = search->blocks;

	blocks->items = calloc(count, sizeof(*blocks->items));
	if (!blocks->items)
		return -ENOMEM;
	for (uint32_t task = 0; task < tables->task_count; task++)
		if (hf_layout_task_spans(layout, tables, task, &blocks->reach[task]))
			return -ENOMEM;
	for (uint32_t i = 0; i < tables->root_count; i++) {
		search->tasks = 0;
		for (uint32_t task = 0; task < tables->task_count; task++)
			if (reaches(&blocks->reach[task], layout->at[i], 1))
				search->tasks |= 1u << task;
		collect(search, tables->roots[i].type, layout->at[i]);
	}
	qsort(blocks->items, blocks->count, sizeof(*blocks->items), compare_blocks);
	return 0;
}

int hf_store_blocks_find(struct hf_store_blocks *blocks, const struct hf_tables *tables,
			 const struct hf_layout *layout, struct hf_error *error)
{
	struct search search = { .tables = tables, .blocks = blocks };
	uint64_t count;
	int err = 0;

	*blocks = (struct hf_store_blocks){ 0 };
	search.counts = calloc(tables->type_count + 1, sizeof(*search.counts));
	if (!search.counts)
		return hf_fail_memory(error);
	count = count_messages(&search);
	if (count > HF_STORE_BLOCKS_MAX)
		err = hf_fail(
			error, -E2BIG,
			"there are %llu instances of STORE_WRITE and STORE_READ; the limit is %u",
			(unsigned long long)count, HF_STORE_BLOCKS_MAX);
	else if (count && list_blocks(&search, layout, count))
		err = hf_fail_memory(error);
	free(search.counts);
	return err;
}

void hf_store_blocks_free(struct hf_store_blocks *blocks)
{
	for (size_t i = 0; i < HF_COUNT(blocks->reach); i++)
		hf_spans_free(&blocks->reach[i]);
	free(blocks->items);
	*blocks = (struct hf_store_blocks){ 0 };
}

int hf_store_message_check(const struct hf_store_message *message,
			   const struct hf_store_blocks *blocks, const struct hf_store_block *block)
{
	size_t length = strnlen(message->name, HF_OBJECT_NAME_SIZE);

	if (!length || length == HF_OBJECT_NAME_SIZE || message->name[0] == '@')
		return -ENAMETOOLONG;
	if (message->data < block->offset + sizeof(*message) &&
	    (uint64_t)message->data + message->size > block->offset)
		return -EFAULT;
	for (uint32_t task = 0; task < HF_TASKS_MAX; task++)
		if (block->tasks >> task & 1 &&
		    reaches(&blocks->reach[task], message->data, message->size))
			return 0;
	return -EFAULT;
}

static enum hf_block_error error_id(int err)
{
	switch (-err) {
	case 0:
		return HF_BLOCK_OK;
	case ENOENT:
		return HF_BLOCK_NOT_FOUND;
	case EOVERFLOW:
		return HF_BLOCK_TOO_LARGE;
	case EBADMSG:
		return HF_BLOCK_DAMAGED;
	case ENOSPC:
		return HF_BLOCK_FULL;
	case ENOMEDIUM:
	case ENOTTY: /* the module is too old to have a store */
		return HF_BLOCK_NO_STORE;
	case ECANCELED:
	case ESHUTDOWN:
		return HF_BLOCK_INTERRUPTED;
	case ENAMETOOLONG:
		return HF_BLOCK_BAD_NAME;
	case EFAULT:
		return HF_BLOCK_BAD_POINTER;
	default:
		return HF_BLOCK_FAILED;
	}
}

struct hf_store_answer hf_store_message_answer(const struct hf_store_message *message, int err,
					       size_t length)
{
	bool measured = !message->writes && (!err || err == -EOVERFLOW);

	return (struct hf_store_answer){ message->sequence, error_id(err),
					 measured ? (uint32_t)length : 0 };
}
