// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The file operations of /dev/holdfast. The one process that has it open for writing is its
 * *owner*. Any other may only ask for information.
 */
#include <linux/compat.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/sched/mm.h>

#include "device.h"

/* A child that inherited the descriptor has another address space, and is no owner. */
static bool hf_is_owner(struct hf_device *hf, struct file *file)
{
	return file->f_mode & FMODE_WRITE && current->mm == hf->owner.mm;
}

static void hf_drop_ownership(struct hf_device *hf)
{
	WARN_ON_ONCE(hf->core.memory);
	hf_host_detach_all(hf);
	mmdrop(hf->owner.mm);
	/* Pairs with the next owner's cmpxchg(), which then sees the cleanup above. */
	smp_store_release(&hf->owner.file, NULL);
}

static int hf_claim_ownership(struct hf_device *hf, struct file *file)
{
	int err;

	if (!current->mm)
		return -EPERM;
	if (cmpxchg(&hf->owner.file, NULL, file))
		return -EBUSY;
	mmgrab(current->mm);
	hf->owner.mm = current->mm;
	hf->owner.files = current->files;

	err = hf_core_start_open(&hf->core);
	if (err)
		hf_drop_ownership(hf);
	return err;
}

/* The misc core keeps misc_deregister() from returning while this runs. */
static int hf_open(struct inode *inode, struct file *file)
{
	struct hf_device *hf = container_of(file->private_data, struct hf_device, misc);
	int err = file->f_mode & FMODE_WRITE ? hf_claim_ownership(hf, file) : 0;

	if (err)
		return err;
	kref_get(&hf->ref);
	file->private_data = hf;
	return nonseekable_open(inode, file);
}

/*
 * A child may keep the file open long after the owner has died. So the outputs are switched off
 * when the owner's descriptor is closed at its exit, and not only at the release.
 */
static int hf_flush(struct file *file, fl_owner_t files)
{
	struct hf_device *hf = file->private_data;

	if (file->f_mode & FMODE_WRITE && files == hf->owner.files && current->flags & PF_EXITING)
		hf_core_fault(&hf->core, HF_CAUSE_OWNER_GONE);
	return 0;
}

static int hf_release(struct inode *inode, struct file *file)
{
	struct hf_device *hf = file->private_data;

	if (file->f_mode & FMODE_WRITE) {
		hf_core_release(&hf->core);
		hf_drop_ownership(hf);
	}
	hf_device_put(hf);
	return 0;
}

static long hf_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	struct hf_device *hf = file->private_data;

	if (READ_ONCE(hf->unbound))
		return -ENODEV;
	return hf_core_ioctl(&hf->core, hf_is_owner(hf, file), command, argument);
}

static int hf_require_owner(struct hf_device *hf, struct file *file)
{
	if (READ_ONCE(hf->unbound))
		return -ENODEV;
	return hf_is_owner(hf, file) ? 0 : -EPERM;
}

static int hf_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct hf_device *hf = file->private_data;

	return hf_require_owner(hf, file) ?: hf_mapping_create(hf, vma);
}

static ssize_t hf_read(struct file *file, char __user *to, size_t size, loff_t *position)
{
	struct hf_device *hf = file->private_data;

	return hf_require_owner(hf, file) ?: hf_mirror_read(&hf->core, (uintptr_t)to, size);
}

static ssize_t hf_write(struct file *file, const char __user *from, size_t size, loff_t *position)
{
	struct hf_device *hf = file->private_data;

	return hf_require_owner(hf, file) ?: hf_mirror_write(&hf->core, (uintptr_t)from, size);
}

static __poll_t hf_poll(struct file *file, poll_table *table)
{
	struct hf_device *hf = file->private_data;

	poll_wait(file, &hf->frames, table);
	if (hf_require_owner(hf, file))
		return EPOLLERR;
	return EPOLLOUT | EPOLLWRNORM |
	       (hf_mirror_has_frames(&hf->core) ? EPOLLIN | EPOLLRDNORM : 0);
}

void hf_host_wake_reader(struct hf_core *core)
{
	wake_up_interruptible_poll(&hf_device_of(core)->frames, EPOLLIN | EPOLLRDNORM);
}

static const struct file_operations hf_fops = {
	.owner = THIS_MODULE,
	.open = hf_open,
	.flush = hf_flush,
	.release = hf_release,
	.read = hf_read,
	.write = hf_write,
	.poll = hf_poll,
	.unlocked_ioctl = hf_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.mmap = hf_mmap,
};

int hf_chardev_register(struct hf_device *hf, struct device *parent)
{
	hf->misc.minor = MISC_DYNAMIC_MINOR;
	hf->misc.name = HF_DRIVER_NAME;
	hf->misc.fops = &hf_fops;
	hf->misc.parent = parent;
	return misc_register(&hf->misc);
}

void hf_chardev_unregister(struct hf_device *hf)
{
	misc_deregister(&hf->misc);
	WRITE_ONCE(hf->unbound, true);
	wake_up_interruptible_all(&hf->frames);
}
