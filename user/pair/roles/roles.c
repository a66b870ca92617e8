// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Who is the primary: elections, leases and claims. */
#include "base/clock.h"
#include "base/macros.h"
#include "pair/roles/grant.h"

/* A pair that has never met need not give a peer time to boot. */
#define FIRST_WAIT HF_NS_PER_S
/* Outputs hold this long for the witness's answer. */
#define CLAIM_PATIENCE (500 * HF_NS_PER_MS)
/* A primary that is cut off speaks for one such time in so many. The rest outlasts a takeover. */
#define HUSH_CYCLE 5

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

static void lose(struct hf_roles *roles, enum hf_turn turn)
{
	if (roles->primary)
		take_turn(roles, false, turn);
	roles->turn = turn;
	roles->in_step = false;
	roles->claim.token = 0;
	roles->past = HF_PAST_STANDBY;
	roles->newest = false;
}

/* A standby that falls out of step also gives up the claim that it made when it was. */
static void review_step(struct hf_roles *roles)
{
	const struct hf_role_facts *facts = &roles->facts;

	if (roles->in_step && (!facts->whole || facts->failing || facts->leaving)) {
		roles->in_step = false;
		roles->claim.token = 0;
	}
}

/* The token is new, so that a claim which was given up cannot pass for this one. */
static void claim(struct hf_roles *roles, uint64_t epoch, bool forced, int64_t now)
{
	roles->claim.token = (roles->options.node | 1) + roles->claims++ * 2;
	roles->claim.epoch = epoch;
	roles->claim.at = now;
	roles->claim.forced = forced;
	if (!roles->options.has_witness)
		win(roles, now);
}

static bool is_own(const struct hf_roles *roles, uint64_t token)
{
	return token & 1 && (token - (roles->options.node | 1)) / 2 < roles->claims;
}

static void take_answer(struct hf_roles *roles, uint64_t epoch, uint64_t token, int64_t now)
{
	/*
	 * If the witness holds a claim that this node gave up, nobody has gone on since. But the
	 * peer may have skipped that epoch, and would contend for the next.
	 */
	if (token == roles->claim.token)
		win(roles, now);
	else if (roles->claim.forced || is_own(roles, token))
		claim(roles, epoch + 1, roles->claim.forced, now);
	/* Under a lease the winner has given its claim up, and its next promise will say so. */
	else if (roles->alone || !hf_has_lease(roles, now))
		lose(roles, HF_TURN_OUTVOTED);
}

void hf_roles_witnessed(struct hf_roles *roles, uint64_t asked, uint64_t epoch, uint64_t token,
			int64_t now)
{
	review_step(roles);
	if (epoch != roles->seen_epoch)
		roles->seen_since = roles->stamp;
	roles->seen_epoch = epoch;
	if (asked && asked == roles->claim.token)
		take_answer(roles, epoch, token, now);
	else if (!roles->alone || roles->claim.token)
		return;
	else if (epoch < roles->epoch) /* the witness has lost its data */
		claim(roles, roles->epoch, false, now);
	else if (!is_own(roles, token))
		lose(roles, HF_TURN_OUTVOTED);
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
	if (hf_has_lease(roles, now)) {
		roles->answered_at = now;
		/* To win now would only put the standby out of step. */
		if (!roles->alone && !(peer->flags & HF_BEAT_LEAVING))
			roles->claim.token = 0;
	}
	if (roles->grant == HF_GRANT_REVOKED && peer->echo > roles->revoked_since)
		roles->grant = HF_GRANT_NONE;
	/* Whoever claimed that epoch has made no use of it. */
	if (!roles->alone && roles->seen_epoch > roles->epoch && peer->echo > roles->seen_since) {
		roles->epoch = roles->seen_epoch;
		roles->claim.token = 0;
	}
}

static void hear_as_primary(struct hf_roles *roles, int64_t now)
{
	const struct hf_beat *peer = &roles->peer;

	if (peer->flags & HF_BEAT_PRIMARY) {
		if (outranks_peer(roles))
			return;
		lose(roles, HF_TURN_DEPOSED);
		hear_as_standby(roles, now);
		return;
	}
	if (!roles->alone && peer->epoch > roles->epoch) {
		lose(roles, HF_TURN_DEPOSED);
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

/*
 * A peer that has started anew may have gone on alone before, and not have stored that. The witness
 * knows, so a node that relies on it not having done so claims first. Returns false until then.
 */
static bool meet(struct hf_roles *roles, const struct hf_beat *beat, int64_t now)
{
	bool relies = roles->primary ? !roles->alone && !hf_has_lease(roles, now) : roles->in_step;

	if (relies && roles->options.has_witness && beat->epoch <= roles->epoch) {
		if (!roles->claim.token)
			claim(roles, roles->epoch + 1, false, now);
		if (now - roles->claim.at < CLAIM_PATIENCE)
			return false;
	}
	if (roles->options.has_witness || beat->epoch > roles->epoch)
		roles->in_step = false;
	roles->met = roles->stamp;
	return true;
}

bool hf_roles_hear(struct hf_roles *roles, const struct hf_beat *beat, int64_t now)
{
	const struct hf_beat *last = &roles->peer;

	if (beat->node == roles->options.node || beat->echo_node != roles->options.node ||
	    beat->echo > roles->stamp)
		return false;
	/* No former start of the peer can have heard what we said after meeting this one. */
	if (beat->node == last->node ? beat->stamp <= last->stamp : beat->echo <= roles->met)
		return false;
	review_step(roles);
	if (beat->node != last->node && !meet(roles, beat, now))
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

int64_t hf_roles_poll(struct hf_roles *roles, int64_t now, int64_t late)
{
	const struct hf_role_facts *facts = &roles->facts;
	int64_t deadline;

	if (late > roles->options.period / 2)
		roles->patient_until = now + roles->options.period * 3 / 2;
	review_step(roles);
	if (roles->primary)
		hf_grant_review(roles, now);
	if (hf_roles_yielding(roles) && hf_roles_synced(roles) && hf_has_lease(roles, now) &&
	    (facts->failing || !facts->running) && !facts->writing &&
	    facts->acked >= facts->commits) {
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
	return roles->primary && !roles->alone && roles->claim.token && !hf_has_lease(roles, now) &&
	       now - roles->claim.at >= CLAIM_PATIENCE;
}

bool hf_roles_speak(struct hf_roles *roles, struct hf_beat *beat, int64_t now)
{
	/*
	 * It can hear neither peer nor witness. If it can be heard, that keeps the standby waiting.
	 * But if it never spoke, a peer that has started anew could not make itself known.
	 */
	if (hf_roles_cut_off(roles, now) && now - roles->heard_at >= CLAIM_PATIENCE &&
	    (now - roles->claim.at) / CLAIM_PATIENCE % HUSH_CYCLE)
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
