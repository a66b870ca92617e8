/* SPDX-License-Identifier: ((GPL-2.0-only WITH Linux-syscall-note) OR MIT) */
/*
 * Online change of /dev/holdfast: new tasks and a new meaning for the retained data, in the data
 * memory that is loaded, while it runs. The conventions of <linux/holdfast.h> apply.
 *
 *	HF_IOC_PREPARE		all that takes time, beside the running tasks
 *	HF_IOC_CATCH_UP		any number of times
 *	HF_IOC_SWITCH		one more commit, between the scans of all tasks
 *	HF_IOC_FINISH		frees what is no longer needed; before a switch, it cancels
 *
 * A cut at any point leaves the old description with its data, or the new one with its data.
 * Mappings, attached threads and the generation all stay. HF_IOC_LOAD and the owner's going away
 * imply HF_IOC_FINISH.
 */
#ifndef _UAPI_LINUX_HOLDFAST_CHANGE_H
#define _UAPI_LINUX_HOLDFAST_CHANGE_H

#include <linux/holdfast.h>

/*
 * Takes a struct hf_load with the loaded memory's size and generation, and with no image, clock or
 * flags. A task keeps its index, so the list never gets shorter: one that is removed stays in it
 * with no ranges, and its place may be used again. Counters restart where the name changes.
 *
 * Until the finish, each task holds its old pages and its new ones, and new tasks may be mapped and
 * attached. They can begin a scan only after the switch.
 *
 * ESTALE. EBUSY: a change is not finished. ENOSPC: the new retained data does not fit; in a
 * journal, it must fit beside the old image. EIO: the journal has failed. ENOMEM.
 */
#define HF_IOC_PREPARE _IOW(HF_IOC_MAGIC, 0x30, struct hf_load)

/*
 * Copies the retained data that has changed since the last call, so that the switch need not.
 * EPROTO: nothing is prepared, or the switch has been made.
 */
#define HF_IOC_CATCH_UP _IO(HF_IOC_MAGIC, 0x31)

/* Fail with EAGAIN rather than do any catching up. */
#define HF_SWITCH_QUICK (1u << 0)
/* Each task gets one more retry until HF_IOC_CONFIRM, so that its owner can act before a fault. */
#define HF_SWITCH_TRIAL (1u << 1)

/**
 * struct hf_switch - make the prepared change
 * @ranges: struct hf_range[]: what is written as part of it
 * @data: their contents, side by side
 * @range_count: how many; may be 0
 * @flags: HF_SWITCH_*
 * @silence_ns: as in &struct hf_control
 * @reserved: zero
 *
 * Its cost follows the bytes written. It raises no trigger. With a journal it is durable on return.
 *
 * EPROTO: nothing is prepared. EBUSY: a task is in a scan, or a stop is under way. ESHUTDOWN. EIO:
 * the journal failed and holds the old or the new data; the switch is made, and is a fault.
 */
struct hf_switch {
	__u64 ranges;
	__u64 data;
	__u32 range_count;
	__u32 flags;
	__u64 silence_ns;
	__u64 reserved[4];
};

#define HF_IOC_SWITCH _IOW(HF_IOC_MAGIC, 0x32, struct hf_switch)

/*
 * With HF_FEATURE_CHECKPOINTS, it first waits for the switch to be durable; EIO says that it is not
 * yet, and that later checkpoints will try again. The change is finished either way.
 */
#define HF_IOC_FINISH _IO(HF_IOC_MAGIC, 0x33)

/* Ends the *trial* that HF_SWITCH_TRIAL began, and with it the extra retry. */
#define HF_IOC_CONFIRM _IO(HF_IOC_MAGIC, 0x34)

#endif
