// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The thread that keeps the service address on this node while it drives the outputs. */
#include "base/clock.h"
#include "base/macros.h"
#include "pair/shared.h"

#define RENEW_INTERVAL (HF_SERVICE_LIFETIME * HF_NS_PER_S / 4)
#define FIRST_PAUSE    (30 * HF_NS_PER_MS)
/* A primary whose daemon died answers for the address until its lifetime has run out. */
#define ANNOUNCE_FOR (3 * HF_SERVICE_LIFETIME * HF_NS_PER_S)

struct porter {
	bool holds;
	uint32_t peer_flags;
	int64_t since;
	int64_t next;
};

static void attend(struct hf_pair *pair, struct porter *porter, bool wanted, uint32_t peer_flags)
{
	int64_t now = hf_now();
	struct hf_error error;
	int err;

	/* Also when another primary has stepped down, to which the neighbours may have turned. */
	if (wanted != porter->holds || peer_flags != porter->peer_flags)
		*porter = (struct porter){ wanted, peer_flags, now, now };
	if (now < porter->next)
		return;
	err = wanted ? hf_service_hold(pair->service, &error) :
		       hf_service_drop(pair->service, &error);
	if (!err && wanted && now - porter->since < ANNOUNCE_FOR)
		err = hf_service_announce(pair->service, &error);
	porter->next = now + MIN(MAX(now - porter->since, FIRST_PAUSE), RENEW_INTERVAL);
	if (!wanted && !err)
		porter->next = HF_FOREVER;
	hf_link_report(pair, &pair->service_trouble, "the service address",
		       err ? error.text : NULL);
}

void *hf_porter_main(void *argument)
{
	struct porter porter = { .next = HF_FOREVER };
	struct hf_pair *pair = argument;

	for (;;) {
		struct pollfd wake;
		uint32_t peer_flags;
		bool wanted, quit;

		pthread_mutex_lock(&pair->lock);
		quit = pair->quit;
		wanted = !quit && hf_link_drives(pair, hf_now());
		peer_flags = pair->roles.peer.flags & HF_BEAT_PRIMARY;
		pthread_mutex_unlock(&pair->lock);
		attend(pair, &porter, wanted, peer_flags);
		if (quit)
			return NULL;
		hf_link_sleep(pair, HF_PORTER, &wake, 1, porter.next);
	}
}
