// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The calls of libholdfast that concern the whole device: loading and running a program, access to
 * its memory, online change and hot standby. Each passes an ioctl to the backend.
 */
#include <errno.h>
#include <stdlib.h>

#include "lib/backend.h"

void hf_dev_close(struct hf_dev *dev)
{
	if (dev)
		dev->backend->close(dev);
}

const char *hf_dev_kind(const struct hf_dev *dev)
{
	return dev->backend->kind;
}

int hf_dev_call(struct hf_dev *dev, unsigned int command, void *argument)
{
	return dev->backend->call(dev, command, argument);
}

int hf_dev_info(struct hf_dev *dev, struct hf_info *info)
{
	return hf_dev_call(dev, HF_IOC_INFO, info);
}

int hf_dev_status(struct hf_dev *dev, struct hf_status *status)
{
	return hf_dev_call(dev, HF_IOC_STATUS, status);
}

int hf_dev_recover(struct hf_dev *dev, struct hf_recovered *recovered)
{
	struct hf_recover args = { 0 };
	int err = hf_dev_call(dev, HF_IOC_RECOVER, &args);

	*recovered = (struct hf_recovered){ 0 };
	if (err == -ENOSPC) {
		recovered->description = malloc(args.description_size + 1ul);
		recovered->image = malloc(args.image_size + 1ul);
		args.description = hf_pointer(recovered->description);
		args.image = hf_pointer(recovered->image);
		err = args.description && args.image ? hf_dev_call(dev, HF_IOC_RECOVER, &args) :
						       -ENOMEM;
	}
	if (err) {
		hf_recovered_free(recovered);
		return err;
	}
	recovered->state = args.state;
	recovered->flags = args.flags;
	recovered->date = args.date;
	recovered->clock = args.clock;
	recovered->description_size = args.description_size;
	recovered->image_size = args.image_size;
	return 0;
}

void hf_recovered_free(struct hf_recovered *recovered)
{
	free(recovered->description);
	free(recovered->image);
	*recovered = (struct hf_recovered){ 0 };
}

int hf_dev_load(struct hf_dev *dev, struct hf_load *load)
{
	return hf_dev_call(dev, HF_IOC_LOAD, load);
}

int hf_dev_start(struct hf_dev *dev, uint64_t silence_ns)
{
	struct hf_control args = { .op = HF_CONTROL_START, .silence_ns = silence_ns };

	return hf_dev_call(dev, HF_IOC_CONTROL, &args);
}

int hf_dev_stop(struct hf_dev *dev, enum hf_cause cause)
{
	struct hf_control args = { .op = HF_CONTROL_STOP, .cause = cause };

	return hf_dev_call(dev, HF_IOC_CONTROL, &args);
}

int hf_dev_alive(struct hf_dev *dev)
{
	struct hf_control args = { .op = HF_CONTROL_ALIVE };

	return hf_dev_call(dev, HF_IOC_CONTROL, &args);
}

int hf_dev_acknowledge(struct hf_dev *dev)
{
	struct hf_control args = { .op = HF_CONTROL_ACKNOWLEDGE };

	return hf_dev_call(dev, HF_IOC_CONTROL, &args);
}

int hf_dev_access(struct hf_dev *dev, unsigned int command, const struct hf_range *ranges,
		  size_t count, const void *data, struct hf_access *args)
{
	args->ranges = hf_pointer(ranges);
	args->data = hf_pointer(data);
	args->range_count = (uint32_t)count;
	return count > HF_MAX_RANGES ? -EINVAL : hf_dev_call(dev, command, args);
}

int hf_dev_read(struct hf_dev *dev, const struct hf_range *ranges, size_t count, void *data)
{
	return hf_dev_access(dev, HF_IOC_READ, ranges, count, data, &(struct hf_access){ 0 });
}

int hf_dev_write(struct hf_dev *dev, const struct hf_range *ranges, size_t count, const void *data,
		 uint32_t *triggered)
{
	struct hf_access args = { 0 };
	int err = hf_dev_access(dev, HF_IOC_WRITE, ranges, count, data, &args);

	if (triggered)
		*triggered = args.triggered;
	return err;
}

int hf_dev_power_dip(struct hf_dev *dev)
{
	return dev->backend->power_dip ? dev->backend->power_dip(dev) : -EOPNOTSUPP;
}

int hf_dev_event_fd(const struct hf_dev *dev)
{
	return dev->event_fd;
}

int hf_dev_next_event(struct hf_dev *dev, struct hf_dev_event *event)
{
	return dev->backend->next_event(dev, event);
}

int hf_dev_prepare(struct hf_dev *dev, struct hf_load *load)
{
	return hf_dev_call(dev, HF_IOC_PREPARE, load);
}

int hf_dev_catch_up(struct hf_dev *dev)
{
	return hf_dev_call(dev, HF_IOC_CATCH_UP, NULL);
}

int hf_dev_switch(struct hf_dev *dev, const struct hf_range *ranges, size_t count, const void *data,
		  uint32_t flags, uint64_t silence_ns)
{
	struct hf_switch args = {
		.ranges = hf_pointer(ranges),
		.data = hf_pointer(data),
		.range_count = (uint32_t)count,
		.flags = flags,
		.silence_ns = silence_ns,
	};

	return count > HF_MAX_RANGES ? -EINVAL : hf_dev_call(dev, HF_IOC_SWITCH, &args);
}

int hf_dev_finish(struct hf_dev *dev)
{
	return hf_dev_call(dev, HF_IOC_FINISH, NULL);
}

int hf_dev_confirm(struct hf_dev *dev)
{
	return hf_dev_call(dev, HF_IOC_CONFIRM, NULL);
}

int hf_dev_mirror(struct hf_dev *dev, enum hf_mirror_op op, uint32_t ring_size,
		  struct hf_mirror_args *state)
{
	struct hf_mirror_args args = { .op = op, .ring_size = ring_size };
	int err = hf_dev_call(dev, HF_IOC_MIRROR, &args);

	if (state)
		*state = args;
	return err;
}

int hf_dev_frame_fd(const struct hf_dev *dev)
{
	return dev->frame_fd;
}

int hf_dev_read_frames(struct hf_dev *dev, void *frames, size_t room, size_t *size)
{
	long done = dev->backend->read(dev, frames, room);

	*size = done < 0 ? 0 : (size_t)done;
	return done < 0 ? (int)done : 0;
}

int hf_dev_write_frames(struct hf_dev *dev, const void *frames, size_t size)
{
	for (size_t at = 0; at < size;) {
		long done = dev->backend->write(dev, (const char *)frames + at, size - at);

		if (done < 0)
			return (int)done;
		at += (size_t)done;
	}
	return 0;
}
