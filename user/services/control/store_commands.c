// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The users' requests to the store. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/macros.h"
#include "base/socket/channel.h"
#include "runtime/change/change.h"
#include "services/control/call.h"
#include "storage/objects.h"

/* The rest of the device's tickets, and of the server's clients, are left for other work. */
#define ERRANDS_MAX 192

static int reply_with_list(struct hf_call *call)
{
	size_t count = call->errand.size / sizeof(struct hf_object);
	json_t *list = hf_object_listing(call->errand.data, count);
	struct hf_store_info info;

	if (json_object_set_new(call->reply, "objects", list))
		return hf_fail_memory(&call->error);
	if (!hf_store_info(call->controller->dev, &info) && info.damaged)
		hf_lines_add(&call->report.notes, "damaged objects left out of the list: %u",
			     info.damaged);
	return 0;
}

static int finish(struct hf_call *call, int result)
{
	static const char *const verbs[] = {
		[HF_STORE_PUT] = "put",
		[HF_STORE_GET] = "get",
		[HF_STORE_REMOVE] = "remove",
		[HF_STORE_LIST] = "list the store",
		[HF_STORE_FORMAT] = "format the store",
	};
	struct hf_store_errand *errand = &call->errand;
	enum hf_store_op op = errand->attempt.op;

	call->controller->errands--;
	if (result) {
		hf_explain_request(call->controller->dev, &errand->attempt, result, &call->error);
		if (*errand->name)
			return hf_fail_within(&call->error, result, "cannot %s '%s'", verbs[op],
					      errand->name);
		return hf_fail_within(&call->error, result, "cannot %s", verbs[op]);
	}
	if (op == HF_STORE_GET) {
		call->payload = errand->data;
		call->payload_size = errand->size;
		errand->data = NULL;
	}
	if (op == HF_STORE_FORMAT)
		return hf_controller_move_in(call->controller, &call->report, &call->error);
	return op == HF_STORE_LIST ? reply_with_list(call) : 0;
}

static int take_name(struct hf_call *call)
{
	const char *name = hf_call_text(call, "name");
	int err = hf_object_check_name(name, &call->error);

	if (err)
		return err;
	if (*name == '@' && call->errand.attempt.op != HF_STORE_GET)
		return hf_fail(
			&call->error, -EPERM,
			"names that start with @ are the controller's own, and can only be read");
	snprintf(call->errand.name, sizeof(call->errand.name), "%s", name);
	return 0;
}

static int prepare(struct hf_call *call)
{
	static const char *const actions[] = {
		[HF_STORE_PUT] = "put",	  [HF_STORE_GET] = "get",	[HF_STORE_REMOVE] = "rm",
		[HF_STORE_LIST] = "list", [HF_STORE_FORMAT] = "format",
	};
	struct hf_attempt *attempt = &call->errand.attempt;

	for (enum hf_store_op op = HF_STORE_PUT; op < HF_COUNT(actions); op++)
		if (!strcmp(hf_call_text(call, "action"), actions[op]))
			attempt->op = op;

	switch (attempt->op) {
	case HF_STORE_PUT:
		attempt->size = call->size;
		if (json_is_true(hf_call_member(call, "priority")))
			attempt->flags = HF_STORE_PRIORITY;
		return take_name(call);
	case HF_STORE_GET:
	case HF_STORE_REMOVE:
		return take_name(call);
	case HF_STORE_LIST:
		attempt->flags = HF_STORE_PRIORITY;
		return 0;
	case HF_STORE_FORMAT:
		if (json_is_true(hf_call_member(call, "erase")))
			attempt->flags = HF_STORE_ERASE;
		/* Only the running application would be stored again. */
		return hf_change_require_free_hand(call->controller, &call->error);
	default:
		return hf_fail(&call->error, -EINVAL,
			       "the store's action must be put, get, list, rm or format");
	}
}

int hf_serve_store(struct hf_call *call)
{
	struct hf_controller *controller = call->controller;
	const struct hf_attempt *attempt = &call->errand.attempt;
	int err = prepare(call);
	struct hf_error warning;

	if (err)
		return err;
	call->finish = finish;
	err = -EAGAIN;
	if (controller->errands++ < ERRANDS_MAX)
		err = hf_errand_begin(&call->errand, controller->dev,
				      attempt->op == HF_STORE_PUT ? call->data : NULL);
	if (err != -EINPROGRESS)
		return finish(call, err);
	if (attempt->op == HF_STORE_PUT && attempt->flags & HF_STORE_PRIORITY &&
	    hf_budget_check_put(controller, attempt->size, &warning))
		hf_controller_warn(controller, &call->report, warning.text);
	return err;
}
