/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the module and the soft device each do in their own way. */
#ifndef HF_LIB_BACKEND_H
#define HF_LIB_BACKEND_H

#include "holdfast/device.h"

struct hf_backend {
	const char *kind;
	int (*call)(struct hf_dev *dev, unsigned int command, void *argument);
	/* Puts the view over @size bytes at @address, which the caller has reserved. */
	int (*map)(struct hf_dev *dev, uint32_t task, void *address, size_t size);
	/* The caller is about to replace or remove that mapping. May be NULL. */
	void (*unmap)(struct hf_dev *dev, void *address);
	/* Bytes, or a negative errno. */
	long (*read)(struct hf_dev *dev, void *to, size_t size);
	long (*write)(struct hf_dev *dev, const void *from, size_t size);
	int (*next_event)(struct hf_dev *dev, struct hf_dev_event *event);
	int (*power_dip)(struct hf_dev *dev); /* may be NULL */
	void (*close)(struct hf_dev *dev);
};

/* The first member of each backend's own structure. */
struct hf_dev {
	const struct hf_backend *backend;
	int event_fd;
	int frame_fd;
};

static inline uint64_t hf_pointer(const void *pointer)
{
	return (uintptr_t)pointer;
}

#endif
