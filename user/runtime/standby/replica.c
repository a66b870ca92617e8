// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The device brings a standby's data memory. This brings the rest of the controller into line with
 * that: the program by the memory's tag, and the trial and the forces by what the memory says.
 */
#include <string.h>

#include "base/realtime.h"
#include "runtime/force/forces.h"
#include "runtime/standby/pairing.h"
#include "runtime/watch/subscription.h"

static bool read_trial_flag(struct hf_dev *dev)
{
	const struct hf_range flag = { HF_CONTROL_TRIAL_AT, 1 };
	uint8_t value = 0;

	hf_dev_read(dev, &flag, 1, &value);
	return value;
}

/* As on the primary, a program on trial is only staged, and the one before it stays current. */
static void shelve(struct hf_controller *controller)
{
	const struct hf_program *kept =
		controller->trial.running ? controller->previous : controller->program;
	struct hf_error why;
	int err = hf_shelf_stage(&controller->shelf, kept->app, &why);

	if (!err)
		hf_shelf_keep(&controller->shelf, kept->app);
	if (!err && controller->trial.running)
		err = hf_shelf_stage(&controller->shelf, controller->program->app, &why);
	/* The copy is loaded and fit to take over from, whatever the next start-up finds. */
	if (err)
		hf_log(&controller->log, "warning", "warning: %s", why.text);
}

/* What would otherwise lengthen the gap in the outputs. */
static void prepare_takeover(struct hf_controller *controller)
{
	hf_views_close(&controller->pairing.views);
	hf_views_open(&controller->pairing.views, controller->dev, controller->program,
		      &controller->load);
	if (!controller->memory_locked)
		return;
	hf_realtime_prefault_code(controller->program->app->code);
	hf_task_warm_stacks(controller->program->task_count);
}

static int install(struct hf_controller *controller, struct hf_program *program,
		   struct hf_program *previous, struct hf_error *error)
{
	struct hf_load load = {
		.flags = HF_LOAD_COPY | HF_LOAD_DISCARD,
		.checkpoint_ns = (uint64_t)controller->settings->checkpoint_interval,
	};
	int err = hf_controller_require_store(controller, error);

	if (!err && controller->trial.running)
		hf_shelf_drop(&controller->shelf, controller->program->app);
	if (!err)
		err = hf_shelf_stage(&controller->shelf, program->app, error);
	if (!err)
		err = hf_program_install(program, controller->dev, NULL, &load, error);
	if (err) {
		hf_shelf_drop(&controller->shelf, program->app);
		return err;
	}
	hf_watchers_end(controller, "the primary's program was loaded");
	/* They name places in the old program, and the new memory's table replaces them. */
	hf_inputs_lock(&controller->io);
	hf_forces_take(controller, NULL);
	hf_inputs_unlock(&controller->io);
	hf_controller_adopt(controller, program, &load);
	hf_program_put(controller->previous);
	controller->previous = previous ? hf_program_get(previous) : NULL;
	controller->trial.running = previous && read_trial_flag(controller->dev);
	controller->trial.ends = 0;
	controller->reason.text[0] = '\0';
	controller->pairing.forces_known = false;
	controller->pairing.is_replica = true;
	prepare_takeover(controller);
	hf_log(&controller->log, "redundancy",
	       "has the primary's application %.12s, and its memory", program->app->digest);
	shelve(controller);
	return 0;
}

static int read_program(struct hf_controller *controller, const struct hf_bundle *bundle,
			size_t *at, struct hf_program **program, struct hf_error *error)
{
	struct hf_bundle_program sent;
	int err = hf_bundle_read(bundle, at, &sent, error);

	if (!err)
		err = hf_program_make_successor(sent.app, &sent.layout, NULL, controller->settings,
						&controller->info, program, error);
	if (!err)
		(*program)->tag = sent.tag;
	return err;
}

static int load_copy(struct hf_controller *controller, uint64_t tag, struct hf_error *error)
{
	struct hf_bundle *bundle = hf_pair_bundle(controller->pairing.pair, tag);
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

/* The table starts with the digest of the rest. */
static int follow_forces(struct hf_controller *controller, struct hf_error *error)
{
	struct hf_pairing *pairing = &controller->pairing;
	const struct hf_range head = { HF_FORCE_TABLE_AT, sizeof(pairing->forces_head) };
	char seen[sizeof(pairing->forces_head)];
	int err;

	if (hf_dev_read(controller->dev, &head, 1, seen) ||
	    (pairing->forces_known && !memcmp(seen, pairing->forces_head, sizeof(seen))))
		return 0;
	memcpy(pairing->forces_head, seen, sizeof(seen));
	err = hf_forces_adopt(controller, error);
	pairing->forces_known = !err;
	return err;
}

int hf_replica_follow(struct hf_controller *controller, struct hf_mirror_args *device,
		      struct hf_error *error)
{
	int err = hf_dev_mirror(controller->dev, HF_MIRROR_ASK, 0, device);

	/* A further change may have come while this one was being loaded. */
	while (!err && device->state == HF_MIRROR_COPIED) {
		const struct hf_mirror_args tried = *device;
		int failure = load_copy(controller, tried.tag, error);

		err = hf_dev_mirror(controller->dev, HF_MIRROR_ASK, 0, device);
		if (failure && !err && device->state == HF_MIRROR_COPIED &&
		    device->copy == tried.copy && device->tag == tried.tag)
			return hf_fail_within(error, failure, "cannot load the primary's program");
	}
	if (err)
		return hf_fail(error, err, "the device does not answer: %s", strerror(-err));
	if (device->state != HF_MIRROR_FOLLOWING)
		return 0;
	controller->clock = device->clock;
	if (controller->trial.running && !read_trial_flag(controller->dev)) {
		controller->trial.running = false;
		shelve(controller);
	}
	return follow_forces(controller, error);
}
