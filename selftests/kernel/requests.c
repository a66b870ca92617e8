// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The tests' helpers for the store, which make requests by raw system calls. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"
#include "requests.h"

#define ROOM (4 * MIB)

static uint8_t given[ROOM];
static uint8_t taken[ROOM] __attribute__((aligned(8)));
static uint32_t taken_size;

void store_prepare(uint32_t size, uint8_t seed)
{
	for (uint32_t i = 0; i < size; i++)
		given[i] = (uint8_t)(seed + i + i / 251);
}

uint32_t store_submit(struct rig *rig, uint32_t op, uint32_t flags, const char *name, uint32_t size)
{
	struct hf_store_request args = {
		.data = POINTER(given), .size = size, .op = op, .flags = flags
	};

	snprintf(args.name, sizeof(args.name), "%s", name);
	return rig_call(rig, HF_IOC_STORE_SUBMIT, &args) ? 0 : args.ticket;
}

int store_collect(struct rig *rig, uint32_t ticket)
{
	struct hf_store_result args = { .data = POINTER(taken),
					.ticket = ticket,
					.flags = HF_COLLECT_WAIT };
	int err = rig_call(rig, HF_IOC_STORE_COLLECT, &args);

	taken_size = args.size;
	return err ? err : -(int)args.error;
}

int store_do(struct rig *rig, uint32_t op, uint32_t flags, const char *name, uint32_t size)
{
	uint32_t ticket = store_submit(rig, op, flags, name, size);

	return ticket ? store_collect(rig, ticket) : -errno;
}

int store_put(struct rig *rig, uint32_t flags, const char *name, uint32_t size, uint8_t seed)
{
	store_prepare(size, seed);
	return store_do(rig, HF_STORE_PUT, flags, name, size);
}

int store_verify(struct rig *rig, const char *name, uint32_t size, uint8_t seed)
{
	int err;

	memset(taken, 0, size);
	err = store_do(rig, HF_STORE_GET, 0, name, size);
	if (err)
		return err;
	store_prepare(size, seed);
	return taken_size == size && !memcmp(given, taken, size) ? 0 : -EILSEQ;
}

struct hf_object store_find(struct rig *rig, const char *name, uint32_t flags)
{
	const struct hf_object *objects = (const void *)taken;

	if (store_do(rig, HF_STORE_LIST, 0, "", 256 * sizeof(*objects)))
		abort();
	for (size_t i = 0; i < taken_size / sizeof(*objects); i++)
		if (!strcmp(objects[i].name, name) && objects[i].flags == flags)
			return objects[i];
	return (struct hf_object){ 0 };
}

struct hf_store_info store_info(struct rig *rig)
{
	struct hf_store_info info;

	if (rig_call(rig, HF_IOC_STORE_INFO, &info))
		abort();
	return info;
}

int store_restart(struct rig *rig, const char *parameters)
{
	int err;

	rig_close(rig);
	err = unload_module();
	if (!err || err == -ENOENT)
		err = load_module(parameters);
	return err ? err : rig_open(rig);
}

int store_start_empty(struct rig *rig)
{
	int err = disk_wipe(rig);

	if (!err)
		err = store_restart(rig, ON_DISK);
	return err ? err : store_do(rig, HF_STORE_FORMAT, 0, "", 0);
}

uint64_t disk_count(enum disk_count which)
{
	FILE *file = fopen("/sys/block/vda/stat", "r");
	char line[256], *at = line;
	uint64_t count = 0;

	if (!file || !fgets(line, sizeof(line), file))
		abort();
	fclose(file);
	for (unsigned int i = 0; i <= which; i++)
		count = strtoull(at, &at, 10);
	return count;
}

int disk_wipe(struct rig *rig)
{
	FILE *disk;

	rig_close(rig);
	unload_module();
	disk = fopen(DISK, "r+");
	if (!disk)
		return -errno;
	/* The module looks only at the start and the end of a disk to see whether it is blank. */
	memset(taken, 0, MIB);
	fwrite(taken, MIB, 1, disk);
	fseek(disk, -(long)MIB / 4, SEEK_END);
	fwrite(taken, MIB / 4, 1, disk);
	return fclose(disk) ? -errno : 0;
}
