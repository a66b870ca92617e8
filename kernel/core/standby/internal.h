/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The state of mirroring, which only the files of this folder see. It is used by the owner's
 * threads, in read(), write() and ioctl().
 *
 * A leader's members change under the memory lock. A follower's members change under both the admin
 * and the memory lock, and are read under either; the contents of its copy need only the admin
 * lock. The structure owns the ring's words and the copy.
 */
#ifndef HF_CORE_STANDBY_INTERNAL_H
#define HF_CORE_STANDBY_INTERNAL_H

#include "../core.h"

struct hf_mirror {
	enum hf_mirror_state state;
	u64 serial; /* the serial number of the next frame, sent or received */
	u64 copy_serial; /* the serial number of the last BEGIN frame */

	/* A leader uses these. */
	struct hf_ring ring;
	u32 next_page; /* the next page of the full copy; HF_NO_PAGE once END is in the ring */

	/* A follower uses these. */
	bool in_stream; /* a BEGIN frame has come since the last HF_MIRROR_FOLLOW */
	u64 *copy; /* the leader's memory, until it is loaded; if NULL, frames go to core->memory */
	u32 size; /* the size of the leader's memory, in bytes */
	u64 tag; /* the tag of the last BEGIN or SWITCH frame */
	u64 commits; /* the leader's count of commits, as of the last frame */
	s64 clock; /* the leader's clock, as of the last frame */
};

/* This is the memory_replaced() hook of struct hf_mirror_ops, which gives its contract. */
u64 *hf_mirror_memory_replaced(struct hf_core *core, bool by_copy);

#endif
