/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A device's part in a pair: <linux/holdfast_standby.h> has the model. */
#ifndef HF_CORE_STANDBY_H
#define HF_CORE_STANDBY_H

#include "../ring.h"

struct hf_core;
struct hf_memory;

/*
 * A leader's members change under the memory lock. A follower's change under the admin lock and the
 * memory lock, and are read under either; the contents of its copy need only the first.
 */
struct hf_mirror {
	enum hf_mirror_state state;
	u64 serial; /* of the next frame */
	u64 copy_serial;

	struct hf_ring ring;
	u32 next_page; /* to be copied, or HF_NO_PAGE once the END is in the ring */

	bool in_stream; /* a BEGIN has come since the owner last asked for one */
	u64 *copy; /* or NULL */
	u32 size;
	u64 tag;
	u64 commits;
	s64 clock;
};

static inline bool hf_mirror_follows(const struct hf_mirror *mirror)
{
	return mirror->state >= HF_MIRROR_WAITING;
}

/* mirror.c */
int hf_mirror_ioctl(struct hf_core *core, struct hf_mirror_args *args);
/* Admin lock held. */
void hf_mirror_leave(struct hf_core *core);
/*
 * core->memory has been replaced, perhaps by the follower's copy. Admin and memory locks held.
 * Returns what the caller is to free.
 */
u64 *hf_mirror_memory_replaced(struct hf_core *core, bool by_copy);

/*
 * With only checkpoints, a follower's must not claim to miss nothing. Returns whether the store has
 * yet to hear of that. Admin lock held.
 */
bool hf_core_expect_frames(struct hf_core *core);

/* lead.c. Around each commit, with the memory lock held. */
void hf_core_open_frame(struct hf_core *core);
void hf_core_close_frame(struct hf_core *core, enum hf_frame_kind kind);

#endif
