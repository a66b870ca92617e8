// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads what sysfs knows about the disk that holds the module's store. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "base/file.h"
#include "core/store/disk.h"
#include "storage/disk.h"

#define STORE_PARAMETER "/sys/module/holdfast/parameters/store"
#define TEXT_MAX	4096
/* The place of "sectors written" among the numbers of a block device's stat file, from 0. */
#define SECTORS_WRITTEN 6

static bool find_device(dev_t *device)
{
	char path[TEXT_MAX];
	struct stat node;
	bool found = !stat(hf_file_first_line(STORE_PARAMETER, path, sizeof(path)), &node) &&
		     S_ISBLK(node.st_mode);

	*device = found ? node.st_rdev : 0;
	return found;
}

/* Returns a number from @file in the sysfs folder of @device, or -1 if it cannot be read. */
static long long read_number(dev_t device, const char *file, int index)
{
	char path[128], line[TEXT_MAX], *next = line;
	long long number = -1;

	snprintf(path, sizeof(path), "/sys/dev/block/%u:%u/%s", major(device), minor(device), file);
	hf_file_first_line(path, line, sizeof(line));
	for (int i = 0; *line && i <= index; i++)
		number = strtoll(next, &next, 10);
	return number;
}

bool hf_store_disk_is_shared(void)
{
	long long disk, partition;
	dev_t device;

	if (!find_device(&device))
		return false;
	/*
	 * Only a partition has a disk as its parent. The disk is read first, so that a write of the
	 * store's own in between does not count as someone else's.
	 */
	disk = read_number(device, "../stat", SECTORS_WRITTEN);
	partition = read_number(device, "stat", SECTORS_WRITTEN);
	return partition >= 0 && disk > partition;
}

enum hf_disk_fit hf_store_disk_fit(void)
{
	dev_t device;

	if (!find_device(&device))
		return HF_DISK_FITS;
	if (read_number(device, "queue/physical_block_size", 0) > HF_BLOCK_SIZE ||
	    read_number(device, "../queue/physical_block_size", 0) > HF_BLOCK_SIZE)
		return HF_DISK_LARGE_SECTORS;
	return read_number(device, "alignment_offset", 0) > 0 ? HF_DISK_MISALIGNED : HF_DISK_FITS;
}
