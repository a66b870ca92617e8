// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The helpers that the pair's threads share: waking and waiting, error reports, the facts for the
 * role protocol, and the bundles that the pair keeps.
 */
#include <linux/futex.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "pair/shared.h"

/*
 * When the machine is going down, a handover waits at most this long for output writes, which is
 * well within a hold-up time.
 */
#define POWER_FAIL_WRITE_WAIT (10 * HF_NS_PER_MS)

void hf_pair_wake(struct hf_pair *pair, enum hf_pair_thread thread)
{
	eventfd_write(pair->threads[thread].wake_fd, 1);
}

void hf_pair_sleep(struct hf_pair *pair, enum hf_pair_thread thread, struct pollfd *fds,
		   size_t count, int64_t until)
{
	eventfd_t wakes;

	HF_ASSERT_PAIR_UNLOCKED(pair);
	fds[0] = (struct pollfd){ pair->threads[thread].wake_fd, POLLIN, 0 };
	if (hf_io_wait(fds, count, until) > 0 && fds[0].revents)
		eventfd_read(fds[0].fd, &wakes);
}

/* The texts of one failure may differ, as by a duration in them, so only the first is logged. */
void hf_pair_set_error(struct hf_pair *pair, struct hf_error *error, const char *what,
		       const char *text)
{
	bool changed;

	pthread_mutex_lock(&pair->lock);
	changed = !*error->text != !text;
	hf_error_set(error, "%s", text ? text : "");
	pthread_mutex_unlock(&pair->lock);
	if (changed)
		hf_io_log(pair->io, "redundancy", "%s %s%s", what, text ? "fails: " : "works again",
			  text ? text : "");
}

void hf_pair_broadcast(struct hf_pair *pair)
{
	pair->changes++;
	if (pair->waiters)
		syscall(SYS_futex, &pair->changes, FUTEX_WAKE_PRIVATE, INT_MAX);
}

bool hf_pair_wait(struct hf_pair *pair, int64_t until)
{
	int64_t left = until - hf_now();
	/* The system call takes two longs, which on a 32-bit machine may not be a timespec. */
	const long timeout[] = { (long)(left / HF_NS_PER_S), (long)(left % HF_NS_PER_S) };
	uint32_t seen = pair->changes;

	HF_ASSERT_PAIR_LOCKED(pair);
	if (left <= 0)
		return false;
	pair->waiters++;
	pthread_mutex_unlock(&pair->lock);
	syscall(SYS_futex, &pair->changes, FUTEX_WAIT_PRIVATE, seen,
		until == HF_FOREVER ? NULL : timeout);
	pair->waiters--;
	pthread_mutex_lock(&pair->lock);
	return true;
}

bool hf_pair_path_is_up(const struct hf_pair *pair, int path, int64_t now)
{
	int64_t heard_at = pair->paths[path].heard_at;
	int64_t timeout = MAX(pair->settings.timeout, hf_roles_silence_limit(&pair->roles));

	return heard_at && now - heard_at < timeout;
}

bool hf_pair_peer_is_up(const struct hf_pair *pair, int64_t now)
{
	return hf_pair_path_is_up(pair, 0, now) || hf_pair_path_is_up(pair, 1, now);
}

bool hf_pair_drives(struct hf_pair *pair, int64_t now)
{
	const struct hf_roles *roles = &pair->roles;

	HF_ASSERT_PAIR_LOCKED(pair);
	return roles->primary && pair->applied == roles->generation && !hf_roles_yielding(roles) &&
	       !hf_roles_isolated(roles, now);
}

void hf_pair_update_facts(struct hf_pair *pair, const struct hf_status *status)
{
	struct hf_role_facts *facts = &pair->roles.facts;
	int64_t now = hf_now();
	bool going_down =
		status->state == HF_STATE_DOWN ||
		(status->state == HF_STATE_STOPPING &&
		 (status->cause == HF_CAUSE_POWER_FAIL || status->cause == HF_CAUSE_REBOOT));

	HF_ASSERT_PAIR_LOCKED(pair);
	/* A standby's FAULT dates from its time as the primary; the next full copy clears it. */
	facts->failing = going_down || pair->locked_out ||
			 (pair->roles.primary && status->state == HF_STATE_FAULT);
	facts->running = status->state == HF_STATE_RUN || status->state == HF_STATE_STOPPING;
	facts->commits = status->commits;

	/* The wait for writes is limited, so that one dead I/O device cannot delay a handover. */
	if (!hf_roles_yielding(&pair->roles))
		pair->writes_until = 0;
	else if (!pair->writes_until)
		pair->writes_until = now + MIN(pair->settings.heartbeat,
					       going_down ? POWER_FAIL_WRITE_WAIT : HF_FOREVER);
	facts->writing = pair->io->outputs.under_way && now < pair->writes_until;
}

void hf_pair_add_bundle(struct hf_pair *pair, struct hf_bundle *bundle, uint64_t keep)
{
	struct hf_bundle **all = pair->bundles;
	size_t evicted = HF_BUNDLES - 1;

	HF_ASSERT_PAIR_LOCKED(pair);
	if (all[evicted] && all[evicted]->tag == keep)
		evicted--;
	for (size_t i = 0; i < HF_BUNDLES; i++)
		if (all[i] && all[i]->tag == bundle->tag)
			evicted = i;
	hf_bundle_put(all[evicted]);
	for (; evicted; evicted--)
		all[evicted] = all[evicted - 1];
	all[0] = bundle;
}
