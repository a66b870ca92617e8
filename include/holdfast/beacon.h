/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A *beacon* is the structure through which a task's thread describes itself to a tracer. Its
 * address goes with each HF_IOC_BEGIN to the holdfast_scan_begin tracepoint, so a BPF program
 * follows new threads with no help from userspace.
 *
 * The task owns its beacon, and writes it before the first scan. It stays unchanged for as long as
 * scans come with its address, so a tracer reads it with no lock. After an online change, scans
 * come with another beacon. Every address in it is one in the daemon. The layout is the same for
 * every word size.
 *
 * A *root* is a program instance here, and a *site* is a position in the source.
 */
#ifndef HF_BEACON_H
#define HF_BEACON_H

#include <linux/types.h>

#define HF_BEACON_VERSION 1
#define HF_BEACON_NO_ROOT 0xffffffffu

/* A column is one member, a number or a string's address, of each structure in an array. */
struct hf_beacon_column {
	__u64 first; /* the address of that member in the first structure */
	__u32 count;
	__u16 stride; /* the size of a structure */
	__u16 width; /* the size of the member */
};

struct hf_beacon {
	__u32 version;
	__u32 only_root; /* the task's program instance if it has just one, or HF_BEACON_NO_ROOT */
	__u64 origin; /* when the first period began, on CLOCK_MONOTONIC; no two runs share one */
	__u64 interval; /* the task's period in ns, or 0 if it has none */
	__u64 name; /* the address of the task's name */
	__u64 root; /* the address of a __u32: the instance now running, or HF_BEACON_NO_ROOT */
	__u64 site; /* the address of a __u32: the site of the unbounded loop now running, or 0 */
	struct hf_beacon_column root_names;
	struct hf_beacon_column site_pous;
	struct hf_beacon_column site_files;
	struct hf_beacon_column site_lines;
};

#endif
