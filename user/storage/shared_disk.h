/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Whether the module's store shares its disk. Nothing bounds how long the writes of others can
 * delay the power-fail save, so the save time that the module states holds only if it does not.
 */
#ifndef HF_STORAGE_SHARED_DISK_H
#define HF_STORAGE_SHARED_DISK_H

#include <stdbool.h>

#define HF_SHARED_DISK "others write to the store's disk, and can delay the save without limit"

/*
 * Returns whether the store is on a partition, and the rest of its disk has been written to since
 * the system started. It reads only sysfs, and any thread may call it.
 */
bool hf_store_disk_is_shared(void);

#endif
