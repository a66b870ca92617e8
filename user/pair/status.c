// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Describes the state of the pair in words and figures, for `holdfast status` and the event log. */
#include <string.h>

#include "base/text/json.h"
#include "pair/pair.h"
#include "pair/shared.h"
#include "pair/transport/connection.h"

const char *hf_pair_explain_reason(enum hf_role_reason reason)
{
	static const char *const texts[] = {
		[HF_REASON_START] = "it has just started",
		[HF_REASON_PRIMARY_SILENT] =
			"it took over, in step, from a primary that fell silent",
		[HF_REASON_HANDED_OVER] =
			"it took over, in step, from a primary that gave the role up",
		[HF_REASON_ELECTED] =
			"there was no primary, and its state is not older than its peer's",
		[HF_REASON_NO_PEER] = "its peer did not answer",
		[HF_REASON_FORCED] = "it was forced to be, though not in step",
		[HF_REASON_FAILED] =
			"it handed over because of a fault, a power failure or a reboot",
		[HF_REASON_YIELDED] = "it handed over as it was told",
		[HF_REASON_SUPERSEDED] = "its peer has gone on without it",
		[HF_REASON_CLAIM_LOST] = "the witness says that its peer has gone on without it",
	};

	return texts[reason];
}

/* Returns why the peer counts as down. Its heartbeats may be arriving, but rejected. */
static const char *explain_absence(const struct hf_pair *pair, int64_t now)
{
	if (!pair->reject_error || now - pair->rejected_at >= HF_NS_PER_S)
		return "the peer is not heard";
	if (pair->reject_error == -EKEYREJECTED)
		return "heartbeats arrive that were made with another key";
	return hf_conn_explain(pair->reject_error);
}

static void describe_primary(const struct hf_pair *pair, int64_t now, struct hf_error *out)
{
	const struct hf_roles *roles = &pair->roles;

	if (hf_roles_isolated(roles, now))
		hf_error_set(out, "it drives no outputs: neither the peer nor the witness answers");
	else if (hf_roles_synced(roles))
		hf_error_set(out, "the standby is in step");
	else if (!hf_pair_peer_is_up(pair, now))
		hf_error_set(out, "it runs alone: %s", explain_absence(pair, now));
	else if (pair->stream_path < 0)
		hf_error_set(out, "it runs alone: the standby does not follow");
	else if (roles->facts.failing)
		hf_error_set(out, "the standby follows, and will not take over a fault");
	else if (roles->facts.complete)
		hf_error_set(out, "it runs alone: the standby has not caught up");
	else
		hf_error_set(out, "it runs alone until the standby has loaded a full copy%s",
			     pair->overflows ? ", since the ring was full" : "");
}

static void describe_standby(const struct hf_pair *pair, int64_t now, struct hf_error *out)
{
	const struct hf_roles *roles = &pair->roles;

	if (pair->locked_out)
		hf_error_set(out,
			     "it handed over after its fault, and follows after 'holdfast reset'");
	else if (roles->claim.token)
		hf_error_set(out, "it waits for the witness to let it take over");
	else if (roles->in_step)
		hf_error_set(out, "it is in step");
	else if (!hf_pair_peer_is_up(pair, now))
		hf_error_set(out, "it is not in step, and %s%s", explain_absence(pair, now),
			     roles->last_role == HF_LAST_PRIMARY ?
				     "" :
				     "; 'holdfast switchover --force' would make it the primary");
	else if (pair->load_failed)
		hf_error_set(out, "it is not in step: it cannot load the primary's program");
	else
		hf_error_set(out, "it is not in step yet");
}

static json_t *paths_status(const struct hf_pair *pair, int64_t now)
{
	json_t *paths = json_array();

	for (int i = 0; i < HF_PATHS && pair->paths[i].heartbeat_fd >= 0; i++) {
		char peer[HF_ENDPOINT_SIZE];

		json_array_append_new(
			paths,
			json_pack("{so sb sb}", "peer",
				  hf_json_text(hf_endpoint_format(&pair->settings.peer[i], peer)),
				  "up", hf_pair_path_is_up(pair, i, now), "stream",
				  pair->stream_path == i));
	}
	return paths;
}

/* Adds the health of an optional part: "ok", or the text of its error. */
static void put_part(json_t *status, const char *key, bool exists, const struct hf_error *error)
{
	if (exists)
		json_object_set_new(status, key, hf_json_text(*error->text ? error->text : "ok"));
}

static void put_lag(json_t *status, const struct hf_roles *roles, int64_t now)
{
	const struct hf_role_facts *facts = &roles->facts;
	uint64_t behind = facts->commits - MIN(facts->acked, facts->commits);

	json_object_set_new(status, "lag_commits", json_integer((json_int_t)behind));
	json_object_set_new(status, "lag_ns",
			    json_integer(facts->acked < roles->probe ? now - roles->probe_at : 0));
}

/* This works on a snapshot, so that the heartbeat thread never waits for an allocation. */
json_t *hf_pair_status(struct hf_pair *live)
{
	struct hf_status device;
	struct hf_error detail;
	struct hf_pair pair;
	json_t *status;
	int64_t now;

	pthread_mutex_lock(&live->lock);
	memcpy(&pair, live, offsetof(struct hf_pair, key));
	now = hf_now();
	pthread_mutex_unlock(&live->lock);
	/* The count in the snapshot may be one heartbeat period old. */
	if (!hf_dev_status(pair.io->dev, &device))
		pair.roles.facts.commits = device.commits;

	(pair.roles.primary ? describe_primary : describe_standby)(&pair, now, &detail);
	status =
		json_pack("{ss ss ss sI so sI sI}", "detail", detail.text, "why",
			  hf_pair_explain_reason(pair.roles.reason), "mode",
			  pair.roles.options.synchronous ? "synchronous" : "asynchronous", "epoch",
			  (json_int_t)pair.roles.epoch, "paths", paths_status(&pair, now), "copies",
			  (json_int_t)pair.copies, "bytes_sent", (json_int_t)pair.bytes_sent);
	if (pair.roles.primary && pair.roles.facts.complete)
		put_lag(status, &pair.roles, now);
	put_part(status, "stream", *pair.stream_error.text, &pair.stream_error);
	put_part(status, "witness", pair.witness, &pair.witness_error);
	put_part(status, "service_address", pair.service, &pair.address_error);
	return status;
}
