/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What a task's thread tells a tracer about itself. Its address goes with each HF_IOC_BEGIN to the
 * holdfast_scan_begin tracepoint, so a BPF program follows new threads with no help from userspace.
 *
 * It is written before the first scan, and stays unchanged for as long as scans come with its
 * address. After an online change they come with another. An address is one in the daemon. The
 * layout is the same for every word size.
 */
#ifndef HF_BEACON_H
#define HF_BEACON_H

#include <linux/types.h>

#define HF_BEACON_VERSION 1
#define HF_BEACON_NO_ROOT 0xffffffffu

/* One member of each of an array's structures: a number, or the address of a string. */
struct hf_beacon_column {
	__u64 first;
	__u32 count;
	__u16 stride;
	__u16 width;
};

struct hf_beacon {
	__u32 version;
	__u32 only_root; /* the task's program instance if it has just one, or HF_BEACON_NO_ROOT */
	__u64 origin; /* of the grid of periods, on CLOCK_MONOTONIC; no two runs share one */
	__u64 interval; /* ns, or 0 */
	__u64 name; /* the address of the task's */
	__u64 root; /* the address of a __u32: the instance now running, or HF_BEACON_NO_ROOT */
	__u64 site; /* likewise: the unbounded loop now running, or 0 */
	struct hf_beacon_column root_names;
	struct hf_beacon_column site_pous;
	struct hf_beacon_column site_files;
	struct hf_beacon_column site_lines;
};

#endif
