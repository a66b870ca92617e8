// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A model of a disk, whose cache drops, tears and reorders the writes that were not flushed. */
#include <assert.h>
#include <stdlib.h>

#include "drive.h"

#define SECTOR 512u

static struct page *share(struct page *page)
{
	if (page)
		page->users++;
	return page;
}

static void replace(struct page **place, struct page *page)
{
	if (*place && !--(*place)->users)
		free(*place);
	*place = page;
}

static const u8 *bytes_of(const struct page *page)
{
	static const u8 zeros[HF_BLOCK_SIZE];

	return page ? page->bytes : zeros;
}

static struct page *new_page(const void *bytes)
{
	struct page *page = malloc(sizeof(*page));

	assert(page);
	page->users = 1;
	memcpy(page->bytes, bytes, HF_BLOCK_SIZE);
	return page;
}

/*
 * Returns a torn write: some sectors of @bytes, or all that is before or after one byte, which is
 * often within a header.
 */
static struct page *tear(const struct page *old, const u8 *bytes, u64 *seed)
{
	static const u32 reach[] = { 64, 320, HF_BLOCK_SIZE };
	u32 point = random_below(seed, reach[random_below(seed, 3)]);
	struct page *page = new_page(bytes_of(old));

	switch (random_below(seed, 3)) {
	case 0:
		memcpy(page->bytes, bytes, point);
		break;
	case 1:
		memcpy(page->bytes + point, bytes + point, HF_BLOCK_SIZE - point);
		break;
	default:
		for (u32 at = 0; at < HF_BLOCK_SIZE; at += SECTOR)
			if (random_below(seed, 2))
				memcpy(page->bytes + at, bytes + at, SECTOR);
	}
	return page;
}

static bool fails(struct drive *drive)
{
	bool failing = drive->error_odds && !random_below(&drive->seed, drive->error_odds);

	drive->errors += failing || drive->dead;
	return failing || drive->dead;
}

static int drive_read(struct hf_disk *disk, u32 block, u32 count)
{
	struct drive *drive = (struct drive *)disk;

	assert(count && count <= HF_UNIT_BLOCKS && (u64)block + count <= disk->blocks);
	if (fails(drive)) {
		memset(disk->buffer, 0, (size_t)count * HF_BLOCK_SIZE);
		return -EIO;
	}
	for (size_t i = 0; i < count; i++)
		memcpy(disk->buffer + i * HF_BLOCK_WORDS, drive_peek(drive, block + i),
		       HF_BLOCK_SIZE);
	return 0;
}

static int drive_write(struct hf_disk *disk, u32 block, u32 count)
{
	struct drive *drive = (struct drive *)disk;
	bool failing = fails(drive);

	assert(count && count <= HF_UNIT_BLOCKS && (u64)block + count <= disk->blocks);
	assert(drive->pending_count + count <= DRIVE_PENDING);
	if (drive->dead)
		return -EIO;
	for (size_t i = 0; i < count; i++) {
		const u8 *bytes = (const u8 *)(disk->buffer + i * HF_BLOCK_WORDS);
		struct drive_block *place = &drive->blocks[block + i];

		replace(&place->visible, failing && random_below(&drive->seed, 4) ?
						 tear(place->visible, bytes, &drive->seed) :
						 new_page(bytes));
		place->writes++;
		drive->pending[drive->pending_count].block = block + i;
		drive->pending[drive->pending_count++].page = share(place->visible);
	}
	drive->writes++;
	drive->last_block = block;
	drive->dead = drive->lifetime && !--drive->lifetime;
	if (drive->after_write)
		drive->after_write(drive);
	return failing ? -EIO : 0;
}

static int drive_flush(struct hf_disk *disk)
{
	struct drive *drive = (struct drive *)disk;

	if (fails(drive))
		return -EIO;
	for (u32 i = 0; i < drive->pending_count; i++)
		replace(&drive->blocks[drive->pending[i].block].durable, drive->pending[i].page);
	drive->pending_count = 0;
	return 0;
}

struct drive *drive_new(u32 blocks, u64 seed)
{
	struct drive *drive = malloc(sizeof(*drive));

	assert(drive);
	*drive = (struct drive){
		.disk = { blocks, malloc((size_t)HF_UNIT_WORDS * HF_WORD), drive_read, drive_write,
			  drive_flush },
		.blocks = calloc(blocks + 1ul, sizeof(*drive->blocks)),
		.pending = malloc(DRIVE_PENDING * sizeof(*drive->pending)),
		.seed = seed,
	};
	assert(drive->disk.buffer && drive->blocks && drive->pending);
	return drive;
}

void drive_free(struct drive *drive)
{
	for (u32 i = 0; i < drive->pending_count; i++)
		replace(&drive->pending[i].page, NULL);
	for (u32 block = 0; block < drive->disk.blocks; block++) {
		replace(&drive->blocks[block].visible, NULL);
		replace(&drive->blocks[block].durable, NULL);
	}
	free(drive->pending);
	free(drive->blocks);
	free(drive->disk.buffer);
	free(drive);
}

struct drive *drive_cut(struct drive *drive, u64 seed)
{
	/*
	 * These are the odds, in 16, that a block survives. With the extreme ones, a long write
	 * loses only one block, or keeps only one.
	 */
	static const u32 odds[] = { 0, 2, 8, 8, 14, 15, 16 };
	struct drive *left = drive_new(drive->disk.blocks, seed);
	u32 kept = odds[random_below(&seed, 7)], count = drive->pending_count;
	u32 order[DRIVE_PENDING] = { 0 };
	bool shuffled = random_below(&seed, 2), torn = random_below(&seed, 3);

	for (u32 block = 0; block < drive->disk.blocks; block++)
		left->blocks[block].durable = share(drive->blocks[block].durable);
	for (u32 i = 0; i < count; i++) {
		u32 other = shuffled ? random_below(&seed, i + 1) : i;

		order[i] = order[other];
		order[other] = i;
	}
	for (u32 i = 0; i < count; i++) {
		struct page **place = &left->blocks[drive->pending[order[i]].block].durable;
		struct page *page = drive->pending[order[i]].page;

		if (random_below(&seed, 16) < kept)
			replace(place, share(page));
		else if (torn && random_below(&seed, 3))
			replace(place, tear(*place, page->bytes, &seed));
	}
	for (u32 block = 0; block < drive->disk.blocks; block++)
		left->blocks[block].visible = share(left->blocks[block].durable);
	return left;
}

const u8 *drive_peek(const struct drive *drive, u32 block)
{
	return bytes_of(drive->blocks[block].visible);
}

void drive_poke(struct drive *drive, u32 block, const void *bytes)
{
	struct page *page = new_page(bytes);

	replace(&drive->blocks[block].durable, share(page));
	replace(&drive->blocks[block].visible, page);
}
