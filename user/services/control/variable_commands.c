// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The request behind the live view: single values from one commit, and which of them are forced. */
#include <string.h>

#include "runtime/variables/variables.h"
#include "runtime/watch/columns.h"
#include "services/control/call.h"

static int describe(struct hf_call *call, const struct hf_columns *columns)
{
	struct hf_controller *controller = call->controller;
	json_t *values = json_array(), *forced = json_array(), *members;
	struct hf_status status;
	int err = hf_controller_follow(controller, &status, &call->error);

	if (!err)
		err = hf_variables_get(controller, columns->names, values, &call->error);
	for (size_t i = 0; !err && i < columns->count; i++) {
		bool is_forced = hf_forces_on(controller->forces, &columns->items[i].variable);

		if (json_array_append_new(forced, json_boolean(is_forced)))
			err = hf_fail_memory(&call->error);
	}
	members = err ? NULL :
			json_pack("{sO sO sO ss ss sI}", "names", columns->names, "values", values,
				  "forced", forced, "state",
				  hf_controller_state_name(controller, &status), "task",
				  columns->task->info->name, "scans",
				  (json_int_t)status.tasks[columns->task->slot].scans);
	if (!err && json_object_update(call->reply, members))
		err = hf_fail_memory(&call->error);
	json_decref(members);
	json_decref(forced);
	json_decref(values);
	return err;
}

int hf_serve_sample(struct hf_call *call)
{
	struct hf_columns columns = { NULL };
	int err = hf_controller_require_memory(call->controller, &call->error);

	if (!err)
		err = hf_columns_make(
			&columns, call->controller->program, hf_call_member(call, "names"),
			json_string_value(hf_call_member(call, "task")), &call->error);
	if (!err)
		err = describe(call, &columns);
	hf_columns_free(&columns);
	return err;
}
