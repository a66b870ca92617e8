// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Works out whether an image is a store, a dump of persistent RAM or the soft device's folder, and
 * recovers its contents with the same code that a starting controller uses.
 */
#include "cli/image/offline.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "base/file.h"
#include "lib/soft/soft.h"

static const char *const journal_names[] = { HF_SOFT_LIVE, HF_SOFT_COPY };

static int open_store(struct hf_offline *image)
{
	int state = hf_volume_open(&image->volume, &image->store_file->disk);

	if (state < 0)
		return state;
	image->store_state = state;
	return state == HF_STORE_READY ? hf_objects_open(&image->objects, &image->volume) : 0;
}

static int read_lanes(struct hf_offline *image)
{
	if (image->store_state != HF_STORE_READY || !image->volume.label.lanes)
		return 0;
	return hf_lanes_recover(&image->lanes, &image->volume, &image->retained,
				&image->checkpoint);
}

static bool is_medium(const struct hf_image_file *file)
{
	return file->size >= HF_MEDIUM_MIN_SIZE && file->size <= HF_MEDIUM_MAX_SIZE;
}

/*
 * Recovers the journal in @file. The result replaces image->retained if it is the newest intact
 * data so far, or if no retained data has been found yet.
 */
static int read_journal(struct hf_offline *image, struct hf_image_file *file)
{
	enum hf_retained_state had = image->retained.state;
	struct hf_retained found = { .state = HF_RETAINED_UNKNOWN };
	struct hf_journal journal = { 0 };
	int err = is_medium(file) ? hf_journal_recover(&journal, &file->medium, &found) : 0;
	bool newer = found.state == HF_RETAINED_VALID && had != HF_RETAINED_NEWER &&
		     (had != HF_RETAINED_VALID || journal.mark.serial > image->journal.mark.serial);

	if (err || (had != HF_RETAINED_BLANK && !newer)) {
		hf_retained_free(&found);
		return err;
	}
	hf_retained_free(&image->retained);
	image->retained = found;
	image->journal = journal;
	image->retained_file = file;
	return 0;
}

static bool has_store(const struct hf_offline *image)
{
	return image->store_state != HF_STORE_NONE && image->store_state != HF_STORE_BLANK &&
	       image->store_state != HF_STORE_FOREIGN;
}

/*
 * Reads a single file. It is either a store, or persistent RAM, which holds a journal and may have
 * a store in the space after that.
 */
static int read_single(struct hf_offline *image)
{
	struct hf_image_file *file = image->store_file;
	int err = open_store(image);
	u64 spare;

	if (err || has_store(image))
		return err ? err : read_lanes(image);
	if (!is_medium(file))
		return -EMEDIUMTYPE;

	hf_image_file_split(file, file->size);
	spare = (u64)hf_journal_spare_words(&file->medium, HF_BLOCK_WORDS) * HF_WORD;
	hf_image_file_split(file, file->size / HF_WORD * HF_WORD - spare);
	image->store_state = HF_STORE_NONE;
	err = spare ? open_store(image) : 0;
	if (!err)
		err = read_journal(image, file);
	if (err || has_store(image) || image->journal.labelled ||
	    image->retained.state > HF_RETAINED_UNKNOWN)
		return err;
	return -EMEDIUMTYPE;
}

static int read_folder(struct hf_offline *image)
{
	int err = open_store(image);

	for (size_t i = 0; !err && i < 2; i++) {
		struct hf_image_file *file = image->journal_files[i];

		if (!file)
			continue;
		hf_image_file_split(file, file->size);
		err = read_journal(image, file);
	}
	if (err || image->retained.state != HF_RETAINED_BLANK)
		return err;
	image->retained_file = NULL;
	return read_lanes(image);
}

static int open_within(const char *folder, const char *name, bool for_writing,
		       struct hf_image_file **file, struct hf_error *error)
{
	char *path = hf_path_join(folder, name);
	int ret = path ? hf_image_file_open(path, for_writing, file, error) : hf_fail_memory(error);

	free(path);
	return ret;
}

static int open_folder(struct hf_offline *image, bool for_writing, struct hf_error *error)
{
	int ret = open_within(image->path, HF_SOFT_STORE, for_writing, &image->store_file, error);

	for (size_t i = 0; !ret && i < 2; i++) {
		ret = open_within(image->path, journal_names[i], for_writing,
				  &image->journal_files[i], error);
		if (ret == -ENOENT)
			ret = 0;
	}
	return ret;
}

int hf_offline_open(struct hf_offline *image, const char *path, bool for_writing,
		    struct hf_error *error)
{
	struct stat status;
	bool folder = !stat(path, &status) && S_ISDIR(status.st_mode);
	int ret;

	*image = (struct hf_offline){ .path = path };
	ret = folder ? open_folder(image, for_writing, error) :
		       hf_image_file_open(path, for_writing, &image->store_file, error);
	if (ret)
		return ret;
	ret = folder ? read_folder(image) : read_single(image);
	if (ret == -EMEDIUMTYPE)
		return hf_fail(error, ret, "%s holds neither a store nor persistent RAM", path);
	return ret ? hf_fail(error, ret, "cannot read %s: %s", path, strerror(-ret)) : 0;
}

void hf_offline_close(struct hf_offline *image)
{
	hf_retained_free(&image->retained);
	hf_objects_free(&image->objects);
	hf_image_file_close(image->journal_files[1]);
	hf_image_file_close(image->journal_files[0]);
	hf_image_file_close(image->store_file);
}

int hf_offline_get(struct hf_offline *image, const char name[HF_OBJECT_NAME_SIZE], void **data,
		   u32 *size)
{
	u32 slot = hf_objects_find(&image->objects, name, HF_OBJECT_WHOLE);
	struct hf_transfer transfer;
	int ret;

	*data = NULL;
	if (slot == HF_NO_SLOT)
		return -ENOENT;
	*size = image->objects.slots[slot].size;
	*data = malloc(*size + 1ul);
	if (!*data)
		return -ENOMEM;
	ret = hf_get_begin(&image->objects, &transfer, name, *data, size);
	while (ret == HF_MORE)
		ret = hf_transfer_step(&image->objects, &transfer);
	return ret;
}

/* The journal is recovered again first, because the earlier repairs were made only in memory. */
static int save_to_journal(struct hf_offline *image)
{
	struct hf_retained old;
	int err;

	hf_image_file_make_writable(image->retained_file);
	err = hf_journal_recover(&image->journal, &image->retained_file->medium, &old);
	hf_retained_free(&old);
	return err ? err : hf_journal_install(&image->journal, &image->retained);
}

static int save_to_lanes(struct hf_offline *image)
{
	struct hf_shadow shadow = { .retained = image->retained };
	struct hf_checkpoint saving;
	int ret = hf_shadow_alloc(&shadow);

	if (ret)
		return ret;
	memcpy(shadow.retained.description, image->retained.description,
	       image->retained.description_size);
	memcpy(shadow.retained.image, image->retained.image,
	       (size_t)image->retained.image_words * HF_WORD);
	hf_image_file_make_writable(image->store_file);
	hf_checkpoint_begin(&image->lanes, &saving, &shadow, &image->checkpoint.record,
			    HF_CHECKPOINT_FULL);
	do
		ret = hf_checkpoint_step(&image->lanes, &saving);
	while (ret == HF_MORE);
	hf_shadow_free(&shadow);
	return ret;
}

int hf_offline_save(struct hf_offline *image)
{
	return image->retained_file ? save_to_journal(image) : save_to_lanes(image);
}
