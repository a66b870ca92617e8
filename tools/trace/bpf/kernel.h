/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The few kernel definitions that the probes need. libbpf relocates the members' offsets when it
 * loads the probes. The structures belong to the kernel, and the probes only read them.
 */
#ifndef HF_TRACE_BPF_KERNEL_H
#define HF_TRACE_BPF_KERNEL_H

#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_helpers.h>

#define TASK_INTERRUPTIBLE 0x1
#define PF_KTHREAD	   0x00200000

struct task_struct {
	unsigned int flags;
	int pid;
	char comm[16];
} __attribute__((preserve_access_index));

struct irqaction {
	const char *name;
} __attribute__((preserve_access_index));

#endif
