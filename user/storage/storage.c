// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The store client: probing the device, submitting and collecting requests, and their cost. */
#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "base/macros.h"
#include "storage/disk.h"
#include "storage/explain.h"

#define POWER_POLL_MS 20
#define POWER_TIMEOUT (10 * HF_NS_PER_S)

/* The device's event says when a request has ended. This timer is in case the event is lost. */
#define POLL_INTERVAL (100 * HF_NS_PER_MS)

/* Most objects fit in this. A larger one takes a second request. */
#define FIRST_ROOM (64u << 10)

/* The store refuses to be read during a power dip, which must not be mistaken for damage. */
static int await_power(struct hf_dev *dev, struct hf_error *error)
{
	int64_t until = hf_now() + POWER_TIMEOUT;
	struct hf_status status;

	while (!hf_dev_status(dev, &status) && status.state == HF_STATE_DOWN) {
		if (hf_now() > until)
			return hf_fail(error, -ESHUTDOWN, "cannot read the store: " HF_GOING_DOWN);
		poll(NULL, 0, POWER_POLL_MS);
	}
	return 0;
}

int hf_storage_probe(struct hf_storage *storage, struct hf_error *error)
{
	struct hf_store_info store = { .state = HF_STORE_NONE };
	int err =
		hf_dev_info(storage->dev, &storage->device) ?: hf_store_info(storage->dev, &store);

	/* A module from before the store does not know the second call. */
	if (err && err != -ENOTTY)
		return hf_fail(error, err, "the device does not answer: %s", strerror(-err));
	err = store.state == HF_STORE_READY ? await_power(storage->dev, error) : 0;
	if (!err) {
		storage->store = store;
		storage->probes++;
	}
	return err;
}

void hf_storage_close(struct hf_storage *storage)
{
	storage->pending = NULL;
}

int hf_storage_require_store(const struct hf_storage *storage, struct hf_error *error)
{
	struct hf_store_info info = { 0 };

	if (hf_storage_has_store(storage) || !(storage->device.features & HF_FEATURE_CHECKPOINTS))
		return 0;
	hf_store_info(storage->dev, &info);
	hf_explain_store(&info, error);
	return hf_fail_within(error, -ENOMEDIUM, "the retained data has no store");
}

static int send_request(struct hf_dev *dev, struct hf_storage_request *request,
			const void *contents)
{
	int err;

	if (request->op == HF_STORE_GET || request->op == HF_STORE_LIST) {
		if (!request->bounded)
			request->size = MAX(request->length, FIRST_ROOM);
		free(request->data);
		request->data = calloc(1, request->size + 1);
		if (!request->data)
			return -ENOMEM;
	}
	err = hf_store_submit(dev, request->op, request->flags,
			      *request->name ? request->name : NULL, contents, request->size,
			      &request->ticket);
	if (err)
		request->ticket = 0;
	return err;
}

/* Returns the pointer to @request in the list of pending requests; for NULL, the list's end. */
static struct hf_storage_request **link_to(struct hf_storage *storage,
					   const struct hf_storage_request *request)
{
	struct hf_storage_request **link = &storage->pending;

	HF_ASSERT_MAIN_THREAD();
	while (*link != request)
		link = &(*link)->next;
	return link;
}

int hf_storage_submit(struct hf_storage *storage, struct hf_storage_request *request,
		      const void *contents)
{
	if (!HF_ASSERT(!request->pending))
		return -EBUSY;
	request->result = send_request(storage->dev, request, contents);
	if (request->result)
		return request->result;
	request->pending = true;
	request->next = NULL;
	*link_to(storage, NULL) = request;
	storage->source.due = hf_now() + POLL_INTERVAL;
	return 0;
}

/* Leaves request->ticket 0 if the request has ended. */
static void collect(struct hf_dev *dev, struct hf_storage_request *request, bool wait)
{
	while (request->ticket) {
		request->result = hf_store_collect(dev, request->ticket, wait, request->data,
						   &request->length);
		if (request->result == -EINPROGRESS)
			return;
		request->ticket = 0;
		if (request->result == -EOVERFLOW && !request->bounded)
			request->result = send_request(dev, request, NULL);
	}
}

void hf_storage_wait(struct hf_storage *storage, struct hf_storage_request *request)
{
	if (!request->pending)
		return;
	collect(storage->dev, request, true);
	*link_to(storage, request) = request->next;
	request->pending = false;
	if (request->done)
		request->done(request->context, request->result);
}

int hf_storage_run(struct hf_storage *storage, struct hf_storage_request *request,
		   const void *contents, struct hf_error *error)
{
	hf_storage_submit(storage, request, contents);
	hf_storage_wait(storage, request);
	if (request->result)
		hf_explain_request(storage->dev, request, error);
	return request->result;
}

int64_t hf_storage_poll(void *context)
{
	struct hf_storage *storage = context;
	struct hf_storage_request *request;

	for (request = storage->pending; request; request = request->next)
		collect(storage->dev, request, false);
	/* A callback may change the list, so the search begins again after each. */
	for (request = storage->pending; request;) {
		if (request->ticket) {
			request = request->next;
			continue;
		}
		hf_storage_wait(storage, request);
		request = storage->pending;
	}
	return storage->pending ? hf_now() + POLL_INTERVAL : HF_FOREVER;
}

/* Returns false if there is no hold-up time to keep to, or no store whose speed is known. */
static bool read_speeds(const struct hf_storage *storage, struct hf_store_info *info)
{
	return storage->device.hold_up_ns && !hf_store_info(storage->dev, info) &&
	       info->state == HF_STORE_READY;
}

static double ms(uint64_t ns)
{
	return (double)ns / HF_NS_PER_MS;
}

bool hf_storage_save_is_at_risk(const struct hf_storage *storage, size_t retained_bytes,
				struct hf_error *warning)
{
	struct hf_store_info info;

	if (!read_speeds(storage, &info) || !info.save_ns)
		return false;
	if (info.save_ns <= storage->device.hold_up_ns) {
		hf_error_set(warning,
			     "the retained data may not be saved in time: " HF_SHARED_DISK);
		return hf_store_disk_is_shared();
	}
	hf_error_set(
		warning,
		"the retained data may not be saved in time: the save takes up to %.1f ms (%.1f ms for its %zu bytes), and the hold-up time is %.1f ms",
		ms(info.save_ns), ms(info.retained_ns), retained_bytes,
		ms(storage->device.hold_up_ns));
	return true;
}

bool hf_storage_put_is_a_risk(const struct hf_storage *storage, size_t size,
			      struct hf_error *warning)
{
	struct hf_store_info info;
	uint64_t put_ns;

	if (!read_speeds(storage, &info))
		return false;
	put_ns = howmany(size, info.unit_size) * info.unit_ns + info.header_ns + info.flush_ns;
	if (put_ns + info.save_ns <= storage->device.hold_up_ns)
		return false;
	hf_error_set(
		warning,
		"a priority write of %zu bytes puts the power-fail save at risk: it takes up to %.1f ms and the save %.1f ms, and the hold-up time is %.1f ms",
		size, ms(put_ns), ms(info.save_ns), ms(storage->device.hold_up_ns));
	return true;
}
