// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The role protocol. */
#include "pair/roles.h"
#include "runtime/clock.h"
#include "util/macros.h"

/* A pair that has never met need not give a peer time to boot. */
#define FIRST_WAIT HF_NS_PER_S
/* Each offer to a standby that then proves too slow holds the outputs up for a timeout. */
#define OFFER_PAUSE HF_NS_PER_S
/* Outputs hold this long for the witness's answer. */
#define CLAIM_PATIENCE (500 * HF_NS_PER_MS)

void hf_roles_init(struct hf_roles *roles, const struct hf_role_options *options, uint64_t epoch,
		   enum hf_past past, int64_t now)
{
	*roles = (struct hf_roles){
		.options = *options, .epoch = epoch, .past = past, .heard_at = now
	};
}

/* Half a period short of three, which leaves that much for starting the tasks. */
int64_t hf_roles_silence(const struct hf_roles *roles)
{
	return MAX(roles->options.period, roles->peer.period) * 5 / 2;
}

static bool has_lease(const struct hf_roles *roles, int64_t now)
{
	return now < roles->lease_until;
}

static void take_turn(struct hf_roles *roles, bool primary, enum hf_turn turn)
{
	roles->primary = primary;
	roles->turn = turn;
	roles->turns++;
	roles->in_step = false;
	roles->alone = false;
	roles->grant = HF_GRANT_NONE;
	roles->lease_until = 0;
	roles->claim.token = 0;
	roles->facts.whole = false;
	roles->facts.switchover = false;
}

static void step_up(struct hf_roles *roles, enum hf_turn turn, int64_t now)
{
	take_turn(roles, true, turn);
	roles->past = HF_PAST_PRIMARY;
	roles->newest = true;
	roles->primary_since = roles->stamp;
	roles->answered_at = now;
	roles->released = 0;
	roles->next_offer = 0;
	roles->probe = 0;
}

static void win(struct hf_roles *roles, int64_t now)
{
	if (!roles->primary)
		step_up(roles, roles->in_step ? HF_TURN_SILENCE : HF_TURN_LONE, now);
	roles->epoch = roles->claim.epoch;
	roles->alone = true;
	roles->grant = HF_GRANT_NONE;
	roles->claim.token = 0;
}

/* The token is new, so that a claim which was given up cannot pass for this one. */
static void claim(struct hf_roles *roles, uint64_t epoch, bool forced, int64_t now)
{
	roles->claim.token = (roles->options.node + ++roles->claims * 2) | 1;
	roles->claim.epoch = epoch;
	roles->claim.at = now;
	roles->claim.forced = forced;
	if (!roles->options.has_witness)
		win(roles, now);
}

void hf_roles_witnessed(struct hf_roles *roles, uint64_t asked, uint64_t epoch, uint64_t token,
			int64_t now)
{
	bool answer = asked && asked == roles->claim.token;

	if (epoch != roles->seen_epoch)
		roles->seen_since = roles->stamp;
	roles->seen_epoch = epoch;
	if (answer && token == asked) {
		win(roles, now);
	} else if (answer && roles->claim.forced) {
		claim(roles, epoch + 1, true, now);
	} else if (answer && !roles->primary) {
		roles->claim.token = 0;
		roles->in_step = false;
		roles->past = HF_PAST_STANDBY;
		roles->turn = HF_TURN_OUTVOTED;
	} else if (answer && !roles->alone && has_lease(roles, now)) {
		/* The winner has given its claim up: it still answers as a standby. */
		roles->claim.token = 0;
	} else if (answer || (roles->alone && !roles->claim.token && epoch > roles->epoch)) {
		take_turn(roles, false, HF_TURN_OUTVOTED);
		roles->past = HF_PAST_STANDBY;
	} else if (roles->alone && !roles->claim.token && epoch < roles->epoch) {
		/* The witness has lost its data, or this look is older than the claim. */
		claim(roles, roles->epoch, true, now);
	}
}

static void describe(const struct hf_roles *roles, struct hf_beat *beat)
{
	const struct hf_role_facts *facts = &roles->facts;
	bool in_step = roles->primary ? roles->grant == HF_GRANT_GIVEN : roles->in_step;

	*beat = (struct hf_beat){
		.flags = (roles->primary ? HF_BEAT_PRIMARY : 0) | (in_step ? HF_BEAT_IN_STEP : 0) |
			 (!roles->primary && !roles->claim.token ? HF_BEAT_PROMISE : 0) |
			 (roles->past == HF_PAST_PRIMARY ? HF_BEAT_WAS_PRIMARY : 0) |
			 (roles->options.preferred ? HF_BEAT_PREFERRED : 0) |
			 (facts->blank ? HF_BEAT_BLANK : 0) | (facts->held ? HF_BEAT_HELD : 0) |
			 (!roles->primary && (facts->leaving || facts->failing) ? HF_BEAT_LEAVING :
										  0) |
			 (roles->in_step && facts->switchover ? HF_BEAT_SWITCHOVER : 0),
		.node = roles->options.node,
		.echo_node = roles->peer.node,
		.echo = roles->peer.stamp,
		.period = roles->options.period,
		.epoch = roles->epoch,
		.clock = roles->newest ? INT64_MAX : facts->clock,
		.copy = roles->grant_copy,
	};
}

/* Does this node outrank its peer, which has the same role? Both get the same answer. */
static bool outranks_peer(const struct hf_roles *roles)
{
	const struct hf_beat *peer = &roles->peer;
	uint32_t differing;
	struct hf_beat own;

	describe(roles, &own);
	differing = own.flags ^ peer->flags;
	if (!roles->primary && differing & HF_BEAT_BLANK)
		return peer->flags & HF_BEAT_BLANK;
	if (own.epoch != peer->epoch)
		return own.epoch > peer->epoch;
	if (!roles->primary && differing & HF_BEAT_IN_STEP)
		return own.flags & HF_BEAT_IN_STEP;
	if (own.clock != peer->clock)
		return own.clock > peer->clock;
	if (differing & HF_BEAT_WAS_PRIMARY)
		return own.flags & HF_BEAT_WAS_PRIMARY;
	if (differing & HF_BEAT_PREFERRED)
		return own.flags & HF_BEAT_PREFERRED;
	return own.node > peer->node;
}

static void hear_as_standby(struct hf_roles *roles, int64_t now)
{
	const struct hf_role_facts *facts = &roles->facts;
	const struct hf_beat *peer = &roles->peer;

	roles->claim.token = 0;
	if (peer->flags & HF_BEAT_PRIMARY) {
		roles->past = HF_PAST_STANDBY;
		roles->newest = false;
		roles->in_step = peer->flags & HF_BEAT_IN_STEP && facts->whole && !facts->failing &&
				 !facts->leaving && peer->copy == facts->copy;
		if (roles->in_step)
			roles->epoch = MAX(roles->epoch, peer->epoch);
	} else if (!facts->leaving && outranks_peer(roles)) {
		step_up(roles, roles->in_step ? HF_TURN_HANDED : HF_TURN_NEWER, now);
		roles->epoch = MAX(roles->epoch, peer->epoch);
	}
}

static void take_promise(struct hf_roles *roles, int64_t now)
{
	const struct hf_beat *peer = &roles->peer;

	/* A sixteenth is left for the two clocks' drift, and for a write on its way to the wire. */
	roles->lease_until = peer->echo + hf_roles_silence(roles) * 15 / 16;
	if (has_lease(roles, now))
		roles->answered_at = now;
	if (roles->grant == HF_GRANT_REVOKED && peer->echo > roles->revoked_since)
		roles->grant = HF_GRANT_NONE;
	/* Whoever claimed that epoch has made no use of it. */
	if (!roles->alone && !roles->claim.token && peer->echo > roles->seen_since)
		roles->epoch = MAX(roles->epoch, roles->seen_epoch);
}

static void hear_as_primary(struct hf_roles *roles, int64_t now)
{
	const struct hf_beat *peer = &roles->peer;

	if (peer->flags & HF_BEAT_PRIMARY) {
		if (outranks_peer(roles))
			return;
		take_turn(roles, false, HF_TURN_DEPOSED);
		hear_as_standby(roles, now);
		return;
	}
	if (!roles->alone && peer->epoch > roles->epoch) {
		take_turn(roles, false, HF_TURN_DEPOSED);
		return;
	}
	/* One that is alone must be ahead of its peer, or that could win a claim too. */
	if (roles->alone && peer->epoch >= roles->epoch) {
		roles->epoch = peer->epoch;
		roles->alone = false;
		roles->claim.token = 0;
		roles->answered_at = now;
	}
	if (peer->flags & HF_BEAT_PROMISE && peer->echo > roles->primary_since)
		take_promise(roles, now);
}

bool hf_roles_hear(struct hf_roles *roles, const struct hf_beat *beat, int64_t now)
{
	const struct hf_beat *last = &roles->peer;

	if (beat->node == roles->options.node || beat->echo_node != roles->options.node ||
	    beat->echo > roles->stamp)
		return false;
	/* A peer that has started anew has heard more of us than its former self had. */
	if (beat->node == last->node ? beat->stamp <= last->stamp : beat->echo <= last->echo)
		return false;
	roles->peer = *beat;
	roles->heard_at = now;
	if (roles->primary)
		hear_as_primary(roles, now);
	else
		hear_as_standby(roles, now);
	return true;
}

/* When a standby may claim, if it hears nothing more. */
static int64_t standby_deadline(const struct hf_roles *roles)
{
	const struct hf_role_facts *facts = &roles->facts;
	int64_t wait = roles->options.peer_wait;

	if (roles->in_step)
		return roles->heard_at + hf_roles_silence(roles);
	if (facts->blank || facts->leaving || roles->past == HF_PAST_STANDBY ||
	    (roles->past == HF_PAST_NONE && !roles->options.preferred))
		return HF_FOREVER;
	if (roles->past == HF_PAST_NONE)
		wait = MIN(wait, FIRST_WAIT);
	/* Never sooner than any promise that its former self can have made runs out. */
	return MAX(roles->heard_at, facts->stranger_at) + MAX(wait, hf_roles_silence(roles));
}

static int64_t primary_deadline(const struct hf_roles *roles)
{
	int64_t silence = hf_roles_silence(roles);

	if (roles->alone)
		return HF_FOREVER;
	if (roles->peer.flags & HF_BEAT_LEAVING)
		return 0;
	/* Longer than a standby waits: if only our heartbeats are lost, we hear of it in time. */
	return roles->answered_at +
	       (roles->options.synchronous ? MAX(roles->options.timeout, silence) : silence);
}

/* Returns whether the commit that is being timed has waited too long. */
static bool time_acks(struct hf_roles *roles, int64_t now, bool *prompt)
{
	const struct hf_role_options *options = &roles->options;
	int64_t waited = now - roles->probe_at;

	*prompt = false;
	if (roles->facts.whole && roles->facts.acked < roles->probe)
		return waited >= options->timeout - options->period;
	*prompt = roles->facts.whole && waited < options->timeout - options->period;
	roles->probe = roles->facts.commits;
	roles->probe_at = now;
	return false;
}

static void review_grant(struct hf_roles *roles, int64_t now)
{
	const struct hf_role_facts *facts = &roles->facts;
	bool prompt, late = time_acks(roles, now, &prompt);
	bool lost = late || !facts->whole || facts->copy != roles->grant_copy;

	/* A revocation that might be heard and not answered would leave nobody to drive. */
	if (!has_lease(roles, now))
		return;
	if (roles->grant == HF_GRANT_NONE && prompt && !facts->failing && !facts->leaving &&
	    !(roles->peer.flags & HF_BEAT_LEAVING) && now >= roles->next_offer) {
		roles->alone = false;
		roles->claim.token = 0;
		roles->grant = HF_GRANT_OFFERED;
		roles->grant_copy = facts->copy;
		roles->offered_after = roles->released;
		lost = false;
	}
	if (roles->grant == HF_GRANT_OFFERED && (lost || facts->failing))
		roles->grant = HF_GRANT_NONE;
	if (roles->grant == HF_GRANT_OFFERED && facts->acked >= roles->offered_after)
		roles->grant = HF_GRANT_GIVEN;
	if (roles->grant == HF_GRANT_GIVEN && lost) {
		roles->grant = HF_GRANT_REVOKED;
		roles->revoked_since = roles->stamp;
	}
	if (late)
		roles->next_offer = now + OFFER_PAUSE;
}

bool hf_roles_synced(const struct hf_roles *roles)
{
	if (!roles->primary)
		return roles->in_step;
	return roles->grant == HF_GRANT_GIVEN && roles->peer.flags & HF_BEAT_IN_STEP &&
	       roles->peer.epoch == roles->epoch;
}

bool hf_roles_yielding(const struct hf_roles *roles)
{
	const struct hf_role_facts *facts = &roles->facts;

	return roles->grant == HF_GRANT_GIVEN &&
	       (facts->failing || facts->leaving || facts->switchover);
}

int64_t hf_roles_poll(struct hf_roles *roles, int64_t now, int64_t late)
{
	const struct hf_role_facts *facts = &roles->facts;
	int64_t deadline;

	if (late > roles->options.period / 2)
		roles->patient_until = now + roles->options.period * 3 / 2;
	if (!facts->whole || facts->failing || facts->leaving)
		roles->in_step = false;
	if (roles->primary)
		review_grant(roles, now);
	if (hf_roles_yielding(roles) && hf_roles_synced(roles) && has_lease(roles, now) &&
	    (facts->failing || !facts->running) && facts->acked >= facts->commits) {
		take_turn(roles, false, facts->failing ? HF_TURN_FAILED : HF_TURN_YIELDED);
		roles->heard_at = now;
	}

	if (roles->claim.token)
		return HF_FOREVER;
	deadline = roles->primary ? primary_deadline(roles) : standby_deadline(roles);
	deadline = MAX(deadline, roles->patient_until);
	if (now < deadline)
		return deadline;
	claim(roles, roles->epoch + 1, false, now);
	return HF_FOREVER;
}

bool hf_roles_cut_off(const struct hf_roles *roles, int64_t now)
{
	return roles->primary && !roles->alone && roles->claim.token && !has_lease(roles, now) &&
	       now - roles->claim.at >= CLAIM_PATIENCE;
}

bool hf_roles_speak(struct hf_roles *roles, struct hf_beat *beat, int64_t now)
{
	/* It can hear neither peer nor witness. If it can be heard, that keeps the standby waiting.
	 */
	if (hf_roles_cut_off(roles, now) && now - roles->heard_at >= CLAIM_PATIENCE)
		return false;
	describe(roles, beat);
	roles->stamp = MAX(now, roles->stamp + 1);
	beat->stamp = roles->stamp;
	return true;
}

bool hf_roles_force(struct hf_roles *roles, int64_t now)
{
	if (roles->primary || (roles->peer.flags & HF_BEAT_PRIMARY &&
			       now - roles->heard_at < hf_roles_silence(roles)))
		return false;
	step_up(roles, roles->in_step ? HF_TURN_SILENCE : HF_TURN_FORCED, now);
	roles->epoch = MAX(MAX(roles->epoch, roles->seen_epoch), roles->peer.epoch) + 1;
	roles->alone = true;
	claim(roles, roles->epoch, true, now);
	return true;
}

bool hf_roles_release(struct hf_roles *roles, uint64_t commits, int64_t now)
{
	if (!roles->primary || hf_roles_yielding(roles) ||
	    (!roles->alone && !has_lease(roles, now)))
		return false;
	if (roles->options.synchronous && roles->grant != HF_GRANT_NONE &&
	    roles->facts.acked < commits)
		return false;
	roles->released = MAX(roles->released, commits);
	return true;
}
