// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The witness thread. It sends the role protocol's claims to the witness and hands the replies
 * back. With no claim to send, it reads the witness once a second, which also shows whether that
 * works.
 */
#include "pair/shared.h"
#include "pair/witness/etcd.h"

#define READ_INTERVAL  HF_NS_PER_S
#define RETRY_INTERVAL (20 * HF_NS_PER_MS)

static void query(struct hf_pair *pair, const struct hf_witness_value *claim)
{
	struct hf_witness_value stored;
	struct hf_error error;
	int err = hf_witness_query(pair->witness, claim, &stored, &error);

	if (!err) {
		pthread_mutex_lock(&pair->lock);
		hf_roles_witness_reply(&pair->roles, claim->token, stored.epoch, stored.token,
				       hf_now());
		pthread_mutex_unlock(&pair->lock);
		hf_pair_wake(pair, HF_HEARTBEAT_THREAD);
	}
	hf_pair_set_error(pair, &pair->witness_error, "the witness", err ? error.text : NULL);
}

void *hf_witness_thread(void *argument)
{
	struct hf_pair *pair = argument;
	uint64_t last_token = 0;
	int64_t due = 0;

	while (!pair->quit) {
		struct hf_witness_value claim;

		pthread_mutex_lock(&pair->lock);
		claim = (struct hf_witness_value){ pair->roles.claim.epoch,
						   pair->roles.claim.token };
		pthread_mutex_unlock(&pair->lock);
		/* An abandoned claim may have been stored, so a read follows it at once. */
		if (claim.token == last_token && hf_now() < due) {
			hf_pair_sleep(pair, HF_WITNESS_THREAD, &(struct pollfd){ 0 }, 1, due);
			continue;
		}
		last_token = claim.token;
		query(pair, &claim);
		due = hf_now() + (claim.token ? RETRY_INTERVAL : READ_INTERVAL);
	}
	return NULL;
}
