/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A stored record is something that the controller keeps for itself: in the store, or else, with no
 * ready store, in a file in the controller's folder. The forces, the settings, the applications and
 * the event log all choose between the two through these functions. The file is removed once the
 * store has the record, so if both exist the file is the newer.
 *
 * Only the main thread calls these functions, except hf_record_path().
 */
#ifndef HF_STORAGE_RECORD_H
#define HF_STORAGE_RECORD_H

#include "storage/storage.h"

/* Says where a record is kept. Either name may be NULL, and that place is then never used. */
struct hf_stored_record {
	const char *object; /* its name in the store */
	const char *file; /* its name in the controller's folder */
	bool priority; /* it goes to the store's priority region */
};

/* Writes the path of the record's file into @path, and returns that. One too long is left empty. */
char *hf_record_path(const struct hf_storage *storage, const struct hf_stored_record *record,
		     char path[PATH_MAX]);

/* Returns whether the record's file exists although there is a store to take the record. */
bool hf_record_awaits_migration(const struct hf_storage *storage,
				const struct hf_stored_record *record);

/* The caller frees *@data, which has a zero after its *@size bytes. -ENOENT if there is none. */
int hf_record_get(struct hf_storage *storage, const struct hf_stored_record *record, void **data,
		  size_t *size, struct hf_error *error);

/* These two return once the change is durable. Removing a record that does not exist succeeds. */
int hf_record_put(struct hf_storage *storage, const struct hf_stored_record *record,
		  const void *data, size_t size, struct hf_error *error);
int hf_record_remove(struct hf_storage *storage, const struct hf_stored_record *record,
		     struct hf_error *error);

/*
 * Does a put without waiting for the store, through @request, of which the caller has set done and
 * context. Returns -EINPROGRESS if done() will be called. Otherwise it returns as hf_record_put().
 */
int hf_record_submit(struct hf_storage *storage, const struct hf_stored_record *record,
		     struct hf_storage_request *request, const void *data, size_t size,
		     struct hf_error *error);

#endif
