/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Every test of the kernel's version is in this header. The driver is written for the newest
 * kernel, and older ones get here what they lack, with the same contracts.
 */
#ifndef HF_COMPAT_H
#define HF_COMPAT_H

#include <linux/mm.h>
#include <linux/version.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0)
#error "Holdfast needs Linux 6.1 or later"
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
static inline void vm_flags_set(struct vm_area_struct *vma, vm_flags_t flags)
{
	vma->vm_flags |= flags;
}

static inline void vm_flags_clear(struct vm_area_struct *vma, vm_flags_t flags)
{
	vma->vm_flags &= ~flags;
}
#endif

#endif
