// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The role protocol that roles.h describes. The file takes claims first, then heartbeats and
 * elections, then the grant, and then the timeouts.
 */
#include "pair/roles/roles.h"

#include "base/assert.h"
#include "base/clock.h"
#include "base/macros.h"

/* A node that has never been in a pair waits at most this long for its peer. */
#define FIRST_WAIT HF_NS_PER_S
/* A primary holds its outputs this long for the witness's reply, and then counts as isolated. */
#define CLAIM_TIMEOUT (500 * HF_NS_PER_MS)
/*
 * An isolated primary sends heartbeats for one CLAIM_TIMEOUT in this many. The silence in between
 * is long enough for the standby to take over.
 */
#define ISOLATED_CYCLE 5
/*
 * After a standby has proved too slow, the grant is not offered for this long, because each such
 * offer delays the outputs by a timeout.
 */
#define OFFER_BACKOFF HF_NS_PER_S

void hf_roles_init(struct hf_roles *roles, const struct hf_role_options *options, uint64_t epoch,
		   enum hf_last_role last_role, int64_t now)
{
	*roles = (struct hf_roles){
		.options = *options, .epoch = epoch, .last_role = last_role, .heard_at = now
	};
}

/* A takeover may take three periods. This leaves half a period for starting the tasks. */
int64_t hf_roles_silence_limit(const struct hf_roles *roles)
{
	return MAX(roles->options.period, roles->peer.period) * 5 / 2;
}

static bool has_lease(const struct hf_roles *roles, int64_t now)
{
	return now < roles->lease_until;
}

static void change_role(struct hf_roles *roles, bool primary, enum hf_role_reason reason)
{
	HF_ASSERT(primary != roles->primary);
	roles->primary = primary;
	roles->reason = reason;
	roles->generation++;
	roles->in_step = false;
	roles->alone = false;
	roles->grant = HF_GRANT_NONE;
	roles->lease_until = 0;
	roles->claim.token = 0;
	roles->facts.complete = false;
	roles->facts.switchover = false;
}

static void promote(struct hf_roles *roles, enum hf_role_reason reason, int64_t now)
{
	change_role(roles, true, reason);
	roles->last_role = HF_LAST_PRIMARY;
	roles->newest = true;
	roles->primary_since = roles->stamp;
	roles->answered_at = now;
	roles->released = 0;
	roles->next_offer = 0;
	roles->probe = 0;
}

static void win_claim(struct hf_roles *roles, int64_t now)
{
	HF_ASSERT(roles->claim.token);
	if (!roles->primary)
		promote(roles, roles->in_step ? HF_REASON_PRIMARY_SILENT : HF_REASON_NO_PEER, now);
	roles->epoch = roles->claim.epoch;
	roles->alone = true;
	roles->grant = HF_GRANT_NONE;
	roles->claim.token = 0;
}

static void become_standby(struct hf_roles *roles, enum hf_role_reason reason)
{
	if (roles->primary)
		change_role(roles, false, reason);
	roles->reason = reason;
	roles->in_step = false;
	roles->claim.token = 0;
	roles->last_role = HF_LAST_STANDBY;
	roles->newest = false;
}

/* A standby that falls out of step also abandons any claim that it made while in step. */
static void check_in_step(struct hf_roles *roles)
{
	const struct hf_role_facts *facts = &roles->facts;

	if (roles->in_step && (!facts->complete || facts->failing || facts->leaving)) {
		roles->in_step = false;
		roles->claim.token = 0;
	}
}

/* Each claim has a new token, so the reply to an abandoned claim cannot pass for this one's. */
static void claim(struct hf_roles *roles, uint64_t epoch, bool forced, int64_t now)
{
	roles->claim.token = (roles->options.node | 1) + roles->claims++ * 2;
	roles->claim.epoch = epoch;
	roles->claim.at = now;
	roles->claim.forced = forced;
	if (!roles->options.has_witness)
		win_claim(roles, now);
}

/* Returns whether @token belongs to any claim that this node has made since it started. */
static bool is_own_token(const struct hf_roles *roles, uint64_t token)
{
	return token & 1 && (token - (roles->options.node | 1)) / 2 < roles->claims;
}

static void handle_claim_reply(struct hf_roles *roles, uint64_t epoch, uint64_t token, int64_t now)
{
	/*
	 * If the witness holds a claim that this node abandoned, no other node has won since. The
	 * peer may have adopted that epoch, though, so this node claims the one after it.
	 */
	if (token == roles->claim.token)
		win_claim(roles, now);
	else if (roles->claim.forced || is_own_token(roles, token))
		claim(roles, epoch + 1, roles->claim.forced, now);
	/*
	 * If this node has a lease, the winner has abandoned its claim, as its next promise will
	 * confirm.
	 */
	else if (roles->alone || !has_lease(roles, now))
		become_standby(roles, HF_REASON_CLAIM_LOST);
}

void hf_roles_witness_reply(struct hf_roles *roles, uint64_t asked, uint64_t epoch, uint64_t token,
			    int64_t now)
{
	check_in_step(roles);
	if (epoch != roles->seen_epoch)
		roles->seen_since = roles->stamp;
	roles->seen_epoch = epoch;
	if (asked && asked == roles->claim.token)
		handle_claim_reply(roles, epoch, token, now);
	else if (!roles->alone || roles->claim.token)
		return;
	else if (epoch < roles->epoch) /* the witness has lost its data */
		claim(roles, roles->epoch, false, now);
	else if (!is_own_token(roles, token))
		become_standby(roles, HF_REASON_CLAIM_LOST);
}

static void fill_heartbeat(const struct hf_roles *roles, struct hf_heartbeat *beat)
{
	const struct hf_role_facts *facts = &roles->facts;
	bool in_step = roles->primary ? roles->grant == HF_GRANT_GIVEN : roles->in_step;
	bool leaving = facts->leaving || facts->failing;

	*beat = (struct hf_heartbeat){
		.flags = (roles->primary ? HF_HB_PRIMARY : 0) | (in_step ? HF_HB_IN_STEP : 0) |
			 (!roles->primary && !roles->claim.token ? HF_HB_PROMISE : 0) |
			 (roles->last_role == HF_LAST_PRIMARY ? HF_HB_WAS_PRIMARY : 0) |
			 (roles->options.preferred ? HF_HB_PREFERRED : 0) |
			 (facts->no_program ? HF_HB_NO_PROGRAM : 0) |
			 (facts->start_stopped ? HF_HB_START_STOPPED : 0) |
			 (!roles->primary && leaving ? HF_HB_LEAVING : 0) |
			 (roles->in_step && facts->switchover ? HF_HB_SWITCHOVER : 0),
		.node = roles->options.node,
		.echo_node = roles->peer.node,
		.echo = roles->peer.stamp,
		.period = roles->options.period,
		.epoch = roles->epoch,
		.clock = roles->newest ? INT64_MAX : facts->clock,
		.copy = roles->grant_copy,
	};
}

/* The election between two nodes of the same role. Both nodes reach the same result. */
static bool outranks_peer(const struct hf_roles *roles)
{
	const struct hf_heartbeat *peer = &roles->peer;
	uint32_t differing;
	struct hf_heartbeat own;

	fill_heartbeat(roles, &own);
	differing = own.flags ^ peer->flags;
	if (!roles->primary && differing & HF_HB_NO_PROGRAM)
		return peer->flags & HF_HB_NO_PROGRAM;
	if (own.epoch != peer->epoch)
		return own.epoch > peer->epoch;
	if (!roles->primary && differing & HF_HB_IN_STEP)
		return own.flags & HF_HB_IN_STEP;
	if (own.clock != peer->clock)
		return own.clock > peer->clock;
	if (differing & HF_HB_WAS_PRIMARY)
		return own.flags & HF_HB_WAS_PRIMARY;
	if (differing & HF_HB_PREFERRED)
		return own.flags & HF_HB_PREFERRED;
	return own.node > peer->node;
}

static void receive_as_standby(struct hf_roles *roles, int64_t now)
{
	const struct hf_role_facts *facts = &roles->facts;
	const struct hf_heartbeat *peer = &roles->peer;

	roles->claim.token = 0;
	if (peer->flags & HF_HB_PRIMARY) {
		roles->last_role = HF_LAST_STANDBY;
		roles->newest = false;
		roles->in_step = peer->flags & HF_HB_IN_STEP && facts->complete &&
				 !facts->failing && !facts->leaving && peer->copy == facts->copy;
		if (roles->in_step)
			roles->epoch = MAX(roles->epoch, peer->epoch);
	} else if (!facts->leaving && outranks_peer(roles)) {
		promote(roles, roles->in_step ? HF_REASON_HANDED_OVER : HF_REASON_ELECTED, now);
		roles->epoch = MAX(roles->epoch, peer->epoch);
	}
}

/* A lease counts from when the heartbeat was sent, so it ends before the promise does. */
static void accept_promise(struct hf_roles *roles, int64_t now)
{
	const struct hf_heartbeat *peer = &roles->peer;

	/* A sixteenth is kept back for clock drift, and for a write that is already on its way. */
	roles->lease_until = peer->echo + hf_roles_silence_limit(roles) * 15 / 16;
	if (has_lease(roles, now)) {
		roles->answered_at = now;
		/* The claim is abandoned, as winning it would put the standby out of step. */
		if (!roles->alone && !(peer->flags & HF_HB_LEAVING))
			roles->claim.token = 0;
	}
	if (roles->grant == HF_GRANT_REVOKED && peer->echo > roles->revoked_since)
		roles->grant = HF_GRANT_NONE;
	/* The peer promised after the witness showed a higher epoch, so it is not using that. */
	if (!roles->alone && roles->seen_epoch > roles->epoch && peer->echo > roles->seen_since) {
		roles->epoch = roles->seen_epoch;
		roles->claim.token = 0;
	}
}

static void receive_as_primary(struct hf_roles *roles, int64_t now)
{
	const struct hf_heartbeat *peer = &roles->peer;

	if (peer->flags & HF_HB_PRIMARY) {
		if (outranks_peer(roles))
			return;
		become_standby(roles, HF_REASON_SUPERSEDED);
		receive_as_standby(roles, now);
		return;
	}
	if (!roles->alone && peer->epoch > roles->epoch) {
		become_standby(roles, HF_REASON_SUPERSEDED);
		return;
	}
	/* To be alone, a primary needs the higher epoch, or the peer could win a claim too. */
	if (roles->alone && peer->epoch >= roles->epoch) {
		roles->epoch = peer->epoch;
		roles->alone = false;
		roles->claim.token = 0;
		roles->answered_at = now;
	}
	if (peer->flags & HF_HB_PROMISE && peer->echo > roles->primary_since)
		accept_promise(roles, now);
}

/*
 * Handles the first heartbeat of a restarted peer. That peer may have gone on alone before it
 * restarted, without storing the epoch. Only the witness knows. So a node whose position depends on
 * that not having happened makes a claim first, and this returns false while it waits.
 */
static bool accept_new_peer(struct hf_roles *roles, const struct hf_heartbeat *beat, int64_t now)
{
	bool relies = roles->primary ? !roles->alone && !has_lease(roles, now) : roles->in_step;

	if (relies && roles->options.has_witness && beat->epoch <= roles->epoch) {
		if (!roles->claim.token)
			claim(roles, roles->epoch + 1, false, now);
		if (now - roles->claim.at < CLAIM_TIMEOUT)
			return false;
	}
	if (roles->options.has_witness || beat->epoch > roles->epoch)
		roles->in_step = false;
	roles->peer_first_stamp = roles->stamp;
	return true;
}

bool hf_roles_receive(struct hf_roles *roles, const struct hf_heartbeat *beat, int64_t now)
{
	const struct hf_heartbeat *last = &roles->peer;

	if (beat->node == roles->options.node || beat->echo_node != roles->options.node ||
	    beat->echo > roles->stamp)
		return false;
	/* To count as newer, a node must echo a stamp from after the last one appeared. */
	if (beat->node == last->node ? beat->stamp <= last->stamp :
				       beat->echo <= roles->peer_first_stamp)
		return false;
	check_in_step(roles);
	if (beat->node != last->node && !accept_new_peer(roles, beat, now))
		return false;
	roles->peer = *beat;
	roles->heard_at = now;
	if (roles->primary)
		receive_as_primary(roles, now);
	else
		receive_as_standby(roles, now);
	return true;
}

/*
 * Times the acknowledgement of one commit after another. Returns whether the present one is
 * overdue. Sets *@prompt if it has just arrived in time.
 */
static bool time_acks(struct hf_roles *roles, int64_t now, bool *prompt)
{
	const struct hf_role_options *options = &roles->options;
	int64_t waited = now - roles->probe_at;

	*prompt = false;
	if (roles->facts.complete && roles->facts.acked < roles->probe)
		return waited >= options->timeout - options->period;
	*prompt = roles->facts.complete && waited < options->timeout - options->period;
	roles->probe = roles->facts.commits;
	roles->probe_at = now;
	return false;
}

/* Offers, gives or revokes a primary's grant, as the facts require. */
static void update_grant(struct hf_roles *roles, int64_t now)
{
	const struct hf_role_facts *facts = &roles->facts;
	bool prompt, late = time_acks(roles, now, &prompt);
	bool lost = late || !facts->complete || facts->copy != roles->grant_copy;

	/*
	 * The grant changes only under a lease. Without one, the standby might hear a revocation
	 * whose answer is lost, and then neither node could drive the outputs.
	 */
	if (!has_lease(roles, now))
		return;
	if (roles->grant == HF_GRANT_NONE && prompt && !facts->failing && !facts->leaving &&
	    !(roles->peer.flags & HF_HB_LEAVING) && now >= roles->next_offer) {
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
		roles->next_offer = now + OFFER_BACKOFF;
}

/* Returns when a standby may claim the next epoch, if no further heartbeat arrives. */
static int64_t standby_deadline(const struct hf_roles *roles)
{
	const struct hf_role_facts *facts = &roles->facts;
	int64_t wait = roles->options.peer_wait;

	if (roles->in_step)
		return roles->heard_at + hf_roles_silence_limit(roles);
	if (facts->no_program || facts->leaving || roles->last_role == HF_LAST_STANDBY ||
	    (roles->last_role == HF_LAST_NONE && !roles->options.preferred))
		return HF_FOREVER;
	if (roles->last_role == HF_LAST_NONE)
		wait = MIN(wait, FIRST_WAIT);
	/* The wait also outlasts any promise that this node made before it restarted. */
	return MAX(roles->heard_at, facts->rejected_at) + MAX(wait, hf_roles_silence_limit(roles));
}

/* Returns when a primary claims the next epoch, if no further promise arrives. */
static int64_t primary_deadline(const struct hf_roles *roles)
{
	int64_t silence = hf_roles_silence_limit(roles);

	if (roles->alone)
		return HF_FOREVER;
	if (roles->peer.flags & HF_HB_LEAVING)
		return 0;
	/*
	 * A synchronous primary waits longer than its standby does. If only the primary's
	 * heartbeats are lost, it then hears of the takeover before it makes a claim.
	 */
	return roles->answered_at +
	       (roles->options.synchronous ? MAX(roles->options.timeout, silence) : silence);
}

int64_t hf_roles_poll(struct hf_roles *roles, int64_t now, int64_t late)
{
	const struct hf_role_facts *facts = &roles->facts;
	int64_t deadline;

	/* Only a primary has a right to the outputs, and one that is alone has given no grant. */
	HF_ASSERT(roles->primary || (!roles->alone && !roles->lease_until && !roles->grant));
	HF_ASSERT(!roles->primary || (!roles->in_step && roles->last_role == HF_LAST_PRIMARY));
	HF_ASSERT(!roles->alone || roles->grant == HF_GRANT_NONE);

	if (late > roles->options.period / 2)
		roles->grace_until = now + roles->options.period * 3 / 2;
	check_in_step(roles);
	if (roles->primary)
		update_grant(roles, now);
	/* A handover is complete once the standby has the last commit and no write is pending. */
	if (hf_roles_yielding(roles) && hf_roles_synced(roles) && has_lease(roles, now) &&
	    (facts->failing || !facts->running) && !facts->writing &&
	    facts->acked >= facts->commits) {
		change_role(roles, false, facts->failing ? HF_REASON_FAILED : HF_REASON_YIELDED);
		roles->heard_at = now;
	}

	if (roles->claim.token)
		return HF_FOREVER;
	deadline = roles->primary ? primary_deadline(roles) : standby_deadline(roles);
	deadline = MAX(deadline, roles->grace_until);
	if (now < deadline)
		return deadline;
	claim(roles, roles->epoch + 1, false, now);
	return HF_FOREVER;
}

bool hf_roles_isolated(const struct hf_roles *roles, int64_t now)
{
	return roles->primary && !roles->alone && roles->claim.token && !has_lease(roles, now) &&
	       now - roles->claim.at >= CLAIM_TIMEOUT;
}

bool hf_roles_make_heartbeat(struct hf_roles *roles, struct hf_heartbeat *beat, int64_t now)
{
	/*
	 * An isolated primary's heartbeats may still arrive, and would keep the standby from taking
	 * over. It cannot stay silent for good, because a restarted peer is only accepted once it
	 * has echoed one of them.
	 */
	if (hf_roles_isolated(roles, now) && now - roles->heard_at >= CLAIM_TIMEOUT &&
	    (now - roles->claim.at) / CLAIM_TIMEOUT % ISOLATED_CYCLE)
		return false;
	fill_heartbeat(roles, beat);
	roles->stamp = MAX(now, roles->stamp + 1);
	beat->stamp = roles->stamp;
	return true;
}

bool hf_roles_force(struct hf_roles *roles, int64_t now)
{
	if (roles->primary || (roles->peer.flags & HF_HB_PRIMARY &&
			       now - roles->heard_at < hf_roles_silence_limit(roles)))
		return false;
	promote(roles, roles->in_step ? HF_REASON_PRIMARY_SILENT : HF_REASON_FORCED, now);
	roles->epoch = MAX(MAX(roles->epoch, roles->seen_epoch), roles->peer.epoch) + 1;
	roles->alone = true;
	claim(roles, roles->epoch, true, now);
	return true;
}

bool hf_roles_synced(const struct hf_roles *roles)
{
	if (!roles->primary)
		return roles->in_step;
	return roles->grant == HF_GRANT_GIVEN && roles->peer.flags & HF_HB_IN_STEP &&
	       roles->peer.epoch == roles->epoch;
}

bool hf_roles_yielding(const struct hf_roles *roles)
{
	const struct hf_role_facts *facts = &roles->facts;

	return roles->grant == HF_GRANT_GIVEN &&
	       (facts->failing || facts->leaving || facts->switchover);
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
