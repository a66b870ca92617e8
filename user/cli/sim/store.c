// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Serves the function blocks STORE_WRITE and STORE_READ in a simulation, from a list in memory. */
#include "cli/sim/store.h"

#include <stdlib.h>
#include <string.h>

#define OBJECTS_MAX 4096
#define BYTES_MAX   (64u << 20)

struct hf_sim_object {
	struct hf_sim_object *next;
	char name[HF_OBJECT_NAME_SIZE];
	size_t size;
	uint8_t data[];
};

/* Returns the link that points to the object, or the NULL link at the end of the list. */
static struct hf_sim_object **find(struct hf_sim_store *store, const char *name)
{
	struct hf_sim_object **link = &store->objects;

	while (*link && strcmp((*link)->name, name) != 0)
		link = &(*link)->next;
	return link;
}

static int put(struct hf_sim_store *store, const char *name, const void *data, size_t size)
{
	struct hf_sim_object **link = find(store, name), *old = *link, *new;

	/* As in a real store, the new version needs space while the old one still exists. */
	if (size > BYTES_MAX - store->bytes || (!old && store->count == OBJECTS_MAX))
		return -ENOSPC;
	new = malloc(sizeof(*new) + size);
	if (!new)
		return -ENOMEM;
	new->next = old ? old->next : NULL;
	new->size = size;
	memcpy(new->name, name, strlen(name) + 1);
	memcpy(new->data, data, size);
	*link = new;
	store->count += !old;
	store->bytes += size - (old ? old->size : 0);
	free(old);
	return 0;
}

static int get(struct hf_sim_store *store, const char *name, void *data, size_t capacity,
	       size_t *size)
{
	const struct hf_sim_object *object = *find(store, name);

	if (!object)
		return -ENOENT;
	*size = object->size;
	if (object->size > capacity)
		return -EOVERFLOW;
	memcpy(data, object->data, object->size);
	return 0;
}

void hf_sim_store_serve(struct hf_sim_store *store, uint8_t *memory)
{
	for (uint32_t i = 0; i < store->blocks.count; i++) {
		const struct hf_store_block *block = &store->blocks.items[i];
		struct hf_store_message message;
		size_t length = 0;
		int err;

		memcpy(&message, memory + block->offset, sizeof(message));
		if (!hf_store_message_is_pending(&message))
			continue;
		err = hf_store_message_check(&message, &store->blocks, block);
		if (!err && message.writes)
			err = put(store, message.name, memory + message.data, message.size);
		else if (!err)
			err = get(store, message.name, memory + message.data, message.size,
				  &length);
		message.answer = hf_store_message_answer(&message, err, length);
		memcpy(memory + block->offset, &message, sizeof(message));
	}
}

void hf_sim_store_free(struct hf_sim_store *store)
{
	while (store->objects) {
		struct hf_sim_object *object = store->objects;

		store->objects = object->next;
		free(object);
	}
	hf_store_blocks_free(&store->blocks);
}
