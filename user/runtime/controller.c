// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Puts a controller together from its parts, adds their sources to the main loop in the order in
 * which they must run, and takes the controller apart again.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/realtime.h"
#include "pair/pair.h"
#include "runtime/change/change.h"
#include "runtime/standby/pairing.h"
#include "runtime/store_blocks.h"
#include "runtime/variables/queue.h"
#include "storage/settings.h"

/* The controller together with the parts that use it, and that it does not use itself. */
struct assembly {
	struct hf_controller controller; /* this comes first, so that the two have one address */
	struct hf_variables variables;
	struct hf_block_service blocks;
	struct hf_loop *loop;
	struct hf_source wakeup, pairing, device, writes, trial, checkpoints, log, rows, requests,
		inputs;
};

static struct assembly *assembly_of(struct hf_controller *controller)
{
	return (struct assembly *)controller;
}

static void log_notice(void *log, const char *text)
{
	hf_log(log, "storage", "%s", text);
}

static int open_soft(struct hf_controller *controller, struct hf_error *error)
{
	const struct hf_settings *settings = controller->settings;
	const struct hf_soft_options options = {
		.directory = controller->storage.directory,
		.size = (uint32_t)settings->soft_size,
		.sync_ms = (uint32_t)(settings->soft_sync_interval / HF_NS_PER_MS),
		.stop_ms = (uint32_t)(settings->soft_stop_time / HF_NS_PER_MS),
		.store_size = (uint32_t)settings->soft_store_size,
		.flash_only = settings->soft_retention == HF_RETENTION_STORE,
		.notice = log_notice,
		.context = &controller->log,
	};
	int err = hf_dev_open_soft(&options, &controller->storage.dev);

	if (err)
		return hf_fail(error, err, "cannot open the soft device's files in %s: %s",
			       options.directory, strerror(-err));
	return 0;
}

static int open_kernel(struct hf_controller *controller, struct hf_error *error)
{
	int err = hf_dev_open_kernel(HF_DEVICE_PATH, &controller->storage.dev);
	const char *why = strerror(-err);

	if (err == -EBUSY)
		why = "another controller is using it";
	else if (err == -ENOENT)
		why = "the holdfast module is not loaded, or found no device";
	else if (err == -EPROTONOSUPPORT)
		why = "its netlink events cannot be had in this network namespace";
	return err ? hf_fail(error, err, "cannot open " HF_DEVICE_PATH ": %s", why) : 0;
}

static void enter_realtime(struct hf_executor *executor, int wanted)
{
	executor->priority = hf_realtime_priority(wanted);
	executor->memory_locked = hf_realtime_lock_memory();
	/*
	 * This comes before a driver loads its libraries, which are large and which no scan calls.
	 */
	if (executor->memory_locked)
		hf_realtime_prefault_code(NULL);
	if (!executor->priority)
		fputs("holdfastd: real-time scheduling is not allowed here, so scans may be late (it takes CAP_SYS_NICE or an rtprio limit)\n",
		      stderr);
	else if (executor->priority < wanted)
		fprintf(stderr, "holdfastd: tasks run at priority %d, the most allowed here\n",
			executor->priority);
	if (!executor->memory_locked)
		fputs("holdfastd: memory is not locked, so paging may delay scans (it takes CAP_IPC_LOCK or an unlimited memlock limit)\n",
		      stderr);
}

static int64_t clear_wakeups(void *context)
{
	const struct hf_executor *executor = context;
	eventfd_t count;

	eventfd_read(executor->wake_fd, &count);
	return HF_FOREVER;
}

/* Follows the device, and makes the warm start after a power dip. A lost device ends the loop. */
static int64_t poll_device(void *context)
{
	struct hf_controller *controller = context;
	struct hf_loop *loop = assembly_of(controller)->loop;
	struct hf_status status;

	loop->result = hf_controller_follow(controller, &status, &loop->error);
	loop->stopped = loop->result;
	if (loop->stopped || !hf_controller_power_is_back(controller, &status))
		return HF_FOREVER;
	controller->monitor.power_failures = status.power_failures;
	hf_controller_restart(controller, "power is back");
	/* That has ended a FAULT, as a reset would. */
	if (controller->pair)
		hf_pair_clear_lockout(controller->pair);
	return HF_FOREVER;
}

static void add_sources(struct assembly *all)
{
	struct hf_controller *controller = &all->controller;
	struct hf_executor *executor = &controller->executor;

#define ADD(source, fd, run, context) \
	hf_loop_add(all->loop, source, HF_EVERY_TURN, fd, run, context)
	/* A wake-up is cleared ahead of all the work that it may be for, so that none is lost. */
	ADD(&all->wakeup, executor->wake_fd, clear_wakeups, executor);
	ADD(&all->pairing, -1, hf_pairing_poll, controller->pairing);
	ADD(&all->device, hf_dev_event_fd(executor->dev), poll_device, controller);
	ADD(&all->writes, -1, hf_variables_poll, &all->variables);
	ADD(&controller->storage.source, -1, hf_storage_poll, &controller->storage);
	ADD(&all->trial, -1, hf_controller_poll_trial, controller);
	/* Those above can replace the program or change the state. Those below follow that. */
	ADD(&all->checkpoints, -1, hf_controller_poll_checkpoints, controller);
	ADD(&all->log, -1, hf_log_poll, &controller->log);
	ADD(&all->rows, -1, hf_subscriptions_poll, &controller->subscriptions);
	ADD(&all->requests, -1, hf_block_service_poll, &all->blocks);
	ADD(&all->inputs, -1, hf_inputs_poll, &controller->io);
#undef ADD
}

/* Connects the parts that need no device. Returns whether there was memory for them. */
static bool assemble(struct assembly *all, const char *directory)
{
	struct hf_controller *controller = &all->controller;
	struct hf_executor *executor = &controller->executor;

	controller->storage.directory = directory;
	controller->apps.storage = &controller->storage;
	controller->subscriptions.executor = executor;
	executor->info = &controller->storage.device;
	executor->io = &controller->io;
	executor->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	hf_log_init(&controller->log, &controller->storage, executor->wake_fd);
	hf_variables_init(&all->variables, controller);
	all->blocks.controller = controller;
	controller->forces = hf_forces_new(executor, &controller->storage, &controller->log);
	controller->trial = hf_trial_new(executor, &controller->apps);
	return controller->forces && controller->trial;
}

/* A module that is there and cannot be used is an error, never a reason to do without it. */
static int open_device(struct hf_controller *controller, const char *kind, struct hf_error *error)
{
	bool kernel = kind ? !strcmp(kind, "kernel") : !access(HF_DEVICE_PATH, F_OK);
	int err = kernel ? open_kernel(controller, error) : open_soft(controller, error);

	controller->executor.dev = controller->storage.dev;
	return err ?: hf_storage_probe(&controller->storage, error);
}

int hf_controller_open(struct hf_settings *settings, const struct hf_controller_options *options,
		       struct hf_loop *loop, struct hf_controller **out, struct hf_error *error)
{
	struct assembly *all = calloc(1, sizeof(*all));
	struct hf_controller *controller = *out = (struct hf_controller *)all;
	struct hf_driver_context context = { .settings = settings, .controller = controller };
	int err;

	if (!all || !assemble(all, options->directory))
		return hf_fail_memory(error);
	if (controller->executor.wake_fd < 0 || hf_task_install_signal())
		return hf_fail_errno(error, "cannot prepare for the tasks");
	controller->settings = settings;
	err = open_device(controller, options->device, error);
	if (err)
		return err;
	hf_log_attach(&controller->log);
	if (options->stored_settings)
		hf_settings_restore(&controller->storage, settings, &controller->settings_error);
	enter_realtime(&controller->executor, (int)settings->priority);
	context.io = &controller->io;
	hf_io_init(context.io, controller->storage.dev, &controller->log,
		   controller->executor.priority, controller->executor.wake_fd);

	err = hf_pairing_open(controller, error);
	all->loop = loop;
	add_sources(all);
	return err ?: hf_drivers_open(&controller->drivers, options->drivers, &context, error);
}

int hf_controller_boot(struct hf_controller *controller, struct hf_app *app, bool cold,
		       bool stopped, struct hf_error *error)
{
	/* The drivers come last in the loop, so that no reply to a command has to wait for them. */
	hf_drivers_add_sources(&controller->drivers, assembly_of(controller)->loop);
	controller->next_start = (struct hf_start_options){ cold, .stopped = stopped };
	return hf_controller_load_first(controller, app, error) ?:
		       hf_pairing_start(controller->pairing, error);
}

void hf_controller_shut_down(struct hf_controller *controller)
{
	hf_pairing_leave(controller->pairing);
	if (controller->state == HF_CONTROLLER_RUNNING)
		hf_controller_halt(controller, HF_CAUSE_TERMINATE, NULL);
	hf_subscriptions_end(&controller->subscriptions, "the controller has ended");
	hf_variables_close(hf_controller_variables(controller));
	hf_drivers_close(&controller->drivers);
	hf_pairing_close(controller->pairing);
	hf_log_detach(&controller->log);
	hf_app_store_flush(&controller->apps);
	hf_storage_close(&controller->storage);
}

void hf_controller_free(struct hf_controller *controller)
{
	struct hf_executor *executor = &controller->executor;

	/* A thread that cannot be waited for may still use any of this, until the process ends. */
	if (executor->group || executor->ended)
		return;
	hf_subscriptions_poll(&controller->subscriptions);
	hf_block_service_free(&assembly_of(controller)->blocks);
	hf_io_free(&controller->io);
	hf_trial_free(controller->trial);
	hf_forces_free(controller->forces);
	hf_app_store_free(&controller->apps);
	hf_dev_close(controller->storage.dev);
	hf_program_put(controller->waiting);
	hf_program_put(executor->program);
	hf_text_free(&controller->log.waiting);
	if (executor->wake_fd >= 0)
		close(executor->wake_fd);
	free(controller);
}

struct hf_variables *hf_controller_variables(struct hf_controller *controller)
{
	return &assembly_of(controller)->variables;
}

struct hf_storage *hf_controller_storage(struct hf_controller *controller)
{
	return &controller->storage;
}

struct hf_log *hf_controller_log(struct hf_controller *controller)
{
	return &controller->log;
}
