// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The thread that puts claims to the witness, and otherwise looks now and then that it is there. */
#include "base/clock.h"
#include "pair/shared.h"

#define LOOK_INTERVAL HF_NS_PER_S
#define RETRY_PAUSE   (20 * HF_NS_PER_MS)

static void ask(struct hf_pair *pair, const struct hf_verdict *claim)
{
	struct hf_verdict verdict;
	struct hf_error error;
	int err = hf_witness_ask(pair->witness, claim, &verdict, &error);

	if (!err) {
		pthread_mutex_lock(&pair->lock);
		hf_roles_witnessed(&pair->roles, claim->token, verdict.epoch, verdict.token,
				   hf_now());
		pthread_mutex_unlock(&pair->lock);
		hf_link_wake(pair, HF_PULSE);
	}
	hf_link_report(pair, &pair->witness_trouble, "the witness", err ? error.text : NULL);
}

void *hf_arbiter_main(void *argument)
{
	struct hf_pair *pair = argument;
	uint64_t asked = 0;
	int64_t next = 0;

	for (;;) {
		struct hf_verdict claim;
		struct pollfd wake;
		bool quit;

		pthread_mutex_lock(&pair->lock);
		claim = (struct hf_verdict){ pair->roles.claim.epoch, pair->roles.claim.token };
		quit = pair->quit;
		pthread_mutex_unlock(&pair->lock);
		if (quit)
			return NULL;
		if (claim.token == asked && hf_now() < next) {
			hf_link_sleep(pair, HF_ARBITER, &wake, 1, next);
			continue;
		}
		/* A look follows a claim that was given up, which may have been stored. */
		asked = claim.token;
		ask(pair, &claim);
		next = hf_now() + (asked ? RETRY_PAUSE : LOOK_INTERVAL);
	}
}
