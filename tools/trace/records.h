/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the BPF programs hand to the rest of the tracer. Times are ns on CLOCK_MONOTONIC. */
#ifndef HF_TRACE_RECORDS_H
#define HF_TRACE_RECORDS_H

#include <linux/types.h>

#define HF_TRACE_CPUS	   512
#define HF_TRACE_ACCOUNTS  32
#define HF_TRACE_COMM_SIZE 16
#define HF_TRACE_NAME_SIZE 64
#define HF_TRACE_FILE_SIZE 192

/* What a task's time can go to, and what the number of such an account is. */
enum hf_use {
	HF_USE_PROGRAM, /* a place */
	HF_USE_COMMIT,
	HF_USE_RUNTIME, /* the task's own thread, outside a scan */
	HF_USE_FAULT,
	HF_USE_BLOCKED,
	HF_USE_THREAD, /* its id, which is 0 for an idle CPU */
	HF_USE_IRQ_THREAD, /* its id */
	HF_USE_IRQ, /* its number, or HF_IRQ_VECTOR and an x86 vector */
	HF_USE_SOFTIRQ, /* its number */
	HF_USE_OTHER, /* the smallest accounts, when there were too many */
	HF_USE_SCAN, /* only in a timeline: a whole scan, and its number */
};

#define HF_IRQ_VECTOR (1ull << 32)

/* An account's key is a use, whether the scan had yet to begin, and a number. */
#define HF_KEY_LATE	   (1ull << 63)
#define HF_KEY(use, id)	   ((__u64)(use) << 56 | (id))
#define HF_KEY_USE(key)	   ((key) >> 56 & 0x7f)
#define HF_KEY_NUMBER(key) ((key) & ((1ull << 56) - 1))

/* A place is a program instance and a loop's site. Place 0 is unknown. */
#define HF_PLACE_BITS	     28
#define HF_PLACE(root, site) ((__u64)(__u32)((root) + 1) << HF_PLACE_BITS | (site))

/* The name of a thread or an interrupt, as words for quick copying. It may lack its final zero. */
struct hf_label {
	__u64 words[HF_TRACE_COMM_SIZE / 8];
};

struct hf_account {
	__u64 key;
	__u64 ns;
	struct hf_label label;
};

struct hf_place_key {
	__u64 run;
	__u64 place;
};

struct hf_place {
	char instance[HF_TRACE_NAME_SIZE];
	char pou[HF_TRACE_NAME_SIZE];
	char file[HF_TRACE_FILE_SIZE];
	__u64 line;
};

struct hf_identity {
	__u64 run; /* the beacon's origin */
	__u32 index;
	__u32 thread; /* 0 until the task is seen to begin a scan */
	char name[HF_TRACE_NAME_SIZE];
};

enum hf_incident {
	HF_INCIDENT_T1,
	HF_INCIDENT_T2,
	HF_INCIDENT_LONG_SCAN,
	HF_INCIDENT_LATE_START,
	HF_INCIDENT_STARVED,
};

struct hf_report_record {
	struct hf_identity task;
	__u32 incident;
	__u32 count; /* of @accounts */
	__u64 entering; /* an entry for @open's account was under way, and may be missing */
	__u64 scan;
	__u64 periods;
	__u64 place; /* where the program was last seen */
	__u64 start;
	__u64 end;
	struct hf_account open; /* the time since the last entry in @accounts */
	struct hf_account accounts[HF_TRACE_ACCOUNTS];
};

/* A stretch of a timeline. */
struct hf_slice_record {
	struct hf_identity task;
	__u64 start;
	struct hf_account account;
};

struct hf_losses {
	__u64 reports;
	__u64 slices;
	__u64 beacons; /* scans whose beacon was missing, or of another version */
};

#endif
