// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Small services for the pair's threads. */
#include <linux/futex.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/macros.h"
#include "pair/shared.h"

/* Well within a hold-up time. */
#define DYING_PATIENCE (10 * HF_NS_PER_MS)

void hf_link_wake(struct hf_pair *pair, enum hf_pair_thread thread)
{
	eventfd_write(pair->threads[thread].wake_fd, 1);
}

void hf_link_sleep(struct hf_pair *pair, enum hf_pair_thread thread, struct pollfd *fds,
		   size_t count, int64_t until)
{
	eventfd_t wakes;

	fds[0] = (struct pollfd){ pair->threads[thread].wake_fd, POLLIN, 0 };
	if (hf_io_wait(fds, count, until) > 0 && fds[0].revents)
		eventfd_read(fds[0].fd, &wakes);
}

/* The texts of one trouble may differ by a duration in them, so only the first is news. */
void hf_link_report(struct hf_pair *pair, struct hf_error *trouble, const char *what,
		    const char *text)
{
	bool news;

	pthread_mutex_lock(&pair->lock);
	news = !*trouble->text != !text;
	hf_error_set(trouble, "%s", text ? text : "");
	pthread_mutex_unlock(&pair->lock);
	if (news)
		hf_io_log(pair->io, "redundancy", "%s %s%s", what, text ? "fails: " : "works again",
			  text ? text : "");
}

void hf_link_signal(struct hf_pair *pair)
{
	pair->changes++;
	if (pair->waiters)
		syscall(SYS_futex, &pair->changes, FUTEX_WAKE_PRIVATE, INT_MAX);
}

bool hf_link_wait(struct hf_pair *pair, int64_t until)
{
	int64_t left = until - hf_now();
	/* The system call's own type, which on 32-bit machines need not be the C library's. */
	const long timeout[] = { (long)(left / HF_NS_PER_S), (long)(left % HF_NS_PER_S) };
	uint32_t seen = pair->changes;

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

bool hf_link_path_is_up(const struct hf_pair *pair, int path, int64_t now)
{
	int64_t heard_at = pair->paths[path].heard_at;
	int64_t patience = MAX(pair->settings.timeout, hf_roles_silence(&pair->roles));

	return heard_at && now - heard_at < patience;
}

bool hf_link_hears_peer(const struct hf_pair *pair, int64_t now)
{
	return hf_link_path_is_up(pair, 0, now) || hf_link_path_is_up(pair, 1, now);
}

bool hf_link_drives(const struct hf_pair *pair, int64_t now)
{
	const struct hf_roles *roles = &pair->roles;

	return roles->primary && pair->served == roles->turns && !hf_roles_yielding(roles) &&
	       !hf_roles_cut_off(roles, now);
}

void hf_link_take_status(struct hf_pair *pair, const struct hf_status *status)
{
	struct hf_role_facts *facts = &pair->roles.facts;
	int64_t now = hf_now();
	bool going_down =
		status->state == HF_STATE_DOWN ||
		(status->state == HF_STATE_STOPPING &&
		 (status->cause == HF_CAUSE_POWER_FAIL || status->cause == HF_CAUSE_REBOOT));

	/* A standby's FAULT is left from its time as the primary, and the next copy ends it. */
	facts->failing = going_down || pair->retired ||
			 (pair->roles.primary && status->state == HF_STATE_FAULT);
	facts->running = status->state == HF_STATE_RUN || status->state == HF_STATE_STOPPING;
	facts->commits = status->commits;

	/* A device that does not answer must not keep the outputs of all the others waiting. */
	if (!hf_roles_yielding(&pair->roles))
		pair->writes_until = 0;
	else if (!pair->writes_until)
		pair->writes_until = now + MIN(pair->settings.heartbeat,
					       going_down ? DYING_PATIENCE : HF_FOREVER);
	facts->writing = pair->io->outputs.under_way && now < pair->writes_until;
}

struct hf_bundle *hf_link_find_bundle(const struct hf_pair *pair, uint64_t tag)
{
	for (size_t i = 0; i < HF_BUNDLES; i++)
		if (pair->bundles[i] && pair->bundles[i]->tag == tag)
			return pair->bundles[i];
	return NULL;
}

void hf_link_file_bundle(struct hf_pair *pair, struct hf_bundle *bundle, uint64_t keep)
{
	struct hf_bundle **all = pair->bundles;
	size_t out = HF_BUNDLES - 1;

	if (all[out] && all[out]->tag == keep)
		out--;
	for (size_t i = 0; i < HF_BUNDLES; i++)
		if (all[i] && all[i]->tag == bundle->tag)
			out = i;
	hf_bundle_put(all[out]);
	for (; out; out--)
		all[out] = all[out - 1];
	all[0] = bundle;
}
