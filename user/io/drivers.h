/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The drivers that are open. For the main thread. */
#ifndef HF_IO_DRIVERS_H
#define HF_IO_DRIVERS_H

#include <poll.h>

#include "io/driver.h"
#include "io/image.h"

struct hf_drivers {
	struct hf_driver *open[HF_DRIVERS_MAX];
	size_t count;
};

/* Close them after a failure too. */
int hf_drivers_open(struct hf_drivers *drivers, const struct hf_driver_context *context,
		    struct hf_error *error);
void hf_drivers_close(struct hf_drivers *drivers, struct hf_io *io);

/* Fills @fds, and returns when to call it again even if none is ready. */
int64_t hf_drivers_attend(struct hf_drivers *drivers, struct hf_io *io,
			  struct pollfd fds[HF_DRIVERS_MAX]);
json_t *hf_drivers_status(const struct hf_drivers *drivers);

#endif
