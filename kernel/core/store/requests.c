// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The owner's side of the store's requests: submitting one, and collecting its result. serve.c
 * carries them out in between.
 */
#include "internal.h"
#include "store.h"

static void free_request(struct hf_request *request)
{
	hf_host_free(request->data);
	hf_host_free(request);
}

static bool is_valid(const struct hf_store_request *args)
{
	bool named = args->op <= HF_STORE_REMOVE;
	bool sized = args->op != HF_STORE_REMOVE && args->op != HF_STORE_FORMAT;
	u32 flags = HF_STORE_PRIORITY | (args->op == HF_STORE_FORMAT ? HF_STORE_ERASE : 0);

	return args->op >= HF_STORE_PUT && args->op <= HF_STORE_FORMAT && !(args->flags & ~flags) &&
	       args->size <= (sized ? HF_MAX_OBJECT : 0) &&
	       (named ? hf_name_is_valid(args->name) :
			hf_is_zero(args->name, sizeof(args->name))) &&
	       hf_is_zero(args->reserved, sizeof(args->reserved));
}

static struct hf_request **ticket_slot(struct hf_store *store, u32 ticket)
{
	return &store->tickets[ticket % HF_MAX_REQUESTS];
}

/* Gives the request a ticket, unless the system is going down or too much is uncollected. */
static int admit(struct hf_core *core, struct hf_request *request)
{
	struct hf_store *store = core->store;

	hf_assert_held(core, HF_LOCK_STATE);
	if (hf_supervisor_is_going_down(&core->supervisor))
		return -ESHUTDOWN;
	if (request->room > HF_MAX_QUEUED - store->uncollected_bytes ||
	    store->unfinished >= HF_MAX_REQUESTS)
		return -EAGAIN;
	for (u32 tried = 0; tried <= HF_MAX_REQUESTS; tried++) {
		if (++store->last_ticket && !*ticket_slot(store, store->last_ticket)) {
			request->ticket = store->last_ticket;
			*ticket_slot(store, request->ticket) = request;
			store->uncollected_bytes += request->room;
			store->unfinished++;
			return 0;
		}
	}
	return -EAGAIN;
}

static void enqueue(struct hf_store *store, struct hf_request *request)
{
	struct hf_queue *queue =
		&store->queues[request->flags & HF_STORE_PRIORITY ? HF_REGION_PRIORITY :
								    HF_REGION_ORDINARY];

	*(queue->first ? &queue->last->next : &queue->first) = request;
	queue->last = request;
	if (request->op == HF_STORE_PUT)
		store->info.queued += request->room;
}

static struct hf_request *make_request(const struct hf_store_request *args)
{
	struct hf_request *request = hf_host_alloc(sizeof(*request));

	if (!request)
		return NULL;
	memcpy(request->name, args->name, sizeof(request->name));
	request->op = args->op;
	request->flags = args->flags;
	request->room = args->size;
	request->data = hf_host_alloc(args->size + 1ul);
	if (request->data)
		return request;
	free_request(request);
	return NULL;
}

int hf_store_ioctl_submit(struct hf_core *core, struct hf_store_request *args)
{
	struct hf_request *request;
	int err = 0;

	if (!is_valid(args))
		return -EINVAL;
	if (!core->board.store.exists)
		return -ENOMEDIUM;
	request = make_request(args);
	if (!request)
		return -ENOMEM;
	if (args->op == HF_STORE_PUT)
		err = hf_host_copy_in(request->data, args->data, args->size);

	hf_host_lock_state(core);
	if (!err)
		err = admit(core, request);
	args->ticket = request->ticket;
	if (!err && args->op != HF_STORE_FORMAT)
		enqueue(core->store, request);
	hf_host_unlock_state(core);
	if (err) {
		free_request(request);
		return err;
	}

	/* A format changes the retained data, so it runs under the admin lock, as a load does. */
	if (args->op == HF_STORE_FORMAT) {
		hf_host_lock_admin(core);
		err = hf_store_reformat(core, args->flags);
		hf_host_unlock_admin(core);
		hf_store_end_request(core, request, err);
	}
	hf_host_wake_store(core);
	return 0;
}

/* A burst of requests gets one event, so that it cannot push state events out of their ring. */
static void emit_store_event(struct hf_supervisor *sup)
{
	if (sup->events_emitted == sup->events_taken ||
	    sup->events[(sup->events_emitted - 1) % HF_EVENT_SLOTS].kind != HF_EVENT_STORE)
		hf_supervisor_emit(sup, HF_EVENT_STORE, HF_NO_TASK);
}

void hf_store_end_request(struct hf_core *core, struct hf_request *request, int error)
{
	struct hf_store *store = core->store;
	bool orphan;

	hf_host_lock_state(core);
	HF_ASSERT(store->unfinished && !request->done);
	if (request->op == HF_STORE_PUT)
		store->info.queued -= request->room;
	store->unfinished--;
	request->error = error;
	orphan = request->orphan;
	if (orphan)
		store->uncollected_bytes -= request->room;
	else
		emit_store_event(&core->supervisor);
	/* Once this is set, the owner may collect the request and free it. */
	__atomic_store_n(&request->done, true, __ATOMIC_RELEASE);
	hf_host_unlock_state(core);

	if (orphan)
		free_request(request);
	hf_host_store_done(core);
	hf_host_notify(core);
}

/* Returns the request with this ticket, unless another thread is collecting it; or NULL. */
static struct hf_request *claim(struct hf_core *core, u32 ticket)
{
	struct hf_request *request;

	hf_host_lock_state(core);
	request = *ticket_slot(core->store, ticket);
	if (request && request->ticket == ticket && !request->collecting)
		request->collecting = true;
	else
		request = NULL;
	hf_host_unlock_state(core);
	return request;
}

int hf_store_ioctl_collect(struct hf_core *core, struct hf_store_result *args)
{
	struct hf_request *request;
	int err = 0;

	if (args->flags & ~HF_COLLECT_WAIT || !hf_is_zero(args->reserved, sizeof(args->reserved)))
		return -EINVAL;
	request = claim(core, args->ticket);
	if (!request)
		return -ENOENT;

	if (args->flags & HF_COLLECT_WAIT)
		err = hf_host_await_store(core, &request->done, true);
	else if (!__atomic_load_n(&request->done, __ATOMIC_ACQUIRE))
		err = -EAGAIN;
	if (!err) {
		args->error = (u32)-request->error;
		args->size = request->size;
		if (!request->error && request->op != HF_STORE_PUT)
			err = hf_host_copy_out(args->data, request->data, request->size);
	}

	hf_host_lock_state(core);
	request->collecting = false;
	if (!err) {
		*ticket_slot(core->store, args->ticket) = NULL;
		core->store->uncollected_bytes -= request->room;
	}
	hf_host_unlock_state(core);
	if (!err)
		free_request(request);
	return err;
}

void hf_store_orphan_requests(struct hf_core *core)
{
	struct hf_store *store = core->store;

	for (u32 i = 0; i < HF_MAX_REQUESTS; i++) {
		struct hf_request *request;
		bool done;

		hf_host_lock_state(core);
		request = store->tickets[i];
		store->tickets[i] = NULL;
		done = request && request->done;
		if (done)
			store->uncollected_bytes -= request->room;
		else if (request)
			request->orphan = true;
		hf_host_unlock_state(core);
		if (done)
			free_request(request);
	}
}
