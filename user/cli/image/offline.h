/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What a controller has left in a store, in persistent RAM, or in the soft device's folder. */
#ifndef HF_CLI_IMAGE_OFFLINE_H
#define HF_CLI_IMAGE_OFFLINE_H

#include "cli/image/file.h"
#include "core/store/checkpoint.h"
#include "core/store/objects.h"

struct hf_offline {
	const char *path;
	struct hf_image_file *store_file; /* or the only one */
	struct hf_image_file *journal_files[2]; /* the soft device's live one, and its copy */

	enum hf_store_state store_state;
	struct hf_volume volume;
	struct hf_objects objects; /* if that is ready */

	struct hf_retained retained;
	struct hf_image_file *home; /* the file whose journal holds it, or NULL for the store */
	struct hf_journal journal;
	struct hf_lanes lanes;
	struct hf_checkpoint_info facts;
};

/*
 * Modifies nothing. Damage is no error: it shows in the two states. Close it after a failure too.
 */
int hf_offline_open(struct hf_offline *image, const char *path, bool for_writing,
		    struct hf_error *error);
void hf_offline_close(struct hf_offline *image);

/* The caller frees *@data. -ENOENT, -EBADMSG, -EIO or -ENOMEM. */
int hf_offline_get(struct hf_offline *image, const char name[HF_OBJECT_NAME_SIZE], void **data,
		   u32 *size);

/* Stores image->retained, which was valid, in one step. */
int hf_offline_save(struct hf_offline *image);

#endif
