/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Commits writes that come from outside the tasks. Each is made between two scans of the tasks that
 * use its pages, and is one commit. Forced values stay as they are. The commit itself is the ioctl
 * HF_IOC_WRITE, which user/lib/ makes and kernel/core/access.c serves, in the module or in the soft
 * device.
 *
 * Only the main thread calls these functions. All buffers stay the caller's. Services do not come
 * here directly, but through runtime/variables/.
 */
#ifndef HF_RUNTIME_TASK_WRITE_H
#define HF_RUNTIME_TASK_WRITE_H

#include "app/spans.h"
#include "base/error.h"

struct hf_executor;

/* Ranges are offsets in the data memory. They ascend, and their data lies side by side. */
struct hf_write {
	const struct hf_range *ranges;
	size_t count;
	const void *data;
	const void *mask; /* the bits of @data that are written, or NULL for all */

	/*
	 * If there are any, these are read into @result before a scan can change what was written.
	 */
	const struct hf_range *read;
	size_t read_count;
	void *result;
};

/*
 * Takes the scan locks and commits @write, without waiting for the standby. Returns -ENODATA with
 * no program loaded, -EBUSY if a task is held up, -EROFS on a standby, and -ESHUTDOWN while the
 * power is failing.
 */
int hf_write_between_scans(struct hf_executor *executor, const struct hf_write *write);
/* Commits for a caller that holds the scan locks already, and has applied the forces itself. */
int hf_write_locked(struct hf_executor *executor, const struct hf_range *ranges, size_t count,
		    const void *data);
/*
 * Follows either of those, which returned @err, once the locks are released. It waits until the
 * standby has the commit, and explains any failure.
 */
int hf_write_finish(struct hf_executor *executor, int err, struct hf_error *error);

/* Each of these makes a whole write, and returns when the standby has it too. */
int hf_write_ranges(struct hf_executor *executor, const struct hf_range *ranges, size_t count,
		    const void *data, struct hf_error *error);
int hf_write_spans(struct hf_executor *executor, const struct hf_spans *spans, const void *data,
		   struct hf_error *error);

#endif
