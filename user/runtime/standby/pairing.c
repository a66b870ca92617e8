// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Takes the role that the pair has decided on, and hands it over by command or at the end. */
#include <stdlib.h>
#include <string.h>

#include "base/realtime.h"
#include "runtime/standby/membership.h"
#include "runtime/standby/pairing.h"
#include "runtime/standby/replica.h"

#define POLL_INTERVAL (100 * HF_NS_PER_MS)
#define RETRY_PAUSE   (5 * HF_NS_PER_S)

struct hf_pairing {
	struct hf_controller *controller;
	struct hf_pair *pair;
	struct hf_pair_state state; /* as the main thread last saw it */
	struct hf_membership membership;
	struct hf_scheduling usual; /* the main thread's, which a takeover boosts */
	bool primary_stopped; /* the primary came up with --stopped, and has not run since */
	uint32_t copy_generation; /* of the last load that made a copy of the primary's memory */

	/* These concern the last of the primary's programs that could not be loaded. */
	uint64_t failed_tag;
	int64_t retry_at;
	struct hf_error logged; /* the failure that was last logged, or empty */
};

static struct hf_pair_local local_state(const struct hf_controller *controller)
{
	return (struct hf_pair_local){ controller->state == HF_CONTROLLER_EMPTY ||
					       hf_controller_failed_to_load(controller),
				       controller->next_start.stopped, controller->executor.clock };
}

int hf_pairing_open(struct hf_controller *controller, struct hf_error *error)
{
	int err = hf_pair_open(controller->settings, &controller->io, &controller->pair, error);

	if (!controller->pair)
		return err;
	controller->pairing = malloc(sizeof(*controller->pairing));
	if (!controller->pairing)
		return hf_fail_memory(error);
	*controller->pairing = (struct hf_pairing){
		controller,
		controller->pair,
		.membership = { &controller->storage, .log = &controller->log },
		.usual = hf_scheduling_get(),
	};
	controller->role = HF_ROLE_STANDBY;
	return err;
}

int hf_pairing_start(struct hf_pairing *pairing, struct hf_error *error)
{
	struct hf_pair_local local;
	int err;

	if (!pairing)
		return 0;
	local = local_state(pairing->controller);
	hf_membership_restore(&pairing->membership);
	hf_pair_mirror(pairing->pair, HF_MIRROR_FOLLOW, NULL);
	err = hf_pair_start(pairing->pair, pairing->membership.epoch, pairing->membership.last_role,
			    &local, error);
	if (!err)
		hf_pair_confirm_role(pairing->pair, 0);
	return err;
}

void hf_pairing_close(struct hf_pairing *pairing)
{
	if (!pairing)
		return;
	hf_pair_close(pairing->pair);
	pairing->controller->pair = NULL;
	pairing->controller->pairing = NULL;
	hf_task_group_unprepare(&pairing->controller->executor);
	free(pairing);
}

bool hf_pairing_is_synced(const struct hf_pairing *pairing)
{
	return pairing && pairing->state.synced;
}

static int follow_copy(struct hf_pairing *pairing, struct hf_mirror_args *device,
		       struct hf_error *error)
{
	const struct hf_load *load = &pairing->controller->executor.load;
	uint32_t generation = load->generation;
	int err = hf_replica_follow(pairing->controller, device, error);

	if (load->generation != generation)
		pairing->copy_generation = load->generation;
	return err;
}

/* Stops following. Returns whether the device has every commit whose outputs may have left. */
static bool catch_up(struct hf_pairing *pairing)
{
	enum hf_role_reason reason = pairing->state.reason;
	struct hf_mirror_args device;
	struct hf_error error;

	/* In this order, no frame can arrive after the last look at the memory. */
	hf_pair_mirror(pairing->pair, HF_MIRROR_FOLLOW, NULL);
	if (follow_copy(pairing, &device, &error))
		hf_log_warning(&pairing->controller->log, "%s", error.text);
	hf_pair_mirror(pairing->pair, HF_MIRROR_OFF, NULL);
	return (reason == HF_REASON_PRIMARY_SILENT || reason == HF_REASON_HANDED_OVER) &&
	       device.state == HF_MIRROR_FOLLOWING;
}

static void become_primary(struct hf_pairing *pairing)
{
	struct hf_controller *controller = pairing->controller;
	struct hf_executor *executor = &controller->executor;
	bool hot = catch_up(pairing);
	bool is_copy = executor->program && executor->load.generation == pairing->copy_generation;
	struct hf_error error;

	controller->role = HF_ROLE_PRIMARY;
	if (hot)
		controller->next_start.stopped = pairing->primary_stopped;
	else
		hf_task_group_unprepare(executor);
	hf_trial_take_over(controller->trial);
	hf_inputs_adopt(&controller->io, hot);
	/* Of a memory that the plant has moved on from, only the retained values can be used. */
	if (!hot && (is_copy || pairing->state.reason == HF_REASON_FORCED))
		hf_controller_restart(controller, "takeover");
	else
		hf_controller_resume(controller, hot ? HF_START_TAKEOVER : HF_START_SAFE);
	hf_task_group_unprepare(executor);
	pairing->copy_generation = 0;
	if (executor->program &&
	    hf_controller_announce(controller, executor->program,
				   hf_trial_previous(controller->trial), &error))
		hf_log_warning(&controller->log, "no standby can follow: %s", error.text);
}

static void become_standby(struct hf_pairing *pairing)
{
	struct hf_controller *controller = pairing->controller;

	controller->role = HF_ROLE_STANDBY;
	hf_controller_halt(controller, HF_CAUSE_STANDBY, NULL);
	hf_subscriptions_end(&controller->subscriptions, "the controller is now the standby");
	hf_pair_mirror(pairing->pair, HF_MIRROR_FOLLOW, NULL);
	if (pairing->state.reason != HF_REASON_FAILED && !local_state(controller).no_program)
		hf_controller_enter(controller, controller->state, "");
}

static void take_role(struct hf_pairing *pairing)
{
	const struct hf_pair_state *state = &pairing->state;

	/*
	 * A primary that is made primary again has missed a time as standby, and makes up for it.
	 */
	if (!state->primary || pairing->controller->role == HF_ROLE_PRIMARY)
		become_standby(pairing);
	if (state->primary)
		become_primary(pairing);
	hf_pair_confirm_role(pairing->pair, state->generation);
	hf_scheduling_restore(pairing->usual);
	hf_log(&pairing->controller->log, "role", "is the %s: %s",
	       state->primary ? "primary" : "standby", hf_pair_explain_reason(state->reason));
}

static void log_changes(struct hf_log *log, const struct hf_pair_state *was,
			const struct hf_pair_state *state)
{
	if (state->synced && (!was->synced || was->generation != state->generation))
		hf_log(log, "redundancy", "the standby is in step");
	else if (was->synced && !state->synced && was->generation == state->generation)
		hf_log(log, "redundancy", "the standby is out of step, and %s",
		       state->primary ? "the primary carries on alone" : "cannot take over");
	if (state->isolated != was->isolated && state->primary)
		hf_log(log, "redundancy", "the outputs are %s",
		       state->isolated ? "given up: neither the peer nor the witness answers" :
					 "driven again");
}

/* Polls the pair, and makes the controller take the role that the pair has decided on. */
static void update(struct hf_pairing *pairing)
{
	struct hf_controller *controller = pairing->controller;
	const struct hf_pair_local local = local_state(controller);
	const struct hf_pair_state was = pairing->state;

	pairing->state = hf_pair_poll(pairing->pair, &local);
	if (pairing->state.peer_flags & HF_HB_PRIMARY)
		pairing->primary_stopped = pairing->state.peer_flags & HF_HB_START_STOPPED;
	if (pairing->state.generation != was.generation)
		take_role(pairing);
	if (hf_controller_is_standby(controller))
		controller->role =
			pairing->state.locked_out ? HF_ROLE_FAILED_STANDBY : HF_ROLE_STANDBY;
	log_changes(&controller->log, &was, &pairing->state);
}

/* Returns whether the device's copy is of a program whose load has failed a short while ago. */
static bool has_just_failed(const struct hf_pairing *pairing)
{
	struct hf_mirror_args device;

	return hf_now() < pairing->retry_at &&
	       !hf_dev_mirror(pairing->controller->executor.dev, HF_MIRROR_ASK, 0, &device) &&
	       device.state == HF_MIRROR_COPIED && device.tag == pairing->failed_tag;
}

static void follow_primary(struct hf_pairing *pairing)
{
	struct hf_controller *controller = pairing->controller;
	struct hf_mirror_args device;
	struct hf_error error;
	int err;

	if (controller->apps.upload.pending || has_just_failed(pairing))
		return;
	err = follow_copy(pairing, &device, &error);
	if (device.state >= HF_MIRROR_COPIED)
		hf_pair_report_load(pairing->pair, device.copy,
				    device.state == HF_MIRROR_FOLLOWING);
	if (!err) {
		pairing->logged.text[0] = '\0';
		return;
	}
	if (device.state == HF_MIRROR_COPIED) {
		pairing->failed_tag = device.tag;
		pairing->retry_at = hf_now() + RETRY_PAUSE;
		hf_controller_enter(controller, controller->state, error.text);
	}
	if (strcmp(error.text, pairing->logged.text) != 0)
		hf_log_warning(&controller->log, "%s", error.text);
	pairing->logged = error;
}

/* For a primary whose standby is in step. Returns whether the standby has taken the role. */
static bool hand_over(struct hf_pairing *pairing)
{
	bool was_running = pairing->controller->state == HF_CONTROLLER_RUNNING;

	hf_pair_request_handover(pairing->pair, false);
	hf_controller_halt(pairing->controller, HF_CAUSE_STANDBY, NULL);
	if (hf_pair_await_role(pairing->pair, pairing->state.generation))
		return true;
	if (was_running)
		hf_controller_resume(pairing->controller, HF_START_BUMPLESS);
	return false;
}

int64_t hf_pairing_poll(void *context)
{
	struct hf_pairing *pairing = context;
	const struct hf_pair_state *state;
	bool stored;

	if (!pairing)
		return HF_FOREVER;
	state = &pairing->state;
	update(pairing);
	if (state->primary && state->synced && state->peer_flags & HF_HB_SWITCHOVER &&
	    hand_over(pairing))
		update(pairing);
	stored = hf_membership_store(&pairing->membership, state);
	if (!state->primary)
		follow_primary(pairing);
	return state->primary && stored ? HF_FOREVER : hf_now() + POLL_INTERVAL;
}

static int switch_over(struct hf_pairing *pairing, bool force, struct hf_error *error)
{
	bool standby = hf_controller_is_standby(pairing->controller);
	const struct hf_pair_state *state = &pairing->state;

	if (force && standby && !(state->synced && state->peer_up)) {
		if (state->locked_out)
			return hf_fail(error, -EBUSY,
				       "it is in FAULT, which takes 'holdfast reset' to leave");
		if (!hf_pair_force(pairing->pair))
			return hf_fail(error, -EBUSY,
				       "the primary is there, and the standby is not in step");
		return 0;
	}
	if (!state->synced)
		return hf_fail(
			error, -EAGAIN, "the standby is not in step%s",
			standby && !state->peer_up ?
				"; if the primary is surely off, --force goes on from what this node has" :
				"");
	if (standby)
		hf_pair_request_handover(pairing->pair, false);
	if (standby ? hf_pair_await_role(pairing->pair, state->generation) : hand_over(pairing))
		return 0;
	return hf_fail(error, -ETIMEDOUT, "the roles stay: the peer did not go along");
}

int hf_controller_switch_over(struct hf_controller *controller, bool force, struct hf_error *error)
{
	struct hf_pairing *pairing = controller->pairing;
	int err;

	if (!pairing)
		return hf_fail(error, -ENODEV, "this controller is in no pair: see [redundancy]");
	update(pairing);
	err = switch_over(pairing, force, error);
	update(pairing);
	return err;
}

/* If both nodes end at once, the peer may not take the role. This node then takes it back. */
static void hand_over_for_good(struct hf_pairing *pairing, const struct hf_pair_local *local)
{
	struct hf_pair *pair = pairing->pair;
	struct hf_pair_state state;

	if (!hf_pair_await_role(pair, pairing->state.generation))
		return;
	state = hf_pair_poll(pair, local);
	if (state.reason == HF_REASON_YIELDED && state.peer_flags & HF_HB_LEAVING &&
	    hf_pair_force(pair))
		hf_pair_confirm_role(pair, hf_pair_poll(pair, local).generation);
	else if (state.peer_flags & HF_HB_PRIMARY)
		hf_log(&pairing->controller->log, "role", "has handed over to the standby");
}

void hf_pairing_leave(struct hf_pairing *pairing)
{
	struct hf_controller *controller;
	struct hf_pair_state state;
	struct hf_pair_local local;

	if (!pairing)
		return;
	controller = pairing->controller;
	local = local_state(controller);
	hf_pair_request_handover(pairing->pair, true);
	/* If this node has only just been given the role, it must write the safe values. */
	if (hf_controller_is_standby(controller))
		update(pairing);
	hf_controller_halt(controller, HF_CAUSE_TERMINATE, NULL);
	if (!hf_controller_is_standby(controller))
		hand_over_for_good(pairing, &local);
	state = hf_pair_poll(pairing->pair, &local);
	hf_storage_wait(&controller->storage, &pairing->membership.request);
	hf_membership_store(&pairing->membership, &state);
	hf_storage_wait(&controller->storage, &pairing->membership.request);
}
