// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The main thread's part of the Modbus client: it starts a thread for each link, reports the
 * devices' status, and ends the threads.
 */
#include "io/modbus_client/driver.h"

#include <stdlib.h>
#include <sys/eventfd.h>

#include "base/text/json.h"
#include "io/modbus_client/client.h"

/* When the driver closes, a request in progress gets this long before it is cut short. */
#define CLOSE_GRACE (200 * HF_NS_PER_MS)

struct client {
	struct hf_driver driver;
	struct hf_mbc_link *links;
};

static int start_link(struct hf_mbc_link *link, struct hf_error *error)
{
	int err;

	link->wake_fd = hf_io_subscribe(link->io, error);
	if (link->wake_fd < 0)
		return link->wake_fd;
	hf_mbc_for_each(device, link->devices)
		hf_mbc_reset(device, HF_MBC_UNKNOWN);
	/* Safe values must get out however busy the tasks are. */
	err = hf_io_thread(link->io, &link->thread, "remote-io",
			   link->has_outputs ? HF_IO_URGENT : HF_IO_ORDINARY, hf_mbc_link_thread,
			   link);
	link->started = !err;
	errno = -err;
	return err ? hf_fail_errno(error, "cannot start a thread for remote I/O") : 0;
}

static int open_client(const struct hf_driver_context *context, struct hf_driver **driver,
		       struct hf_error *error)
{
	struct client *client = calloc(1, sizeof(*client));
	int err = client ? hf_mbc_plan(context, &client->links, error) : hf_fail_memory(error);

	if (!client || !client->links) {
		free(client);
		return err;
	}
	client->driver.fd = -1;
	*driver = &client->driver;
	for (struct hf_mbc_link *link = client->links; !err && link; link = link->next)
		err = start_link(link, error);
	return err;
}

static json_t *device_status(struct hf_mbc_device *device)
{
	const struct hf_mbc_device_settings *settings = &device->settings;
	char address[HF_ENDPOINT_SIZE];
	struct hf_mbc_report report;
	struct hf_error detail;
	json_int_t connections;

	HF_ASSERT_MAIN_THREAD();
	pthread_mutex_lock(&device->link->lock);
	report = device->report;
	connections = device->link->connections;
	pthread_mutex_unlock(&device->link->lock);

	hf_error_set(&detail, "unit %d at %s %s", (int)settings->unit,
		     settings->serial ? settings->serial :
					hf_endpoint_format(&settings->address, address),
		     report.detail);
	return json_pack(
		"{so sb so sI sI sI sI sI sI}", "name", hf_json_text(device->stanza->name), "ok",
		report.condition == HF_MBC_HEALTHY || report.condition == HF_MBC_SILENT, "detail",
		hf_json_text(detail.text), "requests", (json_int_t)report.requests, "timeouts",
		(json_int_t)report.timeouts, "bad_replies", (json_int_t)report.bad_replies,
		"exceptions", (json_int_t)report.exceptions, "losses", (json_int_t)report.losses,
		"connections", connections);
}

static json_t *client_status(struct hf_driver *driver)
{
	json_t *devices = json_array();

	hf_mbc_for_each(link, ((struct client *)driver)->links)
		hf_mbc_for_each(device, link->devices)
			json_array_append_new(devices, device_status(device));
	return devices;
}

static void close_client(struct hf_driver *driver)
{
	struct client *client = (struct client *)driver;
	const struct timespec grace = hf_timespec(hf_now() + CLOSE_GRACE);

	hf_mbc_for_each(link, client->links) {
		link->closing = true;
		if (link->started)
			eventfd_write(link->wake_fd, 1);
	}
	hf_mbc_for_each(link, client->links) {
		if (link->started &&
		    !pthread_clockjoin_np(link->thread, NULL, CLOCK_MONOTONIC, &grace))
			link->started = false;
		hf_mbc_link_interrupt(link);
	}
	hf_mbc_for_each(link, client->links)
		if (link->started)
			pthread_join(link->thread, NULL);
	hf_mbc_plan_free(client->links);
	free(client);
}

const struct hf_driver_ops hf_modbus_client_driver = {
	.name = "devices",
	.sections = hf_mbc_sections,
	.open = open_client,
	.status = client_status,
	.close = close_client,
};
