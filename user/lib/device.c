// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The calls that concern the whole device. */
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
