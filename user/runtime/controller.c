// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Opening and closing the controller. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/realtime.h"
#include "runtime/controller.h"
#include "runtime/standby/pairing.h"
#include "runtime/watch/subscription.h"
#include "storage/explain.h"

#define POWER_POLL_MS  20
#define POWER_PATIENCE (10 * HF_NS_PER_S)

static void on_notice(void *context, const char *text)
{
	hf_log(context, "storage", "%s", text);
}

static int open_soft(struct hf_controller *controller, const char *directory,
		     struct hf_error *error)
{
	const struct hf_settings *settings = controller->settings;
	const struct hf_soft_options options = {
		.directory = directory,
		.size = (uint32_t)settings->soft_size,
		.sync_ms = (uint32_t)(settings->soft_sync_interval / HF_NS_PER_MS),
		.stop_ms = (uint32_t)(settings->soft_stop_time / HF_NS_PER_MS),
		.store_size = (uint32_t)settings->soft_store_size,
		.flash_only = settings->soft_retention == HF_RETENTION_STORE,
		.notice = on_notice,
		.context = &controller->log,
	};
	int err = hf_dev_open_soft(&options, &controller->dev);

	if (err)
		return hf_fail(error, err, "cannot open the soft device's files in %s: %s",
			       directory, strerror(-err));
	return 0;
}

static int open_kernel(struct hf_controller *controller, struct hf_error *error)
{
	int err = hf_dev_open_kernel(HF_DEVICE_PATH, &controller->dev);
	const char *why = strerror(-err);

	if (err == -EBUSY)
		why = "another controller is using it";
	else if (err == -ENOENT)
		why = "the holdfast module is not loaded, or found no device";
	else if (err == -EPROTONOSUPPORT)
		why = "its netlink events cannot be had in this network namespace";
	return err ? hf_fail(error, err, "cannot open " HF_DEVICE_PATH ": %s", why) : 0;
}

static void go_realtime(struct hf_controller *controller)
{
	int wanted = (int)controller->settings->priority;

	controller->priority = hf_realtime_priority(wanted);
	controller->memory_locked = hf_realtime_lock_memory();
	/* Before a driver loads its libraries, which are large, and which no scan calls. */
	if (controller->memory_locked)
		hf_realtime_prefault_code(NULL);
	if (!controller->priority)
		fputs("holdfastd: real-time scheduling is not allowed here, so scans may be late (it takes CAP_SYS_NICE or an rtprio limit)\n",
		      stderr);
	else if (controller->priority < wanted)
		fprintf(stderr, "holdfastd: tasks run at priority %d, the most allowed here\n",
			controller->priority);
	if (!controller->memory_locked)
		fputs("holdfastd: memory is not locked, so paging may delay scans (it takes CAP_IPC_LOCK or an unlimited memlock limit)\n",
		      stderr);
}

/* The store refuses to be read during a power dip, which must not pass for damage. */
static int await_power(struct hf_dev *dev, struct hf_error *error)
{
	int64_t until = hf_now() + POWER_PATIENCE;
	struct hf_status status;

	while (!hf_dev_status(dev, &status) && status.state == HF_STATE_DOWN) {
		if (hf_now() > until)
			return hf_fail(error, -ESHUTDOWN, "cannot read the store: " HF_GOING_DOWN);
		poll(NULL, 0, POWER_POLL_MS);
	}
	return 0;
}

int hf_controller_survey(struct hf_controller *controller, struct hf_error *error)
{
	struct hf_store_info store = { .state = HF_STORE_NONE };
	int err = hf_dev_info(controller->dev, &controller->info);

	/* A module from before the store does not know the call. */
	if (!err)
		err = hf_store_info(controller->dev, &store);
	if (err && err != -ENOTTY)
		return hf_fail(error, err, "the device does not answer: %s", strerror(-err));
	err = store.state == HF_STORE_READY ? await_power(controller->dev, error) : 0;
	if (err)
		return err;
	hf_log_place(&controller->log, controller->dev, &store);
	if (store.state == HF_STORE_READY)
		hf_shelf_use_store(&controller->shelf, controller->dev);
	controller->lacks_store =
		controller->info.features & HF_FEATURE_CHECKPOINTS && store.state != HF_STORE_READY;
	return 0;
}

int hf_controller_open(struct hf_controller *controller, struct hf_settings *settings,
		       const struct hf_controller_options *options, struct hf_error *error)
{
	const char *directory = options->directory, *device = options->device;
	/* A module that is there and cannot be used is an error, never a reason to do without. */
	bool kernel = device ? !strcmp(device, "kernel") : !access(HF_DEVICE_PATH, F_OK);
	int err;

	*controller = (struct hf_controller){ .directory = directory, .settings = settings };
	controller->event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (controller->event_fd < 0 || hf_task_install_signal())
		return hf_fail_errno(error, "cannot prepare for the tasks");
	err = hf_log_open(&controller->log, directory, controller->event_fd, error);
	if (!err)
		err = hf_shelf_open(&controller->shelf, directory, error);
	if (!err)
		err = kernel ? open_kernel(controller, error) :
			       open_soft(controller, directory, error);
	if (!err)
		err = hf_controller_survey(controller, error);
	if (err)
		return err;
	if (options->stored_settings && controller->shelf.dev)
		hf_controller_recall_settings(controller, settings, &controller->bad_settings);
	go_realtime(controller);
	hf_io_init(&controller->io, controller->dev, &controller->log, controller->priority,
		   controller->event_fd);
	return 0;
}

void hf_controller_close(struct hf_controller *controller)
{
	hf_standby_leave(controller);
	if (controller->run)
		hf_controller_halt(controller, HF_CAUSE_TERMINATE, NULL);
	hf_watchers_close(controller);
	hf_drivers_close(&controller->drivers, &controller->io);
	hf_pair_close(controller->pairing.pair);
	hf_views_close(&controller->pairing.views);
	hf_log_leave_store(&controller->log);
	/* A thread that cannot be waited for may still use any of this, until the process ends. */
	if (controller->run || controller->stragglers)
		return;
	hf_io_free(&controller->io);
	hf_forces_put(controller->forces);
	free(controller->stored_forces);
	hf_shelf_close(&controller->shelf);
	hf_dev_close(controller->dev);
	hf_program_put(controller->previous);
	hf_program_put(controller->program);
	hf_log_close(&controller->log);
	if (controller->event_fd >= 0)
		close(controller->event_fd);
}

int hf_controller_require_memory(const struct hf_controller *controller, struct hf_error *error)
{
	return controller->installed ? 0 : hf_fail(error, -ENODATA, "%s", controller->reason.text);
}

void hf_controller_warn(struct hf_controller *controller, struct hf_report *report,
			const char *text)
{
	hf_log(&controller->log, "warning", "warning: %s", text);
	hf_lines_add(&report->warnings, "warning: %s", text);
}

void hf_report_free(struct hf_report *report)
{
	hf_lines_free(&report->notes);
	hf_lines_free(&report->warnings);
	hf_lines_free(&report->dropped);
}
