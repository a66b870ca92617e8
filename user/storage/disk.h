/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Whether the disk that holds the module's store is what the store assumes. These functions read
 * only sysfs, and any thread may call them. If the store is not on a disk, they find nothing wrong.
 */
#ifndef HF_STORAGE_DISK_H
#define HF_STORAGE_DISK_H

#include <stdbool.h>

#define HF_SHARED_DISK "others write to the store's disk, and can delay the save without limit"

/*
 * Returns whether the store is on a partition, and the rest of its disk has been written to since
 * the system started. The save time that the module states then does not hold.
 */
bool hf_store_disk_is_shared(void);

/*
 * A power cut may destroy the whole physical sector that is being written. The store survives that
 * only if no sector holds parts of two of its blocks.
 */
enum hf_disk_fit {
	HF_DISK_FITS,
	HF_DISK_LARGE_SECTORS,
	HF_DISK_MISALIGNED,
};

enum hf_disk_fit hf_store_disk_fit(void);

#endif
