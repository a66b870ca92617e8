// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Changing the roles on purpose: by command, and when the daemon ends. */
#include "runtime/standby/pairing.h"

bool hf_standby_hand_over(struct hf_controller *controller)
{
	struct hf_pairing *pairing = &controller->pairing;
	bool was_running = controller->run;

	hf_pair_offer_role(pairing->pair, false);
	hf_controller_halt(controller, HF_CAUSE_STANDBY, NULL);
	if (hf_pair_await_role(pairing->pair, pairing->state.turns))
		return true;
	if (was_running)
		hf_controller_go_on(controller, HF_ONSET_BUMPLESS);
	return false;
}

static int force_over(struct hf_controller *controller, struct hf_error *error)
{
	if (controller->pairing.state.retired)
		return hf_fail(error, -EBUSY,
			       "it is in FAULT, which takes 'holdfast reset' to leave");
	if (!hf_pair_force(controller->pairing.pair))
		return hf_fail(error, -EBUSY,
			       "the primary is there, and the standby is not in step");
	return 0;
}

int hf_standby_switch_over(struct hf_controller *controller, bool force, struct hf_error *error)
{
	struct hf_pairing *pairing = &controller->pairing;
	bool done;
	int err;

	if (!pairing->pair)
		return hf_fail(error, -ENODEV, "this controller is in no pair: see [redundancy]");
	hf_standby_look(controller);
	if (force && pairing->standby && !(pairing->state.synced && pairing->state.hears_peer)) {
		err = force_over(controller, error);
		hf_standby_look(controller);
		return err;
	}
	if (!pairing->state.synced)
		return hf_fail(
			error, -EAGAIN, "the standby is not in step%s",
			pairing->standby && !pairing->state.hears_peer ?
				"; if the primary is surely off, --force goes on from what this node has" :
				"");
	if (pairing->standby)
		hf_pair_offer_role(pairing->pair, false);
	done = pairing->standby ? hf_pair_await_role(pairing->pair, pairing->state.turns) :
				  hf_standby_hand_over(controller);
	hf_standby_look(controller);
	return done ? 0 : hf_fail(error, -ETIMEDOUT, "the roles stay: the peer did not go along");
}

/* If both nodes end at once, the role may be given to one that no longer takes it. */
static void hand_over_for_good(struct hf_controller *controller, const struct hf_pair_news *news)
{
	struct hf_pair *pair = controller->pairing.pair;
	struct hf_pair_state state;

	if (!hf_pair_await_role(pair, controller->pairing.state.turns))
		return;
	state = hf_pair_look(pair, news);
	if (state.turn == HF_TURN_YIELDED && state.peer_flags & HF_BEAT_LEAVING &&
	    hf_pair_force(pair))
		hf_pair_serve(pair, hf_pair_look(pair, news).turns);
	else if (state.peer_flags & HF_BEAT_PRIMARY)
		hf_log(&controller->log, "role", "has handed over to the standby");
}

void hf_standby_leave(struct hf_controller *controller)
{
	struct hf_pairing *pairing = &controller->pairing;
	const struct hf_pair_news news = hf_standby_news_of(controller);
	struct hf_pair_state state;

	if (!pairing->pair)
		return;
	hf_pair_offer_role(pairing->pair, true);
	/* If it has only just been given the role, the safe values are its to write. */
	if (pairing->standby)
		hf_standby_look(controller);
	hf_controller_halt(controller, HF_CAUSE_TERMINATE, NULL);
	if (!pairing->standby)
		hand_over_for_good(controller, &news);
	state = hf_pair_look(pairing->pair, &news);
	hf_membership_keep(controller, &state, true);
}
