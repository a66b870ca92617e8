/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * An image file or a partition, presented as the disk and the persistent RAM (the medium) that the
 * code in kernel/core/ works on.
 *
 * That code repairs the effects of a power cut as it reads. Until the file is made writable, such
 * writes are kept in this process's memory. Only the main thread uses a file, and the caller of
 * hf_image_file_open() closes it.
 */
#ifndef HF_CLI_IMAGE_FILE_H
#define HF_CLI_IMAGE_FILE_H

#include "base/error.h"
#include "core/store/disk.h"

struct hf_image_file {
	struct hf_medium medium; /* the part of the file before byte @disk_at */
	struct hf_disk disk; /* the rest of the file */
	u64 disk_at;
	u64 size;
	int fd;
	bool writable;
	bool failed; /* set once a read or a write of the medium has failed */
	void *patches; /* the blocks that were written only in memory, as a tsearch() tree */
	u64 buffer[HF_UNIT_WORDS];
};

/* Returns -EBUSY if the file is in use. Only a file opened @for_writing may be made writable. */
int hf_image_file_open(const char *path, bool for_writing, struct hf_image_file **file,
		       struct hf_error *error);
/* @file may be NULL. */
void hf_image_file_close(struct hf_image_file *file);

/* Gives the medium the first @size bytes, and the disk the rest. */
void hf_image_file_split(struct hf_image_file *file, u64 size);
/* Discards the writes that are held in memory, and sends later ones to the file. */
void hf_image_file_make_writable(struct hf_image_file *file);

#endif
