// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Carrying out the queued requests, a step at a time. */
#include "../calls.h"

/* Ends the queue's request unless @ret says that there is more to do. */
static void advance(struct hf_core *core, struct hf_queue *queue, int ret)
{
	struct hf_request *request = queue->active;

	if (ret == HF_MORE)
		return;
	queue->active = NULL;
	/* Whoever is woken may ask at once how much room there is. */
	hf_store_publish(core);
	hf_store_end_request(core, request, ret);
}

/*
 * A request waits while the other queue's is at the same object, whose units it might free; and
 * while that keeps the objects from being scanned anew.
 */
static bool take(struct hf_core *core, struct hf_queue *queue, const struct hf_request *other)
{
	struct hf_request *request;

	hf_host_lock_state(core);
	request = queue->first;
	if (request && other &&
	    (core->store.objects.stale || hf_name_is(request->name, other->name)))
		request = NULL;
	if (request)
		queue->first = request->next;
	hf_host_unlock_state(core);
	queue->active = request;
	return request;
}

static int list(struct hf_objects *objects, struct hf_request *request)
{
	u32 room = request->room / sizeof(struct hf_object);
	u32 count = hf_objects_list(objects, request->data, room);

	request->size = count * sizeof(struct hf_object);
	return count > room ? -EOVERFLOW : 0;
}

static int begin(struct hf_store *store, enum hf_region region)
{
	struct hf_transfer *transfer = &store->queues[region].transfer;
	struct hf_request *request = store->queues[region].active;
	struct hf_objects *objects = &store->objects;
	int err;

	if (store->state != HF_STORE_READY)
		return -ENOMEDIUM;
	err = objects->stale ? hf_objects_scan(objects) : 0;
	if (err)
		return err;

	switch (request->op) {
	case HF_STORE_PUT:
		request->size = request->room;
		return hf_put_begin(objects, transfer, region, request->name, request->data,
				    request->room);
	case HF_STORE_GET:
		request->size = request->room;
		return hf_get_begin(objects, transfer, request->name, request->data,
				    &request->size);
	case HF_STORE_REMOVE:
		return hf_objects_remove(objects, request->name);
	default:
		return list(objects, request);
	}
}

static void drop_queued(struct hf_core *core)
{
	for (u32 region = 0; region < HF_REGIONS; region++) {
		struct hf_request *request, *next;

		hf_host_lock_state(core);
		request = core->store.queues[region].first;
		core->store.queues[region].first = NULL;
		hf_host_unlock_state(core);
		for (; request; request = next) {
			next = request->next;
			hf_store_end_request(core, request, -ECANCELED);
		}
	}
}

/* The queued ones are dropped last, when the save is over: freeing them takes time too. */
static bool wind_down(struct hf_core *core, const struct hf_store_view *view)
{
	struct hf_store *store = &core->store;

	for (u32 region = 0; region < HF_REGIONS; region++) {
		struct hf_queue *queue = &store->queues[region];
		struct hf_transfer *transfer = &queue->transfer;

		if (!queue->active)
			continue;
		advance(core, queue,
			hf_slot_region(&store->volume, transfer->slot) == HF_REGION_PRIORITY ?
				hf_transfer_step(&store->objects, transfer) :
				hf_transfer_interrupt(&store->objects, transfer));
		return true;
	}
	if (!view->unanswered)
		drop_queued(core);
	return false;
}

void hf_store_cancel_transfers(struct hf_core *core)
{
	for (u32 region = 0; region < HF_REGIONS; region++)
		if (core->store.queues[region].active)
			advance(core, &core->store.queues[region], -ECANCELED);
}

bool hf_store_serve(struct hf_core *core, const struct hf_store_view *view)
{
	struct hf_store *store = &core->store;

	if (view->going_down)
		return wind_down(core, view);
	for (u32 region = HF_REGIONS; region--;) {
		struct hf_queue *queue = &store->queues[region];

		if (queue->active)
			advance(core, queue, hf_transfer_step(&store->objects, &queue->transfer));
		else if (take(core, queue, store->queues[!region].active))
			advance(core, queue, begin(store, region));
		else
			continue;
		return true;
	}
	return false;
}
