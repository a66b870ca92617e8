// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Writes from outside the tasks: the tool's, and those that the drivers' threads hand over. */
#include <stdlib.h>
#include <string.h>

#include "runtime/controller.h"
#include "runtime/task/scan_lock.h"
#include "storage/explain.h"

static int close_gates(struct hf_controller *controller, struct hf_gates *gates,
		       const struct hf_range *ranges, size_t count)
{
	if (controller->run)
		hf_gates_add_holders(gates, controller->run, ranges, count,
				     controller->info.page_size);
	return hf_gates_close(gates, gates->count);
}

int hf_controller_commit(struct hf_controller *controller, const struct hf_range *ranges,
			 size_t count, const void *data)
{
	uint32_t triggered = 0;
	int err = hf_dev_write(controller->dev, ranges, count, data, &triggered);

	if (err)
		return err;
	if (controller->run)
		hf_crew_trigger(&controller->run->crew, triggered);
	hf_outputs_wake(&controller->io);
	return 0;
}

static int write_held(struct hf_controller *controller, const struct hf_range *ranges, size_t count,
		      const void *data)
{
	size_t size = 0;
	uint8_t *copy;
	int err;

	for (size_t i = 0; controller->forces && i < count; i++)
		size += ranges[i].size;
	if (!size)
		return hf_controller_commit(controller, ranges, count, data);
	copy = malloc(size);
	if (!copy)
		return -ENOMEM;
	hf_overlay_apply_ranges(&controller->forces->overlay, ranges, count,
				memcpy(copy, data, size));
	err = hf_controller_commit(controller, ranges, count, copy);
	free(copy);
	return err;
}

int hf_controller_write(struct hf_controller *controller, const struct hf_range *ranges,
			size_t count, const void *data, struct hf_error *error)
{
	struct hf_gates gates = { .count = 0 };
	int err = close_gates(controller, &gates, ranges, count);

	if (!err)
		err = write_held(controller, ranges, count, data);
	hf_gates_open(&gates);
	return hf_controller_end_write(controller, err, error);
}

int hf_controller_end_write(struct hf_controller *controller, int err, struct hf_error *error)
{
	if (!err && hf_io_await_standby(&controller->io))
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

static int write_masked(struct hf_controller *controller, const struct hf_io_write *write,
			uint8_t *room, size_t size)
{
	const uint8_t *data = write->data, *mask = write->mask;
	int err = hf_dev_read(controller->dev, write->ranges, write->count, room);

	for (size_t i = 0; !err && i < size; i++)
		room[i] = (room[i] & ~mask[i]) | (data[i] & mask[i]);
	return err ? err : write_held(controller, write->ranges, write->count, room);
}

int hf_controller_write_masked(struct hf_controller *controller, const struct hf_io_write *write)
{
	struct hf_gates gates = { .count = 0 };
	uint8_t *room = NULL;
	size_t size = 0;
	int err;

	for (size_t i = 0; i < write->count; i++)
		size += write->ranges[i].size;
	if (write->mask && size) {
		room = malloc(size);
		if (!room)
			return -ENOMEM;
	}
	err = close_gates(controller, &gates, write->ranges, write->count);
	if (!err)
		err = room ? write_masked(controller, write, room, size) :
			     write_held(controller, write->ranges, write->count, write->data);
	if (!err && write->read_count)
		err = hf_dev_read(controller->dev, write->read, write->read_count, write->result);
	hf_gates_open(&gates);
	free(room);
	return err;
}

/* Only those that are waiting now, so that busy clients cannot keep the main thread here. */
void hf_controller_serve_drivers(struct hf_controller *controller)
{
	struct hf_hub_request *request = hf_hub_take_requests(&controller->io);

	while (request)
		request = hf_hub_answer(request,
					hf_controller_write_masked(controller, request->write));
}
