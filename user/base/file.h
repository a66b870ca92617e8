/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Whole files, read and replaced. Messages name the path. */
#ifndef HF_BASE_FILE_H
#define HF_BASE_FILE_H

#include <stddef.h>

#include "base/error.h"

/* The caller frees *@data, which has a zero after its *@size bytes. -EFBIG beyond @limit. */
int hf_file_read(const char *path, size_t limit, void **data, size_t *size, struct hf_error *error);
/* Likewise, and "-" is standard input. */
int hf_file_read_input(const char *path, size_t limit, void **data, size_t *size,
		       struct hf_error *error);

/*
 * Whenever the power fails, @path holds its old contents or all of @data; on return, @data.
 * A symbolic link is followed, and a device or pipe is written to, not replaced.
 */
int hf_file_replace(const char *path, const void *data, size_t size, struct hf_error *error);

/* Makes it durable that @path was created, renamed or removed. */
int hf_file_sync_name(const char *path);

/* For the caller to free; NULL if memory ran out. */
char *hf_path_join(const char *directory, const char *name);

/* Returns a sealed, close-on-exec memfd that holds @data and may be mapped as code. */
int hf_file_in_memory(const char *name, const void *data, size_t size, struct hf_error *error);

/* Creates @path, private to its owner, and any missing parents. It may exist already. */
int hf_directory_create(const char *path, struct hf_error *error);

#endif
