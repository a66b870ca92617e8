// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The store's thread's part in the owner's requests: carrying them out, one step at a time. */
#include "internal.h"

/* Ends the queue's request unless @ret says that there is more to do. */
static void advance(struct hf_core *core, struct hf_queue *queue, int ret)
{
	struct hf_request *request = queue->active;

	if (ret == HF_MORE)
		return;
	queue->active = NULL;
	/* The status comes first, since the woken owner may ask at once how much room there is. */
	hf_store_publish(core);
	hf_store_end_request(core, request, ret);
}

/*
 * Makes the queue's first request active, unless it has to wait for @other, the other queue's
 * active one. It waits if both name the same object, whose units it might free. It also waits if
 * the objects need a new scan, which no transfer may overlap.
 */
static bool take(struct hf_core *core, struct hf_queue *queue, const struct hf_request *other)
{
	struct hf_request *request;

	hf_host_lock_state(core);
	request = queue->first;
	if (request && other &&
	    (core->store->objects.stale || hf_name_is(request->name, other->name)))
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
	struct hf_store *store = core->store;

	hf_host_lock_state(core);
	for (u32 region = 0; region < HF_REGIONS; region++) {
		struct hf_queue *queue = &store->queues[region];

		if (!queue->first)
			continue;
		queue->last->next = store->dropped;
		store->dropped = queue->first;
		queue->first = NULL;
	}
	hf_host_unlock_state(core);
}

static void end_dropped(struct hf_core *core)
{
	while (core->store->dropped) {
		struct hf_request *request = core->store->dropped;

		core->store->dropped = request->next;
		hf_store_end_request(core, request, -ECANCELED);
	}
}

/*
 * On the way down, queued requests are dropped. A transfer in the priority region runs to its end,
 * and any other is interrupted. Returns whether a transfer was still active.
 */
static bool shutdown_step(struct hf_core *core)
{
	struct hf_store *store = core->store;

	drop_queued(core);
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
	return false;
}

void hf_store_cancel_requests(struct hf_core *core)
{
	for (u32 region = 0; region < HF_REGIONS; region++)
		if (core->store->queues[region].active)
			advance(core, &core->store->queues[region], -ECANCELED);
	drop_queued(core);
	end_dropped(core);
}

bool hf_store_serve(struct hf_core *core, const struct hf_store_inputs *inputs)
{
	struct hf_store *store = core->store;

	if (inputs->going_down && shutdown_step(core))
		return true;
	/* Ending the dropped requests takes time, so it waits until the save is over. */
	if (!inputs->save_pending)
		end_dropped(core);
	if (inputs->going_down)
		return false;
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
