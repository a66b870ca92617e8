// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Gives the core's store and journal code access to an image file or a partition. The file is read
 * with pread() rather than mapped, so that a bad sector gives an error and not SIGBUS.
 */
#include "cli/image/file.h"

#include <fcntl.h>
#include <search.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* A block that the core has written while the file is not writable. It exists only in memory. */
struct patch {
	u64 block;
	u8 bytes[HF_BLOCK_SIZE];
};

static int compare(const void *a, const void *b)
{
	u64 left = *(const u64 *)a, right = *(const u64 *)b;

	return (left > right) - (left < right);
}

static struct patch *find_patch(struct hf_image_file *file, u64 block)
{
	struct patch **found = tfind(&block, &file->patches, compare);

	return found ? *found : NULL;
}

static struct patch *add_patch(struct hf_image_file *file, u64 block)
{
	struct patch *patch = calloc(1, sizeof(*patch));

	if (!patch)
		return NULL;
	patch->block = block;
	if (pread(file->fd, patch->bytes, HF_BLOCK_SIZE, (off_t)(block * HF_BLOCK_SIZE)) >= 0 &&
	    tsearch(patch, &file->patches, compare))
		return patch;
	free(patch);
	return NULL;
}

/* Reads from the file, except for the blocks that have a patch. */
static int get(struct hf_image_file *file, u64 at, void *to, size_t size)
{
	for (size_t done = 0, part; done < size; done += part, at += part) {
		const struct patch *patch = find_patch(file, at / HF_BLOCK_SIZE);

		part = hf_min(size - done, HF_BLOCK_SIZE - at % HF_BLOCK_SIZE);
		if (patch)
			memcpy((u8 *)to + done, patch->bytes + at % HF_BLOCK_SIZE, part);
		else if (pread(file->fd, (u8 *)to + done, part, (off_t)at) != (ssize_t)part)
			return -EIO;
	}
	return 0;
}

static int put(struct hf_image_file *file, u64 at, const void *from, size_t size)
{
	if (file->writable)
		return pwrite(file->fd, from, size, (off_t)at) == (ssize_t)size ? 0 : -EIO;
	for (size_t done = 0, part; done < size; done += part, at += part) {
		struct patch *patch = find_patch(file, at / HF_BLOCK_SIZE);

		if (!patch)
			patch = add_patch(file, at / HF_BLOCK_SIZE);
		if (!patch)
			return -EIO;
		part = hf_min(size - done, HF_BLOCK_SIZE - at % HF_BLOCK_SIZE);
		memcpy(patch->bytes + at % HF_BLOCK_SIZE, (const u8 *)from + done, part);
	}
	return 0;
}

static int flush(const struct hf_image_file *file)
{
	return file->writable && fdatasync(file->fd) ? -EIO : 0;
}

static void medium_read(struct hf_medium *medium, u32 at, u64 *to, u32 count)
{
	struct hf_image_file *file = (struct hf_image_file *)medium;

	if (!get(file, (u64)at * HF_WORD, to, count * sizeof(*to)))
		return;
	memset(to, 0, count * sizeof(*to));
	file->failed = true;
}

/* After a failed read the core works on wrong data, so its later writes are discarded. */
static void medium_write(struct hf_medium *medium, u32 at, const u64 *from, u32 count)
{
	struct hf_image_file *file = (struct hf_image_file *)medium;

	file->failed = file->failed || put(file, (u64)at * HF_WORD, from, count * sizeof(*from));
}

static int medium_fence(struct hf_medium *medium, u32 last)
{
	const struct hf_image_file *file = (struct hf_image_file *)medium;

	(void)last;
	return file->failed ? -EIO : flush(file);
}

static struct hf_image_file *file_of(struct hf_disk *disk)
{
	return (struct hf_image_file *)((char *)disk - offsetof(struct hf_image_file, disk));
}

static int disk_read(struct hf_disk *disk, u32 block, u32 count)
{
	return get(file_of(disk), file_of(disk)->disk_at + (u64)block * HF_BLOCK_SIZE, disk->buffer,
		   (size_t)count * HF_BLOCK_SIZE);
}

static int disk_write(struct hf_disk *disk, u32 block, u32 count)
{
	return put(file_of(disk), file_of(disk)->disk_at + (u64)block * HF_BLOCK_SIZE, disk->buffer,
		   (size_t)count * HF_BLOCK_SIZE);
}

static int disk_flush(struct hf_disk *disk)
{
	return flush(file_of(disk));
}

void hf_image_file_split(struct hf_image_file *file, u64 size)
{
	file->medium = (struct hf_medium){ (u32)(size / HF_WORD), NULL, medium_read, medium_write,
					   medium_fence };
	file->disk_at = size;
	file->disk = (struct hf_disk){ (u32)hf_min((file->size - size) / HF_BLOCK_SIZE, UINT32_MAX),
				       file->buffer, disk_read, disk_write, disk_flush };
}

void hf_image_file_make_writable(struct hf_image_file *file)
{
	tdestroy(file->patches, free);
	file->patches = NULL;
	file->writable = true;
}

/*
 * Opens and locks the file in the ways that exclude a running controller: the module opens a
 * partition with O_EXCL, and the soft device locks its store with flock().
 */
static int open_exclusive(struct hf_image_file *file, const char *path, bool for_writing,
			  struct hf_error *error)
{
	struct stat status;
	off_t size;

	if (stat(path, &status))
		return hf_fail_errno(error, "%s", path);
	if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
		return hf_fail(error, -EINVAL, "%s is neither a file nor a partition", path);
	file->fd = open(path, (for_writing ? O_RDWR : O_RDONLY) | O_CLOEXEC |
				      (S_ISBLK(status.st_mode) ? O_EXCL : 0));
	if (file->fd < 0 || flock(file->fd, (for_writing ? LOCK_EX : LOCK_SH) | LOCK_NB))
		return errno == EBUSY || errno == EWOULDBLOCK ?
			       hf_fail(error, -EBUSY, "%s is in use", path) :
			       hf_fail_errno(error, "%s", path);
	size = lseek(file->fd, 0, SEEK_END);
	if (size < 0)
		return hf_fail_errno(error, "%s", path);
	file->size = (u64)size;
	return 0;
}

int hf_image_file_open(const char *path, bool for_writing, struct hf_image_file **file,
		       struct hf_error *error)
{
	struct hf_image_file *opened = calloc(1, sizeof(*opened));
	int ret;

	if (!opened)
		return hf_fail_memory(error);
	opened->fd = -1;
	ret = open_exclusive(opened, path, for_writing, error);
	if (ret) {
		hf_image_file_close(opened);
		return ret;
	}
	hf_image_file_split(opened, 0);
	*file = opened;
	return 0;
}

void hf_image_file_close(struct hf_image_file *file)
{
	if (!file)
		return;
	tdestroy(file->patches, free);
	if (file->fd >= 0)
		close(file->fd);
	free(file);
}
