/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A file or a partition as the core's disk or medium. The core mends what a cut left as it reads.
 * Unless the file is @writable, such writes go no further than this process's memory.
 */
#ifndef HF_CLI_IMAGE_FILE_H
#define HF_CLI_IMAGE_FILE_H

#include "base/error.h"
#include "core/store/disk.h"

struct hf_image_file {
	struct hf_medium medium; /* from its start */
	struct hf_disk disk; /* from byte @disk_at */
	u64 disk_at;
	u64 size;
	int fd;
	bool writable;
	bool failed; /* a transfer of the medium has */
	void *patches; /* a tsearch() tree */
	u64 buffer[HF_UNIT_WORDS];
};

/* Refuses one that is in use. Only one opened @for_writing may be made writable. */
int hf_image_file_open(const char *path, bool for_writing, struct hf_image_file **file,
		       struct hf_error *error);
/* Takes NULL. */
void hf_image_file_close(struct hf_image_file *file);

/* Gives the medium the first @size bytes, and the disk the rest. */
void hf_image_file_split(struct hf_image_file *file, u64 size);
/* Forgets the writes so far, and lets later ones through. */
void hf_image_file_make_writable(struct hf_image_file *file);

#endif
