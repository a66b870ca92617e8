/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The records that the BPF programs send to userspace, through ring buffers and maps. Userspace
 * gets copies, so there is nothing to lock. Times are in ns on CLOCK_MONOTONIC.
 */
#ifndef HF_TRACE_RECORDS_H
#define HF_TRACE_RECORDS_H

#include <linux/types.h>

#define HF_TRACE_CPUS	   512
#define HF_TRACE_ACCOUNTS  32
#define HF_TRACE_COMM_SIZE 16
#define HF_TRACE_NAME_SIZE 64
#define HF_TRACE_FILE_SIZE 192

/* The categories of a task's time. The comments say what an account's number means in each. */
enum hf_category {
	HF_TIME_PROGRAM, /* a location in the program */
	HF_TIME_COMMIT,
	HF_TIME_RUNTIME, /* none; this is the task's own thread outside a scan */
	HF_TIME_FAULT,
	HF_TIME_BLOCKED,
	HF_TIME_THREAD, /* the id of the thread that had the CPU, or 0 for an idle CPU */
	HF_TIME_IRQ_THREAD, /* the thread's id */
	HF_TIME_IRQ, /* the interrupt's number, or HF_IRQ_VECTOR plus an x86 vector */
	HF_TIME_SOFTIRQ, /* the softirq's number */
	HF_TIME_OTHER, /* none; this sums the smallest accounts when there are too many */
	HF_TIME_SCAN, /* the scan's number; only a timeline has this, for a whole scan */
};

#define HF_IRQ_VECTOR (1ull << 32)

/* An account's key holds a category, a number, and HF_KEY_LATE if the scan had not yet begun. */
#define HF_KEY_LATE	     (1ull << 63)
#define HF_KEY(category, id) ((__u64)(category) << 56 | (id))
#define HF_KEY_CATEGORY(key) ((key) >> 56 & 0x7f)
#define HF_KEY_NUMBER(key)   ((key) & ((1ull << 56) - 1))

/* A location is a program instance and the source position (site) of a loop. 0 means unknown. */
#define HF_LOCATION_BITS	28
#define HF_LOCATION(root, site) ((__u64)(__u32)((root) + 1) << HF_LOCATION_BITS | (site))

/* The name of a thread or an interrupt, as words for quick copying. It may lack its final zero. */
struct hf_label {
	__u64 words[HF_TRACE_COMM_SIZE / 8];
};

struct hf_account {
	__u64 key;
	__u64 ns;
	struct hf_label label;
};

struct hf_location_key {
	__u64 run;
	__u64 location;
};

struct hf_location {
	char instance[HF_TRACE_NAME_SIZE];
	char pou[HF_TRACE_NAME_SIZE];
	char file[HF_TRACE_FILE_SIZE];
	__u64 line;
};

struct hf_identity {
	__u64 run; /* identifies one run of one program: the beacon's origin */
	__u32 index;
	__u32 thread; /* 0 until the task is seen to begin a scan */
	char name[HF_TRACE_NAME_SIZE];
};

/* Why a report was made. T1 is the limit on the program phase, and T2 that on the commit. */
enum hf_report_kind {
	HF_REPORT_T1,
	HF_REPORT_T2,
	HF_REPORT_LONG_SCAN,
	HF_REPORT_LATE_START,
	HF_REPORT_STARVED,
};

struct hf_report_record {
	struct hf_identity task;
	__u32 kind;
	__u32 count; /* how many of @accounts are used */
	__u64 charging; /* a charge to @open's account was in progress, and may be missing */
	__u64 scan;
	__u64 periods;
	__u64 location; /* where the program was last seen */
	__u64 start;
	__u64 end;
	struct hf_account open; /* the time that had not been charged to @accounts yet */
	struct hf_account accounts[HF_TRACE_ACCOUNTS];
};

/* An interval of the timeline, during which a task's time went to one account. */
struct hf_slice_record {
	struct hf_identity task;
	__u64 start;
	struct hf_account account;
};

/* How many records were lost because a ring buffer was full. */
struct hf_losses {
	__u64 reports;
	__u64 slices;
	__u64 beacons; /* scans whose beacon was missing, or of another version */
};

#endif
