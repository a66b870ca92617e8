/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The interface behind libholdfast, which the module (kernel.c) and the soft device (soft/) each
 * implement.
 *
 * An operation runs in the thread that called the library, with no lock held, and may be called
 * from several threads at once as holdfast/device.h allows. A backend allocates its struct hf_dev
 * when it is opened, and frees it in close().
 */
#ifndef HF_LIB_BACKEND_H
#define HF_LIB_BACKEND_H

#include "holdfast/device.h"

struct hf_backend {
	const char *kind;
	/* Makes one ioctl of <linux/holdfast.h>. */
	int (*call)(struct hf_dev *dev, unsigned int command, void *argument);
	/* Maps the task's view over @size bytes at @address, which the caller has reserved. */
	int (*map)(struct hf_dev *dev, uint32_t task, void *address, size_t size);
	/* Says that the caller replaces or removes that mapping. The pointer may be NULL. */
	void (*unmap)(struct hf_dev *dev, void *address);
	/* These move frames, and return a number of bytes or a negative errno. */
	long (*read)(struct hf_dev *dev, void *to, size_t size);
	long (*write)(struct hf_dev *dev, const void *from, size_t size);
	int (*next_event)(struct hf_dev *dev, struct hf_dev_event *event);
	int (*power_dip)(struct hf_dev *dev); /* NULL if the backend cannot simulate a dip */
	void (*close)(struct hf_dev *dev);
};

/* This is the first member of each backend's own structure. */
struct hf_dev {
	const struct hf_backend *backend;
	int event_fd;
	int frame_fd;
};

/* Returns @pointer in the form in which the ABI passes addresses. */
static inline uint64_t hf_pointer(const void *pointer)
{
	return (uintptr_t)pointer;
}

#endif
