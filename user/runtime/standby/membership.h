/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * What a node remembers of its pair through a restart: the epoch, and the role that it had last.
 * Only the main thread uses it.
 */
#ifndef HF_RUNTIME_STANDBY_MEMBERSHIP_H
#define HF_RUNTIME_STANDBY_MEMBERSHIP_H

#include "pair/pair.h"
#include "storage/log.h"

/* Set @storage and @log, and leave the rest zero. */
struct hf_membership {
	struct hf_storage *storage;
	struct hf_log *log;
	uint64_t epoch; /* this and the next are what was last stored */
	enum hf_last_role last_role;
	unsigned int probe; /* storage->probes at that time, for a format erases the record */
	struct hf_storage_request request;
};

/* Reads the stored record. If it is damaged, the node counts as having been the standby. */
void hf_membership_restore(struct hf_membership *membership);

/*
 * Begins to store what @state says, unless that is stored already. Returns false if it has to be
 * called again, because an earlier request is pending or the power is failing.
 */
bool hf_membership_store(struct hf_membership *membership, const struct hf_pair_state *state);

#endif
