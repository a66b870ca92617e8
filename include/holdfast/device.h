/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * libholdfast: one interface to the kernel module and to the soft device, its stand-in in
 * userspace. <linux/holdfast.h> specifies the calls that these functions make, and their errors.
 *
 * Functions return 0 or a negative errno. Any thread may call any of them, except that a view
 * belongs to one thread at a time, and so do the events. The caller needs no lock. It keeps what it
 * passes in, and frees a device, a view or recovered data with the function named for that.
 */
#ifndef HF_DEVICE_API_H
#define HF_DEVICE_API_H

#include <linux/holdfast.h>
#include <linux/holdfast_change.h>
#include <linux/holdfast_netlink.h>
#include <linux/holdfast_standby.h>
#include <linux/holdfast_store.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "holdfast/beacon.h"

#define HF_DEVICE_PATH "/dev/holdfast"

struct hf_dev;
struct hf_task_view;

/* A member that is zero gets the default that its comment ends with. */
struct hf_soft_options {
	const char *directory; /* the folder for the device's files, which must exist */
	uint32_t size; /* the size of the file that stands in for persistent RAM; 16 MiB */
	uint32_t sync_ms; /* how often retained data is copied to disk; 1 s */
	uint32_t stop_ms; /* how long a stop waits for the tasks (Tmax); 100 ms */
	uint32_t store_size; /* the size of the file that holds a new store; 64 MiB */
	/* Behave like a board with only flash: no journal, and checkpoints in the store. */
	bool flash_only;
	/* This is called, from any thread, about trouble that fails no call. It may be NULL. */
	void (*notice)(void *context, const char *text);
	void *context;
};

/* Each of these makes the caller the device's owner, or returns -EBUSY if it has one. */
int hf_dev_open_kernel(const char *path, struct hf_dev **dev);
/* Installs a handler for SIGSEGV, which passes on the faults that are not its own. */
int hf_dev_open_soft(const struct hf_soft_options *options, struct hf_dev **dev);
/* @dev may be NULL. Every view must have been closed. */
void hf_dev_close(struct hf_dev *dev);

/* Returns "kernel" or "soft". */
const char *hf_dev_kind(const struct hf_dev *dev);

/* Makes any ioctl of <linux/holdfast.h>, for what the functions below do not cover. */
int hf_dev_call(struct hf_dev *dev, unsigned int command, void *argument);

int hf_dev_info(struct hf_dev *dev, struct hf_info *info);
int hf_dev_status(struct hf_dev *dev, struct hf_status *status);

struct hf_recovered {
	enum hf_retained_state state;
	uint32_t flags; /* HF_RECOVER_* */
	int64_t date;
	int64_t clock;
	void *description;
	size_t description_size;
	void *image;
	size_t image_size;
};

int hf_dev_recover(struct hf_dev *dev, struct hf_recovered *recovered);
void hf_recovered_free(struct hf_recovered *recovered);

int hf_dev_load(struct hf_dev *dev, struct hf_load *load);
int hf_dev_start(struct hf_dev *dev, uint64_t silence_ns);
int hf_dev_stop(struct hf_dev *dev, enum hf_cause cause);
int hf_dev_alive(struct hf_dev *dev);
int hf_dev_acknowledge(struct hf_dev *dev);

int hf_dev_read(struct hf_dev *dev, const struct hf_range *ranges, size_t count, void *data);
/* @triggered may be NULL. */
int hf_dev_write(struct hf_dev *dev, const struct hf_range *ranges, size_t count, const void *data,
		 uint32_t *triggered);
/* Reads or writes, as @command says, for a caller that sets flags in @args or needs its results. */
int hf_dev_access(struct hf_dev *dev, unsigned int command, const struct hf_range *ranges,
		  size_t count, const void *data, struct hf_access *args);

/* These make an online change; see <linux/holdfast_change.h>. */
int hf_dev_prepare(struct hf_dev *dev, struct hf_load *load);
int hf_dev_catch_up(struct hf_dev *dev);
int hf_dev_switch(struct hf_dev *dev, const struct hf_range *ranges, size_t count, const void *data,
		  uint32_t flags, uint64_t silence_ns);
int hf_dev_finish(struct hf_dev *dev);
int hf_dev_confirm(struct hf_dev *dev);

/*
 * Sets or asks for the device's role in hot standby, which the ABI calls mirroring; see
 * <linux/holdfast_standby.h>. Only HF_MIRROR_LEAD uses @ring_size, and @state may be NULL.
 */
int hf_dev_mirror(struct hf_dev *dev, enum hf_mirror_op op, uint32_t ring_size,
		  struct hf_mirror_args *state);
/* Returns a descriptor that is readable while there may be frames. The device owns it. */
int hf_dev_frame_fd(const struct hf_dev *dev);
int hf_dev_read_frames(struct hf_dev *dev, void *frames, size_t room, size_t *size);
/* Writes all the frames. After an error, those before the refused one have been applied. */
int hf_dev_write_frames(struct hf_dev *dev, const void *frames, size_t size);

int hf_store_info(struct hf_dev *dev, struct hf_store_info *info);

/*
 * Queues a request. @name is NULL for a listing or a format, and one that is empty or too long is
 * -ENAMETOOLONG. @data is a put's; for a get or a listing, @size is the room for the result.
 */
int hf_store_submit(struct hf_dev *dev, enum hf_store_op op, uint32_t flags, const char *name,
		    const void *data, size_t size, uint32_t *ticket);
/*
 * Collects a request, and returns its result; or -EINPROGRESS if it has not ended and @wait is
 * false. @data needs the room that the request named, and *@size gets the length. Each may be NULL
 * if the request returns no data.
 */
int hf_store_collect(struct hf_dev *dev, uint32_t ticket, bool wait, void *data, size_t *size);

/*
 * These submit a request and wait for it. The caller frees *@objects and *@data, which has a zero
 * byte after its *@size bytes.
 */
int hf_store_put(struct hf_dev *dev, uint32_t flags, const char *name, const void *data,
		 size_t size);
int hf_store_get(struct hf_dev *dev, uint32_t flags, const char *name, void **data, size_t *size);
int hf_store_remove(struct hf_dev *dev, uint32_t flags, const char *name);
int hf_store_list(struct hf_dev *dev, struct hf_object **objects, size_t *count);
int hf_store_format(struct hf_dev *dev, uint32_t flags);

/* Simulates a pulse on the soft device's power-fail line. The module returns -EOPNOTSUPP. */
int hf_dev_power_dip(struct hf_dev *dev);

struct hf_dev_event {
	enum hf_event_kind kind;
	uint64_t serial;
	int64_t date;
	enum hf_state state;
	enum hf_cause cause;
	uint32_t task;
};

/* Returns a descriptor that is readable while there may be an event. The device owns it. */
int hf_dev_event_fd(const struct hf_dev *dev);
/* This never blocks, and returns -EAGAIN when there is no event. */
int hf_dev_next_event(struct hf_dev *dev, struct hf_dev_event *event);

/* Maps @task's view of @load, followed by @extra bytes of private, untracked memory. */
int hf_view_open(struct hf_dev *dev, const struct hf_load *load, uint32_t task, size_t extra,
		 struct hf_task_view **view);
/* @view may be NULL. */
void hf_view_close(struct hf_task_view *view);
uint8_t *hf_view_memory(const struct hf_task_view *view);

/*
 * Puts scratch memory in the place of a view whose thread cannot be waited for, so that the thread
 * does not crash if it wakes after the next load. Any thread may call this.
 */
int hf_view_disconnect(struct hf_task_view *view);

int hf_view_attach(struct hf_task_view *view, int signal);
/* Passes @beacon to a tracer with each later scan. The caller keeps it valid meanwhile. */
void hf_view_set_beacon(struct hf_task_view *view, const struct hf_beacon *beacon);
int hf_view_begin(struct hf_task_view *view, uint64_t due, uint32_t missed);
/* @flags are HF_COMMIT_*; @triggered may be NULL. */
int hf_view_commit(struct hf_task_view *view, int64_t clock, uint32_t flags, uint32_t *triggered);
int hf_view_end(struct hf_task_view *view);
int hf_view_rollback(struct hf_task_view *view, uint32_t flags);

#endif
