// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* What the main thread asks of the pair's threads, and tells them. */
#include "base/clock.h"
#include "pair/shared.h"

#define ANNOUNCE_PATIENCE HF_NS_PER_S
/* Beyond the timeout, for the other node's main thread to get round to it. */
#define ROLE_PATIENCE (2 * HF_NS_PER_S)

struct hf_pair_state hf_pair_look(struct hf_pair *pair, const struct hf_pair_news *news)
{
	struct hf_roles *roles = &pair->roles;
	struct hf_pair_state state;
	bool urgent;

	pthread_mutex_lock(&pair->lock);
	urgent = roles->facts.held != news->held;
	roles->facts.blank = news->blank;
	roles->facts.held = news->held;
	roles->facts.clock = news->clock;
	state = (struct hf_pair_state){ roles->primary,
					roles->turn,
					roles->turns,
					hf_roles_synced(roles),
					pair->retired,
					roles->epoch,
					roles->past,
					roles->peer.flags,
					hf_link_hears_peer(pair, hf_now()),
					hf_roles_cut_off(roles, hf_now()) };
	pthread_mutex_unlock(&pair->lock);
	if (urgent)
		hf_link_wake(pair, HF_PULSE);
	return state;
}

int hf_pair_mirror(struct hf_pair *pair, enum hf_mirror_op op, struct hf_mirror_args *state)
{
	int err;

	pthread_mutex_lock(&pair->mirror_lock);
	err = hf_dev_mirror(pair->io->dev, op, 0, state);
	pthread_mutex_unlock(&pair->mirror_lock);
	return err;
}

void hf_pair_serve(struct hf_pair *pair, unsigned int turns)
{
	pthread_mutex_lock(&pair->lock);
	pair->served = turns;
	pthread_mutex_unlock(&pair->lock);
	hf_link_wake(pair, HF_PULSE);
}

void hf_pair_nudge(struct hf_pair *pair)
{
	hf_link_wake(pair, HF_PULSE);
	hf_link_wake(pair, HF_STREAM);
}

void hf_pair_announce(struct hf_pair *pair, struct hf_bundle *bundle, uint64_t running)
{
	int64_t until = hf_now() + ANNOUNCE_PATIENCE;
	uint64_t tag = bundle->tag;

	pthread_mutex_lock(&pair->lock);
	hf_link_file_bundle(pair, bundle, running);
	hf_link_wake(pair, HF_STREAM);
	/* Otherwise the outputs of the first scan after a change would wait for it. */
	while (tag != running && pair->roles.grant == HF_GRANT_GIVEN && pair->delivered != tag &&
	       hf_link_wait(pair, until))
		;
	pthread_mutex_unlock(&pair->lock);
}

struct hf_bundle *hf_pair_bundle(struct hf_pair *pair, uint64_t tag)
{
	struct hf_bundle *bundle;

	pthread_mutex_lock(&pair->lock);
	bundle = hf_bundle_get(hf_link_find_bundle(pair, tag));
	pthread_mutex_unlock(&pair->lock);
	return bundle;
}

void hf_pair_loaded(struct hf_pair *pair, uint64_t copy, bool loaded)
{
	bool news;

	pthread_mutex_lock(&pair->lock);
	news = pair->loaded != copy || pair->spoilt == loaded;
	pair->loaded = copy;
	pair->spoilt = !loaded;
	pthread_mutex_unlock(&pair->lock);
	if (news)
		hf_link_wake(pair, HF_STREAM);
}

void hf_pair_reinstate(struct hf_pair *pair)
{
	pthread_mutex_lock(&pair->lock);
	pair->retired = false;
	pthread_mutex_unlock(&pair->lock);
	hf_pair_nudge(pair);
}

void hf_pair_offer_role(struct hf_pair *pair, bool leaving)
{
	pthread_mutex_lock(&pair->lock);
	pair->roles.facts.leaving = leaving;
	pair->roles.facts.switchover = !leaving;
	pair->hushed = true;
	pthread_mutex_unlock(&pair->lock);
	hf_link_wake(pair, HF_PULSE);
}

bool hf_pair_await_role(struct hf_pair *pair, unsigned int turns)
{
	int64_t until = hf_now() + pair->settings.timeout + ROLE_PATIENCE;
	struct hf_roles *roles = &pair->roles;
	bool changed;

	hf_link_wake(pair, HF_PULSE);
	pthread_mutex_lock(&pair->lock);
	while (roles->turns == turns && (roles->in_step || roles->grant == HF_GRANT_GIVEN) &&
	       hf_link_wait(pair, until))
		;
	changed = roles->turns != turns;
	roles->facts.switchover = false;
	/* One that has yielded stays until it is heard: its answer is the new primary's lease. */
	while (changed && !roles->primary &&
	       !(roles->peer.flags & (HF_BEAT_PRIMARY | HF_BEAT_LEAVING)) &&
	       hf_link_wait(pair, until))
		;
	pthread_mutex_unlock(&pair->lock);
	hf_link_wake(pair, HF_PULSE);
	return changed;
}

bool hf_pair_force(struct hf_pair *pair)
{
	bool done;

	pthread_mutex_lock(&pair->lock);
	done = hf_roles_force(&pair->roles, hf_now());
	pthread_mutex_unlock(&pair->lock);
	hf_link_wake(pair, HF_PULSE);
	return done;
}
