// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads whole files, and replaces files and creates folders so that they survive a power cut. */
#include "base/file.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text/text.h"

#ifndef MFD_EXEC
#define MFD_EXEC 0x10u
#endif

static int read_whole(int fd, const char *path, size_t limit, void **data, size_t *size,
		      struct hf_error *error)
{
	struct hf_text contents = { NULL };
	char block[16384];
	ssize_t got;
	int ret = 0;

	while (!ret && !contents.failed &&
	       (got = TEMP_FAILURE_RETRY(read(fd, block, sizeof(block))))) {
		if (got < 0)
			ret = hf_fail_errno(error, "cannot read %s", path);
		else if ((size_t)got > limit - contents.length)
			ret = hf_fail(error, -EFBIG, "%s is larger than the limit of %zu bytes",
				      path, limit);
		else
			hf_text_append(&contents, block, got);
	}
	if (ret) {
		hf_text_free(&contents);
		return ret;
	}
	*size = contents.length;
	*data = hf_text_take(&contents);
	return *data ? 0 : hf_fail_memory(error);
}

int hf_file_read(const char *path, size_t limit, void **data, size_t *size, struct hf_error *error)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	int ret;

	if (fd < 0)
		return hf_fail_errno(error, "cannot read %s", path);
	ret = read_whole(fd, path, limit, data, size, error);
	close(fd);
	return ret;
}

const char *hf_file_first_line(const char *path, char *line, size_t size)
{
	FILE *file = fopen(path, "re");

	if (!file || !fgets(line, (int)size, file))
		*line = '\0';
	if (file)
		fclose(file);
	line[strcspn(line, "\n")] = '\0';
	return line;
}

int hf_file_read_input(const char *path, size_t limit, void **data, size_t *size,
		       struct hf_error *error)
{
	if (strcmp(path, "-"))
		return hf_file_read(path, limit, data, size, error);
	return read_whole(STDIN_FILENO, "standard input", limit, data, size, error);
}

int hf_write_all(int fd, const void *data, size_t size)
{
	for (size_t at = 0; at < size;) {
		ssize_t done = TEMP_FAILURE_RETRY(write(fd, (const char *)data + at, size - at));

		if (done < 0)
			return hf_errno();
		at += done;
	}
	return 0;
}

int hf_close_after(int fd, int ret)
{
	int code = errno;

	if (close(fd) && !ret)
		return -1;
	errno = code;
	return ret;
}

/* This helper and the ones below return nonzero and set errno on failure, as system calls do. */
static int write_in_place(const char *path, const void *data, size_t size)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);

	return fd < 0 ? -1 : hf_close_after(fd, hf_write_all(fd, data, size));
}

/* Calls fsync() on the folder that holds @path. dirname() may modify @path. */
static int sync_parent(char *path)
{
	int fd = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	return fd < 0 ? -1 : hf_close_after(fd, fsync(fd));
}

/* Writes a temporary file, syncs it, renames it to @path, and syncs the folder. */
static int write_and_rename(const char *path, const void *data, size_t size)
{
	char temporary[PATH_MAX + 32];
	int fd;

	/* The name holds our thread id, so an existing file was left by a thread that died. */
	snprintf(temporary, sizeof(temporary), "%s.%d.new", path, gettid());
	unlink(temporary);
	fd = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
	if (fd < 0)
		return -1;
	if (hf_close_after(fd, hf_write_all(fd, data, size) || fsync(fd)) ||
	    rename(temporary, path)) {
		int code = errno;

		unlink(temporary);
		errno = code;
		return -1;
	}
	return sync_parent(temporary);
}

int hf_file_replace(const char *path, const void *data, size_t size, struct hf_error *error)
{
	char resolved[PATH_MAX];
	struct stat status;
	int ret;

	if (!stat(path, &status) && !S_ISREG(status.st_mode))
		ret = write_in_place(path, data, size);
	else
		ret = write_and_rename(realpath(path, resolved) ? resolved : path, data, size);
	return ret ? hf_fail_errno(error, "cannot write %s", path) : 0;
}

int hf_file_sync_name(const char *path)
{
	char copy[PATH_MAX];

	snprintf(copy, sizeof(copy), "%s", path);
	return sync_parent(copy) ? hf_errno() : 0;
}

char *hf_path_join(const char *directory, const char *name)
{
	char *path;

	return asprintf(&path, "%s/%s", directory, name) < 0 ? NULL : path;
}

int hf_file_in_memory(const char *name, const void *data, size_t size, struct hf_error *error)
{
	unsigned int flags = MFD_CLOEXEC | MFD_ALLOW_SEALING;
	int fd = memfd_create(name, flags | MFD_EXEC);

	/* Kernels before 6.3 do not know MFD_EXEC, and do not need it. */
	if (fd < 0)
		fd = memfd_create(name, flags);
	if (fd >= 0 && (hf_write_all(fd, data, size) ||
			fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_WRITE)))
		fd = hf_close_after(fd, -1);
	return fd < 0 ? hf_fail_errno(error, "cannot make a file in memory") : fd;
}

/* Creates the folder named by the first @length bytes of @path, and syncs its parent. */
static int make_folder(const char *path, size_t length, mode_t mode)
{
	char folder[PATH_MAX];
	struct stat status;

	if (length >= sizeof(folder)) {
		errno = ENAMETOOLONG;
		return -1;
	}
	snprintf(folder, sizeof(folder), "%.*s", (int)length, path);
	if (!mkdir(folder, mode))
		return sync_parent(folder);
	if (errno != EEXIST || stat(folder, &status))
		return -1;
	errno = ENOTDIR;
	return S_ISDIR(status.st_mode) ? 0 : -1;
}

int hf_directory_create(const char *path, struct hf_error *error)
{
	size_t length = 0;
	bool last;

	do {
		length += strspn(path + length, "/");
		length += strcspn(path + length, "/");
		last = !path[length + strspn(path + length, "/")];
		if (make_folder(path, length, last ? 0700 : 0777))
			return hf_fail_errno(error, "cannot create the folder %s", path);
	} while (!last);
	return 0;
}
