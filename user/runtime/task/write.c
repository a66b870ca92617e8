// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Commits a write from outside the tasks, between their scans and with the forces applied. */
#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "runtime/task/scan_lock.h"
#include "runtime/task/write.h"
#include "storage/explain.h"

int hf_write_locked(struct hf_executor *executor, const struct hf_range *ranges, size_t count,
		    const void *data)
{
	uint32_t triggered = 0;
	int err = hf_dev_write(executor->dev, ranges, count, data, &triggered);

	HF_ASSERT_MAIN_THREAD();
	if (err)
		return err;
	if (executor->group)
		hf_task_group_trigger(executor->group, triggered);
	hf_outputs_wake(executor->io);
	return 0;
}

static void add_users(struct hf_scan_locks *locks, const struct hf_executor *executor,
		      const struct hf_write *write)
{
	for_each_task(task, executor->group) {
		size_t i = 0;

		while (i < write->count &&
		       !hf_task_plan_uses(task->plan, &write->ranges[i], executor->info->page_size))
			i++;
		if (i < write->count)
			hf_scan_locks_add(locks, task);
	}
}

/* Fills @merged with the write's data, the present bits outside its mask, and the forced values. */
static int merge(const struct hf_executor *executor, const struct hf_write *write, uint8_t *merged,
		 size_t size)
{
	const uint8_t *data = write->data, *mask = write->mask;
	int err = mask ? hf_dev_read(executor->dev, write->ranges, write->count, merged) : 0;

	if (!mask)
		memcpy(merged, data, size);
	for (size_t i = 0; mask && !err && i < size; i++)
		merged[i] = (merged[i] & ~mask[i]) | (data[i] & mask[i]);
	if (!err && executor->forced)
		hf_overlay_apply_ranges(&executor->forced->overlay, write->ranges, write->count,
					merged);
	return err;
}

int hf_write_between_scans(struct hf_executor *executor, const struct hf_write *write)
{
	struct hf_scan_locks locks = { .count = 0 };
	uint8_t *merged = NULL;
	size_t size = 0;
	int err;

	for (size_t i = 0; i < write->count; i++)
		size += write->ranges[i].size;
	if (size && (write->mask || executor->forced)) {
		merged = malloc(size);
		if (!merged)
			return -ENOMEM;
	}
	if (executor->group)
		add_users(&locks, executor, write);
	err = hf_scan_locks_take(&locks, locks.count);
	if (!err && merged)
		err = merge(executor, write, merged, size);
	if (!err)
		err = hf_write_locked(executor, write->ranges, write->count,
				      merged ? merged : write->data);
	if (!err && write->read_count)
		err = hf_dev_read(executor->dev, write->read, write->read_count, write->result);
	hf_scan_locks_release(&locks);
	free(merged);
	return err;
}

int hf_write_finish(struct hf_executor *executor, int err, struct hf_error *error)
{
	if (!err && hf_io_await_standby(executor->io))
		return hf_fail(error, -EAGAIN,
			       "it was written here, but the other node may go on without it");
	if (err == -EROFS)
		return hf_fail(error, err, "nothing was written: this is the standby");
	if (err == -EBUSY)
		return hf_fail(error, err, "nothing was written: a task is held up in its scan");
	if (err == -ESHUTDOWN)
		return hf_fail(error, err, "nothing was written: " HF_GOING_DOWN);
	return err ? hf_fail(error, err, "cannot write: %s", strerror(-err)) : 0;
}

int hf_write_ranges(struct hf_executor *executor, const struct hf_range *ranges, size_t count,
		    const void *data, struct hf_error *error)
{
	const struct hf_write write = { ranges, count, .data = data };

	return hf_write_finish(executor, hf_write_between_scans(executor, &write), error);
}

int hf_write_spans(struct hf_executor *executor, const struct hf_spans *spans, const void *data,
		   struct hf_error *error)
{
	struct hf_range *ranges = hf_spans_new_ranges(spans);
	int err = ranges ? 0 : hf_fail_memory(error);

	if (!err && spans->count)
		err = hf_write_ranges(executor, ranges, spans->count, data, error);
	free(ranges);
	return err;
}
