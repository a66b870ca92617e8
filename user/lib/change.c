// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The calls of an online change. */
#include <errno.h>

#include "lib/backend.h"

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
