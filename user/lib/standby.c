// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The calls of hot standby. */
#include "lib/backend.h"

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
