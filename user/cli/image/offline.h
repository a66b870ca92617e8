/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What a controller has left in a store, in persistent RAM, or in the soft device's folder, opened
 * while no controller is running.
 *
 * Only the main thread uses it. The structure owns its files and buffers, and borrows @path.
 */
#ifndef HF_CLI_IMAGE_OFFLINE_H
#define HF_CLI_IMAGE_OFFLINE_H

#include "cli/image/file.h"
#include "core/store/checkpoint.h"
#include "core/store/objects.h"

struct hf_offline {
	const char *path;
	struct hf_image_file *store_file; /* the store, or the only file if @path is not a folder */
	struct hf_image_file *journal_files[2]; /* the soft device's live journal and its copy */

	enum hf_store_state store_state;
	struct hf_volume volume;
	struct hf_objects objects; /* valid if @store_state is HF_STORE_READY */

	struct hf_retained retained;
	/* the file whose journal holds @retained, or NULL if the store holds it */
	struct hf_image_file *retained_file;
	struct hf_journal journal;
	struct hf_lanes lanes;
	struct hf_checkpoint_info checkpoint;
};

/*
 * Opens and recovers the image without modifying it. Damage is not an error: it shows in
 * @store_state and @retained.state. The caller closes @image, even after a failure.
 */
int hf_offline_open(struct hf_offline *image, const char *path, bool for_writing,
		    struct hf_error *error);
void hf_offline_close(struct hf_offline *image);

/*
 * Reads an object into *@data, which the caller frees even after a failure. Fails with -ENOENT,
 * -EBADMSG, -EIO or -ENOMEM.
 */
int hf_offline_get(struct hf_offline *image, const char name[HF_OBJECT_NAME_SIZE], void **data,
		   u32 *size);

/* Writes image->retained back atomically. It must have been valid when the image was opened. */
int hf_offline_save(struct hf_offline *image);

#endif
