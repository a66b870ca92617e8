/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Reads and replaces whole files. Every error message names the path.
 *
 * Any thread may call these, but not during a scan, because they allocate and wait for the disk.
 */
#ifndef HF_BASE_FILE_H
#define HF_BASE_FILE_H

#include <stddef.h>

#include "base/error.h"

/*
 * Reads a file into *@data, which the caller frees and which has a zero byte after its *@size
 * bytes. Returns -EFBIG if the file has more than @limit bytes.
 */
int hf_file_read(const char *path, size_t limit, void **data, size_t *size, struct hf_error *error);
/* Reads the first line of a file into @line, which is left empty if the file cannot be read. */
const char *hf_file_first_line(const char *path, char *line, size_t size);
/* Like hf_file_read(), but the path "-" means standard input. */
int hf_file_read_input(const char *path, size_t limit, void **data, size_t *size,
		       struct hf_error *error);

/*
 * Replaces a file atomically: after a power cut, @path holds either its old contents or all of
 * @data. On return the data is on the disk. A symbolic link is followed, and a device or a pipe is
 * written to rather than replaced.
 */
int hf_file_replace(const char *path, const void *data, size_t size, struct hf_error *error);

/* Syncs the folder of @path, so that its creation, renaming or removal survives a power cut. */
int hf_file_sync_name(const char *path);

/* Writes all of @data, resuming after short writes and signals. A failure also sets errno. */
int hf_write_all(int fd, const void *data, size_t size);

/*
 * Closes @fd after an operation whose result was @ret, and returns @ret with errno unchanged. If
 * @ret is 0 and close() fails, returns -1 with its errno.
 */
int hf_close_after(int fd, int ret);

/* Returns "@directory/@name" for the caller to free, or NULL if memory ran out. */
char *hf_path_join(const char *directory, const char *name);

/* Returns a sealed, close-on-exec memfd that holds @data and may be mapped as code. */
int hf_file_in_memory(const char *name, const void *data, size_t size, struct hf_error *error);

/* Creates @path, private to its owner, and any missing parents. It may exist already. */
int hf_directory_create(const char *path, struct hf_error *error);

#endif
