// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Where the drivers wait, so that nothing leaves which the pair could still lose. */
#include "base/clock.h"
#include "pair/shared.h"

static bool drives(void *context)
{
	struct hf_pair *pair = context;
	bool result;

	pthread_mutex_lock(&pair->lock);
	result = hf_link_drives(pair, hf_now());
	pthread_mutex_unlock(&pair->lock);
	return result;
}

/* The pulse ends every wait: with an answer, by going on alone, or by finding itself cut off. */
static int permit(void *context, uint64_t commits)
{
	struct hf_pair *pair = context;
	int err = 0;

	pthread_mutex_lock(&pair->lock);
	for (;;) {
		int64_t now = hf_now();

		if (!hf_link_drives(pair, now) || pair->quit) {
			err = pair->roles.in_step ? -EROFS : -EAGAIN;
			break;
		}
		if (hf_roles_release(&pair->roles, commits, now))
			break;
		hf_link_wait(pair, HF_FOREVER);
	}
	pthread_mutex_unlock(&pair->lock);
	return err;
}

/* A write stands if the role is handed over with it, as when it is what caused a fault. */
static int settle(void *context, uint64_t commits)
{
	struct hf_pair *pair = context;
	const struct hf_roles *roles = &pair->roles;
	bool handed;

	if (!permit(pair, commits))
		return 0;
	pthread_mutex_lock(&pair->lock);
	while (hf_roles_yielding(roles) && !hf_roles_cut_off(roles, hf_now()) && !pair->quit)
		hf_link_wait(pair, HF_FOREVER);
	handed = (roles->turn == HF_TURN_FAILED || roles->turn == HF_TURN_YIELDED) &&
		 roles->facts.acked >= commits;
	pthread_mutex_unlock(&pair->lock);
	return handed ? 0 : permit(pair, commits);
}

/* After a fault that the standby is about to take over from, safe values would be a bump. */
static int permit_safe(void *context)
{
	struct hf_pair *pair = context;
	struct hf_status status;
	bool yielding;

	if (hf_dev_status(pair->io->dev, &status))
		return permit(pair, 0);
	pthread_mutex_lock(&pair->lock);
	hf_link_take_status(pair, &status);
	yielding = hf_roles_yielding(&pair->roles);
	pair->hushed |= yielding;
	pthread_mutex_unlock(&pair->lock);
	if (!yielding)
		return permit(pair, 0);
	hf_link_wake(pair, HF_PULSE);
	return -EAGAIN;
}

static void written(void *context)
{
	struct hf_pair *pair = context;
	bool awaited;

	pthread_mutex_lock(&pair->lock);
	awaited = pair->roles.facts.writing;
	pthread_mutex_unlock(&pair->lock);
	if (awaited)
		hf_link_wake(pair, HF_PULSE);
}

static void halted(void *context)
{
	hf_link_wake(context, HF_PULSE);
}

const struct hf_interlock hf_pair_interlock = {
	drives, permit, settle, permit_safe, written, halted
};
