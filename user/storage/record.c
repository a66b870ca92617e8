// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads, writes and removes a stored record, in the store or else in a file. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "storage/record.h"

#define FILE_MAX (1u << 20)

char *hf_record_path(const struct hf_storage *storage, const struct hf_stored_record *record,
		     char path[PATH_MAX])
{
	if (snprintf(path, PATH_MAX, "%s/%s", storage->directory, record->file) >= PATH_MAX)
		*path = '\0';
	return path;
}

static bool uses_store(const struct hf_storage *storage, const struct hf_stored_record *record)
{
	return record->object && hf_storage_has_store(storage);
}

bool hf_record_awaits_migration(const struct hf_storage *storage,
				const struct hf_stored_record *record)
{
	char path[PATH_MAX];

	return uses_store(storage, record) && record->file &&
	       !access(hf_record_path(storage, record, path), F_OK);
}

/* A get or a removal is short, so it goes ahead of the ordinary requests whatever its region. */
static struct hf_storage_request *prepare(struct hf_storage_request *request, enum hf_store_op op,
					  const struct hf_stored_record *record, size_t size)
{
	request->op = op;
	request->flags = op != HF_STORE_PUT || record->priority ? HF_STORE_PRIORITY : 0;
	request->size = size;
	snprintf(request->name, sizeof(request->name), "%s", record->object);
	return request;
}

int hf_record_get(struct hf_storage *storage, const struct hf_stored_record *record, void **data,
		  size_t *size, struct hf_error *error)
{
	struct hf_storage_request request = { 0 };
	char path[PATH_MAX];
	int err = -ENOENT;

	*data = NULL;
	if (record->file)
		err = hf_file_read(hf_record_path(storage, record, path), FILE_MAX, data, size,
				   error);
	if (err != -ENOENT || !uses_store(storage, record))
		return err;
	err = hf_storage_run(storage, prepare(&request, HF_STORE_GET, record, 0), NULL, error);
	if (err)
		free(request.data);
	else
		*data = request.data;
	*size = request.length;
	return err;
}

static int remove_file(const struct hf_storage *storage, const struct hf_stored_record *record,
		       struct hf_error *error)
{
	char path[PATH_MAX];
	int err;

	if (!record->file)
		return 0;
	err = unlink(hf_record_path(storage, record, path)) ? hf_errno() : hf_file_sync_name(path);
	if (!err || err == -ENOENT)
		return 0;
	return hf_fail(error, err, "cannot remove %s: %s", path, strerror(-err));
}

int hf_record_put(struct hf_storage *storage, const struct hf_stored_record *record,
		  const void *data, size_t size, struct hf_error *error)
{
	struct hf_storage_request request = { 0 };
	char path[PATH_MAX];

	if (uses_store(storage, record)) {
		prepare(&request, HF_STORE_PUT, record, size);
		return hf_storage_run(storage, &request, data, error) ?:
			       remove_file(storage, record, error);
	}
	if (!record->file)
		return 0;
	return hf_file_replace(hf_record_path(storage, record, path), data, size, error);
}

int hf_record_remove(struct hf_storage *storage, const struct hf_stored_record *record,
		     struct hf_error *error)
{
	struct hf_storage_request request = { 0 };
	int err = 0;

	if (uses_store(storage, record))
		err = hf_storage_run(storage, prepare(&request, HF_STORE_REMOVE, record, 0), NULL,
				     error);
	return err && err != -ENOENT ? err : remove_file(storage, record, error);
}

int hf_record_submit(struct hf_storage *storage, const struct hf_stored_record *record,
		     struct hf_storage_request *request, const void *data, size_t size,
		     struct hf_error *error)
{
	if (uses_store(storage, record) && !hf_record_awaits_migration(storage, record) &&
	    !hf_storage_submit(storage, prepare(request, HF_STORE_PUT, record, size), data))
		return -EINPROGRESS;
	return hf_record_put(storage, record, data, size, error);
}
