/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The daemon's one client of the store. The device serves requests in its own thread. This client
 * submits them, keeps those that are pending in a list, and tells each submitter when one has
 * ended.
 *
 * Only the main thread uses it. A request belongs to its submitter, who must keep it valid until it
 * is no longer pending or hf_storage_close() has been called.
 */
#ifndef HF_STORAGE_STORAGE_H
#define HF_STORAGE_STORAGE_H

#include <limits.h>

#include "base/loop.h"
#include "holdfast/device.h"

struct hf_storage {
	struct hf_dev *dev;
	const char *directory; /* the controller's folder, whose files stand in for a store */
	struct hf_info device; /* what the device offered at the last probe */
	struct hf_store_info store; /* what it said of its store then */
	unsigned int probes; /* counts the probes; each after the first follows a format */
	struct hf_storage_request *pending; /* the oldest comes first */
	struct hf_source source; /* for hf_storage_poll() */
};

/* The submitter fills in the first group of members. The rest start as zeros. */
struct hf_storage_request {
	enum hf_store_op op;
	uint32_t flags; /* HF_STORE_* */
	char name[HF_OBJECT_NAME_SIZE]; /* empty for a listing or a format */
	size_t size; /* the length of a put, or the room for the result of a bounded get */
	bool bounded; /* a get of a larger object fails, instead of being repeated with more room */
	void (*done)(void *context, int result); /* may be NULL; it may submit and wait */
	void *context;

	bool pending;
	int result;
	void *data; /* the NUL-terminated result of a get or a listing; the submitter frees it */
	size_t length; /* of that result, in bytes */

	struct hf_storage_request *next;
	uint32_t ticket; /* the device's name for the request, or 0 once it has been collected */
};

/* Reads what the device offers, at start-up and again after each format. */
int hf_storage_probe(struct hf_storage *storage, struct hf_error *error);
/* Forgets the pending requests. The device still carries them out, but no submitter is told. */
void hf_storage_close(struct hf_storage *storage);

static inline bool hf_storage_has_store(const struct hf_storage *storage)
{
	return storage->store.state == HF_STORE_READY;
}

/* Fails, with the reason, if the retained data belongs in a store and that store is not ready. */
int hf_storage_require_store(const struct hf_storage *storage, struct hf_error *error);

/*
 * Queues @request, with a copy of @contents if it is a put. If the device refuses it, this returns
 * the reason and request->done is not called.
 */
int hf_storage_submit(struct hf_storage *storage, struct hf_storage_request *request,
		      const void *contents);
/* If @request is pending, waits for it to end and calls request->done. */
void hf_storage_wait(struct hf_storage *storage, struct hf_storage_request *request);
/* Submits @request and waits for it. Returns its result, and explains a failure. */
int hf_storage_run(struct hf_storage *storage, struct hf_storage_request *request,
		   const void *contents, struct hf_error *error);
/* Calls done() for each request that has ended. It never waits. */
hf_source_handler hf_storage_poll;

/*
 * Each returns true, and fills @warning, if the power-fail save may exceed the hold-up time: the
 * first for the loaded program, and the second during a priority put of @size bytes.
 */
bool hf_storage_save_is_at_risk(const struct hf_storage *storage, size_t retained_bytes,
				struct hf_error *warning);
bool hf_storage_put_is_a_risk(const struct hf_storage *storage, size_t size,
			      struct hf_error *warning);

#endif
