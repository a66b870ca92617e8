// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Finds out from the kernel's I/O statistics whether the module's store shares its disk. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "base/file.h"
#include "storage/shared_disk.h"

#define STORE_PARAMETER "/sys/module/holdfast/parameters/store"
#define TEXT_MAX	4096
/* The place of "sectors written" among the numbers of a block device's stat file, from 0. */
#define SECTORS_WRITTEN 6

/* Returns the first line of a file, which the caller frees, or NULL. */
static char *read_line(const char *path)
{
	struct hf_error error;
	void *text;
	size_t size;

	if (hf_file_read(path, TEXT_MAX, &text, &size, &error))
		return NULL;
	((char *)text)[strcspn(text, "\n")] = '\0';
	return text;
}

/* Returns -1 if @file, in the sysfs folder of @device, cannot be read. */
static long long sectors_written(dev_t device, const char *file)
{
	char path[64], *line, *next;
	long long number = -1;

	snprintf(path, sizeof(path), "/sys/dev/block/%u:%u/%s", major(device), minor(device), file);
	next = line = read_line(path);
	for (int i = 0; line && i <= SECTORS_WRITTEN; i++)
		number = strtoll(next, &next, 10);
	free(line);
	return number;
}

bool hf_store_disk_is_shared(void)
{
	char *path = read_line(STORE_PARAMETER);
	long long disk, partition;
	struct stat node;
	bool found = path && !stat(path, &node) && S_ISBLK(node.st_mode);

	free(path);
	if (!found)
		return false;
	/*
	 * Only a partition has a disk as its parent. The disk is read first, so that a write of the
	 * store's own in between does not count as someone else's.
	 */
	disk = sectors_written(node.st_rdev, "../stat");
	partition = sectors_written(node.st_rdev, "stat");
	return partition >= 0 && disk > partition;
}
