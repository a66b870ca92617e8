// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Opens, polls and closes the drivers and services, and gathers their status. */
#include "io/drivers.h"

int hf_drivers_open(struct hf_drivers *drivers, const struct hf_driver_ops *const *all,
		    const struct hf_driver_context *context, struct hf_error *error)
{
	int err = 0;

	for (size_t i = 0; !err && all[i]; i++) {
		struct hf_driver *driver = NULL;

		err = all[i]->open(context, &driver, error);
		if (!driver)
			continue;
		driver->ops = all[i];
		drivers->open[drivers->count++] = driver;
	}
	return err;
}

void hf_drivers_close(struct hf_drivers *drivers)
{
	while (drivers->count) {
		struct hf_driver *driver = drivers->open[--drivers->count];

		driver->ops->close(driver);
	}
}

static int64_t poll_driver(void *context)
{
	struct hf_driver *driver = context;
	int64_t due = driver->ops->poll(driver);

	driver->source.fd = driver->fd;
	return due;
}

void hf_drivers_add_sources(struct hf_drivers *drivers, struct hf_loop *loop)
{
	for (size_t i = 0; i < drivers->count; i++) {
		struct hf_driver *driver = drivers->open[i];

		if (driver->ops->poll)
			hf_loop_add(loop, &driver->source, HF_EVERY_TURN, -1, poll_driver, driver);
	}
}

json_t *hf_drivers_status(const struct hf_drivers *drivers)
{
	json_t *status = json_object();

	for (size_t i = 0; i < drivers->count; i++) {
		struct hf_driver *driver = drivers->open[i];

		json_object_set_new(status, driver->ops->name, driver->ops->status(driver));
	}
	return status;
}
