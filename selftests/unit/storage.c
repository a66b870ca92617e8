// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The tests' model of persistent memory. It aborts on an access outside the medium. */
#include <assert.h>
#include <stdlib.h>

#include "storage.h"

#define SUBSET_WRITES 4

u64 random_next(u64 *seed)
{
	*seed = *seed * 6364136223846793005ull + 1442695040888963407ull;
	return *seed ^ *seed >> 33;
}

static void storage_read(struct hf_medium *medium, u32 at, u64 *to, u32 count)
{
	assert((u64)at + count <= medium->words);
	memcpy(to, ((struct storage *)medium)->visible + at, count * sizeof(*to));
}

static void storage_write(struct hf_medium *medium, u32 at, const u64 *from, u32 count)
{
	struct storage *storage = (struct storage *)medium;
	u64 *words = malloc(count * sizeof(*from) + 1);

	assert(words && (u64)at + count <= medium->words);
	assert(storage->pending_count < STORAGE_PENDING);
	memcpy(words, from, count * sizeof(*from));
	memcpy(storage->visible + at, from, count * sizeof(*from));
	storage->pending[storage->pending_count].at = at;
	storage->pending[storage->pending_count].count = count;
	storage->pending[storage->pending_count++].words = words;
	storage->writes++;
	if (storage->after_cut)
		storage_cut(storage);
}

static void forget_pending(struct storage *storage)
{
	while (storage->pending_count)
		free(storage->pending[--storage->pending_count].words);
}

static int storage_fence(struct hf_medium *medium, u32 last)
{
	struct storage *storage = (struct storage *)medium;

	assert(last < medium->words);
	if (++storage->fences == storage->failing_fence)
		return -EIO;
	memcpy(storage->durable, storage->visible, sizeof(storage->durable));
	forget_pending(storage);
	return 0;
}

struct storage *storage_new(const u64 *contents)
{
	struct storage *storage = calloc(1, sizeof(*storage));

	assert(storage);
	storage->medium = (struct hf_medium){
		.words = STORAGE_WORDS,
		.read = storage_read,
		.write = storage_write,
		.fence = storage_fence,
	};
	if (contents) {
		memcpy(storage->visible, contents, sizeof(storage->visible));
		memcpy(storage->durable, contents, sizeof(storage->durable));
	}
	return storage;
}

void storage_free(struct storage *storage)
{
	forget_pending(storage);
	free(storage);
}

static void keep(const struct storage *storage, u64 *contents, u32 write, size_t from, size_t to)
{
	memcpy((u8 *)(contents + storage->pending[write].at) + from,
	       (const u8 *)storage->pending[write].words + from, to - from);
}

static void tear(struct storage *storage, u64 *contents, u32 write)
{
	size_t size = (size_t)storage->pending[write].count * HF_WORD;
	size_t point = random_next(&storage->seed) % (size + 1);

	switch (random_next(&storage->seed) % 5) {
	case 0:
		keep(storage, contents, write, 0, point);
		break;
	case 1:
		keep(storage, contents, write, point, size);
		break;
	case 2:
		for (size_t byte = 0; byte < size; byte++)
			if (random_next(&storage->seed) & 1)
				keep(storage, contents, write, byte, byte + 1);
		break;
	case 3:
		keep(storage, contents, write, 0, size);
		break;
	}
}

void storage_cut(struct storage *storage)
{
	u32 count = storage->pending_count, last = (u32)hf_min(count, SUBSET_WRITES);
	u32 subsets = 1u << (last + (count > last));
	u64 contents[STORAGE_WORDS];

	for (u32 outcome = 0; outcome < subsets + (count ? storage->tears : 0); outcome++) {
		memcpy(contents, storage->durable, sizeof(contents));
		for (u32 write = 0; write < count; write++) {
			if (outcome >= subsets)
				tear(storage, contents, write);
			else if (outcome >> hf_min(count - 1 - write, last) & 1)
				keep(storage, contents, write, 0,
				     (size_t)storage->pending[write].count * HF_WORD);
		}
		storage->after_cut(contents, storage->context);
	}
}
