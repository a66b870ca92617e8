/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The process image as drivers see it: they put inputs into it, and read outputs from it.
 *
 * No driver runs in a task's thread, and no task waits for one. Inputs are committed when they
 * arrive, and a scan latches them by taking its snapshot, so a retry sees the same ones. Outputs
 * are read from the saved image, so none can leave before its commit. All that a task does for the
 * drivers is to wake them. The lock on the inputs is taken only by drivers and the main thread.
 *
 * Ranges are offsets in the data memory (see hf_image_offset()). They ascend and do not overlap,
 * and their data lies side by side. A bit takes a byte, which is 0 or 1. Any thread but a task's
 * may call these functions, except where one says otherwise. All buffers stay the caller's.
 */
#ifndef HF_IO_IO_H
#define HF_IO_IO_H

#include <poll.h>
#include <pthread.h>

#include "base/error.h"
#include "holdfast/code.h"
#include "holdfast/device.h"

struct hf_io;

/* Returns where the byte at @offset is within the data of @ranges, one of which holds it. */
static inline size_t hf_io_place(const struct hf_range *ranges, uint32_t offset)
{
	size_t before = 0;

	for (; offset - ranges->offset >= ranges->size; ranges++)
		before += ranges->size;
	return before + (offset - ranges->offset);
}

/*
 * While a driver opens: the section @owner, such as "gpio.lamp", connects @size bytes of %I or %Q.
 * A second claim of an input fails, and one of an output is a warning. Both name the two owners.
 */
int hf_io_claim(struct hf_io *io, uint32_t offset, uint32_t size, const char *owner,
		struct hf_error *error);

/*
 * Commits claimed inputs as one unit, without waiting for any scan. They are kept, and so are there
 * for the first scan after a load too.
 */
void hf_io_put_inputs(struct hf_io *io, const struct hf_range *ranges, size_t count,
		      const void *data);

/*
 * A driver withdraws the inputs that it stops reading, so that a takeover keeps the peer's values.
 */
void hf_io_withdraw_inputs(struct hf_io *io, const struct hf_range *ranges, size_t count);

enum hf_outputs {
	HF_OUTPUTS_SAFE, /* STOP or FAULT: write the safe values */
	HF_OUTPUTS_LIVE,
	HF_OUTPUTS_SILENT, /* they are another controller's: send nothing, not even a read */
};

enum hf_outputs hf_io_outputs(struct hf_io *io);

/*
 * Call this right before each write to the field, and make one write of what it gives. @data is
 * filled, from one commit, only for HF_OUTPUTS_LIVE. It may wait for a standby.
 */
enum hf_outputs hf_io_get_outputs(struct hf_io *io, const struct hf_range *ranges, size_t count,
				  void *data);

/*
 * For a device that a pair shares, these enclose that call and the wait for the write's answer. A
 * handover waits a moment for them, so that the write cannot land after one of the new primary's.
 */
void hf_io_begin_output(struct hf_io *io);
void hf_io_end_output(struct hf_io *io);

/*
 * While a driver opens: returns an eventfd, which stays the controller's, or a negative errno. It
 * becomes readable after each commit that may have changed %Q, and when hf_io_outputs() changes.
 */
int hf_io_subscribe(struct hf_io *io, struct hf_error *error);

/*
 * Reads one committed state, whether the tasks run or not. Returns -ENODATA with no program loaded.
 * In a pair it waits as outputs do, and gives -EAGAIN on a node that neither drives nor is in step.
 */
int hf_io_read(struct hf_io *io, const struct hf_range *ranges, size_t count, void *data);

enum hf_io_urgency {
	HF_IO_ORDINARY,
	HF_IO_URGENT, /* above every task, where real time is allowed: for short work only */
};

/* Starts a thread with a small stack (128 KiB), for the caller to join. */
int hf_io_thread(struct hf_io *io, pthread_t *thread, const char *name, enum hf_io_urgency urgency,
		 void *(*main)(void *), void *argument);

/* Works as poll() does, but to the nanosecond. @until is a time of hf_now(), or HF_FOREVER. */
int hf_io_wait(struct pollfd *fds, size_t count, int64_t until);

/* Adds to the event log. */
__attribute__((format(printf, 3, 4))) void hf_io_log(struct hf_io *io, const char *kind,
						     const char *format, ...);

#endif
