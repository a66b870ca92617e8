// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The unit's arena: memory that is freed all at once, and the lists and text that grow in it. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "compiler/unit.h"

/* With a block for each allocation, AddressSanitizer sees every overrun. */
#if defined(__SANITIZE_ADDRESS__) || defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
#define SHARE_CHUNKS false
#else
#define SHARE_CHUNKS true
#endif

#define FIRST_CHUNK (512u << 10)
#define LATER_CHUNK (16u << 20)
#define HUGE_PAGE   (2u << 20)

struct chunk {
	struct chunk *next;
	uint64_t space[];
};

void hf_st_abandon(struct unit *u, int error)
{
	u->abandoned = error;
	longjmp(u->abandon, 1);
}

static void *new_chunk(struct unit *u, size_t size)
{
	struct chunk *chunk = calloc(1, sizeof(*chunk) + size);

	if (!chunk)
		hf_st_abandon(u, hf_st_failure(u, -ENOMEM, "out of memory"));
	/* With small pages, a large source spends half its time in page faults. */
	if (size >= 2 * HUGE_PAGE)
		madvise((char *)chunk + -(uintptr_t)chunk % HUGE_PAGE, size - HUGE_PAGE,
			MADV_HUGEPAGE);
	chunk->next = u->chunks;
	u->chunks = chunk;
	return chunk->space;
}

void *hf_st_alloc(struct unit *u, size_t size)
{
	if (!SHARE_CHUNKS || size > FIRST_CHUNK)
		return new_chunk(u, size);
	size = align_up(size, sizeof(uint64_t));
	if (size >= u->free_size) {
		u->free_size = u->free_space ? LATER_CHUNK : FIRST_CHUNK;
		u->free_space = new_chunk(u, u->free_size);
	}
	u->free_space += size;
	u->free_size -= size;
	return u->free_space - size;
}

void hf_st_release(struct unit *u)
{
	free(u->file);
	while (u->chunks) {
		struct chunk *chunk = u->chunks;

		u->chunks = chunk->next;
		free(chunk);
	}
}

/* Makes room for one more item. The capacity is not stored: it is the next power of two. */
void *hf_st_grow(struct unit *u, void *items, size_t count, size_t item_size)
{
	if (!count)
		return hf_st_alloc(u, item_size);
	if (count & (count - 1))
		return items;
	return memcpy(hf_st_alloc(u, 2 * count * item_size), items, count * item_size);
}

char *hf_st_vformat(struct unit *u, const char *format, va_list args)
{
	char small[256], *text;
	va_list again;
	size_t size;

	va_copy(again, args);
	size = (size_t)vsnprintf(small, sizeof(small), format, again) + 1;
	va_end(again);
	text = hf_st_alloc(u, size);
	if (size <= sizeof(small))
		return memcpy(text, small, size);
	vsnprintf(text, size, format, args);
	return text;
}

char *hf_st_format(struct unit *u, const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	text = hf_st_vformat(u, format, args);
	va_end(args);
	return text;
}

static void reserve(struct unit *u, struct buffer *b, size_t count)
{
	char *text;

	if (b->length + count < b->capacity)
		return;
	b->capacity = 2 * b->capacity + count + 32;
	text = hf_st_alloc(u, b->capacity);
	if (b->length)
		memcpy(text, b->text, b->length);
	b->text = text;
}

void hf_st_append(struct unit *u, struct buffer *b, const void *bytes, size_t count)
{
	reserve(u, b, count);
	if (count)
		memcpy(b->text + b->length, bytes, count);
	b->length += count;
	b->text[b->length] = 0;
}

void hf_st_vprint(struct unit *u, struct buffer *b, const char *format, va_list args)
{
	va_list again;
	size_t count;

	reserve(u, b, 0);
	va_copy(again, args);
	count = (size_t)vsnprintf(b->text + b->length, b->capacity - b->length, format, again);
	va_end(again);
	if (b->length + count >= b->capacity) {
		reserve(u, b, count);
		vsnprintf(b->text + b->length, count + 1, format, args);
	}
	b->length += count;
}

void hf_st_print(struct unit *u, struct buffer *b, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	hf_st_vprint(u, b, format, args);
	va_end(args);
}
