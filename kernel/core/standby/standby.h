/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Mirroring, which is the device's part in hot standby. The device of the primary controller
 * *leads*: it yields each commit as a frame. The device of the standby *follows*: it applies those
 * frames. These are the ABI's words, and <linux/holdfast_standby.h> specifies the calls.
 *
 * Unless its comment says otherwise, a function runs in a thread of the device's owner, may sleep,
 * and is called with no lock held.
 */
#ifndef HF_CORE_STANDBY_H
#define HF_CORE_STANDBY_H

#include "../core.h"

/* These allocate and free core->mirror, while no other thread uses the core. */
int hf_mirror_create(struct hf_core *core);
void hf_mirror_destroy(struct hf_core *core);

int hf_mirror_ioctl(struct hf_core *core, struct hf_mirror_args *args);
/* Stops leading or following, and frees the ring or the copy. The admin lock is held. */
void hf_mirror_leave(struct hf_core *core);

/*
 * These are the owner's read(), poll() and write(). @to and @from are addresses in its process.
 * Reading and writing return a number of bytes, or a negative errno.
 */
long hf_mirror_read(struct hf_core *core, u64 to, size_t size);
bool hf_mirror_has_frames(struct hf_core *core);
long hf_mirror_write(struct hf_core *core, u64 from, size_t size);

#endif
