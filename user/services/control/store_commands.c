// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Serves the users' requests to the store: put, get, rm, list and format. */
#include <stdio.h>
#include <string.h>

#include "base/macros.h"
#include "base/text/json.h"
#include "services/control/call.h"
#include "storage/explain.h"
#include "storage/objects.h"

/* This leaves the rest of the device's requests, and of the server's clients, for other work. */
#define STORE_CALLS_MAX 192

static const struct {
	const char *name; /* in a request */
	const char *verb; /* in a message */
} actions[] = {
	[HF_STORE_PUT] = { "put", "put" },
	[HF_STORE_GET] = { "get", "get" },
	[HF_STORE_REMOVE] = { "rm", "remove" },
	[HF_STORE_LIST] = { "list", "list the store" },
	[HF_STORE_FORMAT] = { "format", "format the store" },
};

static int reply_with_list(struct hf_call *call, struct hf_dev *dev)
{
	json_t *list =
		hf_object_listing(call->store.data, call->store.length / sizeof(struct hf_object));
	struct hf_store_info info;

	if (json_object_set_new(call->reply, "objects", list))
		return hf_fail_memory(&call->error);
	if (!hf_store_info(dev, &info) && info.damaged)
		hf_lines_add(&call->report.notes, "damaged objects left out of the list: %u",
			     info.damaged);
	return 0;
}

static int make_reply(struct hf_call *call, int result)
{
	struct hf_dev *dev = hf_controller_storage(call->controller)->dev;
	struct hf_storage_request *request = &call->store;
	const char *verb = actions[request->op].verb;

	if (result) {
		request->result = result;
		hf_explain_request(dev, request, &call->error);
		if (*request->name)
			return hf_fail_within(&call->error, result, "cannot %s '%s'", verb,
					      request->name);
		return hf_fail_within(&call->error, result, "cannot %s", verb);
	}
	if (request->op == HF_STORE_GET) {
		call->payload = request->data;
		call->payload_size = request->length;
		request->data = NULL;
	}
	if (request->op == HF_STORE_FORMAT)
		return hf_controller_use_new_store(call->controller, &call->report, &call->error);
	return request->op == HF_STORE_LIST ? reply_with_list(call, dev) : 0;
}

static void request_done(void *call, int result)
{
	hf_call_finish(call, make_reply(call, result));
}

static int take_name(struct hf_call *call)
{
	const char *name = hf_call_string(call, "name") ?: "";
	int err = hf_object_check_name(name, &call->error);

	if (err)
		return err;
	if (*name == '@' && call->store.op != HF_STORE_GET)
		return hf_fail(
			&call->error, -EPERM,
			"names that start with @ are the controller's own, and can only be read");
	snprintf(call->store.name, sizeof(call->store.name), "%s", name);
	return 0;
}

static int prepare(struct hf_call *call)
{
	struct hf_storage_request *request = &call->store;

	*request = (struct hf_storage_request){ .done = request_done, .context = call };
	for (enum hf_store_op op = HF_STORE_PUT; op < HF_COUNT(actions); op++)
		if (!strcmp(hf_call_string(call, "action") ?: "", actions[op].name))
			request->op = op;

	switch (request->op) {
	case HF_STORE_PUT:
		request->size = call->size;
		request->flags =
			hf_json_get_flag(call->message, "priority") ? HF_STORE_PRIORITY : 0;
		return take_name(call);
	case HF_STORE_GET:
	case HF_STORE_REMOVE:
		return take_name(call);
	case HF_STORE_LIST:
		request->flags = HF_STORE_PRIORITY;
		return 0;
	case HF_STORE_FORMAT:
		request->flags = hf_json_get_flag(call->message, "erase") ? HF_STORE_ERASE : 0;
		/* After a format only the loaded application is stored again, and no other. */
		return hf_controller_require_no_change(call->controller, &call->error);
	default:
		return hf_fail(&call->error, -EINVAL,
			       "the store's action must be put, get, list, rm or format");
	}
}

int hf_serve_store(struct hf_call *call)
{
	struct hf_storage *storage = hf_controller_storage(call->controller);
	struct hf_storage_request *request = &call->store;
	int err = prepare(call);
	bool put = request->op == HF_STORE_PUT;
	struct hf_error warning;

	if (err)
		return err;
	err = call->store_calls < STORE_CALLS_MAX ?
		      hf_storage_submit(storage, request, put ? call->data : NULL) :
		      -EAGAIN;
	if (err)
		return make_reply(call, err);
	if (put && request->flags & HF_STORE_PRIORITY &&
	    hf_storage_put_is_a_risk(storage, request->size, &warning))
		hf_report_warn(&call->report, hf_controller_log(call->controller), warning.text);
	return -EINPROGRESS;
}
