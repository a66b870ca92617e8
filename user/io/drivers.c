// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Every driver that there is, and calling them all. */
#include "base/clock.h"
#include "base/macros.h"
#include "io/drivers.h"
#include "io/gpio/gpio.h"
#include "io/modbus_client/driver.h"
#include "services/modbus_server/server.h"
#include "services/mqtt/mqtt.h"
#include "services/web/web.h"

const struct hf_driver_ops *const hf_drivers[] = {
	&hf_modbus_server_driver, &hf_modbus_client_driver, &hf_mqtt_driver,
	&hf_gpio_driver,	  &hf_web_driver,	    NULL,
};

_Static_assert(HF_COUNT(hf_drivers) <= HF_DRIVERS_MAX + 1, "each driver has a place");

int hf_drivers_open(struct hf_drivers *drivers, const struct hf_driver_context *context,
		    struct hf_error *error)
{
	int err = 0;

	for (size_t i = 0; !err && hf_drivers[i]; i++) {
		struct hf_driver *driver = NULL;

		err = hf_drivers[i]->open(context, &driver, error);
		if (!driver)
			continue;
		driver->ops = hf_drivers[i];
		drivers->open[drivers->count++] = driver;
	}
	return err;
}

void hf_drivers_close(struct hf_drivers *drivers, struct hf_io *io)
{
	if (drivers->count)
		hf_hub_refuse_writes(io);
	while (drivers->count) {
		struct hf_driver *driver = drivers->open[--drivers->count];

		driver->ops->close(driver);
	}
}

int64_t hf_drivers_attend(struct hf_drivers *drivers, struct hf_io *io,
			  struct pollfd fds[HF_DRIVERS_MAX])
{
	int64_t until = hf_inputs_poll(io);

	for (size_t i = 0; i < HF_DRIVERS_MAX; i++) {
		struct hf_driver *driver = i < drivers->count ? drivers->open[i] : NULL;
		int64_t next = driver && driver->ops->poll ? driver->ops->poll(driver) : HF_FOREVER;

		until = MIN(until, next);
		fds[i] = (struct pollfd){ driver ? driver->fd : -1, POLLIN, 0 };
	}
	return until;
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
