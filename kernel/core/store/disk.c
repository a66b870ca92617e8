// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Making a part of persistent RAM look like a disk, so that the store can be kept there. */
#include "disk.h"

static struct hf_medium_disk *to_medium_disk(struct hf_disk *disk)
{
	return (struct hf_medium_disk *)disk;
}

static int medium_read(struct hf_disk *disk, u32 block, u32 count)
{
	struct hf_medium *medium = to_medium_disk(disk)->medium;

	medium->read(medium, block * HF_BLOCK_WORDS, disk->buffer, count * HF_BLOCK_WORDS);
	return 0;
}

static int medium_write(struct hf_disk *disk, u32 block, u32 count)
{
	struct hf_medium *medium = to_medium_disk(disk)->medium;

	medium->write(medium, block * HF_BLOCK_WORDS, disk->buffer, count * HF_BLOCK_WORDS);
	to_medium_disk(disk)->last = (block + count) * HF_BLOCK_WORDS - 1;
	return 0;
}

static int medium_flush(struct hf_disk *disk)
{
	return to_medium_disk(disk)->medium->fence(to_medium_disk(disk)->medium,
						   to_medium_disk(disk)->last);
}

void hf_medium_disk_init(struct hf_medium_disk *disk, struct hf_medium *medium)
{
	disk->medium = medium;
	disk->last = 0;
	disk->disk = (struct hf_disk){
		.blocks = medium->words / HF_BLOCK_WORDS,
		.buffer = disk->buffer,
		.read = medium_read,
		.write = medium_write,
		.flush = medium_flush,
	};
}
