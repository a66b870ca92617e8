// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Taking the role that the pair has decided on. */
#include <string.h>

#include "base/clock.h"
#include "runtime/standby/pairing.h"
#include "runtime/watch/subscription.h"

#define LOOK_INTERVAL (100 * HF_NS_PER_MS)
#define ENTRY(p)      (&(struct hf_bundle_program){ (p)->tag, (p)->app, (p)->layout })
#define RETRY_PAUSE   (5 * HF_NS_PER_S)

struct hf_pair_news hf_standby_news_of(const struct hf_controller *controller)
{
	return (struct hf_pair_news){ !controller->installed || controller->refused,
				      controller->held, controller->clock };
}

int hf_standby_open(struct hf_controller *controller, struct hf_error *error)
{
	struct hf_pairing *pairing = &controller->pairing;
	int err = hf_pair_open(controller->settings, &controller->io, &pairing->pair, error);

	pairing->standby = pairing->pair;
	pthread_getschedparam(pthread_self(), &pairing->usual_policy, &pairing->usual_priority);
	return err;
}

int hf_standby_start(struct hf_controller *controller, struct hf_error *error)
{
	struct hf_pairing *pairing = &controller->pairing;
	const struct hf_pair_news news = hf_standby_news_of(controller);
	int err;

	if (!pairing->pair)
		return 0;
	hf_membership_recall(controller);
	hf_pair_mirror(pairing->pair, HF_MIRROR_FOLLOW, NULL);
	err = hf_pair_start(pairing->pair, pairing->membership.epoch, pairing->membership.past,
			    &news, error);
	if (!err)
		hf_pair_serve(pairing->pair, 0);
	return err;
}

int hf_standby_require_primary(const struct hf_controller *controller, struct hf_error *error)
{
	if (!controller->pairing.standby)
		return 0;
	return hf_fail(error, -EROFS,
		       "this is the standby, which only follows: give that to the primary");
}

int hf_standby_announce(struct hf_controller *controller, const struct hf_program *program,
			const struct hf_program *previous, struct hf_error *error)
{
	const struct hf_pairing *pairing = &controller->pairing;
	struct hf_bundle *bundle;

	if (!pairing->pair || pairing->standby)
		return 0;
	bundle = hf_bundle_make(ENTRY(program), previous ? ENTRY(previous) : NULL);
	if (!bundle)
		return hf_fail_memory(error);
	hf_pair_announce(pairing->pair, bundle, controller->program ? controller->program->tag : 0);
	return 0;
}

/* A load is no commit, so this makes one, which the standby's old copy can never have. */
void hf_standby_mark_load(struct hf_controller *controller)
{
	const struct hf_range flag = { HF_CONTROL_TRIAL_AT, 1 };

	if (controller->pairing.pair && !controller->pairing.standby)
		hf_controller_commit(controller, &flag, 1, "");
}

int hf_standby_settle_load(struct hf_controller *controller, struct hf_error *error)
{
	return controller->pairing.standby ? 0 : hf_controller_end_write(controller, 0, error);
}

/* Returns whether the device holds all that the primary let out. */
static bool catch_up(struct hf_controller *controller, bool in_step)
{
	struct hf_mirror_args device;
	struct hf_error error;

	/* In this order, no frame can come after the last look at the memory. */
	hf_pair_mirror(controller->pairing.pair, HF_MIRROR_FOLLOW, NULL);
	if (hf_replica_follow(controller, &device, &error))
		hf_log(&controller->log, "warning", "warning: %s", error.text);
	hf_pair_mirror(controller->pairing.pair, HF_MIRROR_OFF, NULL);
	return in_step && device.state == HF_MIRROR_FOLLOWING;
}

static void become_primary(struct hf_controller *controller, const struct hf_pair_state *state)
{
	struct hf_pairing *pairing = &controller->pairing;
	bool in_step = state->turn == HF_TURN_SILENCE || state->turn == HF_TURN_HANDED;
	bool hot = catch_up(controller, in_step);
	struct hf_error error;

	pairing->standby = false;
	if (hot)
		controller->held = pairing->primary_held;
	else
		hf_views_close(&pairing->views);
	if (controller->trial.running)
		controller->trial.ends = 0;
	hf_inputs_adopt(&controller->io, hot);
	/* A memory that the plant has moved on from is worth what retained data is, and no more. */
	if (!hot && (pairing->is_replica || state->turn == HF_TURN_FORCED))
		hf_controller_restart(controller, "takeover");
	else if (controller->installed)
		hf_controller_go_on(controller, hot ? HF_ONSET_TAKEOVER : HF_ONSET_SAFE);
	hf_views_close(&pairing->views);
	pairing->is_replica = false;
	if (controller->installed &&
	    hf_standby_announce(controller, controller->program, controller->previous, &error))
		hf_log(&controller->log, "warning", "warning: no standby can follow: %s",
		       error.text);
}

static void become_standby(struct hf_controller *controller, const struct hf_pair_state *state)
{
	controller->pairing.standby = true;
	hf_controller_halt(controller, HF_CAUSE_STANDBY, NULL);
	hf_watchers_end(controller, "the controller is now the standby");
	hf_pair_mirror(controller->pairing.pair, HF_MIRROR_FOLLOW, NULL);
	if (state->turn != HF_TURN_FAILED && controller->installed && !controller->refused)
		controller->reason.text[0] = '\0';
}

static void take_role(struct hf_controller *controller, const struct hf_pair_state *state)
{
	struct hf_pairing *pairing = &controller->pairing;

	/* It may have missed a turn, and be in the middle of being a primary. */
	if (!state->primary || !pairing->standby)
		become_standby(controller, state);
	if (state->primary)
		become_primary(controller, state);
	hf_pair_serve(pairing->pair, state->turns);
	pthread_setschedparam(pthread_self(), pairing->usual_policy, &pairing->usual_priority);
	hf_log(&controller->log, "role", "is the %s: %s", state->primary ? "primary" : "standby",
	       hf_pair_explain_turn(state->turn));
}

static void tell(struct hf_controller *controller, const struct hf_pair_state *was,
		 const struct hf_pair_state *state)
{
	const char *text = NULL;

	if (state->synced && (!was->synced || was->turns != state->turns))
		text = "the standby is in step";
	else if (was->synced && !state->synced && was->turns == state->turns)
		text = state->primary ?
			       "the standby is out of step, and the primary carries on alone" :
			       "the standby is out of step, and cannot take over";
	if (text)
		hf_log(&controller->log, "redundancy", "%s", text);
	if (state->cut_off != was->cut_off && state->primary)
		hf_log(&controller->log, "redundancy", "%s",
		       state->cut_off ?
			       "the outputs are given up: neither the peer nor the witness answers" :
			       "the outputs are driven again");
}

static bool is_time_to_follow(const struct hf_controller *controller)
{
	const struct hf_pairing *pairing = &controller->pairing;
	struct hf_mirror_args device;

	if (controller->loading)
		return false;
	return hf_now() >= pairing->retry_at ||
	       hf_dev_mirror(controller->dev, HF_MIRROR_ASK, 0, &device) ||
	       device.state != HF_MIRROR_COPIED || device.tag != pairing->unfit_tag;
}

static void follow_primary(struct hf_controller *controller)
{
	struct hf_pairing *pairing = &controller->pairing;
	struct hf_mirror_args device;
	struct hf_error error;
	int err;

	if (!is_time_to_follow(controller))
		return;
	err = hf_replica_follow(controller, &device, &error);
	if (device.state >= HF_MIRROR_COPIED)
		hf_pair_loaded(pairing->pair, device.copy, device.state == HF_MIRROR_FOLLOWING);
	if (!err) {
		pairing->trouble.text[0] = '\0';
		return;
	}
	if (device.state == HF_MIRROR_COPIED) {
		pairing->unfit_tag = device.tag;
		pairing->retry_at = hf_now() + RETRY_PAUSE;
		controller->reason = error;
	}
	if (strcmp(error.text, pairing->trouble.text) != 0)
		hf_log(&controller->log, "warning", "warning: %s", error.text);
	pairing->trouble = error;
}

void hf_standby_look(struct hf_controller *controller)
{
	struct hf_pairing *pairing = &controller->pairing;
	const struct hf_pair_news news = hf_standby_news_of(controller);
	const struct hf_pair_state was = pairing->state;

	pairing->state = hf_pair_look(pairing->pair, &news);
	if (pairing->state.peer_flags & HF_BEAT_PRIMARY)
		pairing->primary_held = pairing->state.peer_flags & HF_BEAT_HELD;
	if (pairing->state.turns != was.turns)
		take_role(controller, &pairing->state);
	tell(controller, &was, &pairing->state);
}

int64_t hf_standby_attend(struct hf_controller *controller)
{
	struct hf_pairing *pairing = &controller->pairing;
	const struct hf_pair_state *state = &pairing->state;
	bool stored;

	if (!pairing->pair)
		return HF_FOREVER;
	hf_standby_look(controller);
	if (state->primary && state->synced && state->peer_flags & HF_BEAT_SWITCHOVER &&
	    hf_standby_hand_over(controller))
		hf_standby_look(controller);
	stored = hf_membership_keep(controller, state, false);
	if (state->primary)
		return stored ? HF_FOREVER : hf_now() + LOOK_INTERVAL;
	follow_primary(controller);
	return hf_now() + LOOK_INTERVAL;
}
