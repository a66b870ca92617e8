// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The few functions of core/host.h that the store's on-disk logic needs, and helpers that run a
 * mount, a transfer or a checkpoint from start to end.
 */
#include <stdlib.h>

#include "core/host.h"
#include "drive.h"

struct environment environment;

void *hf_host_alloc(size_t size)
{
	return calloc(1, size);
}

void hf_host_free(void *block)
{
	free(block);
}

u64 hf_host_now(void)
{
	return 0;
}

s64 hf_host_date(void)
{
	return environment.date;
}

u64 hf_host_random(void)
{
	return random_next(&environment.seed);
}

void mount_close(struct mount *mount)
{
	hf_objects_free(&mount->objects);
	hf_retained_free(&mount->retained);
	memset(mount, 0, sizeof(*mount));
}

int mount_open(struct mount *mount, struct drive *drive)
{
	int state, err;

	mount_close(mount);
	state = hf_volume_open(&mount->volume, &drive->disk);
	if (state != HF_STORE_READY)
		return state;
	err = hf_objects_open(&mount->objects, &mount->volume);
	if (!err && mount->volume.label.lanes)
		err = hf_lanes_recover(&mount->lanes, &mount->volume, &mount->retained,
				       &mount->facts);
	return err ? err : state;
}

int mount_format(struct mount *mount, struct drive *drive)
{
	int ret = mount->volume.disk ? 0 : hf_volume_open(&mount->volume, &drive->disk);

	if (ret >= 0)
		ret = hf_volume_format(&mount->volume, true);
	return ret ? ret : mount_open(mount, drive);
}

static int complete(struct mount *mount, struct hf_transfer *transfer, int ret)
{
	while (ret == HF_MORE)
		ret = hf_transfer_step(&mount->objects, transfer);
	return ret;
}

int mount_put(struct mount *mount, enum hf_region region, const char *name, void *data, u32 size)
{
	struct hf_transfer transfer;

	return complete(mount, &transfer,
			hf_put_begin(&mount->objects, &transfer, region, name, data, size));
}

int mount_get(struct mount *mount, const char *name, void *data, u32 *size)
{
	struct hf_transfer transfer;

	return complete(mount, &transfer,
			hf_get_begin(&mount->objects, &transfer, name, data, size));
}

int mount_save(struct mount *mount, struct hf_shadow *shadow, enum hf_checkpoint_kind kind)
{
	const struct hf_run_record record = { .task = HF_NO_TASK };
	struct hf_checkpoint saving;
	int ret;

	hf_checkpoint_begin(&mount->lanes, &saving, shadow, &record, kind);
	do
		ret = hf_checkpoint_step(&mount->lanes, &saving);
	while (ret == HF_MORE);
	return ret;
}
