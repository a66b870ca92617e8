/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The tests' helpers for the store, and for the disk under it. They share one buffer, so only one
 * thread may use them. Functions return 0 or a negative errno, unless a comment says otherwise.
 */
#ifndef REQUESTS_H
#define REQUESTS_H

#include <linux/holdfast_store.h>

#include "rig.h"

#define DISK	"/dev/vda"
#define ON_DISK "store=" DISK
#define MIB	(1u << 20)
#define UNIT	16376u

/* Generates the contents for the next put from @seed. */
void store_prepare(uint32_t size, uint8_t seed);
/* Returns the ticket, or 0 with errno set. */
uint32_t store_submit(struct rig *rig, uint32_t op, uint32_t flags, const char *name,
		      uint32_t size);
/* Waits, and returns how the request ended. */
int store_collect(struct rig *rig, uint32_t ticket);
int store_do(struct rig *rig, uint32_t op, uint32_t flags, const char *name, uint32_t size);
int store_put(struct rig *rig, uint32_t flags, const char *name, uint32_t size, uint8_t seed);
/* Reads the object back, and returns -EILSEQ if it has other contents. */
int store_verify(struct rig *rig, const char *name, uint32_t size, uint8_t seed);
/* Returns the object's entry in the listing that has exactly these flags, or all zeros. */
struct hf_object store_find(struct rig *rig, const char *name, uint32_t flags);
struct hf_store_info store_info(struct rig *rig);

/* Closes the rig, loads the module anew, and opens the rig. */
int store_restart(struct rig *rig, const char *parameters);
/* Does the same, but wipes the disk meanwhile and then formats it. */
int store_start_empty(struct rig *rig);

/* Columns of /sys/block/vda/stat. */
enum disk_count {
	SECTORS_READ = 2,
	SECTORS_WRITTEN = 6,
	FLUSHES = 15
};

uint64_t disk_count(enum disk_count which);
/* Unloads the module, and makes the disk blank. */
int disk_wipe(struct rig *rig);

#endif
