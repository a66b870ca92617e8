// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The libFuzzer target for the store's parser. An input is a list of changes to the image that
 * FUZZ_STORE_BASE names. Checksums are made good again, so that the changes reach the logic.
 * Whatever then mounts has to be usable, and to keep what it acknowledges.
 */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "../../selftests/disk/drive.h"
#include "core/sum.h"

#define BLOCKS HF_STORE_MIN_BLOCKS

enum manner {
	SET,
	ADD,
	COPY_BLOCK,
	SET_UNSEALED,
	MANNERS,
};

struct change {
	u8 block;
	u8 manner;
	u16 field; /* in steps of 4 bytes */
	u32 value;
};

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static struct drive *load_base(void)
{
	const char *path = getenv("FUZZ_STORE_BASE");
	FILE *file = path ? fopen(path, "rb") : NULL;
	struct drive *drive = drive_new(BLOCKS, 0);
	u8 bytes[HF_BLOCK_SIZE];

	assert(file);
	for (u32 block = 0; block < BLOCKS && fread(bytes, sizeof(bytes), 1, file) == 1; block++)
		drive_poke(drive, block, bytes);
	fclose(file);
	return drive;
}

/* Its checksum may lie in a later block. */
static void seal_checkpoint(struct drive *drive, u32 block)
{
	u64 *words = drive->disk.buffer;
	u32 count = (u32)hf_min(BLOCKS - block, HF_UNIT_BLOCKS);
	u64 end = HF_CHECKPOINT_WORDS + 1ull;

	drive->disk.read(&drive->disk, block, count);
	end += ((union hf_checkpoint_header *)words)->payload_words;
	hf_seal(words, HF_CHECKPOINT_WORDS);
	drive_poke(drive, block, words);
	if (end > (u64)count * HF_BLOCK_WORDS)
		return;
	hf_seal(words, (u32)end);
	count = (u32)(end - 1) / HF_BLOCK_WORDS;
	drive_poke(drive, block + count, words + (size_t)count * HF_BLOCK_WORDS);
}

static void apply(struct drive *drive, const struct change *change)
{
	u32 manner = change->manner % MANNERS, field = change->field % (HF_BLOCK_SIZE / 4);
	union {
		u64 words[HF_BLOCK_WORDS];
		u32 fields[HF_BLOCK_SIZE / 4];
	} block;

	memcpy(&block,
	       drive_peek(drive, manner == COPY_BLOCK ? change->value % BLOCKS : change->block),
	       sizeof(block));
	if (manner != COPY_BLOCK)
		block.fields[field] = change->value + (manner == ADD ? block.fields[field] : 0);
	if (manner != SET_UNSEALED && block.words[0] == HF_STORE_MAGIC)
		hf_seal(block.words, HF_STORE_LABEL_WORDS);
	if (manner != SET_UNSEALED && block.words[0] == HF_OBJECT_MAGIC)
		hf_seal(block.words, HF_BLOCK_WORDS);
	drive_poke(drive, change->block, &block);
	if (manner != SET_UNSEALED && block.words[0] == HF_CHECKPOINT_MAGIC)
		seal_checkpoint(drive, change->block);
}

static void use(struct mount *mount, struct drive *drive)
{
	static const char name[HF_OBJECT_NAME_SIZE] = "events";
	static struct hf_object list[HF_MAX_SLOTS];
	static u8 data[BLOCKS * HF_BLOCK_SIZE];
	u32 count = hf_objects_list(&mount->objects, list, HF_MAX_SLOTS), size;
	struct hf_shadow shadow = { .retained.image_words = 1 };
	bool put, saved;
	struct drive *left;
	int ret;

	for (u32 i = 0; i < count; i++) {
		size = sizeof(data);
		ret = mount_get(mount, list[i].name, data, &size);
		assert(list[i].flags & HF_OBJECT_PARTIAL || !ret || ret == -EBADMSG);
	}
	for (u32 i = 1; i < count; i += 2)
		hf_objects_remove(&mount->objects, list[i].name);
	ret = hf_shadow_alloc(&shadow);
	assert(!ret);
	hf_shadow_set(&shadow, 0, 42);
	saved = mount->volume.label.lanes && !mount_save(mount, &shadow, HF_CHECKPOINT_FULL);
	hf_shadow_free(&shadow);
	put = !mount_put(mount, HF_REGION_ORDINARY, name, "new", 3);

	left = drive_cut(drive, count);
	ret = mount_open(mount, left);
	assert(ret == HF_STORE_READY);
	size = sizeof(data);
	ret = mount_get(mount, name, data, &size);
	assert(!put || (!ret && size == 3 && !memcmp(data, "new", 3)));
	assert(!saved ||
	       (mount->retained.state == HF_RETAINED_VALID && mount->retained.image[0] == 42));
	drive_free(left);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	static struct drive *base;
	struct mount mount = { 0 };
	struct change change;
	struct drive *drive;
	int state;

	if (!base)
		base = load_base();
	environment = (struct environment){ .seed = size };
	drive = drive_cut(base, 0);
	for (size_t at = 0; at + sizeof(change) <= size; at += sizeof(change)) {
		memcpy(&change, data + at, sizeof(change));
		apply(drive, &change);
	}

	state = mount_open(&mount, drive);
	assert(state > 0 && (state == HF_STORE_READY || !drive->writes));
	if (state == HF_STORE_READY)
		use(&mount, drive);
	mount_close(&mount);
	drive_free(drive);
	return 0;
}
