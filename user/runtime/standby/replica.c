// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* On a standby, loads the primary's program over the data memory that the device has received. */
#include <string.h>

#include "pair/pair.h"
#include "runtime/standby/replica.h"

static int install(struct hf_controller *controller, struct hf_program *program,
		   struct hf_program *previous, struct hf_error *error)
{
	struct hf_executor *executor = &controller->executor;
	struct hf_load load = {
		.flags = HF_LOAD_COPY | HF_LOAD_DISCARD,
		.checkpoint_ns = (uint64_t)controller->settings->checkpoint_interval,
	};
	int err = hf_storage_require_store(&controller->storage, error);
	struct hf_error why;

	if (!err) {
		hf_trial_drop_application(controller->trial);
		err = hf_app_store_stage(&controller->apps, program->app, error);
	}
	if (!err)
		err = hf_program_install(program, executor->dev, executor->info, NULL, &load,
					 error);
	if (err) {
		hf_app_store_drop(&controller->apps, program->app);
		return err;
	}
	hf_subscriptions_end(&controller->subscriptions, "the primary's program was loaded");
	hf_forces_clear(controller->forces);
	hf_controller_loaded(controller, program, &load);
	/* This shortens the gap in the outputs at a takeover. */
	hf_task_group_prepare(executor);
	hf_log(&controller->log, "redundancy",
	       "has the primary's application %.12s, and its memory", program->app->digest);
	/* The copy is loaded and fit to take over from, whatever the next start-up finds stored. */
	if (hf_trial_adopt(controller->trial, previous, &why))
		hf_log_warning(&controller->log, "%s", why.text);
	return 0;
}

/* Makes the program for this node, whose settings and device may differ from the primary's. */
static int read_program(struct hf_controller *controller, const struct hf_bundle *bundle,
			size_t *at, struct hf_program **program, struct hf_error *error)
{
	struct hf_bundle_program sent;
	int err = hf_bundle_read(bundle, at, &sent, error);

	if (!err)
		err = hf_program_make(sent.app, &sent.layout, NULL, controller->settings,
				      &controller->storage.device, program, error);
	if (!err)
		(*program)->tag = sent.tag;
	return err;
}

static int load_copy(struct hf_controller *controller, uint64_t tag, struct hf_error *error)
{
	struct hf_bundle *bundle = hf_pair_get_bundle(controller->pair, tag);
	struct hf_program *program = NULL, *previous = NULL;
	size_t at = 0;
	int err = bundle ? read_program(controller, bundle, &at, &program, error) :
			   hf_fail(error, -ENOENT, "it has not arrived");

	if (!err && at < bundle->size)
		err = read_program(controller, bundle, &at, &previous, error);
	hf_bundle_put(bundle);
	if (!err)
		err = install(controller, program, previous, error);
	hf_program_put(previous);
	hf_program_put(program);
	return err;
}

int hf_replica_follow(struct hf_controller *controller, struct hf_mirror_args *device,
		      struct hf_error *error)
{
	struct hf_dev *dev = controller->executor.dev;
	int err = hf_dev_mirror(dev, HF_MIRROR_ASK, 0, device);
	struct hf_error why;

	/* The primary may have made a further change while this one was being loaded. */
	while (!err && device->state == HF_MIRROR_COPIED) {
		const struct hf_mirror_args tried = *device;
		int failure = load_copy(controller, tried.tag, error);

		err = hf_dev_mirror(dev, HF_MIRROR_ASK, 0, device);
		if (failure && !err && device->state == HF_MIRROR_COPIED &&
		    device->copy == tried.copy && device->tag == tried.tag)
			return hf_fail_within(error, failure, "cannot load the primary's program");
	}
	if (err)
		return hf_fail(error, err, "the device does not answer: %s", strerror(-err));
	if (device->state != HF_MIRROR_FOLLOWING)
		return 0;
	controller->executor.clock = device->clock;
	if (hf_trial_follow(controller->trial, &why))
		hf_log_warning(&controller->log, "%s", why.text);
	return hf_forces_follow(controller->forces, error);
}
