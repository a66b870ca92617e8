/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The bound device, and what the module's files ask of one another. */
#ifndef HF_DEVICE_H
#define HF_DEVICE_H

#include <linux/atomic.h>
#include <linux/fs.h>
#include <linux/ioport.h>
#include <linux/kref.h>
#include <linux/kthread.h>
#include <linux/miscdevice.h>
#include <linux/mutex.h>
#include <linux/notifier.h>
#include <linux/rtmutex.h>
#include <linux/spinlock.h>
#include <linux/wait.h>

#include "core/core.h"

#define HF_DRIVER_NAME "holdfast"

struct hf_pram {
	struct hf_medium journal;
	struct hf_medium store; /* of no words if the RAM is too small to share */
	struct resource *region;
	u64 *base;
};

struct hf_block {
	struct hf_disk disk;
	struct file *file; /* NULL while it is closed */
	struct page *pages;
};

struct hf_storage {
	struct task_struct *thread;
	atomic_t kicked;
	wait_queue_head_t done;
	struct hf_block block;
	struct hf_medium_disk in_ram;
};

struct hf_lines {
	struct gpio_desc *power_fail;
	struct gpio_desc *power_hold;
	struct gpio_desc *output_enable;
	int irq; /* 0 if the power-fail line is polled, or absent */
	atomic64_t edge_at;
};

struct hf_owner {
	struct file *file;
	struct mm_struct *mm;
	fl_owner_t files;
	struct task_struct *threads[HF_MAX_TASKS];
	int signals[HF_MAX_TASKS];
};

/*
 * Open files keep this alive after an unbind, and the persistent RAM and the store with it: a
 * commit may still be under way, and until it cannot, binding again must fail. The lines go with
 * the unbind. Only the supervisor thread uses them, and it is stopped first.
 */
struct hf_device {
	struct hf_core core;
	struct kref ref;
	bool unbound;

	struct mutex admin_lock; /* these three are explained in core/host.h */
	struct rt_mutex memory_lock;
	raw_spinlock_t state_lock;
	struct rt_mutex threads_lock; /* owner.threads and owner.signals */

	struct hf_owner owner;
	struct miscdevice misc;
	wait_queue_head_t frames;
	struct hf_pram pram;
	struct hf_storage storage;
	struct hf_lines lines;

	struct task_struct *thread;
	bool running; /* the thread has been started, and may be woken */
	atomic_t kicked;
	wait_queue_head_t state_wait;
	struct notifier_block reboot;
	struct kthread_worker event_worker;
	struct task_struct *event_thread;
	struct kthread_work events;
};

static inline struct hf_device *hf_device_of(struct hf_core *core)
{
	return container_of(core, struct hf_device, core);
}

/* What a board without a device tree says through module parameters. */
struct hf_platform_data {
	struct resource pram;
	u32 hold_up_ms;
	u32 stop_ms;
	int probe_error; /* set by the driver */
};

void hf_device_put(struct hf_device *hf);

int hf_chardev_register(struct hf_device *hf, struct device *parent);
void hf_chardev_unregister(struct hf_device *hf);

int hf_mapping_create(struct hf_device *hf, struct vm_area_struct *vma);

void hf_host_detach_all(struct hf_device *hf);

int hf_pram_map(struct hf_pram *pram, struct device *dev, const struct resource *where);
void hf_pram_unmap(struct hf_pram *pram);

/* In the store's thread. */
int hf_block_open(struct hf_block *block, const char *path);
void hf_block_close(struct hf_block *block);

/* Says in @board which store there is, once the persistent RAM is mapped. */
void hf_storage_describe(struct hf_device *hf, struct hf_board *board);
int hf_storage_start(struct hf_device *hf);
/* Carries out what is still queued first. Takes one that was never started. */
void hf_storage_stop(struct hf_device *hf);

/* Returns the HF_FEATURE_* bits of the lines that exist, or a negative errno. */
int hf_lines_get(struct hf_device *hf, struct device *dev);
void hf_lines_request_irq(struct hf_device *hf, struct device *dev);
void hf_lines_free_irq(struct hf_device *hf);
/* Returns how soon the line must be sampled again. */
u64 hf_lines_sample(struct hf_device *hf, struct hf_power *power);

/* Sleeps until then, unless *@kicked is set, before or meanwhile, or the thread is to stop. */
void hf_thread_sleep(atomic_t *kicked, u64 until);
/* SCHED_FIFO, or with 0 ordinary scheduling. */
int hf_thread_set_priority(struct task_struct *thread, u32 priority);
int hf_thread_start(struct hf_device *hf, struct device *dev);
void hf_thread_stop(struct hf_device *hf);

int hf_netlink_init(void);
void hf_netlink_exit(void);
/* Makes @hf, or with NULL nothing, the device that netlink speaks for. -EBUSY if there is one. */
int hf_netlink_bind(struct hf_device *hf);
void hf_netlink_send_events(struct kthread_work *work);

int hf_params_add_device(void);
void hf_params_remove_device(void);
/* For a board that has a node: says so if parameters were given. */
void hf_params_ignore(void);

#endif
