// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The primary's word that its standby is in step, and what the outputs wait for to keep it true. */
#include "base/clock.h"
#include "base/macros.h"
#include "pair/roles/grant.h"

/* Each offer to a standby that then proves too slow holds the outputs up for a timeout. */
#define OFFER_PAUSE HF_NS_PER_S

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

void hf_grant_review(struct hf_roles *roles, int64_t now)
{
	const struct hf_role_facts *facts = &roles->facts;
	bool prompt, late = time_acks(roles, now, &prompt);
	bool lost = late || !facts->whole || facts->copy != roles->grant_copy;

	/* A revocation that might be heard and not answered would leave nobody to drive. */
	if (!hf_has_lease(roles, now))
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

bool hf_roles_release(struct hf_roles *roles, uint64_t commits, int64_t now)
{
	if (!roles->primary || hf_roles_yielding(roles) ||
	    (!roles->alone && !hf_has_lease(roles, now)))
		return false;
	if (roles->options.synchronous && roles->grant != HF_GRANT_NONE &&
	    roles->facts.acked < commits)
		return false;
	roles->released = MAX(roles->released, commits);
	return true;
}
