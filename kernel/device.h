/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The bound device, and what the module's files ask of one another. These files are the host of
 * core/: they implement core/host.h with the kernel's facilities.
 *
 * struct hf_device is reference-counted, and owns all that is embedded in it. Unless a comment says
 * otherwise, a function here is called while the driver binds or unbinds, may sleep, and needs no
 * lock.
 */
#ifndef HF_DEVICE_H
#define HF_DEVICE_H

#include <linux/atomic.h>
#include <linux/cpumask.h>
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
#include <linux/workqueue.h>

#include "core/api/api.h"

#define HF_DRIVER_NAME "holdfast"

/* The persistent RAM, as two media. */
struct hf_pram {
	struct hf_medium journal;
	struct hf_medium store; /* has no words if the RAM is too small to share */
	struct resource *region;
	u64 *base;
};

/* A block partition as the store's disk. Only the store's thread uses it. */
struct hf_block {
	struct hf_disk disk;
	struct file *file; /* NULL while there is no owner */
	struct page *pages; /* the memory behind disk.buffer */
};

/* The store's thread, and the two kinds of disk that it may use. */
struct hf_store_backend {
	struct task_struct *thread;
	atomic_t kicked; /* set to keep the thread from sleeping */
	wait_queue_head_t done; /* woken when a request or a command has ended */
	struct hf_block block;
	struct hf_medium_disk in_ram;
};

/* A line that the board does not have is NULL. */
struct hf_gpio_lines {
	struct gpio_desc *power_fail;
	struct gpio_desc *power_hold;
	struct gpio_desc *output_enable;
	int irq; /* 0 if the power-fail line has no interrupt, or is absent */
	u64 poll_ns; /* how often that line is read besides, or 0 for never */
	atomic64_t edge_at; /* the time of the first interrupt since the last sample, or 0 */
};

/* A real-time thread that has been put in SCHED_IDLE, with a reference, and what it had before. */
struct hf_lowered {
	struct task_struct *thread;
	u32 policy;
	u32 priority;
};

/* The guard against starved I/O, which starvation.c describes. */
struct hf_starvation {
	struct task_struct *thread; /* NULL if the board has no such I/O */
	atomic_t kicked;
	atomic64_t since; /* when the present wait began, or 0 */
	u32 waits; /* how many are in progress; only the supervisor's thread uses this */
	struct work_struct report;

	/* Only the guard's thread uses these. */
	struct cpumask contended; /* the CPUs that have a thread which could be starved */
	u64 lowered_at; /* when the first of these was lowered */
	u32 lowered_count;
	struct hf_lowered lowered[64];
};

/* The process that has the device open for writing. */
struct hf_owner {
	struct file *file;
	struct mm_struct *mm;
	fl_owner_t files;
	struct task_struct *threads[HF_MAX_TASKS]; /* the thread that runs each task, or NULL */
	int signals[HF_MAX_TASKS]; /* the signal that makes it abandon its scan */
};

/*
 * Open files keep this structure alive after an unbind, together with the persistent RAM and the
 * store, because a commit may still be in progress. Binding again fails until they are closed. The
 * GPIO lines are released at the unbind. Only the supervisor's thread uses them, and it is stopped
 * first.
 */
struct hf_device {
	struct hf_core core;
	struct kref ref;
	bool unbound;

	struct mutex admin_lock; /* core/host.h describes these three locks */
	struct rt_mutex memory_lock;
	raw_spinlock_t state_lock;
	struct rt_mutex threads_lock; /* guards owner.threads and owner.signals */

	struct hf_owner owner;
	struct miscdevice misc;
	wait_queue_head_t frames; /* where poll() waits for frames */
	struct hf_pram pram;
	struct hf_store_backend storage;
	struct hf_gpio_lines lines;
	struct hf_starvation starvation;

	struct task_struct *thread;
	bool running; /* that thread has been started, and may be woken */
	atomic_t kicked;
	wait_queue_head_t state_wait; /* woken at each event, for the reboot notifier */
	bool awaiting_disk; /* the supervisor has told the guard that a stop waits for the disk */
	struct notifier_block reboot;
	struct notifier_block suspend;
	struct notifier_block panic;
	struct kthread_worker event_worker; /* runs @events, which sends the events over netlink */
	struct task_struct *event_thread;
	struct kthread_work events;
};

static inline struct hf_device *hf_device_of(struct hf_core *core)
{
	return container_of(core, struct hf_device, core);
}

/* The board's description, from the module parameters or from the device tree. */
struct hf_platform_data {
	struct resource pram;
	u32 hold_up_ms;
	u32 stop_ms;
	int probe_error; /* the result of the probe, for params.c to return from insmod */
};

/* device.c. A new device has one reference. Any thread that may sleep can drop one. */
struct hf_device *hf_device_alloc(void);
void hf_device_put(struct hf_device *hf);

/* chardev.c. After unregistering, every call on a file that is still open fails. */
int hf_chardev_register(struct hf_device *hf, struct device *parent);
void hf_chardev_unregister(struct hf_device *hf);

/* mapping.c. This is the owner's mmap(), with the mmap lock held. */
int hf_mapping_create(struct hf_device *hf, struct vm_area_struct *vma);

/* host.c. Drops the references to the tasks' threads, when their owner goes away. */
void hf_host_detach_all(struct hf_device *hf);

/* pram.c. Unmapping does nothing if the RAM was never mapped. */
int hf_pram_map(struct hf_pram *pram, struct device *dev, const struct resource *where);
void hf_pram_unmap(struct hf_pram *pram);

/* block.c. Only the store's thread calls these. Opening or closing twice is harmless. */
int hf_block_open(struct hf_block *block, const char *path);
void hf_block_close(struct hf_block *block);

/* storage.c. Fills in board->store. Any persistent RAM must have been mapped. */
void hf_storage_describe(struct hf_device *hf, struct hf_board *board);
/* Whether the store is on a block device. Any thread may ask. */
bool hf_storage_is_disk(void);
int hf_storage_start(struct hf_device *hf);
/* Waits for the queued requests, and stops the thread. It does nothing if none was started. */
void hf_storage_stop(struct hf_device *hf);

/* lines.c. Returns the HF_FEATURE_* bits of the lines that exist, or a negative errno. */
int hf_lines_get(struct hf_device *hf, struct device *dev);
void hf_lines_request_irq(struct hf_device *hf, struct device *dev);
void hf_lines_free_irq(struct hf_device *hf);
/* The supervisor's thread reads the power-fail line. Returns when to read it again, or HF_NEVER. */
u64 hf_lines_sample(struct hf_device *hf, struct hf_power *power);
/* Whether any line is on a chip behind a bus. */
bool hf_lines_can_sleep(const struct hf_gpio_lines *lines);
/* Switches the outputs off, if that is possible without sleeping. */
void hf_lines_panic(struct hf_gpio_lines *lines);

/* starvation.c. The guard starts before the supervisor's thread, and stops after it. */
int hf_starvation_start(struct hf_device *hf);
void hf_starvation_stop(struct hf_device *hf);
/* The supervisor's thread calls these around each wait for I/O. Waits may overlap. */
void hf_starvation_begin(struct hf_starvation *guard);
void hf_starvation_end(struct hf_starvation *guard);

/* system.c. The notifiers are registered while the supervisor's thread runs. */
extern const struct dev_pm_ops hf_pm_ops;
void hf_system_register(struct hf_device *hf);
void hf_system_unregister(struct hf_device *hf);

/*
 * thread.c. The calling kernel thread sleeps until the time @until. It wakes early, or does not
 * sleep, if *@kicked is set or the thread is to stop or to park.
 */
void hf_thread_sleep(atomic_t *kicked, u64 until);
/* Ends that sleep, or prevents the next one. It does not sleep itself. */
void hf_thread_wake(struct task_struct *thread, atomic_t *kicked);
/* Gives @thread that SCHED_FIFO priority, or with 0 ordinary scheduling. */
int hf_thread_set_priority(struct task_struct *thread, u32 priority);
/* Returns a new thread with that priority, which has yet to be woken, or an ERR_PTR(). */
struct task_struct *hf_thread_create(int (*function)(void *), void *data, const char *name,
				     u32 priority);
/* These start and stop the supervisor's thread, the event thread and the guard's thread. */
int hf_thread_start(struct hf_device *hf, struct device *dev);
void hf_thread_stop(struct hf_device *hf);

/* netlink.c. The family exists for as long as the module is loaded. */
int hf_netlink_init(void);
void hf_netlink_exit(void);
/* Makes netlink report on @hf, or with NULL on nothing. Returns -EBUSY if it has a device. */
int hf_netlink_bind(struct hf_device *hf);
/* This is the work function of hf_device.events, and runs in the event thread. */
void hf_netlink_send_events(struct kthread_work *work);

/* params.c. These are called when the module is loaded and unloaded. */
int hf_params_add_device(void);
void hf_params_remove_device(void);
/* Warns if parameters were given for a board that has a device-tree node. */
void hf_params_ignore(void);

#endif
