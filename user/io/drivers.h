/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The drivers and services that are open. Only the main thread calls these functions. */
#ifndef HF_IO_DRIVERS_H
#define HF_IO_DRIVERS_H

#include "io/driver.h"

#define HF_DRIVERS_MAX 8

/* It starts as all zeros, and owns the drivers until it is closed. */
struct hf_drivers {
	struct hf_driver *open[HF_DRIVERS_MAX];
	size_t count;
};

/* Opens each of @all, which ends with NULL. The caller closes them after a failure too. */
int hf_drivers_open(struct hf_drivers *drivers, const struct hf_driver_ops *const *all,
		    const struct hf_driver_context *context, struct hf_error *error);
/* Has @loop call each driver's poll function. */
void hf_drivers_add_sources(struct hf_drivers *drivers, struct hf_loop *loop);
void hf_drivers_close(struct hf_drivers *drivers);

/* Returns a new object with each driver's status under its name. */
json_t *hf_drivers_status(const struct hf_drivers *drivers);

#endif
