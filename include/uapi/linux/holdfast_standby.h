/* SPDX-License-Identifier: ((GPL-2.0-only WITH Linux-syscall-note) OR MIT) */
/*
 * Hot standby for /dev/holdfast, since version 2. The conventions of <linux/holdfast.h> apply.
 *
 * *Mirroring* keeps the standby's data memory equal to the primary's. The primary's device *leads*:
 * it puts each commit into a ring, and read() yields them as frames. The standby's device
 * *follows*: it takes those frames by write(), verifies each, and applies it whole or not at all.
 * The owners only carry the bytes, and must keep anyone else from supplying them.
 *
 * A stream starts with a full copy, made a page at a time between the commits:
 *
 *	BEGIN, then PAGE and COMMIT in any order, END, then COMMIT and SWITCH in any order
 *
 * It starts again with a BEGIN after an HF_IOC_LOAD, and when the ring has been full. The follower
 * builds the copy beside its data memory, which stays whole meanwhile, and its owner then installs
 * it with HF_LOAD_COPY. A SWITCH is an online change: it too leaves a copy to be loaded, with the
 * new tasks. Commits go into a copy for as long as there is one.
 */
#ifndef _UAPI_LINUX_HOLDFAST_STANDBY_H
#define _UAPI_LINUX_HOLDFAST_STANDBY_H

#include <linux/holdfast.h>

#define HF_FRAME_MAGIC	 0x4648 /* "HF" */
#define HF_FRAME_VERSION 1

#define HF_MIN_RING (256u << 10)
#define HF_MAX_RING (256u << 20)

enum hf_frame_kind {
	HF_FRAME_BEGIN = 1, /* the body is the memory's tag, then its size in bytes */
	HF_FRAME_PAGE, /* records of the words that are not zero */
	HF_FRAME_END, /* no body */
	HF_FRAME_COMMIT, /* records */
	HF_FRAME_SWITCH, /* the new tag, then records */
};

/**
 * struct hf_frame - the head of a frame, which is all little-endian 64-bit words
 * @magic: HF_FRAME_MAGIC
 * @version: HF_FRAME_VERSION
 * @kind: enum hf_frame_kind
 * @words: in the whole frame
 * @serial: one more than the last frame's
 * @commits: the leader's &hf_status.commits for the state that the frame leaves
 * @clock: that state's
 *
 * The body follows, then the serial number inverted, then the checksum of all before it. A record
 * is a word with an index into the memory's words in its low half and a count in its high half,
 * followed by that many values. Records ascend, and do not overlap.
 */
struct hf_frame {
	__u16 magic;
	__u8 version;
	__u8 kind;
	__u32 words;
	__u64 serial;
	__u64 commits;
	__s64 clock;
};

enum hf_mirror_op {
	HF_MIRROR_ASK, /* changes nothing, and does not queue behind longer calls */
	HF_MIRROR_OFF, /* frees the ring, and a copy that was not loaded */
	HF_MIRROR_LEAD, /* starts a new stream */
	/*
	 * Waits for the BEGIN of a new stream, and keeps a copy that is complete. EBUSY if tasks
	 * are running or a change is prepared. While it follows, HF_IOC_WRITE, HF_IOC_PREPARE and
	 * HF_CONTROL_START get EROFS. With HF_FEATURE_CHECKPOINTS, the run record counts it as a
	 * run from the time that a copy is loaded.
	 */
	HF_MIRROR_FOLLOW,
};

enum hf_mirror_state {
	HF_MIRROR_ALONE, /* neither leading nor following */
	HF_MIRROR_LEADING,
	HF_MIRROR_WAITING, /* following, but the data memory is no copy of the leader's */
	HF_MIRROR_COPYING, /* a full copy is arriving */
	HF_MIRROR_COPIED, /* a whole copy waits for HF_LOAD_COPY */
	HF_MIRROR_FOLLOWING, /* the data memory is the leader's, as of @commits */
};

/**
 * struct hf_mirror_args - lead, follow, or ask how that goes
 * @op: enum hf_mirror_op
 * @ring_size: LEAD: a power of two from HF_MIN_RING to HF_MAX_RING. No frame is larger, so a
 *	commit that would be counts as a full ring.
 * @state: out: enum hf_mirror_state
 * @backlog: out, leading: bytes in the ring
 * @copy: out: the serial number of the last BEGIN
 * @tag: out, following: what the last BEGIN or SWITCH said
 * @commits: out, following: likewise, of the last frame
 * @clock: out: the data memory's
 * @overflows: out, leading: times that the ring was full
 * @reserved: zero
 *
 * read() never blocks. It gives whole frames, and stops at one that does not fit or after 64 KiB.
 * poll() says when there may be one. EAGAIN: there is none yet. EPROTO: not leading. EMSGSIZE: the
 * next frame does not fit. ENOMEM. After EFAULT frames are lost.
 *
 * write() takes whole frames, and stops at one that it refuses, which changes nothing. If that is
 * the first, it fails. EPROTO: not following. EBADMSG: cut short, or its magic, checksum or
 * inverted serial number is wrong. EPROTONOSUPPORT: another version. EILSEQ: out of turn. ERANGE:
 * its body is malformed or out of bounds. EINVAL: more than HF_MAX_RING bytes. ESHUTDOWN. ENOMEM.
 * EIO, at any frame: the journal failed. The memory has that commit, and the state is WAITING.
 *
 * All three are for the owner. Others get EPERM, and POLLERR.
 */
struct hf_mirror_args {
	__u32 op;
	__u32 ring_size;
	__u32 state;
	__u32 backlog;
	__u64 copy;
	__u64 tag;
	__u64 commits;
	__s64 clock;
	__u64 overflows;
	__u64 reserved[5];
};

#define HF_IOC_MIRROR _IOWR(HF_IOC_MAGIC, 0x40, struct hf_mirror_args)

#endif
