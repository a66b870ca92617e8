// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The output interlock of a pair, which implements struct hf_interlock. The drivers' threads wait
 * here before they write, so that no value leaves which a takeover could still lose.
 */
#include "pair/shared.h"

static bool drives(void *context)
{
	struct hf_pair *pair = context;
	bool result;

	pthread_mutex_lock(&pair->lock);
	result = hf_pair_drives(pair, hf_now());
	pthread_mutex_unlock(&pair->lock);
	return result;
}

/*
 * Waits until the outputs of commit @commits may leave. The heartbeat thread ends every such wait:
 * the standby answers, or this node goes on alone, or it finds itself isolated.
 */
static int permit(void *context, uint64_t commits)
{
	struct hf_pair *pair = context;
	int err = 0;

	pthread_mutex_lock(&pair->lock);
	for (;;) {
		int64_t now = hf_now();

		if (!hf_pair_drives(pair, now) || pair->quit) {
			err = pair->roles.in_step ? -EROFS : -EAGAIN;
			break;
		}
		if (hf_roles_release(&pair->roles, commits, now))
			break;
		hf_pair_wait(pair, HF_FOREVER);
	}
	pthread_mutex_unlock(&pair->lock);
	return err;
}

/*
 * Waits until commit @commits cannot be lost. That is also so if the standby has acknowledged it
 * and then taken over, as when the commit is a write that caused a fault.
 */
static int settle(void *context, uint64_t commits)
{
	struct hf_pair *pair = context;
	const struct hf_roles *roles = &pair->roles;
	bool handed;

	if (!permit(pair, commits))
		return 0;
	pthread_mutex_lock(&pair->lock);
	while (hf_roles_yielding(roles) && !hf_roles_isolated(roles, hf_now()) && !pair->quit)
		hf_pair_wait(pair, HF_FOREVER);
	handed = (roles->reason == HF_REASON_FAILED || roles->reason == HF_REASON_YIELDED) &&
		 roles->facts.acked >= commits;
	pthread_mutex_unlock(&pair->lock);
	return handed ? 0 : permit(pair, commits);
}

/*
 * Waits until the safe values may be written. They are refused if the standby is about to take
 * over, because the outputs would then drop for a moment.
 */
static int permit_safe(void *context)
{
	struct hf_pair *pair = context;
	struct hf_status status;
	bool yielding;

	if (hf_dev_status(pair->io->dev, &status))
		return permit(pair, 0);
	pthread_mutex_lock(&pair->lock);
	hf_pair_update_facts(pair, &status);
	yielding = hf_roles_yielding(&pair->roles);
	pair->notify_pending |= yielding;
	pthread_mutex_unlock(&pair->lock);
	if (!yielding)
		return permit(pair, 0);
	hf_pair_wake(pair, HF_HEARTBEAT_THREAD);
	return -EAGAIN;
}

/* The last output write has ended, and a handover may be waiting for that. */
static void written(void *context)
{
	struct hf_pair *pair = context;
	bool awaited;

	pthread_mutex_lock(&pair->lock);
	awaited = pair->roles.facts.writing;
	pthread_mutex_unlock(&pair->lock);
	if (awaited)
		hf_pair_wake(pair, HF_HEARTBEAT_THREAD);
}

/* The tasks have stopped. This runs on the scan path, so it takes no lock. */
static void halted(void *context)
{
	hf_pair_wake(context, HF_HEARTBEAT_THREAD);
}

const struct hf_interlock hf_pair_interlock = {
	drives, permit, settle, permit_safe, written, halted
};
