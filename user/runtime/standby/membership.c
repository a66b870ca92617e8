// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The epoch and the last role, as a keepsake: a line of JSON. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/standby/pairing.h"
#include "storage/record.h"

#define NAME	"pair"
#define VERSION 1

static int parse(struct hf_membership *membership, const struct hf_keepsake *kept,
		 struct hf_error *error)
{
	json_t *object = json_loadb(kept->data, kept->size, 0, NULL);
	json_int_t version, epoch;
	int primary, err = 0;

	if (json_unpack(object, "{sI sI sb}", "version", &version, "epoch", &epoch, "primary",
			&primary) ||
	    version != VERSION || epoch < 0)
		err = hf_fail(error, -EBADMSG, "it is damaged, or a newer release wrote it");
	else
		*membership = (struct hf_membership){ (uint64_t)epoch,
						      primary ? HF_PAST_PRIMARY : HF_PAST_STANDBY };
	json_decref(object);
	return err;
}

void hf_membership_recall(struct hf_controller *controller)
{
	struct hf_membership *membership = &controller->pairing.membership;
	struct hf_keepsake kept;
	struct hf_error why;
	int err = hf_keepsake_get(controller, NAME, &kept, &why) ?: parse(membership, &kept, &why);

	free(kept.data);
	if (!err || err == -ENOENT)
		return;
	membership->past = HF_PAST_STANDBY;
	hf_log(&controller->log, "warning",
	       "warning: this node's record of its pair cannot be used, so it waits for its peer: %s",
	       why.text);
}

void hf_membership_forget_stored(struct hf_controller *controller)
{
	controller->pairing.membership.past = HF_PAST_NONE;
}

static void warn(struct hf_controller *controller, const char *why)
{
	hf_log(&controller->log, "warning",
	       "warning: this node's record of its pair was not stored: %s", why);
}

/* Returns false while the store has yet to answer. */
static bool collect(struct hf_controller *controller, bool wait)
{
	uint32_t *ticket = &controller->pairing.membership_ticket;
	int err = *ticket ? hf_store_collect(controller->dev, *ticket, wait, NULL, NULL) : 0;

	if (err == -EINPROGRESS)
		return false;
	if (err)
		warn(controller, strerror(-err));
	*ticket = 0;
	return true;
}

/*
 * A takeover must not find the main thread waiting for flash. A record that is behind is safe: it
 * can only lose a claim, or an election.
 */
bool hf_membership_keep(struct hf_controller *controller, const struct hf_pair_state *state,
			bool wait)
{
	struct hf_pairing *pairing = &controller->pairing;
	struct hf_error why;
	char text[96];
	int err;

	if (!collect(controller, wait))
		return false;
	if (state->past == HF_PAST_NONE ||
	    (state->epoch == pairing->membership.epoch && state->past == pairing->membership.past))
		return true;
	snprintf(text, sizeof(text), "{\"version\":%d,\"epoch\":%" PRIu64 ",\"primary\":%s}\n",
		 VERSION, state->epoch, state->past == HF_PAST_PRIMARY ? "true" : "false");
	err = hf_keepsake_send(controller, NAME, text, &pairing->membership_ticket, &why);
	/* It is tried again when the power is back. */
	if (err == -ESHUTDOWN)
		return false;
	if (err)
		warn(controller, why.text);
	pairing->membership = (struct hf_membership){ state->epoch, state->past };
	return collect(controller, wait);
}
