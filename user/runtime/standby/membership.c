// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Stores and restores a node's record of its pair, which is one line of JSON. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/standby/membership.h"
#include "storage/record.h"

#define VERSION	   1
#define NOT_STORED "this node's record of its pair was not stored: %s"

static const struct hf_stored_record record = { "@pair", "pair", .priority = true };

static int parse(struct hf_membership *membership, const void *data, size_t size,
		 struct hf_error *error)
{
	json_t *object = json_loadb(data, size, 0, NULL);
	json_int_t version, epoch;
	int primary, failed = json_unpack(object, "{sI sI sb}", "version", &version, "epoch",
					  &epoch, "primary", &primary);

	json_decref(object);
	if (failed || version != VERSION || epoch < 0)
		return hf_fail(error, -EBADMSG, "it is damaged, or a newer release wrote it");
	membership->epoch = (uint64_t)epoch;
	membership->last_role = primary ? HF_LAST_PRIMARY : HF_LAST_STANDBY;
	return 0;
}

void hf_membership_restore(struct hf_membership *membership)
{
	struct hf_error why;
	size_t size;
	void *data;
	int err = hf_record_get(membership->storage, &record, &data, &size, &why) ?:
			  parse(membership, data, size, &why);

	free(data);
	membership->probe = membership->storage->probes;
	if (!err || err == -ENOENT)
		return;
	membership->last_role = HF_LAST_STANDBY;
	hf_log_warning(
		membership->log,
		"this node's record of its pair cannot be used, so it waits for its peer: %s",
		why.text);
}

static void request_done(void *log, int result)
{
	if (result)
		hf_log_warning(log, NOT_STORED, strerror(-result));
}

/*
 * This does not wait, because a takeover must not find the main thread waiting for flash. A record
 * that is behind is safe: the node can only lose a claim or an election by it.
 */
bool hf_membership_store(struct hf_membership *membership, const struct hf_pair_state *state)
{
	struct hf_error why;
	char text[96];
	int err;

	if (membership->request.pending)
		return false;
	if (state->last_role == HF_LAST_NONE ||
	    (state->epoch == membership->epoch && state->last_role == membership->last_role &&
	     membership->probe == membership->storage->probes))
		return true;
	snprintf(text, sizeof(text), "{\"version\":%d,\"epoch\":%" PRIu64 ",\"primary\":%s}\n",
		 VERSION, state->epoch, state->last_role == HF_LAST_PRIMARY ? "true" : "false");
	membership->request.done = request_done;
	membership->request.context = membership->log;
	err = hf_record_submit(membership->storage, &record, &membership->request, text,
			       strlen(text), &why);
	if (err == -ESHUTDOWN)
		return false;
	if (err && err != -EINPROGRESS)
		hf_log_warning(membership->log, NOT_STORED, why.text);
	membership->epoch = state->epoch;
	membership->last_role = state->last_role;
	membership->probe = membership->storage->probes;
	return true;
}
