// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Mounts a copy of the image on standard input, and prints what it holds as JSON. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "drive.h"

static void print_hex(const char *key, const void *bytes, size_t size)
{
	printf("\"%s\": \"", key);
	for (size_t i = 0; i < size; i++)
		printf("%02x", ((const u8 *)bytes)[i]);
	printf("\", ");
}

static void print_objects(struct mount *mount)
{
	static struct hf_object list[HF_MAX_SLOTS];
	static u8 data[1 << 20];
	u32 count = hf_objects_list(&mount->objects, list, HF_MAX_SLOTS);

	printf("\"objects\": [");
	for (u32 i = 0; i < count; i++) {
		u32 size = sizeof(data);

		printf("%s{", i ? ", " : "");
		if (!(list[i].flags & HF_OBJECT_PARTIAL) &&
		    !mount_get(mount, list[i].name, data, &size))
			print_hex("data", data, size);
		printf("\"name\": \"%s\", \"date\": %lld, \"size\": %u, \"flags\": %u}",
		       list[i].name, list[i].date, list[i].size, list[i].flags);
	}
	printf("], ");
}

int main(void)
{
	struct mount mount = { 0 };
	u8 block[HF_BLOCK_SIZE];
	struct drive *drive;
	struct stat file;
	int state;

	if (fstat(0, &file))
		return 1;
	drive = drive_new((u32)(file.st_size / HF_BLOCK_SIZE), 0);
	for (u32 i = 0; i < drive->disk.blocks && fread(block, sizeof(block), 1, stdin) == 1; i++)
		drive_poke(drive, i, block);

	state = mount_open(&mount, drive);
	printf("{");
	if (state == HF_STORE_READY) {
		const struct hf_retained *retained = &mount.retained;

		print_objects(&mount);
		print_hex("description", retained->description, retained->description_size);
		print_hex("image", retained->image, (size_t)retained->image_words * HF_WORD);
		print_hex("record", &mount.facts.record, sizeof(mount.facts.record));
		printf("\"clock\": %lld, \"date\": %lld, ", retained->clock, mount.facts.date);
	}
	printf("\"state\": %d, \"writes\": %u}\n", state, drive->writes);
	mount_close(&mount);
	drive_free(drive);
	return 0;
}
