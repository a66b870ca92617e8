/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The handlers of the core's ioctls, which api/api.c dispatches to. <linux/holdfast.h> and
 * <linux/holdfast_change.h> specify what each does and returns.
 *
 * A handler runs in a thread of the device's owner. Its argument has been copied in, but is not yet
 * checked, and stays the caller's. Each group below says which locks the caller holds.
 */
#ifndef HF_CORE_IOCTL_H
#define HF_CORE_IOCTL_H

#include "core.h"

/* These are called with no lock held, so that they need not wait for a long call to end. */
int hf_ioctl_scan(struct hf_core *core, u32 command, struct hf_scan_args *args); /* scan.c */
int hf_ioctl_read(struct hf_core *core, struct hf_access *args); /* access.c */
int hf_ioctl_write(struct hf_core *core, struct hf_access *args);

/* control.c. No lock is held, except that hf_ioctl_control() needs the admin lock for a start. */
int hf_ioctl_info(struct hf_core *core, u64 to);
int hf_ioctl_status(struct hf_core *core, u64 to);
int hf_ioctl_control(struct hf_core *core, const struct hf_control *args);

/* load.c. The admin lock is held. */
int hf_ioctl_recover(struct hf_core *core, struct hf_recover *args);
int hf_ioctl_load(struct hf_core *core, struct hf_load *args);
int hf_ioctl_attach(struct hf_core *core, const struct hf_attach *args);
/* Undoes the load when the owner goes away. Any online change has been finished. */
void hf_core_unload(struct hf_core *core);

/* change.c. The admin lock is held. */
int hf_ioctl_prepare(struct hf_core *core, const struct hf_load *args);
int hf_ioctl_catch_up(struct hf_core *core);
int hf_ioctl_switch(struct hf_core *core, const struct hf_switch *args);
int hf_ioctl_finish(struct hf_core *core);
int hf_ioctl_confirm(struct hf_core *core);

#endif
