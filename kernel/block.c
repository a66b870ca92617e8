// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A block partition as the store's disk. Each request goes straight to the block driver, past the
 * page cache and whatever is waiting in it. Its pages are allocated beforehand and its bio is on
 * the stack, so that the save after a power failure allocates nothing here.
 */
#include <linux/bio.h>
#include <linux/blkdev.h>
#include <linux/file.h>
#include <linux/gfp.h>

#include "device.h"

static struct block_device *hf_bdev(struct hf_disk *disk)
{
	return I_BDEV(container_of(disk, struct hf_block, disk)->file->f_mapping->host);
}

static int hf_block_move(struct hf_disk *disk, blk_opf_t operation, u32 first, u32 count)
{
	struct hf_block *block = container_of(disk, struct hf_block, disk);
	struct bio_vec vector;
	struct bio bio;
	int err;

	if (WARN_ON_ONCE(!block->pages || count > HF_UNIT_BLOCKS))
		return -EIO;

	/* With both REQ_SYNC and REQ_IDLE, writeback throttling lets a write pass. */
	bio_init(&bio, hf_bdev(disk), &vector, 1, operation | REQ_SYNC | REQ_IDLE | REQ_PRIO);
	bio.bi_iter.bi_sector = (sector_t)first * (HF_BLOCK_SIZE >> SECTOR_SHIFT);
	bio.bi_ioprio = IOPRIO_PRIO_VALUE(IOPRIO_CLASS_RT, 0);
	__bio_add_page(&bio, block->pages, count * HF_BLOCK_SIZE, 0);
	err = submit_bio_wait(&bio);
	bio_uninit(&bio);
	return err ? -EIO : 0;
}

static int hf_block_read(struct hf_disk *disk, u32 first, u32 count)
{
	return hf_block_move(disk, REQ_OP_READ, first, count);
}

static int hf_block_write(struct hf_disk *disk, u32 first, u32 count)
{
	return hf_block_move(disk, REQ_OP_WRITE, first, count);
}

/* A flush covers only the writes that have completed, and all of the store's are synchronous. */
static int hf_block_flush(struct hf_disk *disk)
{
	return blkdev_issue_flush(hf_bdev(disk)) ? -EIO : 0;
}

static int hf_block_prepare(struct hf_block *block)
{
	struct block_device *bdev;

	if (!S_ISBLK(file_inode(block->file)->i_mode))
		return -ENOTBLK;
	bdev = hf_bdev(&block->disk);
	if (bdev_read_only(bdev))
		return -EROFS;
	if (bdev_logical_block_size(bdev) > HF_BLOCK_SIZE || bdev_is_zoned(bdev))
		return -EOPNOTSUPP;
	block->pages = alloc_pages(GFP_KERNEL, get_order(HF_UNIT_SIZE));
	if (!block->pages)
		return -ENOMEM;

	block->disk = (struct hf_disk){
		.blocks = (u32)hf_min((u64)bdev_nr_bytes(bdev) / HF_BLOCK_SIZE, U32_MAX),
		.buffer = page_address(block->pages),
		.read = hf_block_read,
		.write = hf_block_write,
		.flush = hf_block_flush,
	};
	/*
	 * Data that others left in the page cache is written out now, so that the store sees it,
	 * and so that it cannot overwrite the store's blocks later.
	 */
	return sync_blockdev(bdev);
}

/*
 * This runs in a kernel thread, so the path is resolved from the system's root, which the device's
 * owner cannot influence. O_EXCL fails if the partition is mounted, and keeps it from being
 * mounted.
 */
int hf_block_open(struct hf_block *block, const char *path)
{
	struct file *file;
	dev_t number;
	int err;

	if (block->file)
		return 0;
	/*
	 * Only a block device is opened. Opening another kind of file may have side effects, or
	 * wait for a lock that the owner holds.
	 */
	err = lookup_bdev(path, &number);
	if (err)
		return err;
	file = filp_open(path, O_RDWR | O_EXCL | O_LARGEFILE | O_NOCTTY, 0);
	if (IS_ERR(file))
		return PTR_ERR(file);
	block->file = file;
	err = hf_block_prepare(block);
	if (err)
		hf_block_close(block);
	return err;
}

void hf_block_close(struct hf_block *block)
{
	if (block->pages) {
		/* Whatever others have read into the page cache meanwhile is out of date. */
		invalidate_bdev(hf_bdev(&block->disk));
		__free_pages(block->pages, get_order(HF_UNIT_SIZE));
	}
	/* A plain fput() is deferred, and would leave the partition claimed for a while. */
	if (block->file)
		__fput_sync(block->file);
	block->pages = NULL;
	block->file = NULL;
}
